package matadjoint

import (
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/support/adjoint"
)

// solved adds a term that solves with the values a, and other ones if its kind has
// any. It ends the statement, once run has done the operation.
func (st *statement) solved(kind term, values, other, a, b matrix, run func() error) error {
	pushValues(st.s, &other)
	pushValues(st.s, &values)
	st.read(&a)
	st.read(&b)
	err := run()
	st.check(err)
	var x matrix
	if a.at != 0 && kind != choleskyFactor || kind == inverse {
		x = of(st.s, st.dst, operand{})
	}
	pushValues(st.s, &x)
	st.close(kind).end()
	return err
}

// solve is solved for a matrix that is not factorised.
func (st *statement) solve(a, b matrix, run func() error) error {
	var right matrix
	if r, c := a.dims(); r > c && a.at != 0 {
		right = b
	}
	return st.solved(solution, a, right, a, b, run)
}

//tapefold:writes m
func DenseSolve(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, b mat.Matrix, bAt adjoint.Operand) error {
	return to(s, m, mAt).solve(of(s, a, aAt), of(s, b, bAt), func() error { return m.Solve(a, b) })
}

//tapefold:writes m
func VecDenseSolveVec(s *adjoint.Sweep, m *mat.VecDense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand, x mat.Vector, xAt adjoint.Operand) error {
	return to(s, m, mAt).solve(of(s, a, aAt), column(s, x, xAt), func() error { return m.SolveVec(a, x) })
}

//tapefold:writes dst
func TriDenseSolveTo(s *adjoint.Sweep, a *mat.TriDense, aAt adjoint.Operand, dst *mat.Dense, dstAt adjoint.Operand, trans bool, b mat.Matrix, bAt adjoint.Operand) error {
	return to(s, dst, dstAt).solve(turned(of(s, a, aAt), trans), of(s, b, bAt), func() error { return a.SolveTo(dst, trans, b) })
}

//tapefold:writes m
func DenseInverse(s *adjoint.Sweep, m *mat.Dense, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand) error {
	return to(s, m, mAt).solved(inverse, matrix{}, matrix{}, of(s, a, aAt), matrix{}, func() error { return m.Inverse(a) })
}

//tapefold:writes m
func TriDenseInverseTri(s *adjoint.Sweep, m *mat.TriDense, mAt adjoint.Operand, a mat.Triangular, aAt adjoint.Operand) error {
	return to(s, m, mAt).solved(inverse, matrix{}, matrix{}, of(s, a, aAt), matrix{}, func() error { return m.InverseTri(a) })
}

//tapefold:writes dst
func CholeskyInverseTo(s *adjoint.Sweep, a *mat.Cholesky, aAt adjoint.Operand, dst *mat.SymDense, dstAt adjoint.Operand) error {
	return to(s, dst, dstAt).solved(inverse, matrix{}, matrix{}, of(s, a, aAt), matrix{}, func() error { return a.InverseTo(dst) })
}

//tapefold:writes m
func CholeskyFactorize(s *adjoint.Sweep, m *mat.Cholesky, mAt adjoint.Operand, a mat.Symmetric, aAt adjoint.Operand) (ok bool) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt))
	ok = m.Factorize(a)
	st.endFactorization()
	return ok
}

//tapefold:writes m
func CholeskySetFromU(s *adjoint.Sweep, m *mat.Cholesky, mAt adjoint.Operand, a mat.Triangular, aAt adjoint.Operand) {
	st := to(s, m, mAt).times(of(s, a, aAt).t(), of(s, a, aAt))
	m.SetFromU(a)
	st.endFactorization()
}

//tapefold:writes m
func CholeskyClone(s *adjoint.Sweep, m *mat.Cholesky, mAt adjoint.Operand, a *mat.Cholesky, aAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt))
	m.Clone(a)
	st.endFactorization()
}

//tapefold:writes m
func CholeskySymRankOne(s *adjoint.Sweep, m *mat.Cholesky, mAt adjoint.Operand, a *mat.Cholesky, aAt adjoint.Operand, f float64, x mat.Vector, xAt adjoint.Operand) (ok bool) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt)).gram(f, column(s, x, xAt))
	if !m.SymRankOne(a, f, x) {
		s.Decline()
	}
	st.endFactorization()
	return true
}

//tapefold:writes dst
func CholeskyToSym(s *adjoint.Sweep, a *mat.Cholesky, aAt adjoint.Operand, dst *mat.SymDense, dstAt adjoint.Operand) {
	st := to(s, dst, dstAt).plus(1, of(s, a, aAt))
	a.ToSym(dst)
	st.end()
}

// factorOf returns the values of the factor of c.
func factorOf(s *sweep, c *mat.Cholesky, stable bool) matrix {
	if c.IsEmpty() {
		return matrix{}
	}
	return of(s, c.RawU(), operand{Stable: stable})
}

//tapefold:writes dst
func CholeskySolveTo(s *adjoint.Sweep, a *mat.Cholesky, aAt adjoint.Operand, dst *mat.Dense, dstAt adjoint.Operand, b mat.Matrix, bAt adjoint.Operand) error {
	return to(s, dst, dstAt).solved(choleskySolution, factorOf(s, a, aAt.Stable), matrix{}, of(s, a, aAt), of(s, b, bAt),
		func() error { return a.SolveTo(dst, b) })
}

//tapefold:writes dst
func CholeskySolveVecTo(s *adjoint.Sweep, a *mat.Cholesky, aAt adjoint.Operand, dst *mat.VecDense, dstAt adjoint.Operand, x mat.Vector, xAt adjoint.Operand) error {
	return to(s, dst, dstAt).solved(choleskySolution, factorOf(s, a, aAt.Stable), matrix{}, of(s, a, aAt), column(s, x, xAt),
		func() error { return a.SolveVecTo(dst, x) })
}

//tapefold:writes dst
func CholeskyUTo(s *adjoint.Sweep, a *mat.Cholesky, aAt adjoint.Operand, dst *mat.TriDense, dstAt adjoint.Operand) {
	_ = to(s, dst, dstAt).solved(choleskyFactor, factorOf(s, a, aAt.Stable), matrix{}, of(s, a, aAt), matrix{},
		func() error { a.UTo(dst); return nil })
}

//tapefold:writes dst
func CholeskyLTo(s *adjoint.Sweep, a *mat.Cholesky, aAt adjoint.Operand, dst *mat.TriDense, dstAt adjoint.Operand) {
	_ = to(s, dst, dstAt).solved(choleskyFactor, factorOf(s, a, aAt.Stable).t(), matrix{}, of(s, a, aAt), matrix{},
		func() error { a.LTo(dst); return nil })
}

//tapefold:writes m
func LUFactorize(s *adjoint.Sweep, m *mat.LU, mAt adjoint.Operand, a mat.Matrix, aAt adjoint.Operand) {
	st := to(s, m, mAt).plus(1, of(s, a, aAt))
	m.Factorize(a)
	st.endFactorization()
}

//tapefold:writes dst
func LUSolveTo(s *adjoint.Sweep, a *mat.LU, aAt adjoint.Operand, dst *mat.Dense, dstAt adjoint.Operand, trans bool, b mat.Matrix, bAt adjoint.Operand) error {
	return to(s, dst, dstAt).solveLU(a, aAt, trans, of(s, b, bAt), func() error { return a.SolveTo(dst, trans, b) })
}

//tapefold:writes dst
func LUSolveVecTo(s *adjoint.Sweep, a *mat.LU, aAt adjoint.Operand, dst *mat.VecDense, dstAt adjoint.Operand, trans bool, x mat.Vector, xAt adjoint.Operand) error {
	return to(s, dst, dstAt).solveLU(a, aAt, trans, column(s, x, xAt), func() error { return a.SolveVecTo(dst, trans, x) })
}

func (st *statement) solveLU(lu *mat.LU, luAt operand, trans bool, b matrix, run func() error) error {
	pivots := lu.RowPivots(nil)
	n := len(pivots)
	factors, rows := temporary(st.s, n, n), make([]float64, n)
	defer st.s.Release(factors.data)
	lu.LTo(mat.NewTriDense(n, mat.Lower, factors.data))
	lu.UTo(mat.NewTriDense(n, mat.Upper, factors.data))
	for i, k := range pivots {
		rows[i] = float64(k)
	}
	return st.solved(luSolution, turned(matrix{view: factors}, trans), slice(rows, operand{}), turned(of(st.s, lu, luAt), trans), b, run)
}
