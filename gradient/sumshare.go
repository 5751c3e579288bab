package gradient

import (
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/tape"
)

// A share is a part of a sum's budget, on which terms run one after another.
//
// It has a core for each structure that it has analysed, which serves all its
// terms of that structure. Every core plans as if the share were its alone, and
// idle ones give up their memory when the running one needs it.
type share struct {
	sum      *sum
	budget   *mem.Budget
	settings Settings // of its cores

	current *cachedCore
	hints   []hint // by turn; where the budget is tight, several turns have the same
	turn    int    // terms that it has run in this round

	idle map[uint64]*cachedCore // by key
	warm map[uint64]*cachedCore // those of them that may still hold buffers

	// The current batch.
	term     int
	results  []float64
	matrix   *sparse.CSR
	tally    tally
	err      error
	finished bool
	_        [64]byte // the next share is another worker's
}

// A hint has the key of the core that served a term last time, for each use. A
// wrong one costs an analysis.
type hint [forValue]uint64

// A cachedCore is a core of a share.
type cachedCore struct {
	*core
	key   uint64 // its use and structure; 0 if it has nothing worth remembering
	bytes int64  // that it has on the heap, charged while it is idle
}

// coreBytes covers the structs of a core, its engines and their analyses.
const coreBytes = 8 << 10

// newShare returns one of so many shares of size bytes.
func (s *sum) newShare(size int64, shares int) *share {
	terms := s.allTerms()/shares + s.batch
	sh := &share{
		sum: s, budget: s.budget.Part(size), settings: s.Settings,
		hints:   make([]hint, max(1, min(int64(terms), size/32/mem.SizeOf[hint]()))),
		results: make([]float64, s.batch*(s.n+1)),
		idle:    map[uint64]*cachedCore{},
		warm:    map[uint64]*cachedCore{},
	}
	sh.budget.Reserve(int64(len(sh.hints))*mem.SizeOf[hint]()+int64(s.batch)*s.resultBytes(), "the results of terms")
	sh.budget.Reclaim = sh.reclaim
	sh.settings.Memory = sh.budget.Room()
	// Workers that no share would keep busy help within the terms.
	sh.settings.Workers = max(1, s.Workers/shares)
	if s.Progress != nil {
		sh.settings.Progress = s.forward
	}
	return sh
}

func (sh *share) newCore() *cachedCore {
	c := &core{Settings: sh.settings, m: 1, budget: sh.budget.Part(sh.settings.Memory), disk: sh.sum.disk}
	c.shared = len(sh.sum.shares) > rerunShares && sh.sum.part == nil
	c.f = c.guarded(func(y, x []tape.Var) { y[0] = sh.sum.terms[sh.term](x) })
	c.budget.Reclaim = c.reclaim
	return &cachedCore{core: c}
}

// runTerm appends the current term's results to the batch's.
func (sh *share) runTerm() (err error) {
	s, r := sh.sum, &sh.sum.round
	have := len(sh.results)
	sh.results = sh.results[:have+s.width(r.use)]
	out := sh.results[have:]
	if sh.current == nil {
		sh.current = sh.newCore()
	}
	if r.use == forValue {
		return sh.current.value(&r.halting, out, r.x)
	}

	key := &sh.hints[sh.turn%len(sh.hints)][r.use]
	sh.turn++
	c := sh.choose(*key)
	out[0] = 0
	switch r.use {
	case forGradient:
		out[0], err = c.derivative(&r.halting, firstOrder, out[1:], r.x, nil)
	case forProduct:
		out[0], err = c.derivative(&r.halting, secondOrder, out[1:], r.x, r.v)
	case forHessian:
		sh.matrix, err = c.hessian(&r.halting, r.x)
	case forSparsity:
		var sparsity Sparsity
		sparsity, err = c.sparsity(&r.halting, r.x, r.depth)
		if err == nil {
			sh.matrix = varying(sparsity)
		}
	}
	if err != nil {
		return err
	}

	structure := c.engines[c.running].structure
	term := tallyOf(s.firstTerm()+sh.term, c.stats(), structure)
	sh.tally.add(&term)
	c.key, c.bytes = (structure+2*uint64(r.use))|1, coreBytes
	if sh.matrix != nil {
		c.bytes += 8*int64(s.n) + 16*int64(sh.matrix.NNZ())
	} else if (term.Strategy == WholeTape || term.Compiled > 0) && term.TapeBytes <= tapeBytesPerEdge*job.ShortRun {
		c.key = 0
	}
	*key = c.key
	if s.serial && s.disk.Used() > 0 {
		sh.release() // the next term may need all of the limit
	}
	return nil
}

// choose makes the core with the given key the current one, or failing that one
// that has nothing to forget.
func (sh *share) choose(key uint64) *cachedCore {
	old := sh.current
	if old.key != key && sh.idle[key] == nil {
		key = 0
	}
	if old.key == key {
		return old
	}
	sh.current = sh.idle[key]
	if sh.current != nil {
		sh.remove(sh.current)
	} else {
		sh.current = sh.newCore()
	}
	sh.park(old)
	return sh.current
}

// park makes r idle, or closes it if it has a twin or there is no room.
func (sh *share) park(r *cachedCore) {
	for sh.idle[r.key] == nil && sh.budget.Room() < r.bytes && sh.reclaim() {
	}
	if sh.idle[r.key] != nil || sh.budget.Room() < r.bytes {
		r.close()
		return
	}
	sh.budget.Reserve(r.bytes, "an idle analysis")
	sh.idle[r.key], sh.warm[r.key] = r, r
}

// remove takes r from the idle cores.
func (sh *share) remove(r *cachedCore) {
	sh.budget.Release(r.bytes)
	delete(sh.idle, r.key)
	delete(sh.warm, r.key)
}

// reclaim frees the buffers of an idle core or, when none has any, its analysis.
// Terms come round in a cycle, where a victim at random does better than the oldest.
func (sh *share) reclaim() bool {
	for key, r := range sh.warm {
		delete(sh.warm, key)
		for _, t := range r.engines {
			if t.engine != nil {
				t.engine.Shed()
			}
		}
		return true
	}
	for _, r := range sh.idle {
		sh.remove(r)
		r.close()
		return true
	}
	return false
}

// release closes all cores.
func (sh *share) release() {
	for sh.reclaim() {
	}
	if sh.current != nil {
		sh.current.close()
		sh.current = nil
	}
}
