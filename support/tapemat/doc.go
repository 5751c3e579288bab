// Package tapemat is gonum's package mat with [tape.Var] for float64. It is for
// the code that tapefold gen writes; by hand, use package solve.
//
// Each name does what its namesake in package mat does, and is documented there.
// The generator translates a use of mat if, and only if, this package has the name.
//
// An operation leaves the arithmetic to gonum. It copies the values of its
// operands into real matrices of the same types, strides and overlap, and calls
// the real operation on those. So values have gonum's bits, and errors and panics
// are gonum's own. Then it records the operation's rule for the derivatives.
//
// [Const], [Lift], [Values], [Store], [Cells] and [Floats] have no namesakes.
// They take matrices from one package to the other.
package tapemat
