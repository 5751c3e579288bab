package tapemat

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// TriDense is [mat.TriDense].
type TriDense struct {
	storage
	kind     mat.TriKind
	capacity int
}

func triangleShape(n int, kind mat.TriKind) linalg.Shape {
	if kind == mat.Upper {
		return linalg.Shape{Rows: n, Cols: n, KU: n - 1}
	}
	return linalg.Shape{Rows: n, Cols: n, KL: n - 1}
}

func NewTriDense(n int, kind mat.TriKind, data []tape.Var) *TriDense {
	return &TriDense{denseStorage(triangleShape(n, kind), n, data).checked(n * n), kind, n}
}

func (t *TriDense) mirror(m *mirror) mat.Matrix {
	return m.once(&t.storage, func(values []float64) mat.Matrix {
		image := new(mat.TriDense)
		if raw := t.RawTriangular(); !t.IsEmpty() {
			image.SetRawTriangular(blas64.Triangular{Uplo: raw.Uplo, Diag: raw.Diag, N: raw.N, Stride: raw.Stride, Data: values})
		}
		return image
	})
}

func (t *TriDense) resize(like mat.Matrix) {
	t.capacity, t.kind = like.(mat.Triangular).Triangle()
	t.reuse(triangleShape(t.capacity, t.kind))
}

func (t *TriDense) ReuseAsTri(n int, kind mat.TriKind) {
	t.reuseAs(triangleShape(n, kind))
	t.kind, t.capacity = kind, n
}

func (t *TriDense) Triangle() (int, mat.TriKind) { return t.shape.Rows, t.kind }
func (t *TriDense) T() Matrix                    { return transpose{t, ofMatrix} }
func (t *TriDense) TTri() Triangular             { return transpose{t, ofTriangle} }
func (t *TriDense) SetTri(i, j int, v tape.Var)  { t.set(i, j, v, mat.ErrTriangleSet) }
func (t *TriDense) DiagView() Diagonal           { return t.diagonal() }

func (t *TriDense) RawTriangular() RawTriangular {
	raw := RawTriangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: t.shape.Rows, Stride: t.shape.Stride, Data: t.data}
	if t.kind == mat.Upper {
		raw.Uplo = blas.Upper
	}
	return raw
}

func (t *TriDense) SetRawTriangular(raw RawTriangular) {
	new(mat.TriDense).SetRawTriangular(blas64.Triangular{Diag: raw.Diag}) // for its panic
	kind := mat.TriKind(raw.Uplo == blas.Upper)
	*t = TriDense{denseStorage(triangleShape(raw.N, kind), raw.Stride, raw.Data), kind, raw.N}
}

func (t *TriDense) SliceTri(i, k int) Triangular {
	if i < 0 || k < i || k > t.capacity {
		panic(mat.ErrIndexOutOfRange)
	}
	return &TriDense{t.window(i, i, triangleShape(k-i, t.kind)), t.kind, t.capacity - i}
}

func (t *TriDense) Copy(a Matrix) (r, c int) {
	a = movable(a)
	move(t, func(m *mirror) { r, c = m.tri(t).Copy(m.of(a)) }, a)
	return r, c
}

func (t *TriDense) ScaleTri(f tape.Var, a Triangular) {
	each(t, f, func(m *mirror) { m.tri(t).ScaleTri(f.Value(), m.triangle(a)) }, times(f, a.At), a)
}

func (t *TriDense) MulTri(a, b Triangular) {
	compute(t, tape.Var{}, func(m *mirror) { m.tri(t).MulTri(m.triangle(a), m.triangle(b)) },
		func() elements { return elementsOf(linalg.Product(a.operand(), b.operand())) }, a, b)
}

func (t *TriDense) InverseTri(a Triangular) error {
	return invert(t, a, func(m *mirror) error { return m.tri(t).InverseTri(m.triangle(a)) })
}

func (t *TriDense) SolveTo(dst *Dense, trans bool, b Matrix) error {
	return solve(dst, t, b, trans, func(m *mirror) error { return m.tri(t).SolveTo(m.dense(dst), trans, m.of(b)) })
}

func (t *TriDense) Trace() tape.Var              { return trace(t) }
func (t *TriDense) Norm(order tape.Var) tape.Var { return Norm(t, order) }
