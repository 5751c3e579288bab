package linalg

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/tape"
)

// A segment is the span of one row: Vars, or else constants.
type segment struct {
	lo, hi    int
	vars      []tape.Var
	constants []float64
}

// load sets s to row i of m, and reuses its memory where the row must be gathered.
func (s *segment) load(m *Matrix, i int) {
	s.lo, s.hi = m.Span(i)
	if m.constants != nil {
		s.constants = row(m, m.constants, i, &s.constants)
	} else {
		s.vars = row(m, m.vars, i, &s.vars)
	}
}

func (s *segment) dot(t *segment) tape.Var {
	lo, hi := max(s.lo, t.lo), min(s.hi, t.hi)
	if s.vars != nil {
		s, t = t, s
	}
	switch {
	case lo >= hi:
		return tape.Var{}
	case s.vars != nil:
		return tape.Dot(t.vars[lo-t.lo:hi-t.lo], s.vars[lo-s.lo:hi-s.lo])
	case t.vars != nil:
		return tape.Linear(s.constants[lo-s.lo:hi-s.lo], t.vars[lo-t.lo:hi-t.lo])
	}
	sum := 0.0
	for j := lo; j < hi; j++ {
		sum += s.constants[j-s.lo] * t.constants[j-t.lo]
	}
	return tape.Const(sum)
}

// MulVec returns m·x.
func (m Matrix) MulVec(x []tape.Var) []tape.Var {
	var left segment
	right := segment{hi: len(x), vars: x}
	if !PassOf(x).Active() {
		right = segment{hi: len(x), constants: Values(x)}
	}
	y := make([]tape.Var, m.Rows)
	for i := range y {
		left.load(&m, i)
		y[i] = left.dot(&right)
	}
	return y
}

// Product returns a·b. It is banded if they are.
func Product(a, b Matrix) Matrix {
	if b.Cols > a.Rows { // the smaller operand is the one to copy
		return Product(b.T(), a.T()).T()
	}
	return product(Shape{Rows: a.Rows, Cols: b.Cols, KL: a.KL + b.KL, KU: a.KU + b.KU}, a, b)
}

// Gram returns a·aᵀ.
func Gram(a Matrix) Matrix {
	k := min(a.Rows-1, a.KL+a.KU)
	return product(Shape{a.Rows, a.Rows, k, k, true}, a, a.T())
}

// product returns the elements of a·b that s stores.
func product(s Shape, a, b Matrix) Matrix {
	var left, right segment
	columns, loaded := b.T().byRows(), -1
	return Tabulate(s, func(i, j int) tape.Var {
		if i != loaded {
			left.load(&a, i)
			loaded = i
		}
		right.load(&columns, j)
		return left.dot(&right)
	})
}

// Power returns the square matrix a to the power n ≥ 0.
func Power(a Matrix, n int) Matrix {
	switch {
	case n == 0:
		return Identity(a.Rows)
	case n == 1:
		return a
	case n%2 == 1:
		return Product(a, Power(a, n-1))
	}
	root := Power(a, n/2)
	return Product(root, root)
}

// combination returns the sum of c[k]·terms[k].
func combination(c []float64, terms ...Matrix) Matrix {
	elements := make([]tape.Var, len(terms))
	return Tabulate(Full(terms[0].Rows, terms[0].Cols), func(i, j int) tape.Var {
		for k := range terms {
			elements[k] = terms[k].At(i, j)
		}
		return tape.Linear(c, elements)
	})
}

// Exp returns the exponential of a. It scales a by a power of two to a norm of at
// most 1, where the [9/9] Padé approximant has the exponential's value and first
// two derivatives to rounding, and squares that as often.
func (p Pass) Exp(a Matrix) Matrix {
	const degree = 9
	_, squarings := math.Frexp(mat.Norm(a.dense(), 1))
	squarings = max(0, squarings)
	a = combination([]float64{math.Ldexp(1, -squarings)}, a)

	var even, odd []float64
	for k, c := 0, 1.0; k <= degree; k++ {
		if k%2 == 0 {
			even = append(even, c)
		} else {
			odd = append(odd, c)
		}
		c *= float64(degree-k) / float64((2*degree-k)*(k+1))
	}
	powers := []Matrix{Identity(a.Rows), Product(a, a)}
	for len(powers) < len(even) {
		powers = append(powers, Product(powers[len(powers)-1], powers[1]))
	}
	v, u := combination(even, powers...), Product(a, combination(odd, powers...))
	numerator, denominator := combination([]float64{1, 1}, v, u), combination([]float64{1, -1}, v, u)

	var lu mat.LU
	var x mat.Dense
	lu.Factorize(denominator.dense())
	x.ReuseAs(a.Rows, a.Rows)
	_ = lu.SolveTo(&x, false, numerator.dense()) // the denominator is near the identity
	e := p.SolveLU(denominator, &lu, false, &x, numerator)
	for range squarings {
		e = Product(e, e)
	}
	return e
}
