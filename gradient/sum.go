package gradient

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/store"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

// NewSum returns an Evaluator of the sum of independent terms, such as experiments
// or batches of data. A nil s means the defaults.
//
// Up to 16 terms run at a time, on Settings.Workers goroutines, so they must not
// write to anything that they share. Each gets its own Vars for all of x, which
// takes time in proportion to len(x): with many inputs, put small terms together.
//
// Settings.Memory and a spill's Limit are for all terms together. The memory is
// cut into equal shares, 16 or one for each term, and a term folds, keeps or spills
// as it would with its share for a budget. If it does not fit at all, the call
// starts again with fewer and larger shares. That costs time, which more Memory saves.
// Terms run again for lack of memory, as [Settings.MaxRuns] allows, only on the last two.
//
// Results are added in the order of the terms, and do not depend on Workers. An
// error is that of the first term that fails, and gives its index.
//
// In [Stats], counts of work are totals. Runs, Live, Colours and SpilledBytes are the
// most of any term, and Strategy and Reason are those of the longest. [Progress]
// counts terms.
func NewSum(terms []tape.Func, s *Settings) (*Evaluator, error) {
	if len(terms) == 0 {
		return nil, errors.New("gradient: the sum has no terms")
	}
	if i := slices.IndexFunc(terms, func(f tape.Func) bool { return f == nil }); i >= 0 {
		return nil, fmt.Errorf("gradient: term %d of the sum is nil", i)
	}
	o, err := newSum(terms, s)
	if err != nil {
		return nil, err
	}
	return newEvaluator(o), nil
}

func newSum(terms []tape.Func, s *Settings) (*sum, error) {
	settings, err := s.resolve()
	if err != nil {
		return nil, err
	}
	o := &sum{Settings: settings, terms: slices.Clone(terms), budget: mem.NewBudget(settings.Memory)}
	o.round.changed.L = &o.round.mu
	if o.Spill != nil {
		o.disk = store.NewDisk(*o.Spill)
	}
	return o, nil
}

// A sum is an objective whose terms take turns on shares of its budget. What a
// term computes depends on the size of its share and on nothing else, and that
// size does not depend on Workers.
type sum struct {
	Settings
	terms  []tape.Func
	budget *mem.Budget
	disk   *store.Disk
	part   *job.Part[Stats] // unless nil, the terms are some of a sum over several processes

	mu      sync.Mutex // held during a call, for the fields below
	closed  bool
	n       int // inputs
	shares  []*share
	batch   int       // terms that a share runs in one go
	total   []float64 // the value, and then a derivative
	round   round
	rounds  int // of the current call
	history [uses]history
	serial  bool // terms that ran side by side have passed the spill's limit

	statistics
}

// A use is what the terms are run for.
type use = job.Use

const (
	forGradient = job.ForGradient
	forProduct  = job.ForProduct
	forHessian  = job.ForHessian
	forSparsity = job.ForSparsity
	forValue    = job.ForValue
	uses        = forValue + 1
)

const sumOverflows = "every term is finite, but their sum overflows"

// A history is what a sum knows from the last call of one use that worked.
type history struct {
	changeCount
	shares int // unless 0, more shares than these are too small for that structure
}

const maxShares = 16

// rerunShares is the most shares on which a term may run again for lack of memory.
// That costs the square of the shortfall, so larger shares come first.
const rerunShares = 2

func (s *sum) value(ctx context.Context, y, x []float64) error {
	if ctx == nil {
		return errNilCtx
	}
	if !s.mu.TryLock() {
		// Calls that overlap have inputs of their own, as they have their own x.
		s = &sum{Settings: s.Settings, terms: s.terms, budget: mem.NewBudget(s.Memory)}
		s.round.changed.L, s.Progress = &s.round.mu, nil
		defer s.close()
		s.mu.Lock()
	}
	defer s.mu.Unlock()
	err := s.evaluate(request{ctx: ctx, use: forValue, x: x})
	if err == nil {
		y[0] = s.total[0]
	}
	return err
}

func (s *sum) derivative(ctx context.Context, k kind, dst, x, v []float64) (float64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q := request{ctx: ctx, use: forGradient, x: x, v: v}
	if k == secondOrder {
		q.use = forProduct
	}
	if err := s.evaluate(q); err != nil {
		return 0, err
	}
	copy(dst, s.total[1:])
	return s.total[0], nil
}

// evaluate leaves the sum in s.total, or in the request's matrix.
func (s *sum) evaluate(q request) error {
	switch {
	case q.ctx == nil:
		return errNilCtx
	case s.closed:
		return errClosed
	case q.ctx.Err() != nil:
		return q.ctx.Err()
	case len(q.x) != s.n:
		s.release()
		s.n = len(q.x)
		for u := range s.history {
			s.history[u].shares = 0
		}
	}
	if q.use == forValue {
		if s.shares == nil {
			return s.attempt(q, s.mostShares())
		}
		return s.attempt(q, len(s.shares))
	}

	var stats Stats
	s.budget.TakePeak()
	s.rounds = 0
	err := s.fit(q)
	if err == nil {
		s.follow(&s.history[q.use].changeCount, s.round.tally.structure)
		stats = s.round.tally.Stats
		stats.Runs += s.rounds - 1
		if s.Diagnose && stats.NonFinite == "" && slices.ContainsFunc(s.total, notFinite) {
			stats.NonFinite = sumOverflows
		}
	}
	s.enter(stats, s.budget)
	return err
}

// fit runs the terms on as many shares as they fit.
func (s *sum) fit(q request) error {
	h := &s.history[q.use]
	if h.shares > 0 {
		err := s.attempt(q, h.shares)
		if err == nil && s.round.tally.structure == h.structure || err != nil && shortageOf(err) == nil {
			return err
		}
		h.shares = 0
	}
	// Whether kept blocks fit depends on how well their numbers compress, and so on
	// x. To skip shares because they were too small at another point would make the
	// bits depend on earlier calls.
	structural := true
	for shares := s.mostShares(); ; {
		err := s.attempt(q, shares)
		short := shortageOf(err)
		if err == nil && structural && shares < s.mostShares() {
			h.shares = shares
		}
		if short == nil || shares == 1 || s.part != nil {
			return err
		}
		structural = structural && !short.Varies
		least := 1
		if shares > rerunShares && s.Mode == Auto {
			least = rerunShares
		}
		shares = max(least, int(min(int64(shares/2), s.Memory/short.Need)))
	}
}

// shortageOf returns the details of a term's lack of memory, or nil. It does not
// look inside a panic, which may carry the error of another evaluator.
func shortageOf(err error) *budgetError {
	if term, ok := err.(*termError); ok {
		err = term.err
	}
	short, _ := err.(*budgetError)
	return short
}

// attempt runs the terms on so many shares.
func (s *sum) attempt(q request, shares int) error {
	if err := s.divide(shares); err != nil {
		return err
	}
	err := s.run(q)
	if s.disk != nil && !s.serial && len(s.terms) > 1 && errors.Is(err, spill.ErrLimit) {
		// The limit is an error only if one term passes it alone.
		for _, sh := range s.shares {
			sh.release()
		}
		s.serial = true
		err = s.run(q)
		s.serial = err == nil
	}
	if short := shortageOf(err); short != nil {
		short.Need += short.Need/8 + 2*s.resultBytes()
		short.budget = s.Memory
	}
	return err
}

// resultBytes is the size of a value and a derivative.
func (s *sum) resultBytes() int64 { return 8 * int64(s.n+1) }

// inputBytes is what a share takes before any term has run.
func (s *sum) inputBytes() int64 {
	return mem.SizeOf[tape.Var]()*int64(s.n+1) + s.resultBytes() + mem.SizeOf[hint]() + 8
}

// mostShares leaves each share room to work in beside the inputs.
func (s *sum) mostShares() int {
	if s.part != nil {
		return s.part.Shares
	}
	roomFor := (s.Memory - s.resultBytes()) / (2*s.inputBytes() + 64<<10)
	return int(max(1, min(roomFor, maxShares, int64(len(s.terms)))))
}

// divide cuts the budget into so many shares, unless it is cut so already.
func (s *sum) divide(shares int) error {
	if len(s.shares) == shares {
		return nil
	}
	s.release()
	size := (s.Memory - s.reservedBytes()) / int64(shares)
	if least := s.inputBytes(); size < least+least/8 {
		return &budgetError{mem.Shortage{What: "the inputs and outputs", Need: 2*least + 64<<10}, s.Memory}
	}
	s.budget.Reserve(s.reservedBytes(), "the sum")
	s.total = make([]float64, s.n+1)
	// A batch is long enough to repay its handing out, and leaves many to hand out.
	s.batch = int(max(1, min(int64(s.allTerms()/256), 256, size/32/s.resultBytes())))
	for range shares {
		s.shares = append(s.shares, s.newShare(size, shares))
	}
	return nil
}

func (s *sum) release() {
	for _, sh := range s.shares {
		sh.release()
		sh.budget.Clear()
	}
	s.budget.Clear()
	s.shares, s.total = nil, nil
}

func (s *sum) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.release()
}

// A termError is the failure of one term.
type termError struct {
	index int
	err   error
}

func (e *termError) Error() string { return fmt.Sprintf("term %d of the sum: %v", e.index, e.err) }
func (e *termError) Unwrap() error { return e.err }
