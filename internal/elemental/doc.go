// Package elemental is the one source of the derivatives of package math's
// functions. Package tape's functions are generated from it, and the code
// generators read it through package formula.
//
// A rule has the name and the parameters of its function, and then the parameter
// f, which is the function's value:
//
//	// Tan is the tangent of x, which is in radians.
//	func Tan(x, f float64) (dx, dxx float64) {
//		dx = 1 + f*f
//		return dx, 2 * f * dx
//	}
//
// The names of the results say which partials it has: dx in x, dxy in x and y,
// and so on. One that is not listed is zero at every point, so a rule without
// second partials is linear between kinks, and one without results is a step
// function. A result named kink is zero exactly where the function has one.
// The comment becomes that of the function in package tape.
//
// A body is assignments and a return, made of arithmetic and calls. What needs
// a branch or a loop goes in a helper, which is any function without a parameter
// f. Helpers are copied into generated files, so they use only package math and
// each other, and only Go 1.18.
package elemental

import "embed"

//go:generate go run ./tapegen

// Source holds this package's files, for package formula.
//
//go:embed *.go
var Source embed.FS
