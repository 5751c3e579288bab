package iterative

import (
	"errors"
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
)

// A stretch is a whole tape or a block, in the form that patterns take.
type stretch struct {
	arcs  []arc
	marks []mark
	cells []row
}

func newStretch(b *mem.Budget, imports, edges int) stretch {
	return stretch{
		arcs:  mem.Alloc[arc](b, edges, patternWhat),
		marks: mem.Alloc[mark](b, imports+edges, patternWhat),
		cells: mem.Alloc[row](b, imports+edges, patternWhat),
	}
}

// A markedTape is a whole tape as one stretch. It imports the inputs and the
// constants' vertex.
type markedTape struct{ stretch }

func (e *Engine) markWhole(b *mem.Budget, d depth) markedTape {
	t := markedTape{newStretch(b, e.N+1, e.tape.N)}
	for k, word := range e.whole.from[:e.tape.N] {
		t.arcs[k] = arc(word&^record.Vertex>>32) | arc(word&record.Vertex-e.tape.First)
	}
	t.marks[len(t.marks)-1] = steady
	d.markBack(t.arcs, t.marks)
	return t
}

func (t markedTape) traverse(s *strip) {
	for i := range s.N {
		t.cells[i] = s.sets.unit(i >> s.shift)
	}
	s.advance(t.arcs, t.marks, t.cells)
}

func (markedTape) close() {}

// markedBlocks is an analysed run of any length. It holds only the marks of what
// each block exports, and runs the function again to get at the blocks.
type markedBlocks struct {
	*Engine
	stretch
	depth depth

	// A record for each block, the first on top: the marks of its exports, each
	// with the number of times that it occurs in a row. It is nil if there was no
	// room, and every export then counts as nested.
	exported *journal
	memory   *mem.Budget // of exported

	words    []uint64
	partials []float64 // written by the function, and never read
	shape    shape

	visit   func() // takes the active block
	step    step
	opened  int64
	hash    uint64
	stopped error // why the function was told to finish
}

// markBlocks also reports whether it had to guess some marks.
func (e *Engine) markBlocks(b *mem.Budget, d depth) (r *markedBlocks, guessed bool) {
	a := e.analysis
	r = &markedBlocks{
		Engine: e, depth: d, stretch: newStretch(b, a.widest, a.longest),
		words:    mem.Alloc[uint64](b, a.longest, patternWhat),
		partials: mem.Alloc[float64](b, a.longest, patternWhat),
	}
	r.shape.reserve(b, a.longest)
	r.memory = b.Part(b.Room())
	scratch := b.Part(b.Room())
	defer scratch.Clear()

	marked := false
	defer func() {
		if !marked {
			r.close()
		}
	}()
	marked = fits(func() {
		r.exported = e.newJournal(r.memory, b.Room()/8, patternWhat)
		guessed = r.markExports(scratch)
	})
	return r, guessed || !marked
}

func (r *markedBlocks) close() {
	r.exported.close()
	r.exported = nil
	r.memory.Clear()
}

// markExports is the backward step. The analysis has each block's imports, and
// one run gives the arcs of each shape. A block whose shape there is no room for
// is taken to need all of its imports; markExports reports whether there was one.
func (r *markedBlocks) markExports(b *mem.Budget) (guessed bool) {
	const perShape = 128 // bytes in the map
	a := r.analysis
	live := newTable[mark](b, a.live, patternWhat)
	imports := mem.Alloc[uint64](b, a.widest, patternWhat)
	runs := mem.Alloc[uint64](b, 1+min(a.longest, a.live), patternWhat)

	shapes, room := map[uint64][]arc{}, b.Room()*5/8
	r.walk(func() {
		size := perShape + mem.Cost[arc](r.step.edges())
		if shapes[r.step.shape()] == nil && size <= room {
			room -= size
			b.Reserve(perShape, patternWhat)
			shapes[r.step.shape()] = mem.Clone(b, r.readArcs(), patternWhat)
		}
	})

	*live.obtain(r.outputKey(0)) = steady
	a.log.rewind()
	base := r.outputKey(1)
	for range a.blocks {
		block := a.log.pop(imports)
		base -= uint64(block.edges)
		marks := r.marks[:len(block.imports)+block.edges]
		clear(marks)
		runs = append(runs[:0], 0)
		for k := range block.edges {
			if m, exported := live.remove(base + uint64(k)); exported {
				if marks[len(block.imports)+k] = m; mark(runs[len(runs)-1]>>32) != m {
					runs = append(runs, uint64(m)<<32)
				}
				runs[len(runs)-1]++
			}
		}
		r.exported.put(runs)

		least := idle
		if arcs := shapes[block.shape]; arcs != nil {
			r.depth.markBack(arcs, marks)
		} else if len(runs) > 1 {
			least, guessed = nested, true
		}
		for i, vertex := range block.imports {
			if vertex > uint64(r.N) {
				m := live.obtain(vertex)
				*m = max(*m, marks[i], least)
			}
		}
		check(r.call.Ctx.Err())
	}
	r.exported.seal()
	return guessed
}

func (r *markedBlocks) traverse(s *strip) {
	live := newTable[row](s.budget, 4, patternWhat)
	if r.exported != nil {
		r.exported.rewind()
	}
	r.walk(func() {
		arcs, imports := r.readArcs(), r.shape.imports
		marks, cells := r.marks[:len(imports)+len(arcs)], r.cells[:len(imports)+len(arcs)]
		clear(marks)
		deaths := r.step.deaths()
		for i, vertex := range imports {
			switch {
			case vertex < uint64(r.N):
				cells[i] = s.sets.unit(int(vertex) >> s.shift)
			case deaths.has(i):
				cells[i], _ = live.remove(vertex)
			default:
				// The mark keeps any arc from being final.
				cells[i], marks[i] = *live.at(live.find(vertex)), nested
			}
		}
		r.readMarks(marks[len(imports):])
		r.depth.markBack(arcs, marks)
		s.advance(arcs, marks, cells)

		for i := range imports {
			if deaths.has(i) {
				s.sets.free(&cells[i])
			}
		}
		base := r.tape.Base - r.tape.First
		r.eachExport(func(k int) {
			// A set that only this block needed is empty by now.
			if set := cells[len(imports)+k]; marks[len(imports)+k] >= nested && set.n > 0 {
				*live.obtain(base + uint64(k)) = set
			}
		})
	})
}

// eachExport visits the edges of the active block that end exported rows.
func (r *markedBlocks) eachExport(visit func(edge int)) {
	for i, word := range r.step.exports() {
		for ; word != 0; word &= word - 1 {
			visit(64*i + bits.TrailingZeros64(word))
		}
	}
}

// readMarks sets the marks of the active block's exports.
func (r *markedBlocks) readMarks(marks []mark) {
	if r.exported == nil {
		r.eachExport(func(k int) { marks[k] = nested })
		return
	}
	runs, _ := r.exported.pop()
	var run uint64
	r.eachExport(func(k int) {
		for uint32(run) == 0 {
			run, runs = runs[0], runs[1:]
		}
		marks[k] = mark(run >> 32)
		run--
	})
}

// readArcs returns the arcs of the active block, and leaves its imports in r.shape.
func (r *markedBlocks) readArcs() []arc {
	t := r.tape
	if r.shape.read(r.words[:t.N], t.Base, t.First) != r.step.shape() {
		mem.Fail(errChanged)
	}
	arcs := r.arcs[:t.N]
	for k, ref := range r.shape.refs {
		cell := ref.operand()
		if ref&refImport == 0 {
			cell += len(r.shape.imports)
		}
		arcs[k] = arc(ref&refFlags) | arc(cell)
	}
	return arcs
}

// walk runs the function against the schedule, and calls visit on each block.
// Until the end, a block that imports other values than it did may go through.
func (r *markedBlocks) walk(visit func()) {
	a := r.analysis
	r.visit, r.opened, r.hash, r.stopped = visit, 0, 0, nil
	r.phase, r.total = "finding the pattern", a.edges
	a.schedule.rewind()
	check(r.run(r))
	check(r.stopped)
	if r.opened != a.blocks {
		mem.Fail(errChanged)
	}
	if r.take(); r.hash != a.hash {
		mem.Fail(errChanged)
	}
}

func (r *markedBlocks) take() {
	t := r.tape
	if t.N != r.step.edges() {
		mem.Fail(errChanged)
	}
	r.hash = simd.Hash(r.hash, r.words[:t.N], t.First)
	r.visit()
}

// Poll implements [record.Sink].
func (r *markedBlocks) Poll() error { return r.pollRecording() }

// Full implements [record.Sink].
func (r *markedBlocks) Full() error {
	t := r.tape
	err := catch(func() {
		if r.opened > 0 {
			r.take()
			t.Advance(t.N)
		}
		if r.opened == r.analysis.blocks {
			mem.Fail(errChanged)
		}
		r.step, _ = r.analysis.schedule.pop()
		t.From, t.Partial = r.words[:r.step.edges()], r.partials
		r.opened++
		check(r.Poll())
	})
	if errors.Is(err, errChanged) || isShortage(err) {
		r.stopped = err
		t.SetPassive()
		return nil
	}
	return err
}
