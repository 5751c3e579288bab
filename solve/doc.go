// Package solve differentiates through solvers, for functions that are written by
// hand on [tape.Var]. With tapefold gen, use gonum's package mat as it is.
//
// Recording a solver's iterations is slow, and the derivative that they give is
// poor: Newton's method from a warm start hardly iterates, and bisection gives 0.
// So solve the equation on float64, in any way, and then name it:
//
//	root := math.Cbrt(p.Value())
//	x := solve.Root(root, func(x tape.Var) tape.Var { return x.Mul(x).Mul(x).Sub(p) })
//
// The function is the equation's residual: it is zero at the solution. x has the
// solver's value, and the exact first and second derivatives of the true solution,
// at a cost that does not depend on the solver. [System] and [FixedPoint] do the
// same for many unknowns.
//
// [Linear], [Tridiagonal], [LogDet] and [Cholesky] have gonum do the solving too.
// They take a matrix as a slice that holds its rows one after another.
//
// # Rules for a residual
//
// It takes its parameters from the Vars that it captures. It is called up to four
// times, so it must compute its result anew and keep nothing for later.
//
// A derivative that depends on the solution fails, with gradient.ErrNoDerivative
// and the line of the call, if a Newton step would still move an unknown by more than 1e-4 of itself and 1e-5 of
// the largest unknown (or of 1), or if the residual's Jacobian is singular. Where
// only values are wanted, nothing is checked.
package solve
