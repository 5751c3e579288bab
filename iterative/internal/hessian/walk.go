package hessian

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/iterative/internal/journal"
	"github.com/tapefold/tapefold/iterative/internal/pass"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/table"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
)

// A segment is a whole tape or a block, in the form that patterns take.
type segment struct {
	edges []edge
	marks []mark
	cells []vectors.Vector
}

func newSegment(b *mem.Budget, imports, edges int) segment {
	return segment{
		edges: mem.Alloc[edge](b, edges, patternWhat),
		marks: mem.Alloc[mark](b, imports+edges, patternWhat),
		cells: mem.Alloc[vectors.Vector](b, imports+edges, patternWhat),
	}
}

// A markedTape is a whole tape as one segment. It imports the inputs and the
// constants' vertex.
type markedTape struct{ segment }

func (r Run) markWhole(b *mem.Budget, d depth) markedTape {
	t := markedTape{newSegment(b, r.N+1, r.Tape.N)}
	for k, word := range r.Whole.Words() {
		t.edges[k] = edge(word&^record.Vertex>>32) | edge(word&record.Vertex-r.Tape.First)
	}
	t.marks[len(t.marks)-1] = linear
	d.markBack(t.edges, t.marks)
	return t
}

func (t markedTape) traverse(s *strip) {
	for i := range s.r.N {
		t.cells[i] = s.sets.Unit(i >> s.shift)
	}
	s.advance(t.edges, t.marks, t.cells)
}

func (markedTape) close() {}

// markedBlocks is an analysed run of any length. It holds only the marks of what
// each block exports, and runs the function again to get at the blocks.
type markedBlocks struct {
	runner *run.Runner
	a      *symbolic.Analysis
	walker *pass.Walker
	segment
	depth depth

	// A record for each block, the first on top: the marks of its exports, each
	// with the number of times that it occurs in a row. It is nil if there was no
	// room, and every export then counts as nested.
	exported *journal.Journal
	memory   *mem.Budget // of exported

	shape symbolic.Shape
	slots []int32
	dying []bool
}

// markBlocks also reports whether it had to guess some marks.
func (source Run) markBlocks(b *mem.Budget, d depth) (r *markedBlocks, guessed bool) {
	a := source.Analysis
	r = &markedBlocks{
		runner: source.Runner, a: a, depth: d, segment: newSegment(b, a.Widest, a.Longest),
		walker: pass.NewWalker(source.Runner, a, b, true),
		slots:  mem.Alloc[int32](b, a.Widest, patternWhat), dying: mem.Alloc[bool](b, a.Widest, patternWhat),
	}
	r.shape.Reserve(b, a.Longest)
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
		r.exported = journal.New(r.memory, source.Disk, source.Codec, b.Room()/8, patternWhat)
		guessed = r.markExports(scratch)
	})
	return r, guessed || !marked
}

func (r *markedBlocks) close() {
	r.exported.Close()
	r.exported = nil
	r.memory.Clear()
}

// markExports is the backward step. The analysis has each block's imports, and
// one run gives the edges of each shape. A block whose shape there is no room for
// is taken to need all of its imports; markExports reports whether there was one.
func (r *markedBlocks) markExports(b *mem.Budget) (guessed bool) {
	const perShape = 128 // bytes in the map
	a := r.a
	live := table.New[mark](b, a.Live, patternWhat)
	imports := mem.Alloc[uint64](b, a.Widest, patternWhat)
	runs := mem.Alloc[uint64](b, 1+min(a.Longest, a.Live), patternWhat)

	shapes, room := map[uint64][]edge{}, b.Room()*5/8
	r.walk(func(block *pass.Block) {
		size := perShape + mem.Cost[edge](len(block.From))
		if shapes[block.Step.Shape()] == nil && size <= room {
			room -= size
			b.Reserve(perShape, patternWhat)
			shapes[block.Step.Shape()] = mem.Clone(b, r.readEdges(block), patternWhat)
		}
	})

	*live.Obtain(a.OutputKey(0)) = linear
	for block := range a.Backwards(imports) {
		marks := r.marks[:len(block.Imports)+block.Edges]
		clear(marks)
		runs = append(runs[:0], 0)
		for k := range block.Edges {
			if m, exported := live.Remove(block.Base + uint64(k)); exported {
				marks[len(block.Imports)+k] = m
				if mark(runs[len(runs)-1]>>32) != m {
					runs = append(runs, uint64(m)<<32)
				}
				runs[len(runs)-1]++
			}
		}
		r.exported.Put(runs)

		least := unused
		if edges := shapes[block.Shape]; edges != nil {
			r.depth.markBack(edges, marks)
		} else if len(runs) > 1 {
			least, guessed = nested, true
		}
		for i, vertex := range block.Imports {
			if vertex > uint64(a.Inputs) {
				m := live.Obtain(vertex)
				*m = max(*m, marks[i], least)
			}
		}
		mem.Check(r.runner.Err())
	}
	r.exported.Seal()
	return guessed
}

func (r *markedBlocks) traverse(s *strip) {
	live := table.New[vectors.Vector](s.budget, 4, patternWhat)
	if r.exported != nil {
		r.exported.Rewind()
	}
	r.walk(func(b *pass.Block) {
		edges, imports := r.readEdges(b), r.shape.Imports
		marks, cells := r.marks[:len(imports)+len(edges)], r.cells[:len(imports)+len(edges)]
		clear(marks)
		slots, dying := r.slots[:len(imports)], r.dying[:len(imports)]
		for i := range dying {
			dying[i] = b.Step.Deaths().Has(i)
		}
		live.Resolve(slots, imports, dying, 1)
		for i, vertex := range imports {
			cells[i] = live.Read(slots[i], dying[i])
			if vertex < uint64(r.a.Inputs) {
				cells[i] = s.sets.Unit(int(vertex) >> s.shift)
			} else if !dying[i] {
				marks[i] = nested // which keeps any edge from being final
			}
		}
		r.readMarks(b.Step, marks[len(imports):])
		r.depth.markBack(edges, marks)
		s.advance(edges, marks, cells)

		for i := range imports {
			if dying[i] {
				s.sets.Free(&cells[i])
			}
		}
		for k := range b.Step.Exports().All {
			// A set that only this block needed is empty by now.
			if set := cells[len(imports)+k]; marks[len(imports)+k] >= nested && set.Len > 0 {
				*live.Obtain(b.Base - b.First + uint64(k)) = set
			}
		}
	})
}

func (r *markedBlocks) walk(visit func(*pass.Block)) {
	mem.Check(r.walker.Walk("finding the pattern", 0, func(b *pass.Block) error { visit(b); return nil }))
}

// readMarks sets the marks of a block's exports.
func (r *markedBlocks) readMarks(step symbolic.Step, marks []mark) {
	runs := []uint64{uint64(nested)<<32 | symbolic.MaxBlock}
	if r.exported != nil {
		runs, _ = r.exported.Pop()
	}
	var left uint64
	for k := range step.Exports().All {
		for uint32(left) == 0 {
			left, runs = runs[0], runs[1:]
		}
		marks[k] = mark(left >> 32)
		left--
	}
}

// readEdges returns the edges of a block, and leaves its imports in r.shape.
func (r *markedBlocks) readEdges(b *pass.Block) []edge {
	if r.shape.Read(b.From, b.Base, b.First) != b.Step.Shape() {
		mem.Fail(run.ErrChanged)
	}
	edges := r.edges[:len(b.From)]
	for k, ref := range r.shape.Refs {
		cell := ref.Operand()
		if ref&symbolic.Import == 0 {
			cell += len(r.shape.Imports)
		}
		edges[k] = edge(ref&symbolic.Flags) | edge(cell)
	}
	return edges
}
