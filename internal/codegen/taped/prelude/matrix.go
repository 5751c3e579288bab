//lint:file-ignore U1000 Generated code uses copies of these.

package prelude

import (
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/tape"
)

// matrix stands for the matrices and vectors of package mat, where they depend
// on the inputs in sparsity code. Its exported methods do what theirs do.
type matrix struct {
	rows, cols int
	down, over int // the strides from row to row, and from column to column
	data       []tape.Var
	constant   mat.Matrix // if not nil, read in place of data
	twin       *matrix    // the transpose, once it is taken
}

// rawMatrix stands for blas64.General and blas64.Vector.
type rawMatrix struct {
	Rows, Cols, Stride int
	N, Inc             int
	Data               []tape.Var
}

// constantMatrix returns a view of a, which does not depend on the inputs.
func constantMatrix(a mat.Matrix) *matrix {
	if a == nil {
		return nil
	}
	r, c := a.Dims()
	return &matrix{rows: r, cols: c, constant: a}
}

// copyMatrix returns a copy of a that can be written to.
func copyMatrix(a mat.Matrix) *matrix {
	if a == nil {
		return nil
	}
	return matDenseCopyOf(constantMatrix(a))
}

func matNewDense(r, c int, data []tape.Var) *matrix {
	switch {
	case r < 0 || c < 0:
		panic(mat.ErrNegativeDimension)
	case r == 0 || c == 0:
		panic(mat.ErrZeroLength)
	case data == nil:
		data = make([]tape.Var, r*c)
	case len(data) != r*c:
		panic(mat.ErrShape)
	}
	return &matrix{rows: r, cols: c, down: c, over: 1, data: data}
}

func matNewVecDense(n int, data []tape.Var) *matrix { return matNewDense(n, 1, data) }

func matDenseCopyOf(a *matrix) *matrix {
	if a.IsEmpty() {
		return new(matrix)
	}
	return tabulate(a.rows, a.cols, a.At)
}

func matVecDenseCopyOf(a *matrix) *matrix { return matDenseCopyOf(a.column()) }

func matCol(dst []tape.Var, j int, a *matrix) []tape.Var { return matRow(dst, j, a.T()) }

func matRow(dst []tape.Var, i int, a *matrix) []tape.Var {
	if dst == nil {
		dst = make([]tape.Var, a.cols)
	}
	if len(dst) != a.cols {
		panic(mat.ErrRowLength)
	}
	for j := range dst {
		dst[j] = a.At(i, j)
	}
	return dst
}

// tabulate returns a new r×c matrix.
func tabulate(r, c int, element func(i, j int) tape.Var) *matrix {
	m := matNewDense(r, c, nil)
	for i := range r {
		for j := range c {
			m.data[i*c+j] = element(i, j)
		}
	}
	return m
}

// fill sets every element of m, which must be empty or r×c. It does so only
// once all are computed, so that element may read m.
func (m *matrix) fill(r, c int, element func(i, j int) tape.Var) {
	result := tabulate(r, c, element)
	if m.IsEmpty() {
		m.ReuseAs(r, c)
	}
	if m.rows != r || m.cols != c {
		panic(mat.ErrShape)
	}
	for k, v := range result.data {
		m.Set(k/c, k%c, v)
	}
}

// column returns a vector as a column.
func (m *matrix) column() *matrix {
	if m.cols != 1 {
		return m.T()
	}
	return m
}

func (m *matrix) offset(i, j int) int {
	if i < 0 || i >= m.rows {
		panic(mat.ErrRowAccess)
	}
	if j < 0 || j >= m.cols {
		panic(mat.ErrColAccess)
	}
	return i*m.down + j*m.over
}

func (m *matrix) At(i, j int) tape.Var {
	if m.constant != nil {
		return tape.Const(m.constant.At(i, j))
	}
	return tape.Read(m.data[m.offset(i, j)])
}

func (m *matrix) AtVec(i int) tape.Var {
	if m.cols != 1 {
		return m.At(0, i)
	}
	return m.At(i, 0)
}

func (m *matrix) Set(i, j int, v tape.Var) { m.data[m.offset(i, j)] = v }

func (m *matrix) SetVec(i int, v tape.Var) { m.Set(i, 0, v) }

func (m *matrix) SetRow(i int, src []tape.Var) {
	m.RowView(i).fill(len(src), 1, func(j, _ int) tape.Var { return src[j] })
}

func (m *matrix) SetCol(j int, src []tape.Var) { m.T().SetRow(j, src) }

func (m *matrix) Dims() (r, c int) { return m.rows, m.cols }

func (m *matrix) Len() int { return m.rows * m.cols }

func (m *matrix) IsEmpty() bool { return m.rows == 0 }

func (m *matrix) Reset() { m.become(&matrix{data: m.data[:0]}) }

// become gives m the layout of another matrix, and keeps its transpose in step.
func (m *matrix) become(other *matrix) {
	m.rows, m.cols, m.down, m.over, m.data = other.rows, other.cols, other.down, other.over, other.data
	if t := m.twin; t != nil {
		t.rows, t.cols, t.down, t.over, t.data = m.cols, m.rows, m.over, m.down, m.data
	}
}

func (m *matrix) Zero() {
	for k := range m.Len() {
		m.Set(k/m.cols, k%m.cols, tape.Var{})
	}
}

func (m *matrix) ReuseAs(r, c int) {
	if !m.IsEmpty() {
		panic(mat.ErrReuseNonEmpty)
	}
	m.become(matNewDense(r, c, append(m.data[:0], make([]tape.Var, r*c)...)))
}

func (m *matrix) ReuseAsVec(n int) { m.ReuseAs(n, 1) }

func (m *matrix) T() *matrix {
	if m.constant != nil {
		return constantMatrix(m.constant.T())
	}
	if m.twin == nil || m.twin.twin != m {
		m.twin = &matrix{twin: m}
	}
	m.become(m)
	return m.twin
}

func (m *matrix) TVec() *matrix { return m.T() }

func (m *matrix) Slice(i, k, j, l int) *matrix {
	if i < 0 || j < 0 || k <= i || l <= j {
		panic(mat.ErrIndexOutOfRange)
	}
	return &matrix{rows: k - i, cols: l - j, down: m.down, over: m.over, data: m.data[i*m.down+j*m.over : (k-1)*m.down+(l-1)*m.over+1]}
}

func (m *matrix) SliceVec(i, k int) *matrix { return m.Slice(i, k, 0, 1) }

func (m *matrix) ColView(j int) *matrix { return m.Slice(0, m.rows, j, j+1) }

func (m *matrix) RowView(i int) *matrix { return m.T().ColView(i) }

func (m *matrix) RawRowView(i int) []tape.Var { return m.RowView(i).data }

func (m *matrix) RawMatrix() rawMatrix {
	return rawMatrix{Rows: m.rows, Cols: m.cols, Stride: m.down, Data: m.data}
}

func (m *matrix) RawVector() rawMatrix { return rawMatrix{N: m.rows, Inc: m.down, Data: m.data} }

func (m *matrix) Copy(a *matrix) (r, c int) {
	if r, c = m.Dims(); a.rows < r {
		r = a.rows
	}
	if a.cols < c {
		c = a.cols
	}
	if r > 0 && c > 0 {
		m.Slice(0, r, 0, c).fill(r, c, a.At)
	}
	return r, c
}

func (m *matrix) CopyVec(a *matrix) int {
	n, _ := m.Copy(a.column())
	return n
}

func (m *matrix) CloneFrom(a *matrix) { m.become(matDenseCopyOf(a)) }

func (m *matrix) CloneFromVec(a *matrix) {
	clone := matVecDenseCopyOf(a)
	m.Reset()
	m.fill(clone.rows, 1, clone.At)
}

// denseValues returns the values of m.
func (m *matrix) denseValues() *mat.Dense {
	if m == nil || m.IsEmpty() {
		return new(mat.Dense)
	}
	values := mat.NewDense(m.rows, m.cols, nil)
	for k := range m.Len() {
		values.Set(k/m.cols, k%m.cols, m.At(k/m.cols, k%m.cols).Value())
	}
	return values
}

// vecDenseValues returns the values of the vector m.
func (m *matrix) vecDenseValues() *mat.VecDense {
	if m == nil || m.IsEmpty() {
		return new(mat.VecDense)
	}
	return mat.NewVecDense(m.Len(), m.denseValues().RawMatrix().Data)
}
