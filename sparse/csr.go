package sparse

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// CSR is a matrix in compressed sparse row form: a [Pattern] and a value for
// each of its positions. A stored value may be zero. The zero CSR has no rows
// and no columns.
//
// gonum's routines read a CSR through At, so they cost what they cost on a
// dense matrix. For large matrices use [CSR.MulVec] or [CSR.Band].
type CSR struct {
	pattern Pattern
	val     []float64
}

var (
	_ mat.Matrix         = (*CSR)(nil)
	_ mat.NonZeroDoer    = (*CSR)(nil)
	_ mat.RowNonZeroDoer = (*CSR)(nil)
	_ mat.ColNonZeroDoer = (*CSR)(nil)
)

// NewCSR returns the r×c matrix whose row i has the values
// val[rowPtr[i]:rowPtr[i+1]] in the columns col[rowPtr[i]:rowPtr[i+1]], which
// must be strictly increasing. It keeps the three slices without copying them.
// Afterwards the caller may change val, and with it the matrix, but not rowPtr
// or col.
func NewCSR(r, c int, rowPtr, col []int, val []float64) (*CSR, error) {
	p, err := NewPattern(r, c, rowPtr, col)
	if err != nil {
		return nil, err
	}
	if len(val) != len(col) {
		return nil, fmt.Errorf("sparse: %d values for %d column indices", len(val), len(col))
	}
	return &CSR{pattern: *p, val: val}, nil
}

// Dims returns the numbers of rows and columns.
func (m *CSR) Dims() (r, c int) { return m.pattern.Dims() }

// NNZ returns the number of stored entries, zeros among them.
func (m *CSR) NNZ() int { return len(m.val) }

// At returns the entry in row i, column j, by a binary search of the row.
func (m *CSR) At(i, j int) float64 {
	if k, ok := m.pattern.find(i, j); ok {
		return m.val[k]
	}
	return 0
}

// T returns the transpose, as a view.
func (m *CSR) T() mat.Matrix { return mat.Transpose{Matrix: m} }

// Pattern returns the positions that m stores. It shares m's storage.
func (m *CSR) Pattern() *Pattern { return &m.pattern }

// Arrays returns the matrix's own storage, as [NewCSR] describes it. The
// caller may change val, but not rowPtr or col.
func (m *CSR) Arrays() (rowPtr, col []int, val []float64) {
	rowPtr, col = m.pattern.Arrays()
	return rowPtr, col, m.val
}

// Row returns the columns and values stored in row i. They share m's storage;
// the caller may change val, but not col.
func (m *CSR) Row(i int) (col []int, val []float64) {
	col = m.pattern.Row(i)
	return col, slices.Clip(m.val[m.pattern.rowPtr[i]:][:len(col)])
}

// Clone returns a copy that shares no storage with m. Use it to keep a
// derivative that is valid only until its evaluator's next call.
func (m *CSR) Clone() *CSR {
	p := m.pattern
	p.rowPtr, p.col = slices.Clone(p.rowPtr), slices.Clone(p.col)
	return &CSR{pattern: p, val: slices.Clone(m.val)}
}

// DoNonZero calls fn for each of the NNZ stored entries, row by row. That
// includes the entries whose value happens to be zero.
func (m *CSR) DoNonZero(fn func(i, j int, v float64)) {
	for i := range m.pattern.rows {
		m.DoRowNonZero(i, fn)
	}
}

// DoRowNonZero calls fn for each entry stored in row i.
func (m *CSR) DoRowNonZero(i int, fn func(i, j int, v float64)) {
	col, val := m.Row(i)
	for k, j := range col {
		fn(i, j, val[k])
	}
}

// DoColNonZero calls fn for each entry stored in column j. It searches every
// row.
func (m *CSR) DoColNonZero(j int, fn func(i, j int, v float64)) {
	if uint(j) >= uint(m.pattern.cols) {
		panic(mat.ErrColAccess)
	}
	for i := range m.pattern.rows {
		if k, ok := m.pattern.find(i, j); ok {
			fn(i, j, m.val[k])
		}
	}
}

// Dense returns a dense copy of m, which is gonum's empty matrix if m has no
// rows or no columns.
func (m *CSR) Dense() *mat.Dense {
	r, c := m.Dims()
	if r == 0 || c == 0 {
		return new(mat.Dense)
	}
	d := mat.NewDense(r, c, nil)
	m.DoNonZero(d.Set)
	return d
}

// Band returns a copy of m in the narrowest band that holds its pattern, which
// is gonum's empty matrix if m has no rows or no columns. Each row takes
// kl+ku+1 values, where kl and ku are the [Pattern.Bandwidth].
func (m *CSR) Band() *mat.BandDense {
	r, c := m.Dims()
	if r == 0 || c == 0 {
		return new(mat.BandDense)
	}
	kl, ku := m.pattern.Bandwidth()
	b := mat.NewBandDense(r, c, kl, ku, nil)
	m.DoNonZero(b.SetBand)
	return b
}
