package matadjoint

import (
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/support/adjoint"
)

//tapefold:writes m
func DenseCloneFrom(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt))
	m.CloneFrom(a)
	st.end()
}

//tapefold:writes m
func VecDenseCloneFromVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, x mat.Vector, xAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, column(s, x, xAt))
	m.CloneFromVec(x)
	st.end()
}

func DenseCopyOf(s *adjoint.Sweep, a mat.Matrix, aAt adjoint.Operand) (*mat.Dense, adjoint.Operand) {
	m, mAt := new(mat.Dense), adjoint.Elements(0, false)
	DenseCloneFrom(s, m, mAt, a, aAt)
	return m, mAt
}

func VecDenseCopyOf(s *adjoint.Sweep, x mat.Vector, xAt adjoint.Operand) (*mat.VecDense, adjoint.Operand) {
	m, mAt := new(mat.VecDense), adjoint.Elements(0, false)
	VecDenseCloneFromVec(s, m, mAt, x, xAt)
	return m, mAt
}

//tapefold:writes m
func DenseCopy(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand) (r, c int) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt))
	r, c = m.Copy(a)
	st.endWithin(r, c)
	return r, c
}

//tapefold:writes m
func VecDenseCopyVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, x mat.Vector, xAt adjoint.Operand) int {
	st := to(s, m, mAt).plus(1, column(s, x, xAt))
	n := m.CopyVec(x)
	st.endWithin(n, 1)
	return n
}

//tapefold:writes m
func SymDenseCopySym(s *adjoint.Sweep, m *mat.SymDense, mAt adjoint.Operand, a mat.Symmetric, aAt adjoint.Operand) int {
	st := to(s, m, mAt).plus(1, of(s, a, aAt))
	n := m.CopySym(a)
	st.endWithin(n, n)
	return n
}

//tapefold:writes m
func DenseStack(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, b mat.Matrix, bAt adjoint.Operand) {
	st := to(s, m, mAt)
	m.Stack(a, b)
	r, _ := a.Dims()
	st.join(of(s, a, aAt), of(s, b, bAt), r, 0)
}

//tapefold:writes m
func DenseAugment(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, b mat.Matrix, bAt adjoint.Operand) {
	st := to(s, m, mAt)
	m.Augment(a, b)
	_, c := a.Dims()
	st.join(of(s, a, aAt), of(s, b, bAt), 0, c)
}

// join ends an operation that has copied a to the receiver's corner, and b to (i, j).
func (st *statement) join(a, b matrix, i, j int) {
	if a.original == st.dst || b.original == st.dst {
		st.s.Decline()
	}
	dst, made := st.result()
	r, c := a.dims()
	st.plus(1, a).set(dst.window(0, 0, r, c), made)
	r, c = b.dims()
	st.plus(1, b).set(dst.window(i, j, r, c), 0)
	st.s.PushInt(2)
	st.s.PushInt(statements)
}

//tapefold:writes m
func DenseSetRow(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, i int, x []float64, xAt adjoint.Operand) {
	m.SetRow(i, x)
	copyLine(s, of(s, m, mAt).window(i, 0, 1, len(x)), slice(x, xAt).t(), 0)
}

//tapefold:writes m
func DenseSetCol(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, j int, x []float64, xAt adjoint.Operand) {
	m.SetCol(j, x)
	copyLine(s, of(s, m, mAt).window(0, j, len(x), 1), slice(x, xAt), 0)
}

//tapefold:writes dst
//tapefold:views dst
func Row(s *adjoint.Sweep, dst []float64, dstAt adjoint.Operand, i int, a mat.Matrix, aAt adjoint.Operand) ([]float64, adjoint.Operand) {
	return line(s, dst, dstAt, mat.Row(dst, i, a), i, of(s, a, aAt))
}

//tapefold:writes dst
//tapefold:views dst
func Col(s *adjoint.Sweep, dst []float64, dstAt adjoint.Operand, j int, a mat.Matrix, aAt adjoint.Operand) ([]float64, adjoint.Operand) {
	return line(s, dst, dstAt, mat.Col(dst, j, a), j, of(s, a, aAt).t())
}

// line describes the copy of row i of a to row, which is dst unless that is nil.
func line(s *sweep, dst []float64, dstAt operand, row []float64, i int, a matrix) ([]float64, operand) {
	var made adjoint.Ref
	if dst == nil {
		made = s.Alloc(cap(row))
		dstAt = adjoint.Elements(made, false)
	}
	switch {
	case a.at == 0:
		a = matrix{}
	case !a.isGeneral() || a.data == nil:
		s.Decline()
	case a.transposed:
		a = a.window(0, i, len(row), 1)
	default:
		a = a.window(i, 0, 1, len(row))
	}
	copyLine(s, slice(row, dstAt), a.t(), made)
	return row, dstAt
}

// copyLine describes a copy that has been made.
func copyLine(s *sweep, dst, src matrix, made adjoint.Ref) {
	if sharesElements(&dst.view, &src.view) {
		s.Decline()
	}
	number(s).plus(1, src).set(dst, made)
	s.PushInt(1)
	s.PushInt(statements)
}
