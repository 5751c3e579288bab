package linalg

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/tape"
)

// The functions in this file record a factorisation, for programs that read the
// factors themselves. Each has the factors' values, and follows their pivots and signs.

// CholeskyFactor returns the upper triangular u with uᵀ·u = a.
func (p Pass) CholeskyFactor(a, values Matrix) Matrix {
	l := Matrix{Shape: values.Shape.T()}
	l.vars = allocate[tape.Var](l.Shape)
	for i, row := range l.vars {
		lo, _ := l.Span(i)
		for j := lo; j <= i; j++ {
			other := l.vars[j]
			v := a.At(i, j).Sub(tape.Dot(row[:j-lo], other[len(other)-1-(j-lo):len(other)-1]))
			value := values.At(j, i).Value()
			if j < i {
				v = v.Div(other[len(other)-1])
			} else {
				v = tape.Sqrt(tape.WithValue(v, value*value))
			}
			row[j-lo] = tape.WithValue(v, value)
		}
	}
	return l.T()
}

// LUFactors returns the factors of a that lu has the values of. Only the last
// pivot may be zero.
func LUFactors(a Matrix, lu *mat.LU) (l, u Matrix) {
	n := a.Rows
	var lValues, uValues mat.TriDense
	lu.LTo(&lValues)
	lu.UTo(&uValues)
	source := make([]int, n)
	for i, k := range lu.RowPivots(nil) {
		source[k] = i
	}
	triangle := Shape{Rows: n, Cols: n, KL: n - 1}
	rows, columns := allocate[tape.Var](triangle), allocate[tape.Var](triangle)
	for i := range n {
		for j := range n {
			k := min(i, j)
			v := a.At(source[i], j).Sub(tape.Dot(rows[i][:k], columns[j][:k]))
			if j < i {
				rows[i][j] = tape.WithValue(v.Div(columns[j][j]), lValues.At(i, j))
			} else {
				columns[j][i] = tape.WithValue(v, uValues.At(i, j))
			}
		}
		rows[i][i] = tape.Const(1)
	}
	return Matrix{Shape: triangle, vars: rows}, Matrix{Shape: triangle, vars: columns}.T()
}

// QRFactors returns the factor R of a, whose values are r, and a function that
// returns Q. The diagonal of r must have no zero.
func QRFactors(a Matrix, r mat.Matrix) (Matrix, func() Matrix) {
	m, n := a.Rows, a.Cols
	columns := list(n, a.Column)

	// Step k is a Householder reflection, and then a change of sign in row k where
	// LAPACK found nothing to clear and so left the column alone.
	steps := make([]func(x []tape.Var), min(n, m-1))
	for k := range steps {
		v := append([]tape.Var(nil), columns[k][k:]...)
		length := math.Abs(r.At(k, k))
		for i := range v {
			v[i] = v[i].Scale(1 / length)
		}
		norm := tape.Sqrt(tape.Dot(v, v)).Scale(math.Copysign(1, v[0].Value()))
		flip := norm.Value()*r.At(k, k) > 0
		v[0] = v[0].Add(norm)
		half := norm.Mul(v[0]) // of vᵀ·v
		steps[k] = func(x []tape.Var) {
			x = x[k:]
			factor := tape.Dot(v, x).Div(half)
			for i := range x {
				x[i] = x[i].Sub(factor.Mul(v[i]))
			}
			if flip {
				x[0] = x[0].Neg()
			}
		}
		for _, column := range columns[k:] {
			steps[k](column)
		}
	}
	q := func() Matrix {
		unit := Identity(m)
		return fromColumns(m, func(j int) []tape.Var {
			row := unit.Column(j)
			for _, step := range steps {
				step(row)
			}
			return row
		}).T()
	}
	return Tabulate(Shape{Rows: m, Cols: n, KU: n - 1}, func(i, j int) tape.Var { return columns[j][i] }), q
}
