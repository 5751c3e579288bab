// Package straight turns a kernel, a small function with fixed sizes, into Go
// code for its values and Jacobian that needs no tape.
//
// The kernel's SSA form is executed symbolically, which inlines its calls,
// unrolls its loops and dissolves its variables into a graph of expressions.
// The graph is linearised, package planner chooses an elimination, and the plan
// is executed on expressions. Each arm of a branch is eliminated on its own, so
// that only the arm taken costs anything. The result is written out twice: with
// plain products, and with products that stay in range and in which a zero factor
// wins. The first calls the second if a few of its results, the sentinels, are not
// all finite.
//
// # The generated function
//
// For a function or method F the generated one is named FJacobian. It has F's
// receiver, parameters and results, and one more parameter in front:
//
//	func F(y, x []float64, p Params) float64
//	func FJacobian(jac []float64, y, x []float64, p Params) float64
//
// It does all that F does, and sets every element of jac, which must have
// length m·n: jac[i*n+j] is the derivative of output i with respect to input j.
// The inputs are the floats of the --wrt parameters. The outputs are the floats
// that F writes through its parameters, and then those of its results. Both go
// in order of declaration, then of field and index. An array counts whole, and
// a slice up to the last element that F touches.
//
// # Calling it from tape code
//
// [Lookup] tells another generator whether a function has Jacobian code, and
// returns its [Layout]: the name, which element each row and column stands for,
// and the structural pattern. It works from the kernel's source and the
// line that asks go generate for the code (failing that, the header of the
// generated file), so the order in which generators run does not matter.
//
// On a first-order pass the caller copies the values of its arguments to
// floats, calls FJacobian, and records one row for each of Layout.Outputs with
// the entries that Layout.Pattern lists. It must take its usual path instead
// where an argument in Layout.Passive is active, where a parameter that is
// written shares memory with another, and on passes that need each operation.
package straight
