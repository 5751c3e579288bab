package gradient

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

// A request is one call of a sum.
type request struct {
	ctx    context.Context
	use    use
	x, v   []float64
	depth  Depth
	matrix *matrixSum // for a Hessian or its sparsity
}

// A round runs every term of a sum once. Workers take batches of terms in order,
// and batch b runs on share b modulo their number. Its results wait there until
// all before them have been added, and only then is the share free again.
type round struct {
	request
	halting haltContext
	size    int // terms in a batch
	batches int
	workers sync.WaitGroup

	mu           sync.Mutex
	changed      sync.Cond
	taken, added int // batches
	err          error
	tally        tally
	reported     int64 // the tally's operations at the last report of progress
}

// A haltContext also stops the terms after one that has failed. The engine polls
// Err, and never waits for Done.
type haltContext struct {
	context.Context
	halted atomic.Bool
}

func (c *haltContext) Err() error {
	if c.halted.Load() {
		return context.Canceled
	}
	return c.Context.Err()
}

// errExited stands for a term's call of runtime.Goexit, on its way to the caller's goroutine.
var errExited = errors.New("gradient: the function ended its goroutine")

// run makes a round on the present shares.
func (s *sum) run(q request) error {
	r := &s.round
	s.rounds++
	r.request, r.halting.Context, r.size = q, q.ctx, s.batch
	r.halting.halted.Store(false)
	if q.matrix != nil {
		q.matrix.reset(s.n)
		r.size = 1 // a term's matrix is good only until its share runs the next
	}
	r.batches = (len(s.terms) + r.size - 1) / r.size
	r.taken, r.added, r.err, r.tally, r.reported = 0, 0, nil, tally{}, 0
	clear(s.total)
	for _, sh := range s.shares {
		sh.turn, sh.finished = 0, false
	}

	defer func() {
		r.workers.Wait()
		r.request, r.halting.Context = request{}, nil
	}()
	if !s.serial || q.use == forValue {
		for range min(s.Workers, len(s.shares)) - 1 {
			r.workers.Go(s.work)
		}
	}
	s.work()
	r.workers.Wait()
	switch {
	case errors.Is(r.err, errExited):
		runtime.Goexit()
	case r.err == nil:
	case q.ctx.Err() != nil && errors.Is(r.err, q.ctx.Err()):
		return q.ctx.Err()
	}
	return r.err
}

// work runs batches until none is left.
func (s *sum) work() {
	for {
		b, ok := s.round.take(len(s.shares))
		if !ok {
			return
		}
		s.runBatch(b)
	}
}

// take returns the next batch, once its share is free.
func (r *round) take(shares int) (batch int, ok bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.err == nil && r.taken < r.batches {
		if r.taken-r.added < shares {
			r.taken++
			return r.taken - 1, true
		}
		r.changed.Wait()
	}
	return 0, false
}

func (s *sum) runBatch(b int) {
	r, sh := &s.round, s.shares[b%len(s.shares)]
	defer s.hand(sh)
	sh.results, sh.tally = sh.results[:0], tally{}
	for sh.term = b * r.size; sh.term < min((b+1)*r.size, len(s.terms)); sh.term++ {
		sh.err = errExited // unless the term returns
		sh.err = sh.runTerm()
		if sh.err != nil {
			return
		}
	}
}

// hand notes that a share has finished its batch, and adds all whose turn has come.
func (s *sum) hand(finished *share) {
	r := &s.round
	r.mu.Lock()
	defer r.mu.Unlock()
	defer r.changed.Broadcast()
	finished.finished = true
	for r.err == nil {
		sh := s.shares[r.added%len(s.shares)]
		if !sh.finished {
			break
		}
		if sh.err != nil {
			r.fail(&termError{s.firstTerm() + sh.term, sh.err})
			return
		}
		if s.part != nil {
			s.passOn(sh)
		}
		for rest, width := sh.results, s.width(r.use); len(rest) > 0; rest = rest[width:] {
			for i, result := range rest[:width] {
				s.total[i] += result
			}
		}
		if r.matrix != nil {
			r.matrix.add(sh.matrix)
		}
		r.tally.add(&sh.tally)
		sh.finished, sh.matrix = false, nil
		r.added++
	}
	if s.Progress != nil && r.tally.Operations-r.reported >= 1<<19 {
		s.reportTerms()
	}
}

// width returns how many numbers a term adds to the total.
func (s *sum) width(u use) int {
	if u == forGradient || u == forProduct {
		return 1 + s.n
	}
	return 1
}

// forward turns a term's report of progress into the sum's.
func (s *sum) forward(Progress) {
	s.round.mu.Lock()
	defer s.round.mu.Unlock()
	s.reportTerms()
}

func (s *sum) reportTerms() {
	r := &s.round
	r.reported = r.tally.Operations
	if r.err != nil {
		return
	}
	if err := s.report("summing", int64(min(r.added*r.size, len(s.terms))), int64(len(s.terms))); err != nil {
		r.fail(err)
	}
}

// fail ends the round. The caller holds r.mu.
func (r *round) fail(err error) {
	r.err = err
	r.halting.halted.Store(true)
}

// A tally is the statistics of consecutive terms.
type tally struct {
	Stats
	structure uint64 // a hash of theirs
	longest   int64  // the most operations of one of them
}

func tallyOf(term int, stats Stats, structure uint64) tally {
	if stats.NonFinite != "" {
		stats.NonFinite = fmt.Sprintf("in term %d, %s", term, stats.NonFinite)
	}
	return tally{stats, structure, stats.Operations}
}

// add appends the terms of u.
func (t *tally) add(u *tally) {
	const odd = 0x9e3779b97f4a7c15
	t.structure = (t.structure^t.structure>>29)*odd + u.structure
	if u.longest > t.longest {
		t.longest, t.Strategy, t.Reason = u.longest, u.Strategy, u.Reason
	}
	if t.NonFinite == "" {
		t.NonFinite = u.NonFinite
	}
	if t.Notices == "" {
		t.Notices = u.Notices
	}
	t.TapeBytes += u.TapeBytes
	t.Operations += u.Operations
	t.Blocks += u.Blocks
	t.Multiplications += u.Multiplications
	t.FillIn += u.FillIn
	t.Compiled += u.Compiled
	t.Runs = max(t.Runs, u.Runs)
	t.SpilledBytes, t.Live, t.Colours = max(t.SpilledBytes, u.SpilledBytes), max(t.Live, u.Live), max(t.Colours, u.Colours)
}
