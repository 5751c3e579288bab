// Package special differentiates the special functions of gonum's mathext. It is
// for code that tapefold gen writes, which calls it in place of those functions.
//
// Differentiating mathext's own code gives wrong slopes in the shape parameters.
// A series that ends when a term is zero, as at a = 1, has its value, but the
// terms that it leaves out have slopes. Here the value still comes from mathext,
// with its bits and its panics. The derivatives in the argument have closed
// forms. Those in the parameters come from a series or a continued fraction on
// hyperdual numbers, which runs until its derivatives have converged too.
//
// Each function F on tape.Var has a twin FPartials on float64, which returns
// the value and the first partial in each argument.
package special
