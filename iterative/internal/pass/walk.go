// Package pass runs a function against the schedule of its analysis. It is the only
// walker of a schedule.
//
// A [Walker] gives the function room for exactly the edges that the next step
// expects, checks a running hash of what it records, and hands each full block to a
// visitor, on another goroutine where that pays. A [Pass] is a walker whose visitor
// reduces each block by its plan, for a strategy to fold or keep.
package pass

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/pipeline"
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
	Line *pipeline.Line

	r       *run.Runner
	a       *symbolic.Analysis
	ring    []Block
	visit   func(*Block) error
	active  *Block
	opened  int64  // blocks that the function has been given
	hash    uint64 // of what it has recorded in them
	_       [64]byte
	fetched float64
}

// NewWalker returns a walker. One for the structure alone has a single buffer, and
// takes no second partials.
func NewWalker(r *run.Runner, a *symbolic.Analysis, b *mem.Budget, structureOnly bool) *Walker {
	w := &Walker{r: r, a: a, ring: make([]Block, min(pipeline.Depth, a.Blocks))}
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
	w.Line = pipeline.New(len(w.ring), w.process)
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
	w.visit, w.opened, w.hash = visit, 0, 0
	if int64(a.Longest)*int64(parallelism) < overlapBlock || a.Edges*int64(parallelism) < overlapEdges {
		parallelism = 0
	}
	w.Line.Start(min(w.r.Workers, parallelism+1))
	defer w.Line.Stop()
	if err := w.r.Run(w, phase, a.Edges); err != nil {
		return err
	}
	if w.opened != a.Blocks || !w.submit() {
		return run.ErrChanged
	}
	return w.Line.Wait()
}

// Full implements [run.Recorder]. It sends off the active block, and opens the next.
func (w *Walker) Full() error {
	t := w.r.Tape
	if w.opened == w.a.Blocks || w.opened > 0 && !w.submit() {
		return run.ErrChanged
	}
	t.Advance(t.N)
	i, err := w.Line.Next()
	if err != nil {
		return err
	}
	b := &w.ring[i]
	s, repeats := w.a.Next()
	b.Step, b.Repeats, b.Base, b.First = append(b.Step[:0], s...), repeats, t.Base, t.First
	b.From, b.Partial = b.From[:s.Edges()], b.Partial[:s.Edges()]
	if w.Line.Parallel() {
		// Another core has read these. Taking their cache lines back in bulk is
		// several times faster than store by store.
		clear(b.From)
		clear(b.Partial)
		clear(b.Second[:min(len(b.Second), 2*len(b.From))])
	}
	t.From, t.Partial, t.Second = b.From, b.Partial, b.Second
	w.active = b
	w.opened++
	return nil
}

// submit sends off the active block, unless it shows that the structure has changed.
func (w *Walker) submit() bool {
	b := w.active
	w.hash = simd.Hash(w.hash, b.From, b.First)
	if w.r.Tape.N != len(b.From) || !w.a.Allows(w.opened, w.hash) {
		return false
	}
	w.Line.Send()
	return true
}

func (w *Walker) process(buffer int) error {
	b := &w.ring[buffer]
	if w.Line.Parallel() {
		w.fetched = Fetch(b.Partial)
	}
	return w.visit(b)
}

// Fetch reads a number from each cache line of s, and returns their sum for the caller
// to store, so that the compiler keeps the loads. Lines that another core has written
// come several times faster this way than one by one, as elimination asks for them.
func Fetch[T uint32 | float64](s []T) (sum T) {
	for i := 0; i < len(s); i += int(64 / mem.SizeOf[T]()) {
		sum += s[i]
	}
	return sum
}
