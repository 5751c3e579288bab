package solve

import (
	"fmt"
	"math"

	"github.com/tapefold/tapefold/support/tapemat"
	"github.com/tapefold/tapefold/tape"
)

// Linear returns the x that solves A·x = b, where a holds the len(b) rows of A.
// With more rows than columns x is the least-squares solution, and with fewer the
// shortest one. The error is gonum's mat.Condition, if A is singular or nearly so.
// Linear panics unless len(a) is a multiple of len(b).
func Linear(a, b []tape.Var) ([]tape.Var, error) {
	if len(b) == 0 || len(a) == 0 || len(a)%len(b) != 0 {
		panic(fmt.Sprintf("solve.Linear: len(a) is %d but must be a positive multiple of len(b), which is %d", len(a), len(b)))
	}
	x := make([]tape.Var, len(a)/len(b))
	return x, vector(x).SolveVec(tapemat.NewDense(len(b), len(x), a), vector(b))
}

// Tridiagonal is [Linear] for a matrix with three diagonals, in time proportional
// to len(b). It panics unless diagonal is as long as b, and the others one shorter.
func Tridiagonal(lower, diagonal, upper, b []tape.Var) ([]tape.Var, error) {
	n := len(b)
	if len(lower) != n-1 || len(diagonal) != n || len(upper) != n-1 {
		panic(fmt.Sprintf("solve.Tridiagonal: the diagonals have the lengths %d, %d and %d, but len(b) is %d", len(lower), len(diagonal), len(upper), n))
	}
	x := make([]tape.Var, n)
	return x, tapemat.NewTridiag(n, lower, diagonal, upper).SolveVecTo(vector(x), false, vector(b))
}

// LogDet returns the logarithm of the absolute value of a square matrix's
// determinant, and the determinant's sign. It panics unless len(a) is a square.
func LogDet(a []tape.Var) (logarithm tape.Var, sign float64) {
	n := side("LogDet", a)
	logarithm, s := tapemat.LogDet(tapemat.NewDense(n, n, a))
	return logarithm, s.Value()
}

// A Cholesky is a factorised covariance matrix, or any other that is symmetric and
// positive definite. Its solves and its determinant share the factorisation.
type Cholesky struct{ factor tapemat.Cholesky }

// NewCholesky factorises a symmetric matrix, of which it reads the upper triangle.
// ok is false unless that is positive definite. It panics unless len(a) is a square.
func NewCholesky(a []tape.Var) (c *Cholesky, ok bool) {
	c = new(Cholesky)
	if !c.factor.Factorize(tapemat.NewSymDense(side("NewCholesky", a), a)) {
		return nil, false
	}
	return c, true
}

// Solve is [Linear] for the factorised matrix. It panics if b has another size.
func (c *Cholesky) Solve(b []tape.Var) ([]tape.Var, error) {
	if n := c.factor.SymmetricDim(); len(b) != n {
		panic(fmt.Sprintf("solve.Cholesky.Solve: len(b) is %d but the matrix has %d rows", len(b), n))
	}
	x := make([]tape.Var, len(b))
	return x, c.factor.SolveVecTo(vector(x), vector(b))
}

// LogDet returns the logarithm of the determinant.
func (c *Cholesky) LogDet() tape.Var { return c.factor.LogDet() }

func vector(x []tape.Var) *tapemat.VecDense { return tapemat.NewVecDense(len(x), x) }

// side returns the number of rows of the square matrix a.
func side(fn string, a []tape.Var) int {
	n := int(math.Sqrt(float64(len(a))))
	if n == 0 || n*n != len(a) {
		panic(fmt.Sprintf("solve.%s: len(a) is %d but must be the square of the number of rows", fn, len(a)))
	}
	return n
}
