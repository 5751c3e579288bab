// Package tape provides the number type on which differentiable functions are
// written.
//
// Write a function on [Var] as you would on float64, with methods in place of
// operators and this package in place of package math, and hand it to package
// gradient or optadapter. Or write it on float64 and let tapefold gen translate it.
//
// Loops, recursion, slices and structs work as usual. Branch on [Var.Value],
// or with [Equal]. Data and parameters stay float64: [Var.Scale], [Var.AddConst] and
// [Linear] take them as they are, and [Const] wraps them for everything else.
//
// # Rules for a function
//
// The function may run more than once per gradient, and must do the same
// operations each time it is given the same x. When an evaluation fails or is
// cancelled, a panic unwinds the function, so release locks with defer.
//
// A Var belongs to the run that made it. Keeping one for a later run is an
// error, unless it is a constant.
//
// The Vars of one run must be used by one goroutine at a time. To spread
// independent terms of an objective over cores, use gradient.NewSum.
//
// # Branches
//
// The derivative is that of the branch taken. That is right if the branch is also
// taken nearby. It is wrong for a special case that holds at a single point:
//
//	if tape.Equal(a, tape.Const(1)) {
//		return x // the right value of Pow(x, a), with no derivative in a
//	}
//
// A number that depends on the inputs only through comparisons or integers, as in
// bisection, has no derivative either. The Check and Diagnose methods of
// gradient.Evaluator find these, and name the lines where [Equal] held.
//
// # Derivatives at awkward points
//
// Values have the bits that the same float64 code gives, fused multiply-adds
// aside. A zero factor wins: along a chain of operations, 0·Inf and 0·NaN are 0,
// so a value that the result does not use has no effect on it. At a kink the
// derivative is the middle of the two slopes: [Abs] has the slope 0 at 0, and
// [Max] and [Min] split a tie in halves. Step functions such as [Floor] return
// constants. Outside its domain, a function has the value and the slope NaN.
//
// First and second partials are accurate to a few units in the last place, even
// where the textbook formula overflows or cancels. There are two exceptions.
// Those of [Pow] and [Gamma] share the error of package math's value, which grows
// for very large and very small results. And where a partial is a sum that
// crosses zero, as for the Bessel functions, its error is that of the terms.
//
// A partial may leave the range of float64 without harm, as that of the quotient
// does in log(1/(1 + exp(400))). The values themselves must stay inside it,
// and beyond 1e±150 a product of several partials may still underflow.
package tape
