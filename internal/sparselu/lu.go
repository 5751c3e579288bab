// Package sparselu factorises a sparse square matrix into triangles.
//
// It eliminates row by row: each row of the matrix has the finished rows of U
// subtracted from it, which yields a row of L, and what is left is the next row
// of U. Rows are what a tape records, so the factors need no transposing.
//
// An entry that is stored counts as an entry even if it is zero. The factors'
// structure therefore covers the inverse at every point, and it changes only when
// a pivot leaves the diagonal.
package sparselu

import (
	"errors"
	"math"
	"slices"
)

// A Row holds the entries of one row. No index occurs twice.
type Row struct {
	Index []int32
	Value []float64
}

// EntryBytes and RowBytes are the memory that an entry and a Row take.
const EntryBytes, RowBytes = 12, 48

// An LU is the factorisation of a matrix whose rows and columns are reordered.
// Step k eliminates column Col[k] with row Row[k].
type LU struct {
	Row, Col []int32
	L, U     []Row     // without their diagonals, and indexed by step
	Pivot    []float64 // the diagonal of U; that of L is 1
}

// ErrSingular says that no pivot could be told from zero.
var ErrSingular = errors.New("the matrix is singular")

// Options steer a factorisation.
type Options struct {
	// Reorder takes the rows in an order that keeps the factors sparse.
	// A band matrix needs none.
	Reorder bool

	// Tolerance is the size, relative to its row, up to which a pivot counts as zero.
	Tolerance float64

	// Spend, unless nil, is told of memory before it is taken, and of the
	// multiplications since its last call. An error ends the factorisation.
	Spend func(bytes int64, multiplications int) error
}

// threshold is how much smaller than the largest candidate a diagonal pivot may be.
const threshold = 0.05

// slab is how many entries are allocated together, at most.
const slab = 1024

// Factorize returns the factorisation of a, which it does not change.
func Factorize(a []Row, o Options) (*LU, error) {
	n, entries := len(a), 0
	for _, row := range a {
		entries += len(row.Index)
	}
	if o.Spend == nil {
		o.Spend = func(int64, int) error { return nil }
	}
	bytes := int64(n) * (2*RowBytes + 56)
	if o.Reorder {
		bytes += orderingBytes(n, entries)
	}
	if err := o.Spend(bytes, entries); err != nil {
		return nil, err
	}
	e := newElimination(a, o.Reorder)
	for k := range int32(n) {
		multiplications := e.reduce(k)
		if err := o.Spend(EntryBytes*int64(len(e.lower)+len(e.upper)), multiplications); err != nil {
			return nil, err
		}
		if !e.pivot(k, o.Tolerance) {
			return nil, ErrSingular
		}
	}
	for _, row := range e.U {
		for i, j := range row.Index {
			row.Index[i] = e.step[j]
		}
	}
	return &e.LU, nil
}

// An elimination is a factorisation under way. Rows of U are indexed by column until it ends.
type elimination struct {
	LU
	a     []Row
	scale []float64 // of each column, so that pivots do not depend on the unknowns' units
	step  []int32   // at which each column was eliminated, or -1

	work         []float64 // the current row, by column
	seen         []int32   // the last step at which work had that column, plus 1
	room         Row       // for the rows to come
	pending      Heap      // steps whose columns are in work
	lower, upper []int32   // steps that are done, and columns that are left
}

func newElimination(a []Row, reorder bool) *elimination {
	n := len(a)
	ints, floats, rows := make([]int32, 4*n), make([]float64, 3*n), make([]Row, 2*n)
	e := &elimination{
		LU: LU{Row: ints[:n], Col: ints[n : 2*n], L: rows[:n], U: rows[n:], Pivot: floats[:n]},
		a:  a, step: ints[2*n : 3*n], seen: ints[3*n:], scale: floats[n : 2*n], work: floats[2*n:],
	}
	for i, row := range a {
		e.Row[i], e.step[i] = int32(i), -1
		largest := 0.0
		for _, v := range row.Value {
			largest = max(largest, math.Abs(v))
		}
		for k, j := range row.Index {
			if size := math.Abs(row.Value[k]) / largest; size > e.scale[j] {
				e.scale[j] = size
			}
		}
	}
	if reorder && n > 2 {
		minimumDegree(e.Row, a)
	}
	return e
}

// reduce puts in work the k-th row, less the multiples of earlier rows of U that
// clear their columns. Those columns hold the multipliers instead.
func (e *elimination) reduce(k int32) (multiplications int) {
	e.lower, e.upper = e.lower[:0], e.upper[:0]
	e.subtract(k, -1, e.a[e.Row[k]])
	for len(e.pending) > 0 {
		s := e.pending.Pop()
		e.lower = append(e.lower, s)
		e.work[e.Col[s]] /= e.Pivot[s]
		e.subtract(k, e.work[e.Col[s]], e.U[s])
		multiplications += len(e.U[s].Index)
	}
	return multiplications
}

func (e *elimination) subtract(k int32, factor float64, row Row) {
	work, seen, values := e.work, e.seen, row.Value[:len(row.Index)]
	for i, j := range row.Index {
		if seen[j] != k+1 {
			seen[j], work[j] = k+1, 0
			if s := e.step[j]; s >= 0 {
				e.pending.Push(s)
			} else {
				e.upper = append(e.upper, j)
			}
		}
		work[j] -= factor * values[i]
	}
}

// pivot picks the k-th pivot from work and stores the rows of L and U. It
// reports whether there was one.
func (e *elimination) pivot(k int32, tolerance float64) bool {
	size := func(j int32) float64 { return math.Abs(e.work[j]) / e.scale[j] }
	best, largest := -1, 0.0
	for i, j := range e.upper {
		if size(j) > largest {
			best, largest = i, size(j)
		}
	}
	row := e.a[e.Row[k]]
	for i, j := range row.Index {
		if largest <= tolerance*math.Abs(row.Value[i])/e.scale[j] {
			return false
		}
	}
	if best < 0 {
		return false
	}
	if i := slices.Index(e.upper, e.Row[k]); i >= 0 && size(e.Row[k]) >= threshold*largest {
		best = i
	}
	j := e.upper[best]
	e.Col[k], e.step[j], e.Pivot[k] = j, k, e.work[j]

	count, split := len(e.lower)+len(e.upper)-1, len(e.lower)
	if len(e.room.Index) < count {
		size := max(count, min(slab, count*(len(e.a)-int(k))))
		e.room = Row{make([]int32, size), make([]float64, size)}
	}
	index, value := append(append(append(e.room.Index[:0], e.lower...), e.upper[:best]...), e.upper[best+1:]...), e.room.Value[:count]
	e.room = Row{e.room.Index[count:], e.room.Value[count:]}
	for i, j := range index {
		if i < split {
			j = e.Col[j]
		}
		value[i] = e.work[j]
	}
	e.L[k], e.U[k] = Row{index[:split], value[:split]}, Row{index[split:], value[split:]}
	return true
}

// Solve replaces b by the solution of A·x = b, or of Aᵀ·x = b if transposed is set.
func (f *LU) Solve(b []float64, transposed bool) {
	from, to := f.Row, f.Col
	if transposed {
		from, to = to, from
	}
	y := make([]float64, len(b))
	for k, i := range from {
		y[k] = b[i]
	}
	if transposed {
		for k, row := range f.U {
			y[k] /= f.Pivot[k]
			row.subtractFrom(y, y[k])
		}
		for k, row := range slices.Backward(f.L) {
			row.subtractFrom(y, y[k])
		}
	} else {
		for k, row := range f.L {
			y[k] -= row.dot(y)
		}
		for k, row := range slices.Backward(f.U) {
			y[k] = (y[k] - row.dot(y)) / f.Pivot[k]
		}
	}
	for k, j := range to {
		b[j] = y[k]
	}
}

func (r Row) dot(x []float64) (sum float64) {
	for i, j := range r.Index {
		sum += r.Value[i] * x[j]
	}
	return sum
}

func (r Row) subtractFrom(x []float64, factor float64) {
	for i, j := range r.Index {
		x[j] -= factor * r.Value[i]
	}
}
