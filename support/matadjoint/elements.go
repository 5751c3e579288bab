package matadjoint

import (
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/support/adjoint"
)

//tapefold:views data
func NewDense(s *adjoint.Sweep, r int, c int, data []float64, dataAt adjoint.Operand) (*mat.Dense, adjoint.Operand) {
	m := mat.NewDense(r, c, data)
	return m, made(s, m, data, dataAt)
}

//tapefold:views data
func NewVecDense(s *adjoint.Sweep, n int, data []float64, dataAt adjoint.Operand) (*mat.VecDense, adjoint.Operand) {
	m := mat.NewVecDense(n, data)
	return m, made(s, m, data, dataAt)
}

//tapefold:views data
func NewSymDense(s *adjoint.Sweep, n int, data []float64, dataAt adjoint.Operand) (*mat.SymDense, adjoint.Operand) {
	m := mat.NewSymDense(n, data)
	return m, made(s, m, data, dataAt)
}

//tapefold:views data
func NewTriDense(s *adjoint.Sweep, n int, kind mat.TriKind, data []float64, dataAt adjoint.Operand) (*mat.TriDense, adjoint.Operand) {
	m := mat.NewTriDense(n, kind, data)
	return m, made(s, m, data, dataAt)
}

//tapefold:views data
func NewDiagDense(s *adjoint.Sweep, n int, data []float64, dataAt adjoint.Operand) (*mat.DiagDense, adjoint.Operand) {
	m := mat.NewDiagDense(n, data)
	return m, made(s, m, data, dataAt)
}

//tapefold:views data
func NewBandDense(s *adjoint.Sweep, r int, c int, kl int, ku int, data []float64, dataAt adjoint.Operand) (*mat.BandDense, adjoint.Operand) {
	m := mat.NewBandDense(r, c, kl, ku, data)
	return m, made(s, m, data, dataAt)
}

//tapefold:views data
func NewSymBandDense(s *adjoint.Sweep, n int, k int, data []float64, dataAt adjoint.Operand) (*mat.SymBandDense, adjoint.Operand) {
	m := mat.NewSymBandDense(n, k, data)
	return m, made(s, m, data, dataAt)
}

// made returns the operand of a new matrix on the given data, which may be nil.
func made(s *sweep, m mat.Matrix, data []float64, dataAt operand) operand {
	if data != nil {
		s.PushInt(nothing)
		return adjoint.Elements(dataAt.At(), false)
	}
	at := s.Alloc(cap(dataOf(m)))
	s.PushInt(int64(at))
	s.PushInt(allocation)
	return adjoint.Elements(at, false)
}

// within returns the operand of a view of m, which has the given data.
func within(s *sweep, m mat.Matrix, mAt operand, data []float64) operand {
	s.PushInt(nothing)
	if mAt.At() == 0 {
		return operand{Stable: mAt.Stable}
	}
	return adjoint.Elements(mAt.At().Add(cap(dataOf(m))-cap(data)), mAt.Stable)
}

//tapefold:views m
func DenseSlice(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, i int, k int, j int, l int) (mat.Matrix, adjoint.Operand) {
	v := m.Slice(i, k, j, l)
	return v, within(s, m, mAt, dataOf(v))
}

//tapefold:views m
func DenseRowView(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, i int) (mat.Vector, adjoint.Operand) {
	v := m.RowView(i)
	return v, within(s, m, mAt, dataOf(v))
}

//tapefold:views m
func DenseColView(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, j int) (mat.Vector, adjoint.Operand) {
	v := m.ColView(j)
	return v, within(s, m, mAt, dataOf(v))
}

//tapefold:views m
func DenseDiagView(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand) (mat.Diagonal, adjoint.Operand) {
	v := m.DiagView()
	return v, within(s, m, mAt, dataOf(v))
}

//tapefold:views m
func VecDenseSliceVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, i int, k int) (mat.Vector, adjoint.Operand) {
	v := m.SliceVec(i, k)
	return v, within(s, m, mAt, dataOf(v))
}

//tapefold:views m
func SymDenseSliceSym(s *adjoint.Sweep, m *mat.SymDense, mAt adjoint.Operand, i int, k int) (mat.Symmetric, adjoint.Operand) {
	v := m.SliceSym(i, k)
	return v, within(s, m, mAt, dataOf(v))
}

//tapefold:views m
func TriDenseSliceTri(s *adjoint.Sweep, m *mat.TriDense, mAt adjoint.Operand, i int, k int) (mat.Triangular, adjoint.Operand) {
	v := m.SliceTri(i, k)
	return v, within(s, m, mAt, dataOf(v))
}

//tapefold:views m
func AnyT(s *adjoint.Sweep, m mat.Matrix, mAt adjoint.Operand) (mat.Matrix, adjoint.Operand) {
	s.PushInt(nothing)
	return m.T(), mAt
}

//tapefold:views m
func AnyTTri(s *adjoint.Sweep, m mat.Triangular, mAt adjoint.Operand) (mat.Triangular, adjoint.Operand) {
	s.PushInt(nothing)
	return m.TTri(), mAt
}

//tapefold:views m
func AnyTBand(s *adjoint.Sweep, m mat.Banded, mAt adjoint.Operand) (mat.Banded, adjoint.Operand) {
	s.PushInt(nothing)
	return m.TBand(), mAt
}

//tapefold:views m
func VecDenseTVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand) (mat.Vector, adjoint.Operand) {
	s.PushInt(nothing)
	return m.TVec(), mAt
}

//tapefold:writes m
//tapefold:views a
func VecDenseColViewOf(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, a mat.RawMatrixer, aAt adjoint.Operand, j int) {
	m.ColViewOf(a, j)
	viewOf(s, m, mAt, a, aAt)
}

//tapefold:writes m
//tapefold:views a
func VecDenseRowViewOf(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, a mat.RawMatrixer, aAt adjoint.Operand, i int) {
	m.RowViewOf(a, i)
	viewOf(s, m, mAt, a, aAt)
}

func viewOf(s *sweep, m *mat.VecDense, mAt operand, a mat.RawMatrixer, aAt operand) {
	dense, _ := a.(*mat.Dense) // which it is, if it is active
	if at := within(s, dense, aAt, dataOf(m)).At(); mAt.Link != nil {
		mAt.Link.At = at
	}
}

// SymDenseGrowSym is for an empty receiver, which is how package stat sizes one.
func SymDenseGrowSym(s *adjoint.Sweep, m *mat.SymDense, _ adjoint.Operand, n int) (mat.Symmetric, adjoint.Operand) {
	if !m.IsEmpty() || n == 0 {
		s.Decline()
	}
	grown := m.GrowSym(n)
	return grown, made(s, grown, nil, operand{})
}

// element pushes the address of an element, once gonum has checked its indices.
func element(s *sweep, m mat.Matrix, mAt operand, i, j int) {
	if mAt.At() == 0 {
		s.PushInt(nothing)
		return
	}
	offset := -1
	if sym, ok := m.(*mat.SymDense); ok { // which is often filled element by element
		offset = min(i, j)*sym.RawSymmetric().Stride + max(i, j)
	} else {
		v := of(s, m, mAt)
		offset = v.offset(i, j)
	}
	if offset < 0 {
		s.PushInt(nothing)
		return
	}
	s.PushInt(int64(mAt.At().Add(offset)))
}

func AnyAt(s *adjoint.Sweep, m mat.Matrix, mAt adjoint.Operand, i int, j int) float64 {
	v := m.At(i, j)
	element(s, m, mAt, i, j)
	return v
}

func AnyAtVec(s *adjoint.Sweep, m mat.Vector, mAt adjoint.Operand, i int) float64 {
	v := m.AtVec(i)
	if _, c := m.Dims(); c == 1 {
		element(s, m, mAt, i, 0)
	} else {
		element(s, m, mAt, 0, i)
	}
	return v
}

//tapefold:writes m
func AnySet(s *adjoint.Sweep, m mat.Mutable, mAt adjoint.Operand, i int, j int, v float64) {
	m.Set(i, j, v)
	element(s, m, mAt, i, j)
}

//tapefold:writes m
func AnySetSym(s *adjoint.Sweep, m mat.MutableSymmetric, mAt adjoint.Operand, i int, j int, v float64) {
	m.SetSym(i, j, v)
	element(s, m, mAt, i, j)
}

//tapefold:writes m
func AnySetTri(s *adjoint.Sweep, m mat.MutableTriangular, mAt adjoint.Operand, i int, j int, v float64) {
	m.SetTri(i, j, v)
	element(s, m, mAt, i, j)
}

//tapefold:writes m
func AnySetBand(s *adjoint.Sweep, m mat.MutableBanded, mAt adjoint.Operand, i int, j int, v float64) {
	m.SetBand(i, j, v)
	element(s, m, mAt, i, j)
}

//tapefold:writes m
func AnySetSymBand(s *adjoint.Sweep, m mat.MutableSymBanded, mAt adjoint.Operand, i int, j int, v float64) {
	m.SetSymBand(i, j, v)
	element(s, m, mAt, i, j)
}

//tapefold:writes m
func AnySetVec(s *adjoint.Sweep, m mat.MutableVector, mAt adjoint.Operand, i int, v float64) {
	m.SetVec(i, v)
	element(s, m, mAt, i, 0)
}

//tapefold:writes m
func AnySetDiag(s *adjoint.Sweep, m mat.MutableDiagonal, mAt adjoint.Operand, i int, v float64) {
	m.SetDiag(i, v)
	element(s, m, mAt, i, i)
}

//tapefold:writes m
func AnyReset(s *adjoint.Sweep, m mat.Reseter, _ adjoint.Operand) {
	m.Reset()
	s.PushInt(nothing)
}

//tapefold:writes m
func AnyZero(s *adjoint.Sweep, m interface {
	mat.Matrix
	Zero()
}, mAt adjoint.Operand) {
	st := to(s, m, mAt)
	m.Zero()
	st.end()
}

//tapefold:writes m
func DenseReuseAs(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, r int, c int) {
	st := to(s, m, mAt)
	m.ReuseAs(r, c)
	st.end()
}

//tapefold:writes m
func VecDenseReuseAsVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, n int) {
	st := to(s, m, mAt)
	m.ReuseAsVec(n)
	st.end()
}

//tapefold:writes m
func SymDenseReuseAsSym(s *adjoint.Sweep, m *mat.SymDense, mAt adjoint.Operand, n int) {
	st := to(s, m, mAt)
	m.ReuseAsSym(n)
	st.end()
}
