// Package pass runs a function against the schedule of its analysis. It is the only
// walker of a schedule.
//
// A [Walker] gives the function room for exactly the edges that the next step
// expects, checks a running hash of what it records, and hands each full block to a
// visitor, on another goroutine where that pays. A [Pass] is a walker whose visitor
// reduces each block by its plan, for a strategy to fold or keep.
package pass

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// A Block is the active block, or one that waits to be visited.
type Block struct {
	From            []uint64
	Partial, Second []float64
	Base, First     uint64 // the vertex numbers of its first edge, and of the run's first input
	Step            symbolic.Step
	Repeats         bool // other blocks have the same step
}

// A Walker is the recorder of every pass that follows a schedule.
type Walker struct {
	r *run.Runner
	a *symbolic.Analysis

	// The buffers are the same for any number of workers, so that what fits the
	// budget does not depend on it.
	ring   []Block
	visit  func(*Block) error
	extra  int    // goroutines besides the function's
	opened int64  // blocks that the function has been given
	hash   uint64 // of what it has recorded in them

	workers  workers
	running  sync.WaitGroup
	helpers  atomic.Int32 // that have taken their numbers
	recorded atomic.Int64
	ended    atomic.Bool
	_        [64]byte
	visited  atomic.Int64
	failure  atomic.Pointer[error]
	_        [64]byte
	fetched  float64

	// The goroutines' bodies are bound once, so that starting one does not allocate.
	visitAll, helpAll func()
}

// NewWalker returns a walker. One for the structure alone has a single buffer, and
// takes no second partials.
func NewWalker(r *run.Runner, a *symbolic.Analysis, b *mem.Budget, structureOnly bool) *Walker {
	w := &Walker{r: r, a: a, ring: make([]Block, min(3, a.Blocks))}
	if structureOnly {
		w.ring = w.ring[:1]
	}
	for i := range w.ring {
		w.ring[i] = Block{
			From:    mem.Alloc[uint64](b, a.Longest, run.ActiveBlock),
			Partial: mem.Alloc[float64](b, a.Longest, run.ActiveBlock),
			Step:    mem.Alloc[uint64](b, symbolic.StepWords(a.Longest, a.Widest), run.ActiveBlock),
		}
		if a.Lanes == 2 && !structureOnly {
			w.ring[i].Second = mem.Alloc[float64](b, 2*a.Longest, run.ActiveBlock)
		}
	}
	w.visitAll = func() {
		defer w.running.Done()
		for done := int64(0); ; done++ {
			w.workers.await(consuming, func() bool { return w.recorded.Load() > done || w.ended.Load() })
			if w.recorded.Load() == done {
				return
			}
			w.visitOldest()
		}
	}
	w.helpAll = func() {
		defer w.running.Done()
		w.workers.await(recording+int(w.helpers.Add(1)), w.ended.Load)
	}
	return w
}

// overlapEdges is the least work that repays starting a goroutine, and
// overlapBlock the least in a block that repays handing it to one. An edge counts
// once for each panel.
const overlapEdges, overlapBlock = 1 << 18, 1 << 12

// Walk runs the function once and hands every block to visit, which can use so
// many goroutines beside the function's, and may call [mem.Fail].
//
// Between checks of the hash, a block of another structure may go through. It must
// do no harm, and the walk then ends in [run.ErrChanged].
func (w *Walker) Walk(phase string, parallelism int, visit func(*Block) error) (err error) {
	defer mem.Catch(&err)
	a := w.a
	a.Rewind()
	w.visit, w.opened, w.hash, w.extra = visit, 0, 0, 0
	w.recorded.Store(0)
	w.visited.Store(0)
	w.ended.Store(false)
	w.failure.Store(nil)
	w.helpers.Store(0)
	if int64(a.Longest)*int64(parallelism) >= overlapBlock && a.Edges*int64(parallelism) >= overlapEdges {
		w.extra = min(w.r.Workers-1, runtime.GOMAXPROCS(0)-1, parallelism)
	}
	w.workers.resize(w.extra + 1)
	w.running.Add(w.extra)
	for i := range w.extra {
		if i == 0 {
			go w.visitAll()
		} else {
			go w.helpAll()
		}
	}
	defer w.dismiss()

	if err := w.r.Run(w, phase, a.Edges); err != nil {
		return err
	}
	if w.opened != a.Blocks || !w.submit() {
		return run.ErrChanged
	}
	return w.await(0)
}

// dismiss ends the goroutines.
func (w *Walker) dismiss() {
	if w.visited.Load() < w.recorded.Load() {
		w.failure.CompareAndSwap(nil, &run.ErrChanged) // any error makes them skip what is left
	}
	w.ended.Store(true)
	w.workers.signal()
	w.running.Wait()
}

// Full implements [run.Recorder]. It sends off the active block, and opens the next.
func (w *Walker) Full() error {
	t := w.r.Tape
	if w.opened == w.a.Blocks || w.opened > 0 && !w.submit() {
		return run.ErrChanged
	}
	t.Advance(t.N)
	if err := w.await(len(w.ring) - 1); err != nil {
		return err
	}
	b := w.buffer(w.opened)
	s, repeats := w.a.Next()
	b.Step, b.Repeats, b.Base, b.First = append(b.Step[:0], s...), repeats, t.Base, t.First
	b.From, b.Partial = b.From[:s.Edges()], b.Partial[:s.Edges()]
	if w.extra > 0 {
		// Another core has read these. Taking their cache lines back in bulk is
		// several times faster than store by store.
		clear(b.From)
		clear(b.Partial)
		clear(b.Second[:min(len(b.Second), 2*len(b.From))])
	}
	t.From, t.Partial, t.Second = b.From, b.Partial, b.Second
	w.opened++
	return nil
}

// await returns when at most so many blocks wait, with the error of any visit.
func (w *Walker) await(waiting int) error {
	w.workers.await(recording, func() bool { return w.opened-w.visited.Load() <= int64(waiting) })
	if err := w.failure.Load(); err != nil {
		return *err
	}
	return nil
}

func (w *Walker) buffer(block int64) *Block {
	if w.extra == 0 {
		return &w.ring[0]
	}
	return &w.ring[block%int64(len(w.ring))]
}

// submit sends off the active block, unless it shows that the structure has changed.
func (w *Walker) submit() bool {
	b := w.buffer(w.opened - 1)
	w.hash = simd.Hash(w.hash, b.From, b.First)
	if w.r.Tape.N != len(b.From) || !w.a.Allows(w.opened, w.hash) {
		return false
	}
	w.recorded.Store(w.opened)
	if w.extra == 0 {
		w.visitOldest()
	} else {
		w.workers.signal()
	}
	return true
}

func (w *Walker) visitOldest() {
	if w.failure.Load() == nil {
		if err := w.process(w.buffer(w.visited.Load())); err != nil {
			w.failure.Store(new(err))
		}
	}
	w.visited.Add(1)
	w.workers.signal()
}

// process first reads a number from each cache line of the partials. Lines that
// another core has written come several times faster this way than one by one, as
// elimination asks for them.
func (w *Walker) process(b *Block) (err error) {
	defer mem.Catch(&err)
	if w.extra > 0 {
		var sum float64
		for i := 0; i < len(b.Partial); i += 8 {
			sum += b.Partial[i]
		}
		w.fetched = sum // so that the compiler keeps the loads
	}
	return w.visit(b)
}

// Parallel reports whether this walk has goroutines to Spread work over.
func (w *Walker) Parallel() bool { return w.extra > 0 }

// Spread lets a visitor run task on each of n panels. It returns when all are done.
func (w *Walker) Spread(n int, task func(panel int)) { w.workers.spread(n, task) }
