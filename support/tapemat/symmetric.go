package tapemat

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// SymDense is [mat.SymDense].
type SymDense struct {
	storage
	capacity int
}

func symmetricShape(n, k int) linalg.Shape {
	return linalg.Shape{Rows: n, Cols: n, KL: k, KU: k, Symmetric: true}
}

func NewSymDense(n int, data []tape.Var) *SymDense {
	return &SymDense{denseStorage(symmetricShape(n, n-1), n, data).checked(n * n), n}
}

func (s *SymDense) mirror(m *mirror) mat.Matrix {
	return m.once(&s.storage, func(values []float64) mat.Matrix {
		image := new(mat.SymDense)
		image.SetRawSymmetric(blas64.Symmetric{Uplo: blas.Upper, N: s.shape.Rows, Stride: s.shape.Stride, Data: values})
		return image
	})
}

func (s *SymDense) resize(like mat.Matrix) {
	s.reuse(linalg.ShapeOf(like))
	s.capacity = s.shape.Rows
}

func (s *SymDense) ReuseAsSym(n int) {
	s.reuseAs(symmetricShape(n, n-1))
	s.capacity = n
}

func (s *SymDense) Caps() (r, c int)            { return s.capacity, s.capacity }
func (s *SymDense) SymmetricDim() int           { return s.shape.Rows }
func (s *SymDense) T() Matrix                   { return s }
func (s *SymDense) SetSym(i, j int, v tape.Var) { *s.cell(i, j) = v }
func (s *SymDense) DiagView() Diagonal          { return s.diagonal() }

func (s *SymDense) RawSymmetric() RawSymmetric {
	return RawSymmetric{Uplo: blas.Upper, N: s.shape.Rows, Stride: s.shape.Stride, Data: s.data}
}

func (s *SymDense) SetRawSymmetric(raw RawSymmetric) {
	new(mat.SymDense).SetRawSymmetric(blas64.Symmetric{Uplo: raw.Uplo}) // for its panic
	*s = SymDense{denseStorage(symmetricShape(raw.N, raw.N-1), raw.Stride, raw.Data), raw.N}
}

func (s *SymDense) SliceSym(i, k int) Symmetric {
	if i < 0 || k < i || k > s.capacity {
		panic(mat.ErrIndexOutOfRange)
	}
	return &SymDense{s.window(i, i, symmetricShape(k-i, k-i-1)), s.capacity - i}
}

func (s *SymDense) GrowSym(n int) Symmetric {
	switch size := s.shape.Rows + n; {
	case n < 0:
		panic(mat.ErrIndexOutOfRange)
	case n == 0:
		return s
	case s.IsEmpty():
		return NewSymDense(size, nil)
	case size > s.capacity:
		grown := NewSymDense(size, nil)
		grown.CopySym(s.SliceSym(0, s.capacity))
		return grown
	default:
		return s.SliceSym(0, size)
	}
}

func (s *SymDense) CopySym(a Symmetric) (n int) {
	b := movable(a)
	move(s, func(m *mirror) { n = m.sym(s).CopySym(m.symmetric(b)) }, b)
	return n
}

func (s *SymDense) SubsetSym(a Symmetric, set []int) {
	b := movable(a)
	move(s, func(m *mirror) { m.sym(s).SubsetSym(m.symmetric(b), set) }, b)
}

func (s *SymDense) AddSym(a, b Symmetric) {
	each(s, tape.Var{}, func(m *mirror) { m.sym(s).AddSym(m.symmetric(a), m.symmetric(b)) }, plus(a.At, b.At), a, b)
}

func (s *SymDense) ScaleSym(f tape.Var, a Symmetric) {
	each(s, f, func(m *mirror) { m.sym(s).ScaleSym(f.Value(), m.symmetric(a)) }, times(f, a.At), a)
}

func times(f tape.Var, a elements) elements {
	return func(i, j int) tape.Var { return f.Mul(a(i, j)) }
}

func (s *SymDense) SymRankOne(a Symmetric, alpha tape.Var, x Vector) {
	compute(s, alpha, func(m *mirror) { m.sym(s).SymRankOne(m.symmetric(a), alpha.Value(), m.vector(x)) },
		func() elements { return plus(a.At, outer(alpha, x, x)) }, a, x)
}

func (s *SymDense) RankTwo(a Symmetric, alpha tape.Var, x, y Vector) {
	if a.SymmetricDim() != s.SymmetricDim() { // gonum takes what the two have in common
		s.CopySym(a)
		a = s
	}
	compute(s, alpha, func(m *mirror) { m.sym(s).RankTwo(m.symmetric(a), alpha.Value(), m.vector(x), m.vector(y)) },
		func() elements { return plus(a.At, plus(outer(alpha, x, y), outer(alpha, y, x))) }, a, x, y)
}

func (s *SymDense) SymRankK(a Symmetric, alpha tape.Var, x Matrix) {
	compute(s, alpha, func(m *mirror) { m.sym(s).SymRankK(m.symmetric(a), alpha.Value(), m.of(x)) },
		func() elements { return plus(a.At, times(alpha, elementsOf(linalg.Gram(x.operand())))) }, a, x)
}

func (s *SymDense) SymOuterK(alpha tape.Var, x Matrix) {
	compute(s, alpha, func(m *mirror) { m.sym(s).SymOuterK(alpha.Value(), m.of(x)) },
		func() elements { return times(alpha, elementsOf(linalg.Gram(x.operand()))) }, x)
}

func (s *SymDense) Trace() tape.Var              { return trace(s) }
func (s *SymDense) Norm(order tape.Var) tape.Var { return Norm(s, order) }
