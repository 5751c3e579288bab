package matadjoint

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/support/adjoint"
)

func Sum(s *adjoint.Sweep, a mat.Matrix, aAt adjoint.Operand) float64 {
	st := number(s)
	if m := of(s, a, aAt); m.at != 0 {
		st.read(&m)
		st.close(total)
	}
	return st.endNumber(mat.Sum(a))
}

func Dot(s *adjoint.Sweep, x mat.Vector, xAt adjoint.Operand, y mat.Vector, yAt adjoint.Operand) float64 {
	return number(s).times(column(s, x, xAt).t(), column(s, y, yAt)).endNumber(mat.Dot(x, y))
}

func Inner(s *adjoint.Sweep, x mat.Vector, xAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, y mat.Vector, yAt adjoint.Operand) float64 {
	value := mat.Inner(x, a, y)
	product := func(a mat.Matrix, v mat.Vector) func() view {
		return func() view {
			var w mat.VecDense
			if _, c := v.Dims(); c != 1 {
				v = mat.TransposeVec{Vector: v}
			}
			w.MulVec(a, v)
			return dense(w.Len(), 1, w.RawVector().Data)
		}
	}
	m := of(s, a, aAt)
	return number(s).weighted(column(s, x, xAt), product(a, y)).weighted(column(s, y, yAt), product(a.T(), x)).
		weighted(m, func() view { return tabulate(m.shape(), func(i, j int) float64 { return x.AtVec(i) * y.AtVec(j) }) }).endNumber(value)
}

// tabulate returns the matrix that has the given elements within the band of s.
func tabulate(s linalg.Shape, element func(i, j int) float64) view {
	s.Symmetric = false
	v := view{layout: linalg.Layout{Shape: s, Stride: min(s.Cols, s.KL+s.KU+1), Band: s.KL+s.KU+1 < s.Cols}}
	v.data = make([]float64, s.Rows*v.layout.Stride)
	for i := range s.Rows {
		row, first := v.row(i)
		for k := range row {
			row[k] = element(i, first+k)
		}
	}
	return v
}

func Trace(s *adjoint.Sweep, a mat.Matrix, aAt adjoint.Operand) float64 {
	value := mat.Trace(a)
	n, _ := a.Dims()
	identity := func() view { return tabulate(linalg.Shape{Rows: n, Cols: n}, func(int, int) float64 { return 1 }) }
	return number(s).weighted(of(s, a, aAt), identity).endNumber(value)
}

func AnyTrace(s *adjoint.Sweep, a mat.Matrix, aAt adjoint.Operand) float64 {
	return Trace(s, a, aAt)
}

func Norm(s *adjoint.Sweep, a mat.Matrix, aAt adjoint.Operand, order float64) float64 {
	value, m := mat.Norm(a, order), of(s, a, aAt)
	r, c := a.Dims()
	return number(s).weighted(m, func() view {
		if order != 2 && (order != 1 || c != 1) && (order == 1 || r != 1) {
			s.Decline() // the largest of several sums, which may be tied
		}
		return tabulate(m.shape(), func(i, j int) float64 {
			switch v := a.At(i, j); {
			case v == 0:
				return 0
			case order == 2:
				return v / value
			default:
				return v / math.Abs(v)
			}
		})
	}).endNumber(value)
}

func AnyNorm(s *adjoint.Sweep, a mat.Matrix, aAt adjoint.Operand, order float64) float64 {
	return Norm(s, a, aAt, order)
}

func Det(s *adjoint.Sweep, a mat.Matrix, aAt adjoint.Operand) float64 {
	value := mat.Det(a)
	return number(s).weighted(of(s, a, aAt), func() view { return valuesOf(linalg.Cofactors(mat.DenseCopyOf(a))) }).endNumber(value)
}

func valuesOf(a *mat.Dense) view {
	return dense(a.RawMatrix().Rows, a.RawMatrix().Cols, a.RawMatrix().Data)
}

func LogDet(s *adjoint.Sweep, a mat.Matrix, aAt adjoint.Operand) (det, sign float64) {
	var lu mat.LU
	lu.Factorize(a)
	return logDet(s, &lu, of(s, a, aAt))
}

func LULogDet(s *adjoint.Sweep, a *mat.LU, aAt adjoint.Operand) (det, sign float64) {
	return logDet(s, a, of(s, a, aAt))
}

func logDet(s *sweep, lu *mat.LU, a matrix) (det, sign float64) {
	det, sign = lu.LogDet()
	return number(s).weighted(a, func() view {
		if math.IsInf(det, -1) {
			s.Decline()
		}
		return valuesOf(linalg.InverseOf(lu, true))
	}).endNumber(det), sign
}

func LUDet(s *adjoint.Sweep, a *mat.LU, aAt adjoint.Operand) float64 {
	value := a.Det()
	return number(s).weighted(of(s, a, aAt), func() view { return valuesOf(linalg.Cofactors(mat.DenseCopyOf(a))) }).endNumber(value)
}

func CholeskyLogDet(s *adjoint.Sweep, a *mat.Cholesky, aAt adjoint.Operand) float64 {
	return choleskyDet(s, a, of(s, a, aAt), a.LogDet(), 1)
}

func CholeskyDet(s *adjoint.Sweep, a *mat.Cholesky, aAt adjoint.Operand) float64 {
	value := a.Det()
	return choleskyDet(s, a, of(s, a, aAt), value, value)
}

// choleskyDet describes a value whose gradient is the given multiple of the inverse.
func choleskyDet(s *sweep, c *mat.Cholesky, a matrix, value, multiple float64) float64 {
	return number(s).weighted(a, func() view {
		rows := linalg.InverseInBand(linalg.ConstantMatrix(c.RawU()))
		return tabulate(a.shape(), func(i, j int) float64 { return multiple * rows[i][j] })
	}).endNumber(value)
}
