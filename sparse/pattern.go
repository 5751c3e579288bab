package sparse

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Pattern is the set of positions that a sparse matrix stores. As a
// mat.Matrix it has ones at those positions and zeros elsewhere. A Pattern
// never changes, so matrices and goroutines can share one. The zero Pattern
// has no rows and no columns.
type Pattern struct {
	rows, cols  int
	rowPtr, col []int
}

// NewPattern returns the r×c pattern whose row i has the columns
// col[rowPtr[i]:rowPtr[i+1]], which must be strictly increasing. It keeps the
// two slices without copying them; the caller must not change them afterwards.
func NewPattern(r, c int, rowPtr, col []int) (*Pattern, error) {
	switch {
	case r < 0 || c < 0:
		return nil, fmt.Errorf("sparse: negative size %d×%d", r, c)
	case len(rowPtr)-1 != r:
		return nil, fmt.Errorf("sparse: %d row pointers for %d rows; need one more than the rows", len(rowPtr), r)
	case rowPtr[0] != 0 || rowPtr[r] != len(col):
		return nil, fmt.Errorf("sparse: row pointers run from %d to %d; need 0 to %d, the number of column indices", rowPtr[0], rowPtr[r], len(col))
	}
	for i := range r {
		lo, hi := rowPtr[i], rowPtr[i+1]
		if hi < lo || hi > len(col) {
			return nil, fmt.Errorf("sparse: row %d runs from %d to %d, which is no range of the %d entries", i, lo, hi, len(col))
		}
		last := -1
		for _, j := range col[lo:hi] {
			if j < 0 || j >= c {
				return nil, fmt.Errorf("sparse: row %d has column %d in a matrix of %d columns", i, j, c)
			}
			if j <= last {
				return nil, fmt.Errorf("sparse: row %d has column %d after column %d; columns must be strictly increasing", i, j, last)
			}
			last = j
		}
	}
	return &Pattern{rows: r, cols: c, rowPtr: rowPtr, col: col}, nil
}

// PatternFromRows returns the len(rows)×c pattern whose row i has the columns
// rows[i]. These may come in any order and may repeat. It copies them.
func PatternFromRows(c int, rows [][]int) (*Pattern, error) {
	total := 0
	for _, row := range rows {
		total += len(row)
	}
	rowPtr := make([]int, len(rows)+1)
	col := make([]int, 0, total)
	for i, row := range rows {
		added := append(col, row...)[len(col):]
		slices.Sort(added)
		col = col[:len(col)+len(slices.Compact(added))]
		rowPtr[i+1] = len(col)
	}
	return NewPattern(len(rows), c, rowPtr, col)
}

// Dims returns the numbers of rows and columns.
func (p *Pattern) Dims() (r, c int) { return p.rows, p.cols }

// NNZ returns the number of positions in the pattern.
func (p *Pattern) NNZ() int { return len(p.col) }

// Has reports whether row i, column j is in the pattern.
func (p *Pattern) Has(i, j int) bool {
	_, ok := p.find(i, j)
	return ok
}

// At returns 1 if row i, column j is in the pattern, and 0 otherwise.
func (p *Pattern) At(i, j int) float64 {
	if p.Has(i, j) {
		return 1
	}
	return 0
}

// T returns the transpose, as a view.
func (p *Pattern) T() mat.Matrix { return mat.Transpose{Matrix: p} }

// Row returns the columns of row i in increasing order. The caller must not
// change them.
func (p *Pattern) Row(i int) []int {
	if uint(i) >= uint(p.rows) {
		panic(mat.ErrRowAccess)
	}
	return slices.Clip(p.col[p.rowPtr[i]:p.rowPtr[i+1]])
}

// Arrays returns the pattern's own storage, as [NewPattern] describes it. The
// caller must not change it.
func (p *Pattern) Arrays() (rowPtr, col []int) {
	if p.rowPtr == nil {
		return []int{0}, nil
	}
	return p.rowPtr, p.col
}

// DoNonZero calls fn with the value 1 for each position, row by row.
func (p *Pattern) DoNonZero(fn func(i, j int, v float64)) {
	for i := range p.rows {
		for _, j := range p.Row(i) {
			fn(i, j, 1)
		}
	}
}

// Bandwidth returns how far the pattern reaches below and above the diagonal.
func (p *Pattern) Bandwidth() (kl, ku int) {
	for i := range p.rows {
		if row := p.Row(i); len(row) > 0 {
			kl = max(kl, i-row[0])
			ku = max(ku, row[len(row)-1]-i)
		}
	}
	return kl, ku
}

// Equal reports whether p and q have the same size and the same positions.
func (p *Pattern) Equal(q *Pattern) bool {
	if p.rows != q.rows || p.cols != q.cols {
		return false
	}
	return p.rows == 0 || same(p.rowPtr, q.rowPtr) && same(p.col, q.col)
}

// same is slices.Equal, but immediate where the storage is shared.
func same(a, b []int) bool {
	return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0] || slices.Equal(a, b))
}

// Zeros returns a new matrix that stores a zero at each position of p.
func (p *Pattern) Zeros() *CSR {
	return &CSR{pattern: *p, val: make([]float64, len(p.col))}
}

// find returns the place of row i, column j in p.col.
func (p *Pattern) find(i, j int) (k int, ok bool) {
	row := p.Row(i)
	if uint(j) >= uint(p.cols) {
		panic(mat.ErrColAccess)
	}
	k, ok = slices.BinarySearch(row, j)
	return p.rowPtr[i] + k, ok
}
