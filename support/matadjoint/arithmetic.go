package matadjoint

import (
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/support/adjoint"
)

//tapefold:writes m
func DenseAdd(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, b mat.Matrix, bAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt)).plus(1, of(s, b, bAt))
	m.Add(a, b)
	st.end()
}

//tapefold:writes m
func DenseSub(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, b mat.Matrix, bAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt)).plus(-1, of(s, b, bAt))
	m.Sub(a, b)
	st.end()
}

//tapefold:writes m
func DenseMulElem(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, b mat.Matrix, bAt adjoint.Operand) {
	st := to(s, m, mAt).binary(elementProduct, 1, of(s, a, aAt), of(s, b, bAt))
	m.MulElem(a, b)
	st.end()
}

//tapefold:writes m
func DenseDivElem(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, b mat.Matrix, bAt adjoint.Operand) {
	st := to(s, m, mAt).binary(quotient, 1, of(s, a, aAt), of(s, b, bAt))
	m.DivElem(a, b)
	st.end()
}

//tapefold:writes m
func DenseScale(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, f float64, a mat.Matrix, aAt adjoint.Operand) {
	st := to(s, m, mAt).scaled(f, of(s, a, aAt))
	m.Scale(f, a)
	st.end()
}

//tapefold:writes m
func VecDenseAddVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, a mat.Vector, aAt adjoint.Operand, b mat.Vector, bAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, column(s, a, aAt)).plus(1, column(s, b, bAt))
	m.AddVec(a, b)
	st.end()
}

//tapefold:writes m
func VecDenseSubVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, a mat.Vector, aAt adjoint.Operand, b mat.Vector, bAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, column(s, a, aAt)).plus(-1, column(s, b, bAt))
	m.SubVec(a, b)
	st.end()
}

//tapefold:writes m
func VecDenseMulElemVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, a mat.Vector, aAt adjoint.Operand, b mat.Vector, bAt adjoint.Operand) {
	st := to(s, m, mAt).binary(elementProduct, 1, column(s, a, aAt), column(s, b, bAt))
	m.MulElemVec(a, b)
	st.end()
}

//tapefold:writes m
func VecDenseDivElemVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, a mat.Vector, aAt adjoint.Operand, b mat.Vector, bAt adjoint.Operand) {
	dividend, divisor := column(s, a, aAt), column(s, b, bAt)
	if aliased := dividend.original == mat.Matrix(m) || divisor.original == mat.Matrix(m); aliased && max(dividend.layout.Stride, divisor.layout.Stride) > 1 {
		s.Decline() // gonum may divide twice
	}
	st := to(s, m, mAt).binary(quotient, 1, dividend, divisor)
	m.DivElemVec(a, b)
	st.end()
}

//tapefold:writes m
func VecDenseScaleVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, f float64, a mat.Vector, aAt adjoint.Operand) {
	st := to(s, m, mAt).scaled(f, column(s, a, aAt))
	m.ScaleVec(f, a)
	st.end()
}

//tapefold:writes m
func VecDenseAddScaledVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, x mat.Vector, xAt adjoint.Operand, f float64, y mat.Vector, yAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, column(s, x, xAt)).scaled(f, column(s, y, yAt))
	m.AddScaledVec(x, f, y)
	st.end()
}

//tapefold:writes m
func SymDenseAddSym(s *adjoint.Sweep, m *mat.SymDense, mAt adjoint.Operand, a mat.Symmetric, aAt adjoint.Operand, b mat.Symmetric, bAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt)).plus(1, of(s, b, bAt))
	m.AddSym(a, b)
	st.end()
}

//tapefold:writes m
func SymDenseScaleSym(s *adjoint.Sweep, m *mat.SymDense, mAt adjoint.Operand, f float64, a mat.Symmetric, aAt adjoint.Operand) {
	st := to(s, m, mAt).scaled(f, of(s, a, aAt))
	m.ScaleSym(f, a)
	st.end()
}

//tapefold:writes m
func TriDenseScaleTri(s *adjoint.Sweep, m *mat.TriDense, mAt adjoint.Operand, f float64, a mat.Triangular, aAt adjoint.Operand) {
	st := to(s, m, mAt).scaled(f, of(s, a, aAt))
	m.ScaleTri(f, a)
	st.end()
}

//tapefold:writes m
func DenseMul(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, b mat.Matrix, bAt adjoint.Operand) {
	st := to(s, m, mAt).times(of(s, a, aAt), of(s, b, bAt))
	m.Mul(a, b)
	st.end()
}

//tapefold:writes m
func TriDenseMulTri(s *adjoint.Sweep, m *mat.TriDense, mAt adjoint.Operand, a mat.Triangular, aAt adjoint.Operand, b mat.Triangular, bAt adjoint.Operand) {
	st := to(s, m, mAt).times(of(s, a, aAt), of(s, b, bAt))
	m.MulTri(a, b)
	st.end()
}

//tapefold:writes m
func VecDenseMulVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, x mat.Vector, xAt adjoint.Operand) {
	st := to(s, m, mAt).times(of(s, a, aAt), column(s, x, xAt))
	m.MulVec(a, x)
	st.end()
}

// A Multiplier is a matrix with a product of its own.
type Multiplier interface {
	mat.Matrix
	MulVecTo(dst *mat.VecDense, trans bool, x mat.Vector)
}

//tapefold:writes dst
func AnyMulVecTo(s *adjoint.Sweep, a Multiplier, aAt adjoint.Operand, dst *mat.VecDense, dstAt adjoint.Operand, trans bool, x mat.Vector, xAt adjoint.Operand) {
	st := to(s, dst, dstAt).times(turned(of(s, a, aAt), trans), column(s, x, xAt))
	a.MulVecTo(dst, trans, x)
	st.end()
}

func turned(a matrix, trans bool) matrix {
	if trans {
		return a.t()
	}
	return a
}

//tapefold:writes m
func DenseOuter(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, f float64, x mat.Vector, xAt adjoint.Operand, y mat.Vector, yAt adjoint.Operand) {
	st := to(s, m, mAt).binary(scalarProduct, f, column(s, x, xAt), column(s, y, yAt).t())
	m.Outer(f, x, y)
	st.end()
}

//tapefold:writes m
func DenseRankOne(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, f float64, x mat.Vector, xAt adjoint.Operand, y mat.Vector, yAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt)).binary(scalarProduct, f, column(s, x, xAt), column(s, y, yAt).t())
	m.RankOne(a, f, x, y)
	st.end()
}

//tapefold:writes m
func SymDenseSymRankOne(s *adjoint.Sweep, m *mat.SymDense, mAt adjoint.Operand, a mat.Symmetric, aAt adjoint.Operand, f float64, x mat.Vector, xAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt)).gram(f, column(s, x, xAt))
	m.SymRankOne(a, f, x)
	st.end()
}

//tapefold:writes m
func SymDenseSymRankK(s *adjoint.Sweep, m *mat.SymDense, mAt adjoint.Operand, a mat.Symmetric, aAt adjoint.Operand, f float64, b mat.Matrix, bAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt)).gram(f, of(s, b, bAt))
	m.SymRankK(a, f, b)
	st.end()
}

//tapefold:writes m
func SymDenseSymOuterK(s *adjoint.Sweep, m *mat.SymDense, mAt adjoint.Operand, f float64, a mat.Matrix, aAt adjoint.Operand) {
	st := to(s, m, mAt).gram(f, of(s, a, aAt))
	m.SymOuterK(f, a)
	st.end()
}

// gram adds the term f·a·aᵀ.
func (st *statement) gram(f float64, a matrix) *statement {
	return st.binary(scalarProduct, f, a, a.t())
}
