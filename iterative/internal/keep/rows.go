package keep

import (
	"cmp"
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/table"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
	"github.com/tapefold/tapefold/sparse"
)

// fewOutputs is the most outputs that are faster swept one by one through a
// run of several blocks.
const fewOutputs = 8

// Jacobian sets the values of a matrix that has the Jacobian's pattern.
func (k *Keeper) Jacobian(m *sparse.CSR) error {
	return k.Sweep(func() {
		if k.strip >= 0 && (k.a.Outputs > fewOutputs || k.a.Blocks == 1) {
			width, _ := k.InStrips(cmp.Or(k.strip, k.a.Outputs), fewOutputs+1, func(lo, input int, x vectors.Entry) {
				cols, values := m.Row(lo + int(x.Col))
				at, _ := slices.BinarySearch(cols, input)
				values[at] = math.Float64frombits(x.Val)
			})
			k.strip = cmp.Or(width, -1)
		}
		for i := 0; i < k.a.Outputs && k.strip <= 0; i++ {
			k.Seed(k.a.OutputKey(i))
			adjoints := k.Adjoints()
			cols, values := m.Row(i)
			for at, col := range cols {
				values[at] = adjoints[col]
			}
		}
	})
}

// InStrips sweeps from all outputs, a strip of them at a time, and calls emit
// with each entry of each input's adjoint and the first output of its strip. It
// halves the strips, and starts again, until they fit. It returns their width,
// which is 0 if that fell below least, and the last one's store, for its counts.
func (k *Keeper) InStrips(width, least int, emit func(lo, input int, x vectors.Entry)) (int, *vectors.Store) {
	for lo := 0; lo < k.a.Outputs; {
		err := mem.Try(func() {
			s := k.sweepRows(lo, min(lo+width, k.a.Outputs))
			for input := range k.a.Inputs {
				for _, x := range s.Load(&s.inputs[input]) {
					emit(lo, input, x)
				}
				s.Unload()
			}
		})
		if !mem.IsShortage(err) {
			mem.Check(err)
			lo += width
			continue
		}
		k.rowSweeps = nil
		if width <= least {
			return 0, nil
		}
		lo, width = 0, max(width/2, least)
	}
	return width, k.rowSweeps.Store
}

// A rowSweeper is the state of a reverse sweep from many outputs at once. Each
// adjoint is a sparse row, with a column for each output that it reaches.
type rowSweeper struct {
	*vectors.Store
	inputs []vectors.Vector
	live   table.Table[vectors.Vector]
	cells  []vectors.Vector

	// The transpose of the current block.
	first, next []int32 // 1 + a cell's first reader among the terms, and a term's next
	unread      []int32 // how many of a row's terms are still to come
}

// sweepRows sweeps from the outputs lo to hi, and leaves the transpose of their
// Jacobian, or of its pattern, in the inputs of the result.
func (k *Keeper) sweepRows(lo, hi int) *rowSweeper {
	if s := k.rowSweeps; s == nil || s.Width < hi-lo {
		k.sweeps.Clear()
		k.sweeper, k.rowSweeps = nil, nil
		b := k.sweeps
		inputs, live, cells := k.a.Inputs+1, k.a.Live, k.sizes.cells
		k.rowSweeps = &rowSweeper{
			Store:  vectors.New(b, hi-lo, k.Boolean),
			inputs: mem.Alloc[vectors.Vector](b, inputs, vectors.What),
			live:   table.New[vectors.Vector](b, live, vectors.What),
			cells:  mem.Alloc[vectors.Vector](b, cells, vectors.What),
			first:  mem.Alloc[int32](b, cells, vectors.What),
			next:   mem.Alloc[int32](b, k.a.MostTerms(), vectors.What),
			unread: mem.Alloc[int32](b, cells, vectors.What),
		}
	}
	s := k.rowSweeps
	s.Reset()
	s.live.Reset()
	clear(s.inputs)
	for i := lo; i < hi; i++ {
		*s.live.Obtain(k.a.OutputKey(i)) = s.Unit(i - lo)
	}
	k.backwards(s.visit)
	k.r.Call.Multiplications += s.Work
	k.r.Call.FillIn += s.FillIn
	return s
}

func (s *rowSweeper) visit(b *keptBlock) {
	cells, first, unread := s.cells[:b.Cells], s.first[:b.Cells], s.unread[:b.Cells]
	clear(cells)
	clear(first)
	for k, term := range b.Terms {
		s.next[k], first[term.To] = first[term.To], int32(k+1)
		unread[term.From]++
	}
	for _, x := range b.Exports {
		cells[x.Cell], _ = s.live.Remove(b.base + uint64(x.At))
	}
	for c := b.Cells - 1; c >= 0; c-- {
		if first[c] == 0 {
			continue
		}
		adjoint := &cells[c]
		if c < b.Imports {
			if vertex := b.vertices[c]; vertex < uint64(len(s.inputs)) {
				adjoint = &s.inputs[vertex]
			} else {
				adjoint = s.live.Obtain(vertex)
			}
		}
		s.Add(adjoint, s.Identity(), true)
		for k := first[c] - 1; k >= 0; k = s.next[k] - 1 {
			reader := b.Terms[k].From
			unread[reader]--
			s.Add(&cells[reader], b.coefs[k], unread[reader] == 0)
		}
		*adjoint = s.Sum()
	}
}
