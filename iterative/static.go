package iterative

import (
	"slices"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/sparse"
)

// A static is the elimination of a whole Jacobian on storage that is laid out
// once: the thesis's symbolic compressed rows, for all blocks together. Every
// coefficient and every entry of fill-in has a fixed cell, and a numeric pass only
// runs down a list of products. That takes memory for each multiplication, so it
// is for shallow functions, such as the residuals of a discretised equation.
type static struct {
	*pass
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

const staticWhat = "the static storage of the Jacobian"

// staticPays reports whether a static fits with ease, and counts less work than
// panels with a column for each colour could.
func (e *Engine) staticPays(found *positions, entries int) bool {
	// Laying it out takes the memory of a sparse fold too.
	bytes := 8*found.terms + 32*found.work + 36*int64(entries) + 48*int64(e.analysis.live)
	return e.Mode == job.Auto && e.Compression == nil && !found.reverse &&
		found.work <= 4*found.terms && bytes <= e.analysis.room*2/3
}

// newStatic runs the function to lay out at most so many products.
func (e *Engine) newStatic(b *mem.Budget, matrix *sparse.CSR, most int64) *static {
	a := e.analysis
	s := &static{pass: e.newPass(b, purpose{folding: true, inOrder: true})}
	_, _, s.values = matrix.Arrays()
	s.stages = mem.Alloc[stage](b, int(a.blocks)+1, staticWhat)[:0]
	s.outer = mem.Alloc[product](b, len(s.values), staticWhat)[:0]

	scratch := b.Part(b.Limit())
	defer scratch.Clear()
	l := &layout{
		static: s, matrix: matrix, most: int(min(most, 1<<29)), used: 1,
		rows: newRowStore(scratch, e.N, false),
		live: newTable[row](scratch, a.live, staticWhat),
		row:  mem.Alloc[row](scratch, a.widest+a.longest, staticWhat),
	}
	e.phase = "laying out"
	s.run(l, 1, true)
	s.stages = append(s.stages, l.stage())
	scratch.Clear()
	s.cells = mem.Alloc[float64](b, int(l.used), staticWhat)
	s.cells[0], s.named = 1, false
	return s
}

// evaluate sets the values of the Jacobian.
func (s *static) evaluate(patient bool) {
	s.phase = "folding"
	s.run(s, 1, patient)
	s.call.Multiplications += int64(len(s.inner) + len(s.outer))
	s.call.FillIn += s.entriesMade
}

func (s *static) begin() { s.next = 0 }

func (s *static) take(r *reduced) {
	from, to := s.stages[s.next], s.stages[s.next+1]
	s.next++
	cells := s.cells[from.cells:to.cells]
	clear(cells[copy(cells, r.coefs):])
	s.multiply(s.cells, s.inner[from.inner:to.inner])
	clear(s.values[from.values:to.values])
	s.multiply(s.values, s.outer[from.outer:to.outer])
}

func (s *static) multiply(targets []float64, products []product) {
	cells := s.cells
	for _, p := range products {
		targets[p.target] += simd.Mul(cells[p.a], cells[p.b])
	}
}

// A layout is the symbolic pass of a static. It folds sparse rows whose entries
// hold cells in place of values, and writes down the products.
type layout struct {
	*static
	matrix *sparse.CSR
	most   int   // products
	used   int32 // cells
	filled int32 // values

	rows  *rowStore
	live  table[row]
	row   []row // of each cell of the current block
	aside []row // those that the columns after the inputs stand for
}

func (l *layout) begin() {}

func (l *layout) stage() stage {
	return stage{l.used, l.filled, int32(len(l.inner)), int32(len(l.outer))}
}

func (l *layout) take(r *reduced) {
	l.stages = append(l.stages, l.stage())
	coefs, rows := l.used, l.row[:r.cells]
	l.used += int32(len(r.terms))
	clear(rows)
	for i, key := range r.keys {
		if r.dying[i] { // these go first, as in foldSparse
			rows[i], _ = l.live.remove(key)
		}
	}
	for i, key := range r.keys {
		if key < uint64(l.N) {
			rows[i] = l.rows.unit(int(key))
		} else if !r.dying[i] {
			rows[i] = *l.live.at(l.live.find(key))
		}
	}

	exports := r.exports // in the order of their cells
	for start := 0; start < len(r.terms); {
		cell, end, key := r.terms[start].From, r.rowEnd(start), uint64(0)
		if len(exports) > 0 && exports[0].cell == cell {
			key, exports = r.base+uint64(exports[0].at), exports[1:]
		}
		output := -1
		if key >= l.outputKey(0) {
			output = int(key - l.outputKey(0))
		}
		direct := 0
		for k := start; k < end; k++ {
			operand := &rows[r.terms[k].To]
			if operand.class == 0 && operand.n > 0 {
				l.contribute(output, operand.at, coefs+int32(k), 0)
				direct++
			}
			for _, x := range l.rows.entries(operand) {
				l.contribute(output, x.col, coefs+int32(k), int32(x.val))
			}
			if r.last[k] {
				l.rows.free(operand)
			}
		}
		if rows[cell] = l.rows.sum(); end-start > 1 {
			l.entriesMade += int64(int(rows[cell].n) - direct)
		}
		if output >= 0 {
			l.filled += rows[cell].n
			l.rows.free(&rows[cell])
		} else if key != 0 {
			*l.live.obtain(key) = l.shorten(rows[cell])
		}
		start = end
	}
}

// shorten sets a long row aside, and returns one whose only column stands for it.
// A running sum is then multiplied out once, at its output, and not in every block.
func (l *layout) shorten(r row) row {
	const long = 256
	if r.n <= long {
		return r
	}
	mem.Append(l.rows.budget, &l.aside, r, staticWhat)
	column := l.N + len(l.aside)
	mem.Grow(l.rows.budget, &l.rows.where, column, staticWhat)
	return l.rows.unit(column - 1)
}

// contribute adds cells[a]·cells[b] to a column of the row that is being laid out.
func (l *layout) contribute(output int, column, a, b int32) {
	if len(l.inner)+len(l.outer) > l.most || l.used > 1<<30 {
		l.lack(staticWhat, l.Budget.Limit())
	}
	if output >= 0 && int(column) >= l.N {
		factor := l.used
		l.used++
		mem.Append(l.budget, &l.inner, product{factor, a, b}, staticWhat)
		for _, x := range l.rows.entries(&l.aside[int(column)-l.N]) {
			l.contribute(output, x.col, factor, int32(x.val))
		}
		return
	}
	target, known := l.rows.find(column)
	switch {
	case known:
	case output >= 0:
		rowPtr, col, _ := l.matrix.Arrays()
		at, found := slices.BinarySearch(col[rowPtr[output]:rowPtr[output+1]], int(column))
		if !found {
			mem.Fail(errChanged)
		}
		target = uint64(rowPtr[output] + at)
	case b == 0:
		target = uint64(a) // the coefficient is the entry, and what else comes is added to it
	default:
		target = uint64(l.used)
		l.used++
	}
	if !known {
		l.rows.reserve(1)
		l.rows.put(entry{column, target})
	}
	switch p := (product{int32(target), a, b}); {
	case output >= 0:
		mem.Append(l.budget, &l.outer, p, staticWhat)
	case known || b != 0:
		mem.Append(l.budget, &l.inner, p, staticWhat)
	}
}
