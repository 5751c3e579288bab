package iterative

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
)

const liveWhat = "the derivatives of the live values"

// adjoints are the state of a reverse sweep from one output. Only the inputs, the
// live values and the current block have one.
type adjoints struct {
	inputs []float64 // by key, the constants' vertex included
	live   table[float64]
	cells  []float64
	seeds  []float64 // the adjoints of a block's exports
}

func (e *Engine) adjointSizes() (inputs, live, cells, seeds int) {
	a, lanes := e.analysis, e.lanes()
	return lanes * (e.N + 1), lanes * a.live, lanes * (a.widest + a.longest), lanes * min(a.live, a.longest)
}

func (e *Engine) adjointBytes() int64 {
	inputs, live, cells, seeds := e.adjointSizes()
	return mem.Cost[float64](inputs) + tableBytes[float64](live) + mem.Cost[float64](cells) + mem.Cost[float64](seeds)
}

// sweep returns the derivatives of the value with the given key, by the keys of the inputs.
func (k *keeper) sweep(key uint64) []float64 {
	*k.newSweep().live.obtain(key) = 1
	return k.finishSweep()
}

// newSweep returns adjoints that are all zero, for the caller to seed.
func (k *keeper) newSweep() *adjoints {
	if k.adjoints == nil {
		k.sweeps.Clear()
		k.rowSweeps = nil
		inputs, live, cells, seeds := k.adjointSizes()
		k.adjoints = &adjoints{
			inputs: mem.Alloc[float64](k.sweeps, inputs, liveWhat),
			live:   newTable[float64](k.sweeps, live, liveWhat),
			cells:  mem.Alloc[float64](k.sweeps, cells, liveWhat),
			seeds:  mem.Alloc[float64](k.sweeps, seeds, liveWhat),
		}
	}
	clear(k.adjoints.inputs)
	k.adjoints.live.reset()
	return k.adjoints
}

// finishSweep carries the adjoints back to the inputs, and returns theirs.
func (k *keeper) finishSweep() []float64 {
	s, lanes := k.adjoints, uint64(k.lanes())
	k.backwards(func(b *keptBlock) {
		for i, x := range b.exports {
			s.seeds[i], _ = s.live.remove(b.base + uint64(x.at))
		}
		if simd.Backward(s.seeded(b), b.terms, b.coefs) {
			simd.BackwardCareful(s.seeded(b), b.terms, b.coefs)
		}
		cells := s.cells
		for _, vertex := range b.vertices {
			for lane := range lanes {
				if key := vertex*lanes + lane; key < uint64(len(s.inputs)) {
					s.inputs[key] += cells[lane]
				} else {
					*s.live.obtain(key) += cells[lane]
				}
			}
			cells = cells[lanes:]
		}
		k.call.Multiplications += int64(len(b.terms))
	})
	return s.inputs
}

func (s *adjoints) seeded(b *keptBlock) []float64 {
	cells := s.cells[:b.cells]
	clear(cells)
	for i, x := range b.exports {
		cells[x.cell] = s.seeds[i]
	}
	return cells
}

// A rowSweeper is the state of a reverse sweep from many outputs at once. Each
// adjoint is a sparse row, with a column for each output that it reaches.
type rowSweeper struct {
	*rowStore
	inputs []row
	live   table[row]
	cells  []row

	// The transpose of the current block.
	first, next []int32 // 1 + a cell's first reader among the terms, and a term's next
	unread      []int32 // how many of a row's terms are still to come
}

// sweepRows sweeps from the outputs lo to hi, and leaves the transpose of their
// Jacobian, or of its pattern, in the inputs of the result.
func (k *keeper) sweepRows(lo, hi int, boolean bool) *rowSweeper {
	if s := k.rowSweeps; s == nil || s.width < hi-lo {
		k.sweeps.Clear()
		k.adjoints, k.rowSweeps = nil, nil
		b := k.sweeps
		inputs, live, cells, _ := k.adjointSizes()
		k.rowSweeps = &rowSweeper{
			rowStore: newRowStore(b, hi-lo, boolean),
			inputs:   mem.Alloc[row](b, inputs, liveWhat),
			live:     newTable[row](b, live, liveWhat),
			cells:    mem.Alloc[row](b, cells, liveWhat),
			first:    mem.Alloc[int32](b, cells, liveWhat),
			next:     mem.Alloc[int32](b, k.termRoom(), liveWhat),
			unread:   mem.Alloc[int32](b, cells, liveWhat),
		}
	}
	s := k.rowSweeps
	s.reset()
	s.live.reset()
	clear(s.inputs)
	for i := lo; i < hi; i++ {
		*s.live.obtain(k.outputKey(i)) = s.unit(i - lo)
	}
	k.backwards(s.visit)
	k.call.Multiplications += s.work
	k.call.FillIn += s.fillIn
	return s
}

func (s *rowSweeper) visit(b *keptBlock) {
	cells, first, unread := s.cells[:b.cells], s.first[:b.cells], s.unread[:b.cells]
	clear(cells)
	clear(first)
	for k, term := range b.terms {
		s.next[k], first[term.To] = first[term.To], int32(k+1)
		unread[term.From]++
	}
	for _, x := range b.exports {
		cells[x.cell], _ = s.live.remove(b.base + uint64(x.at))
	}
	for c := b.cells - 1; c >= 0; c-- {
		if first[c] == 0 {
			continue
		}
		adjoint := &cells[c]
		if c < b.imports {
			if vertex := b.vertices[c]; vertex < uint64(len(s.inputs)) {
				adjoint = &s.inputs[vertex]
			} else {
				adjoint = s.live.obtain(vertex)
			}
		}
		s.add(adjoint, s.identity(), true)
		for k := first[c] - 1; k >= 0; k = s.next[k] - 1 {
			reader := b.terms[k].From
			unread[reader]--
			s.add(&cells[reader], b.coefs[k], unread[reader] == 0)
		}
		*adjoint = s.sum()
	}
}
