// Package tape provides the number type on which differentiable functions are
// written.
//
// Write a function on [Var] as you would on float64, with methods in place of
// operators and this package in place of package math, and hand it to package
// gradient or optadapter. Or write it on float64 and let tapefold gen translate it.
//
// Loops, branches, recursion, slices and structs need no care. Branch on
// [Var.Value]. Data and parameters stay float64: [Var.Scale], [Var.AddConst] and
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
package tape
