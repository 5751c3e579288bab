package linalg

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/sparselu"
	"github.com/tapefold/tapefold/tape"
)

// An inverse returns J⁻¹·r for a constant J. It may overwrite r.
type inverse func(r []tape.Var) []tape.Var

// solve returns the x that solves a·x = b, given its values. a is the product of the factors.
func (p Pass) solve(inverse inverse, x mat.Matrix, b Matrix, factors ...Matrix) Matrix {
	active := slices.ContainsFunc(factors, Matrix.Active)
	return fromColumns(b.Cols, func(j int) []tape.Var {
		if !active {
			return inverse(b.Column(j))
		}
		return p.Refine(mat.Col(nil, j, x), func(x []tape.Var) []tape.Var {
			for _, f := range slices.Backward(factors) {
				x = f.MulVec(x)
			}
			return inverse(difference(b.Column(j), x))
		})
	})
}

// difference subtracts y from x in place, and returns x.
func difference(x, y []tape.Var) []tape.Var {
	for i := range x {
		x[i] = x[i].Sub(y[i])
	}
	return x
}

// unsolved returns the values x as constants, for a pass that has stopped recording.
func unsolved(x mat.Matrix) Matrix { return TabulateConstants(Full(x.Dims()), x.At) }

// squareBytes returns the memory of k dense n×n matrices.
func squareBytes(k, n int) int64 { return 8 * int64(k) * int64(n) * int64(n) }

// Solve returns the x that solves a·x = b, given its values. If a is not square,
// x is the least-squares solution, or the shortest one. a must have full rank.
func (p Pass) Solve(a Matrix, x mat.Matrix, b Matrix) Matrix {
	w := workspace{Pass: p, what: "the factors of a matrix"}
	defer w.release()
	switch n := a.Rows; {
	case a.Cols != n:
		if w.take(3 * 8 * int64(n) * int64(a.Cols)) {
			return p.leastSquares(a, x, b)
		}
	case a.KL == 0 || a.KU == 0:
		return p.solve(substitution(a), x, b, a)
	case a.KL+a.KU < n:
		if inverse := w.bandInverse(a); inverse != nil {
			return p.solve(inverse, x, b, a)
		}
		fallthrough // the band's pivots found it singular, and gonum's did not
	default:
		if w.take(squareBytes(2, n)) {
			var lu mat.LU
			lu.Factorize(a.dense())
			return p.SolveLU(a, &lu, false, x, b)
		}
	}
	return unsolved(x)
}

// explicitUpTo is the size up to which a solve records the inverse itself. That
// takes the fewest rows, and they do not depend on the pivots.
const explicitUpTo = 16

// SolveLU is Solve for a, or its transpose, which lu has factorised.
func (p Pass) SolveLU(a Matrix, lu *mat.LU, transposed bool, x mat.Matrix, b Matrix) Matrix {
	n := b.Rows
	if transposed {
		a = a.T()
	}
	if n <= explicitUpTo {
		return p.solve(ConstantMatrix(InverseOf(lu, transposed)).MulVec, x, b, a)
	}
	w := workspace{Pass: p, what: "the factors of a matrix"}
	defer w.release()
	if !w.take(squareBytes(2, n)) {
		return unsolved(x)
	}
	var l, u mat.TriDense
	lu.LTo(&l)
	lu.UTo(&u)
	lower, upper, rows := ConstantMatrix(&l), ConstantMatrix(&u), lu.RowPivots(nil)
	if transposed {
		lower, upper = upper.T(), lower.T()
	}
	forward, backward := substitution(lower), substitution(upper)
	return p.solve(func(r []tape.Var) []tape.Var {
		if transposed {
			r = backward(forward(r))
			return list(n, func(i int) tape.Var { return r[rows[i]] })
		}
		permuted := make([]tape.Var, n)
		for i, k := range rows {
			permuted[k] = r[i]
		}
		return backward(forward(permuted))
	}, x, b, a)
}

// InverseOf returns the inverse of the matrix that lu has factorised, or its
// transpose. It is zero if there is none.
func InverseOf(lu *mat.LU, transposed bool) *mat.Dense {
	n, _ := lu.Dims()
	inverse := mat.NewDense(n, n, nil)
	_ = lu.SolveTo(inverse, transposed, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n))) // the caller has seen the condition
	return inverse
}

// PseudoInverseOf returns the pseudo-inverse of the matrix that qr has factorised.
func PseudoInverseOf(qr *mat.QR) mat.Matrix {
	m, n := qr.Dims()
	transposed := mat.NewDense(m, n, nil)
	_ = qr.SolveTo(transposed, true, Identity(n).dense()) // the caller has seen the condition
	return transposed.T()
}

// SolveCholesky is Solve for the product of the factors, whose Cholesky factor has the values u.
func (p Pass) SolveCholesky(u Matrix, x mat.Matrix, b Matrix, factors ...Matrix) Matrix {
	forward, backward := substitution(u.T()), substitution(u)
	return p.solve(func(r []tape.Var) []tape.Var { return backward(forward(r)) }, x, b, factors...)
}

// substitution returns the inverse of the values of the triangular t.
func substitution(t Matrix) inverse {
	var row segment
	return func(x []tape.Var) []tape.Var {
		var coefficients []float64
		for k := range x {
			i := k
			if t.KU > 0 {
				i = len(x) - 1 - k
			}
			row.load(&t, i)
			coefficients = append(coefficients[:0], row.constants...)
			for _, v := range row.vars {
				coefficients = append(coefficients, v.Value())
			}
			diagonal := coefficients[i-row.lo]
			for j, c := range coefficients {
				coefficients[j] = -c / diagonal
			}
			coefficients[i-row.lo] = 1 / diagonal
			x[i] = tape.Linear(coefficients, x[row.lo:row.hi])
		}
		return x
	}
}

// bandInverse returns the inverse of the values of a, or nil.
func (w *workspace) bandInverse(a Matrix) inverse {
	if !w.take(int64(a.Rows) * int64(sparselu.RowBytes+8*(a.KL+a.KU+1))) {
		return nil
	}
	lu, err := w.factorize(BandRows(a), sparselu.Options{})
	if err != nil {
		return nil
	}
	return sparseInverse(lu)
}

// BandRows returns the values of the square matrix a.
func BandRows(a Matrix) []sparselu.Row {
	s := a.Shape
	s.Symmetric = false
	index := list(s.Rows, func(j int) int32 { return int32(j) })
	values := tabulate(s, func(i, j int) float64 { return a.At(i, j).Value() })
	return list(s.Rows, func(i int) sparselu.Row {
		lo, hi := s.Span(i)
		return sparselu.Row{Index: index[lo:hi], Value: values[i]}
	})
}

var errStopped = errors.New("the pass has stopped recording")

// factorize is sparselu.Factorize within the budget, and hearing the context.
func (w *workspace) factorize(a []sparselu.Row, o sparselu.Options) (*sparselu.LU, error) {
	var owed int64
	o.Spend = func(bytes int64, multiplications int) error {
		w.tape().UntilPoll -= multiplications / 8
		w.tape().Skip()
		if owed += bytes; owed > 0 { // charge a little ahead, and less often
			ahead := owed + w.bytes/32
			if owed -= ahead; !w.take(ahead) {
				return errStopped
			}
		}
		return nil
	}
	return sparselu.Factorize(a, o)
}

// sparseInverse returns the inverse that lu stands for. Equations beyond those
// that it is given have no residual, and unknowns beyond as many are left out.
func sparseInverse(lu *sparselu.LU) inverse {
	var operands []tape.Var
	var coefficients []float64
	eliminate := func(y []tape.Var, k int, row sparselu.Row, pivot float64) {
		if len(row.Index) == 1 { // as in a tridiagonal matrix, and faster
			y[k] = y[k].Sub(y[row.Index[0]].Scale(row.Value[0])).Scale(1 / pivot)
			return
		}
		operands, coefficients = append(operands[:0], y[k]), append(coefficients[:0], 1/pivot)
		for i, j := range row.Index {
			operands, coefficients = append(operands, y[j]), append(coefficients, -row.Value[i]/pivot)
		}
		y[k] = tape.Linear(coefficients, operands)
	}
	return func(r []tape.Var) []tape.Var {
		y := make([]tape.Var, len(lu.Row))
		for k, i := range lu.Row {
			if int(i) < len(r) {
				y[k] = r[i]
			}
			eliminate(y, k, lu.L[k], 1)
		}
		for k, j := range slices.Backward(lu.Col) {
			eliminate(y, k, lu.U[k], lu.Pivot[k])
			if int(j) < len(r) {
				r[j] = y[k]
			}
		}
		return r
	}
}

// ThinQR returns the m×n factor Q and the n×n factor R of a, with m ≥ n. It overwrites a.
func ThinQR(a *mat.Dense) (q *mat.Dense, r *mat.TriDense) {
	raw := a.RawMatrix()
	tau := make([]float64, raw.Cols)
	run := func(routine func(a blas64.General, tau, work []float64, lwork int)) {
		size := []float64{0}
		routine(raw, tau, size, -1)
		routine(raw, tau, make([]float64, int(size[0])), int(size[0]))
	}
	run(lapack64.Geqrf)
	r = mat.NewTriDense(raw.Cols, mat.Upper, nil)
	r.Copy(a)
	run(lapack64.Orgqr)
	return a, r
}

// leastSquares is Solve for an a that is not square. For a tall matrix T, both
// problems are the system
//
//	s + T·y = f,  Tᵀ·s = g:
//
// the least-squares solution is y when g is 0, and the shortest one is s when f
// is 0. Unlike the normal equations, that does not square the condition number.
func (p Pass) leastSquares(a Matrix, x mat.Matrix, b Matrix) Matrix {
	tall, wide := a, a.Rows < a.Cols
	if wide {
		tall = a.T()
	}
	m, n := tall.Rows, tall.Cols
	qValues, rValues := ThinQR(tall.dense())
	q, r := ConstantMatrix(qValues), ConstantMatrix(rValues)
	overR, overRT := substitution(r), substitution(r.T())
	return fromColumns(b.Cols, func(j int) []tape.Var {
		f, g, solution := b.Column(j), make([]tape.Var, n), mat.Col(nil, j, x)
		switch {
		case !a.Active() && wide:
			return q.MulVec(overRT(f))
		case !a.Active():
			return overR(q.T().MulVec(f))
		}
		var s, y []float64
		if wide {
			f, g = make([]tape.Var, m), f
			s, y = solution, Values(difference(make([]tape.Var, n), overR(q.T().MulVec(Constants(solution)))))
		} else {
			s, y = Values(f), solution
			for i := range s {
				for k, hi := tall.Span(i); k < hi; k++ {
					s[i] -= tall.At(i, k).Value() * y[k]
				}
			}
		}
		both := p.Refine(slices.Concat(s, y), func(both []tape.Var) []tape.Var {
			s, y := both[:m], both[m:]
			ds := difference(difference(slices.Clone(f), s), tall.MulVec(y))
			d := difference(q.T().MulVec(ds), overRT(difference(slices.Clone(g), tall.T().MulVec(s))))
			if wide || p.secondOrder() { // otherwise nothing reads s again
				ds = difference(ds, q.MulVec(d))
			}
			return append(ds, overR(d)...)
		})
		if wide {
			return both[:m]
		}
		return both[m:]
	})
}

// Inverse returns the inverse of a, given its values.
func (p Pass) Inverse(a Matrix, x mat.Matrix) Matrix {
	return p.solve(ConstantMatrix(x).byRows().MulVec, x, Identity(a.Rows), a)
}
