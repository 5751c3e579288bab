// Package adjoint is the runtime of the compiled adjoints that tapefold gen
// writes. It is for generated code; programs use package gradient.
//
// The adjoint of a float is the derivative of the function's result with respect
// to it. A compiled adjoint finds them all in two sweeps. The forward sweep is the
// user's function, on the user's own types, and pushes on a stack what cannot
// cheaply be computed again. The reverse sweep takes the statements last to first,
// and hands each one's adjoint on to its operands:
//
//	// forward                    // reverse
//	v := u[j]                     top = top.Back(8)
//	u[j] = v * v                  v := top.Float(0)
//	top.SetFloat(0, v)            uBar[j] *= 2 * v
//	top = top.Next(8)
//
// The stack holds no pointers, so the evaluator can compress it, spill it, or
// drop it and have it written again (stack.go). The adjoints of floats in memory
// therefore have integer addresses, and take up room only between a slice's last
// use and its making, as the reverse sweep meets them (shadow.go).
//
// [Run] runs the two sweeps, and records the result as one row (call.go).
package adjoint
