// Package closure gives names to the functions that Go leaves without one, and
// turns them into declarations that the generators can work on.
//
// A closure is named by the declaration that it is in and by the variable, field
// or parameter that it is given to (slot.go). In
//
//	func fit(data []float64) {
//		calls := 0
//		cost := func(x []float64) float64 { calls++; return misfit(x, data) }
//
// its name is fit.cost. Lambda lifting (lift.go) makes a function of it whose
// first parameters are the variables that it captures:
//
//	func cost(data []float64, calls *int, x []float64) float64 { (*calls)++; return misfit(x, data) }
//
// Nothing can read a closure's captures from the function value, so the program
// hands their addresses to the generated code: fitCostTape(cost, &data, &calls).
// [UseOf] writes that call, and [Update] keeps its arguments right.
//
// A [Subject] is whatever --func can name: a declared function, a closure, any
// other function value, or a factory that returns one of those.
package closure
