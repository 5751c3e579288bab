package tapemat

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// Dense is [mat.Dense].
type Dense struct {
	storage
	capRows, capCols int
}

func NewDense(r, c int, data []tape.Var) *Dense {
	return &Dense{denseStorage(linalg.Full(r, c), c, data).checked(r * c), r, c}
}

func DenseCopyOf(a Matrix) *Dense {
	d, a := new(Dense), movable(a)
	move(d, func(m *mirror) { m.dense(d).CloneFrom(m.of(a)) }, a)
	return d
}

func (d *Dense) mirror(m *mirror) mat.Matrix {
	return m.once(&d.storage, func(values []float64) mat.Matrix {
		image := new(mat.Dense)
		image.SetRawMatrix(blas64.General{Rows: d.shape.Rows, Cols: d.shape.Cols, Stride: d.shape.Stride, Data: values})
		return image
	})
}

func (d *Dense) resize(like mat.Matrix) { d.reuseFor(like.Dims()) }

func (d *Dense) reuseFor(r, c int) {
	d.reuse(linalg.Full(r, c))
	d.capRows, d.capCols = r, c
}

func (d *Dense) ReuseAs(r, c int) {
	d.reuseAs(linalg.Full(r, c))
	d.capRows, d.capCols = r, c
}

func (d *Dense) Reset()                   { *d = Dense{storage: storage{data: d.data[:0]}} }
func (d *Dense) Caps() (r, c int)         { return d.capRows, d.capCols }
func (d *Dense) T() Matrix                { return transpose{d, ofMatrix} }
func (d *Dense) Set(i, j int, v tape.Var) { *d.cell(i, j) = v }
func (d *Dense) DiagView() Diagonal       { return d.diagonal() }

func (d *Dense) RawMatrix() RawGeneral {
	return RawGeneral{Rows: d.shape.Rows, Cols: d.shape.Cols, Stride: d.shape.Stride, Data: d.data}
}

func (d *Dense) SetRawMatrix(raw RawGeneral) {
	*d = Dense{denseStorage(linalg.Full(raw.Rows, raw.Cols), raw.Stride, raw.Data), raw.Rows, raw.Cols}
}

func (d *Dense) RawRowView(i int) []tape.Var {
	if i < 0 || i >= d.shape.Rows {
		panic(mat.ErrRowAccess)
	}
	return d.row(i)
}

func (d *Dense) RowView(i int) Vector {
	v := new(VecDense)
	v.RowViewOf(d, i)
	return v
}

func (d *Dense) ColView(j int) Vector {
	v := new(VecDense)
	v.ColViewOf(d, j)
	return v
}

func (d *Dense) SetRow(i int, src []tape.Var) {
	row := d.RawRowView(i)
	if len(src) != len(row) {
		panic(mat.ErrRowLength)
	}
	copy(row, src)
}

func (d *Dense) SetCol(j int, src []tape.Var) {
	column := d.ColView(j).(*VecDense)
	if len(src) != column.Len() {
		panic(mat.ErrColLength)
	}
	column.CopyVec(NewVecDense(len(src), src))
}

func (d *Dense) Slice(i, k, j, l int) Matrix {
	if i < 0 || i >= d.capRows || j < 0 || j >= d.capCols || k < i || k > d.capRows || l < j || l > d.capCols {
		if i == k || j == l {
			panic(mat.ErrZeroLength)
		}
		panic(mat.ErrIndexOutOfRange)
	}
	return &Dense{d.window(i, j, linalg.Full(k-i, l-j)), d.capRows - i, d.capCols - j}
}

func (d *Dense) Grow(r, c int) Matrix {
	if r < 0 || c < 0 {
		panic(mat.ErrIndexOutOfRange)
	}
	if r == 0 && c == 0 {
		return d
	}
	r, c = r+d.shape.Rows, c+d.shape.Cols
	switch {
	case d.shape.Rows == 0 || d.shape.Cols == 0:
		grown := &Dense{storage: storage{data: d.data}}
		grown.reuseFor(r, c)
		clear(grown.data)
		return grown
	case r > d.capRows || c > d.capCols:
		grown := NewDense(max(r, d.capRows), max(c, d.capCols), nil)
		grown.shape.Shape = linalg.Full(r, c)
		grown.Copy(d)
		return grown
	}
	return &Dense{d.window(0, 0, linalg.Full(r, c)), r, c}
}

func (d *Dense) CloneFrom(a Matrix) { *d = *DenseCopyOf(a) }

func (d *Dense) Copy(a Matrix) (r, c int) {
	a = movable(a)
	move(d, func(m *mirror) { r, c = m.dense(d).Copy(m.of(a)) }, a)
	return r, c
}

func (d *Dense) Stack(a, b Matrix) {
	a, b = movable(a), movable(b)
	move(d, func(m *mirror) { m.dense(d).Stack(m.of(a), m.of(b)) }, a, b)
}

func (d *Dense) Augment(a, b Matrix) {
	a, b = movable(a), movable(b)
	move(d, func(m *mirror) { m.dense(d).Augment(m.of(a), m.of(b)) }, a, b)
}

func (d *Dense) Permutation(n int, p []int) {
	move(d, func(m *mirror) { m.dense(d).Permutation(n, p) })
}

func (d *Dense) PermuteRows(p []int, inverse bool) {
	move(d, func(m *mirror) { m.dense(d).PermuteRows(p, inverse) })
}

func (d *Dense) PermuteCols(p []int, inverse bool) {
	move(d, func(m *mirror) { m.dense(d).PermuteCols(p, inverse) })
}

func (d *Dense) combine(a, b Matrix, values func(d *mat.Dense, a, b mat.Matrix), rule func(a, b tape.Var) tape.Var) {
	each(d, tape.Var{}, func(m *mirror) { values(m.dense(d), m.of(a), m.of(b)) },
		func(i, j int) tape.Var { return rule(a.At(i, j), b.At(i, j)) }, a, b)
}

func (d *Dense) Add(a, b Matrix)     { d.combine(a, b, (*mat.Dense).Add, tape.Var.Add) }
func (d *Dense) Sub(a, b Matrix)     { d.combine(a, b, (*mat.Dense).Sub, tape.Var.Sub) }
func (d *Dense) MulElem(a, b Matrix) { d.combine(a, b, (*mat.Dense).MulElem, tape.Var.Mul) }
func (d *Dense) DivElem(a, b Matrix) { d.combine(a, b, (*mat.Dense).DivElem, tape.Var.Div) }

func (d *Dense) Scale(f tape.Var, a Matrix) {
	each(d, f, func(m *mirror) { m.dense(d).Scale(f.Value(), m.of(a)) },
		times(f, a.At), a)
}

// Apply lets gonum choose the order, and stores each result when gonum would,
// since fn may read d.
func (d *Dense) Apply(fn func(i, j int, v tape.Var) tape.Var, a Matrix) {
	dst := d
	if untransposed(a) == Matrix(d) {
		dst = NewDense(d.shape.Rows, d.shape.Cols, nil)
		defer d.Copy(dst)
	}
	m := mirrors.Get().(*mirror)
	defer m.release()
	m.add(d, []Matrix{a})
	m.place(false)
	m.dense(d).Apply(func(i, j int, _ float64) float64 {
		if d.IsEmpty() {
			d.reuseFor(a.Dims())
		}
		v := fn(i, j, a.At(i, j))
		dst.Set(i, j, v)
		return 0
	}, m.of(a))
}

func (d *Dense) Mul(a, b Matrix) {
	compute(d, tape.Var{}, func(m *mirror) { m.dense(d).Mul(m.of(a), m.of(b)) },
		func() elements { return elementsOf(linalg.Product(a.operand(), b.operand())) }, a, b)
}

func elementsOf(a linalg.Matrix) elements { return a.At }

func (d *Dense) Product(factors ...Matrix) {
	compute(d, tape.Var{}, func(m *mirror) {
		images := make([]mat.Matrix, len(factors))
		for i, f := range factors {
			images[i] = m.of(f)
		}
		m.dense(d).Product(images...)
	}, func() elements { return elementsOf(chain(factors)) }, factors...)
}

// chain returns the product of the factors, split where it is narrowest.
func chain(factors []Matrix) linalg.Matrix {
	if len(factors) == 1 {
		return factors[0].operand()
	}
	r, _ := factors[0].Dims()
	_, c := factors[len(factors)-1].Dims()
	split, narrowest := len(factors)-1, r
	if c < r {
		split, narrowest = 1, c
	}
	for i := 1; i < len(factors); i++ {
		if width, _ := factors[i].Dims(); width < narrowest {
			split, narrowest = i, width
		}
	}
	return linalg.Product(chain(factors[:split]), chain(factors[split:]))
}

func (d *Dense) Pow(a Matrix, n int) {
	compute(d, tape.Var{}, func(m *mirror) { m.dense(d).Pow(m.of(a), n) },
		func() elements { return elementsOf(linalg.Power(a.operand(), n)) }, a)
}

func (d *Dense) Exp(a Matrix) {
	_ = operation{ // which cannot fail
		dst: d, operands: []Matrix{a},
		values: func(m *mirror) error { m.dense(d).Exp(m.of(a)); return nil },
		rule:   func(p linalg.Pass, _ mat.Matrix) elements { return elementsOf(p.Exp(a.operand())) },
	}.run()
}

func (d *Dense) Kronecker(a, b Matrix) {
	r, c := b.Dims()
	each(d, tape.Var{}, func(m *mirror) { m.dense(d).Kronecker(m.of(a), m.of(b)) },
		func(i, j int) tape.Var { return a.At(i/r, j/c).Mul(b.At(i%r, j%c)) }, a, b)
}

func (d *Dense) Outer(alpha tape.Var, x, y Vector) {
	compute(d, alpha, func(m *mirror) { m.dense(d).Outer(alpha.Value(), m.vector(x), m.vector(y)) },
		func() elements { return outer(alpha, x, y) }, x, y)
}

func (d *Dense) RankOne(a Matrix, alpha tape.Var, x, y Vector) {
	compute(d, alpha, func(m *mirror) { m.dense(d).RankOne(m.of(a), alpha.Value(), m.vector(x), m.vector(y)) },
		func() elements { return plus(a.At, outer(alpha, x, y)) }, a, x, y)
}

// outer returns alpha·x·yᵀ.
func outer(alpha tape.Var, x, y Vector) elements {
	scaled := make([]tape.Var, x.Len())
	for i := range scaled {
		scaled[i] = alpha.Mul(x.AtVec(i))
	}
	return func(i, j int) tape.Var { return scaled[i].Mul(y.AtVec(j)) }
}

func plus(a, b elements) elements {
	return func(i, j int) tape.Var { return a(i, j).Add(b(i, j)) }
}

func (d *Dense) Solve(a, b Matrix) error {
	return solve(d, a, b, false, func(m *mirror) error { return m.dense(d).Solve(m.of(a), m.of(b)) })
}

// solve runs an operation that sets dst to the solution of a·x = b, or of aᵀ·x = b.
func solve(dst receiver, a, b Matrix, transposed bool, values func(m *mirror) error) error {
	return operation{dst: dst, operands: []Matrix{a, b}, values: values, rule: func(p linalg.Pass, x mat.Matrix) elements {
		if transposed {
			a = transpose{m: a}
		}
		return elementsOf(p.Solve(a.operand(), x, b.operand()))
	}}.run()
}

func (d *Dense) Inverse(a Matrix) error {
	return invert(d, a, func(m *mirror) error { return m.dense(d).Inverse(m.of(a)) })
}

// invert runs an operation that sets dst to the inverse of a.
func invert(dst receiver, a Matrix, values func(m *mirror) error) error {
	return operation{dst: dst, operands: []Matrix{a}, values: values, rule: func(p linalg.Pass, x mat.Matrix) elements {
		return elementsOf(p.Inverse(a.operand(), x))
	}}.run()
}

func (d *Dense) Trace() tape.Var              { return trace(d) }
func (d *Dense) Norm(order tape.Var) tape.Var { return Norm(d, order) }
