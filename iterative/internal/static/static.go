// Package static is the strategy that eliminates a whole Jacobian on storage that
// is laid out once: the thesis's symbolic compressed rows, for all blocks together.
//
// Every coefficient and every entry of fill-in has a fixed cell, and a numeric pass
// only runs down a list of products. That takes memory for each multiplication, so
// it is for shallow functions, such as the residuals of a discretised equation.
package static

import (
	"slices"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/pass"
	"github.com/tapefold/tapefold/iterative/internal/plan"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/table"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
	"github.com/tapefold/tapefold/sparse"
)

// A Storage is the cells and the products of one Jacobian.
type Storage struct {
	r      *run.Runner
	a      *symbolic.Analysis
	budget *mem.Budget
	pass   *pass.Pass
	values []float64 // of the Jacobian
	cells  []float64
	stages []stage // one for each block, and one for the end
	next   int

	inner, outer []product // into cells, and into values
	entriesMade  int64
}

// A product adds cells[a]·cells[b] to its target. Cell 0 holds 1.
type product struct{ target, a, b int32 }

// A stage is where a block's cells, values and products start. Its first cells are its coefficients.
type stage struct{ cells, values, inner, outer int32 }

const what = "the static storage of the Jacobian"

// Bytes estimates the memory of static storage, given the terms and the products of
// a sparse fold and the Jacobian's entries. Laying it out takes that fold's memory too.
func Bytes(c *symbolic.Counts, terms, products int64, entries int) int64 {
	return 8*terms + 32*products + 36*int64(entries) + 48*int64(c.Live)
}

// New runs the function to lay out at most so many products, in so much memory.
func New(r *run.Runner, a *symbolic.Analysis, room int64, matrix *sparse.CSR, most int64) (*Storage, error) {
	b, report := r.Budget.Part(room), r.Call.Report
	s, scratch := &Storage{r: r, a: a, budget: b}, b.Part(room)
	return run.Opened(s, mem.Try(func() {
		defer scratch.Clear()
		s.pass = pass.New(r, a, b, plan.Purpose{Folding: true, InOrder: true})
		_, _, s.values = matrix.Arrays()
		s.stages = mem.Alloc[stage](b, int(a.Blocks)+1, what)[:0]
		s.outer = mem.Alloc[product](b, len(s.values), what)[:0]
		l := &layout{
			Storage: s, matrix: matrix, most: int(min(most, 1<<29)), used: 1, scratch: scratch,
			rows:  vectors.New(scratch, a.Inputs, false),
			live:  table.New[vectors.Vector](scratch, a.Live, what),
			slots: mem.Alloc[int32](scratch, a.Widest, what),
			row:   mem.Alloc[vectors.Vector](scratch, a.Widest+a.Longest, what),
		}
		mem.Check(s.pass.Run("laying out", 1, l))
		s.stages, r.Call.Report = append(s.stages, l.stage()), report
		scratch.Clear()
		s.cells = mem.Alloc[float64](b, int(l.used), what)
		s.cells[0], s.pass.Named = 1, false
	}))
}

// Close frees the memory.
func (s *Storage) Close() { s.budget.Clear() }

// Run sets the values of the matrix that New was given.
func (s *Storage) Run() error {
	report := &s.r.Call.Report
	s.next, report.Strategy = 0, job.Fold
	report.Multiplications += int64(len(s.inner) + len(s.outer))
	report.FillIn += s.entriesMade
	return s.pass.Run("folding", 1, s)
}

// Jacobian has nothing left to do after Run.
func (*Storage) Jacobian(*sparse.CSR) error { return nil }

// Consume implements [pass.Consumer].
func (s *Storage) Consume(r *pass.Reduced) error {
	from, to := s.stages[s.next], s.stages[s.next+1]
	s.next++
	cells := s.cells[from.cells:to.cells]
	clear(cells[copy(cells, r.Coefs):])
	s.multiply(s.cells, s.inner[from.inner:to.inner])
	clear(s.values[from.values:to.values])
	s.multiply(s.values, s.outer[from.outer:to.outer])
	return nil
}

func (s *Storage) multiply(targets []float64, products []product) {
	cells := s.cells
	for _, p := range products {
		targets[p.target] += simd.Mul(cells[p.a], cells[p.b])
	}
}

// A layout is the symbolic pass of a Storage. It folds sparse rows whose entries
// hold cells in place of values, and writes down the products.
type layout struct {
	*Storage
	matrix  *sparse.CSR
	scratch *mem.Budget
	slots   []int32
	most    int   // products
	used    int32 // cells
	filled  int32 // values

	rows  *vectors.Store
	live  table.Table[vectors.Vector]
	row   []vectors.Vector // of each cell of the current block
	aside []vectors.Vector // those that the columns after the inputs stand for
}

func (l *layout) stage() stage {
	return stage{l.used, l.filled, int32(len(l.inner)), int32(len(l.outer))}
}

// Consume implements [pass.Consumer].
func (l *layout) Consume(r *pass.Reduced) error {
	l.stages = append(l.stages, l.stage())
	coefs, rows := l.used, l.row[:r.Cells]
	l.used += int32(len(r.Terms))
	clear(rows)
	slots := l.slots[:len(r.Keys)]
	l.live.Resolve(slots, r.Keys, r.Dying, 1)
	for i, key := range r.Keys {
		rows[i] = l.live.Read(slots[i], r.Dying[i])
		if key < uint64(l.a.Inputs) {
			rows[i] = l.rows.Unit(int(key))
		}
	}

	exports := r.Exports // in the order of their cells
	for start := 0; start < len(r.Terms); {
		cell, end, key := r.Terms[start].From, r.RowEnd(start), uint64(0)
		if len(exports) > 0 && exports[0].Cell == cell {
			key, exports = r.Base+uint64(exports[0].At), exports[1:]
		}
		output := -1
		if key >= l.a.OutputKey(0) {
			output = int(key - l.a.OutputKey(0))
		}
		direct := 0
		for k := start; k < end; k++ {
			operand := &rows[r.Terms[k].To]
			if column, is := operand.UnitColumn(); is {
				l.contribute(output, column, coefs+int32(k), 0)
				direct++
			}
			for _, x := range l.rows.Entries(operand) {
				l.contribute(output, x.Col, coefs+int32(k), int32(x.Val))
			}
			if r.Last[k] {
				l.rows.Free(operand)
			}
		}
		rows[cell] = l.rows.Sum()
		if end-start > 1 {
			l.entriesMade += int64(int(rows[cell].Len) - direct)
		}
		if output >= 0 {
			l.filled += rows[cell].Len
			l.rows.Free(&rows[cell])
		} else if key != 0 {
			*l.live.Obtain(key) = l.shorten(rows[cell])
		}
		start = end
	}
	return nil
}

// shorten sets a long row aside, and returns one whose only column stands for it.
// A running sum is then multiplied out once, at its output, and not in every block.
func (l *layout) shorten(r vectors.Vector) vectors.Vector {
	const long = 256
	if r.Len <= long {
		return r
	}
	mem.Append(l.scratch, &l.aside, r, what)
	return l.rows.StandIn(int32(len(l.aside) - 1))
}

// contribute adds cells[a]·cells[b] to a column of the row that is being laid out.
func (l *layout) contribute(output int, column, a, b int32) {
	if len(l.inner)+len(l.outer) > l.most || l.used > 1<<30 {
		mem.Fail(&mem.Shortage{What: what, Need: l.budget.Limit()})
	}
	if output >= 0 && int(column) >= l.a.Inputs {
		factor := l.used
		l.used++
		mem.Append(l.budget, &l.inner, product{factor, a, b}, what)
		for _, x := range l.rows.Entries(&l.aside[int(column)-l.a.Inputs]) {
			l.contribute(output, x.Col, factor, int32(x.Val))
		}
		return
	}
	target, known := l.rows.Find(column)
	switch {
	case known:
	case output >= 0:
		rowPtr, col, _ := l.matrix.Arrays()
		at, found := slices.BinarySearch(col[rowPtr[output]:rowPtr[output+1]], int(column))
		if !found {
			mem.Fail(run.ErrChanged)
		}
		target = uint64(rowPtr[output] + at)
	case b == 0:
		target = uint64(a) // the coefficient is the entry, and what else comes is added to it
	default:
		target = uint64(l.used)
		l.used++
	}
	if !known {
		l.rows.Put(vectors.Entry{Col: column, Val: target})
	}
	switch p := (product{int32(target), a, b}); {
	case output >= 0:
		mem.Append(l.budget, &l.outer, p, what)
	case known || b != 0:
		mem.Append(l.budget, &l.inner, p, what)
	}
}
