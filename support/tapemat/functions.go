package tapemat

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

func Row(dst []tape.Var, i int, a Matrix) []tape.Var {
	return line(dst, i, a, mat.ErrRowLength)
}

func Col(dst []tape.Var, j int, a Matrix) []tape.Var {
	return line(dst, j, transpose{m: a}, mat.ErrColLength)
}

// line copies row i of a.
func line(dst []tape.Var, i int, a Matrix, wrongLength mat.Error) []tape.Var {
	r, c := a.Dims()
	switch {
	case i < 0 || i >= r:
		panic(mat.ErrColAccess) // for rows too
	case dst != nil && len(dst) != c:
		panic(wrongLength)
	}
	row := make([]tape.Var, c)
	for j := range row {
		row[j] = a.At(i, j)
	}
	if dst == nil {
		return row
	}
	copy(dst, row)
	return dst
}

// spans returns what f makes of the span of each row of a.
func spans(a linalg.Matrix, f func(row []tape.Var) tape.Var) []tape.Var {
	var row []tape.Var
	results := make([]tape.Var, a.Rows)
	for i := range results {
		row = row[:0]
		for j, hi := a.Span(i); j < hi; j++ {
			row = append(row, a.At(i, j))
		}
		results[i] = f(row)
	}
	return results
}

// wide returns a, or its transpose if that has fewer rows.
func wide(a Matrix) linalg.Matrix {
	if r, c := a.Dims(); c < r {
		return a.operand().T()
	}
	return a.operand()
}

func Sum(a Matrix) tape.Var {
	return reduce(func(m *mirror) float64 { return mat.Sum(m.of(a)) },
		func(linalg.Pass) tape.Var { return tape.Sum(spans(wide(a), tape.Sum)) }, a)
}

func Dot(a, b Vector) tape.Var {
	return reduce(func(m *mirror) float64 { return mat.Dot(m.vector(a), m.vector(b)) },
		func(linalg.Pass) tape.Var { return tape.Dot(vars(a), vars(b)) }, a, b)
}

func Inner(x Vector, a Matrix, y Vector) tape.Var {
	return reduce(func(m *mirror) float64 { return mat.Inner(m.vector(x), m.of(a), m.vector(y)) },
		func(linalg.Pass) tape.Var { return tape.Dot(vars(x), a.operand().MulVec(vars(y))) }, x, a, y)
}

func Trace(a Matrix) tape.Var { return trace(a) }

func trace(a Matrix) tape.Var {
	return reduce(func(m *mirror) float64 { return mat.Trace(m.of(a)) }, func(linalg.Pass) tape.Var {
		diagonal := make([]tape.Var, min(a.Dims()))
		for i := range diagonal {
			diagonal[i] = a.At(i, i)
		}
		return tape.Sum(diagonal)
	}, a)
}

func Max(a Matrix) tape.Var { return extreme(a, mat.Max, tape.Max) }

func Min(a Matrix) tape.Var { return extreme(a, mat.Min, tape.Min) }

func extreme(a Matrix, value func(mat.Matrix) float64, pick func(a, b tape.Var) tape.Var) tape.Var {
	return reduce(func(m *mirror) float64 { return value(m.of(a)) }, func(linalg.Pass) tape.Var {
		elements := a.operand()
		rows := spans(elements, func(row []tape.Var) tape.Var { return fold(row, pick) })
		if elements.KL < elements.Rows-1 || elements.KU < elements.Cols-1 {
			rows = append(rows, tape.Var{}) // outside the band
		}
		return fold(rows, pick)
	}, a)
}

// fold returns the element of x that pick prefers. Like gonum, it passes over NaN.
func fold(x []tape.Var, pick func(a, b tape.Var) tape.Var) tape.Var {
	best := tape.Const(math.NaN())
	for _, v := range x {
		switch {
		case math.IsNaN(best.Value()):
			best = v
		case !math.IsNaN(v.Value()):
			best = pick(best, v)
		}
	}
	return best
}

func Norm(a Matrix, order tape.Var) tape.Var {
	var norm float64
	return reduce(func(m *mirror) float64 {
		norm = mat.Norm(m.of(a), order.Value())
		return norm
	}, func(linalg.Pass) tape.Var {
		if order.Value() == 2 {
			// Scaling by a power of two is exact, and keeps the squares in range.
			_, exponent := math.Frexp(norm)
			scale := math.Ldexp(1, -max(exponent, -1000))
			return tape.Sqrt(tape.Sum(spans(wide(a), func(row []tape.Var) tape.Var {
				for j, v := range row {
					row[j] = v.Scale(scale)
				}
				return tape.Dot(row, row)
			}))).Scale(1 / scale)
		}
		elements := a.operand()
		if order.Value() == 1 {
			elements = elements.T()
		}
		return fold(spans(elements, func(row []tape.Var) tape.Var {
			for j, v := range row {
				row[j] = tape.Abs(v)
			}
			return tape.Sum(row)
		}), tape.Max)
	}, a)
}

func Det(a Matrix) tape.Var {
	return reduce(func(m *mirror) float64 { return mat.Det(m.of(a)) },
		func(p linalg.Pass) tape.Var { return p.Det(a.operand()) }, a)
}

func LogDet(a Matrix) (det, sign tape.Var) {
	var lu LU
	lu.Factorize(a)
	return lu.LogDet()
}

func Cond(a Matrix, order tape.Var) tape.Var {
	return reduce(func(m *mirror) float64 { return mat.Cond(m.of(a), order.Value()) }, func(p linalg.Pass) tape.Var {
		var svd SVD
		if order.Value() == 2 && svd.Factorize(a, mat.SVDNone) {
			return svd.Cond()
		}
		return p.Undefined(estimate, a.operand().Elements()...)(0)
	}, a)
}

const estimate = "the result depends on a condition number, which gonum only estimates; compare it, or compute it from an SVD"
