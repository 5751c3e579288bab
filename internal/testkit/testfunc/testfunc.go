// Package testfunc holds classic optimization test problems written on tape.Var.
//
// They are the functions of gonum's optimize/functions that have a hand-coded
// gradient or list their minima, each paired with gonum's own version as an
// independent oracle. Most come from Moré, Garbow and Hillstrom,
// "Testing unconstrained optimization software" (1981).
package testfunc

import (
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/tapefold/tapefold/tape"
)

// A Problem is a function with a starting point.
type Problem struct {
	Name  string
	Func  tape.Func
	Start []float64

	// Gonum is gonum's version of the function, with the derivatives that it has.
	Gonum optimize.Problem
	// Minima are the minima that gonum lists, for any number of variables.
	Minima []functions.Minimum
}

// pair returns the problem that gonum calls original.
func pair(original interface{ Func([]float64) float64 }, f tape.Func, start []float64) Problem {
	p := Problem{
		Name:  reflect.Indirect(reflect.ValueOf(original)).Type().Name(),
		Func:  f,
		Start: start,
		Gonum: optimize.Problem{Func: original.Func},
	}
	switch o := original.(type) {
	case interface{ Grad(grad, x []float64) }:
		p.Gonum.Grad = o.Grad
	case interface {
		Grad(grad, x []float64) []float64
	}:
		p.Gonum.Grad = func(grad, x []float64) { o.Grad(grad, x) }
	}
	if o, ok := original.(interface {
		Hess(*mat.SymDense, []float64)
	}); ok {
		p.Gonum.Hess = o.Hess
	}
	if o, ok := original.(interface{ Minima() []functions.Minimum }); ok {
		p.Minima = o.Minima()
	}
	return p
}

// The parameters of the problems that have them.
const (
	plassmannL, plassmannBeta = 39, 0.01
	yanaiBeta1, yanaiBeta2    = 0.01, 0.001
	surfaceNX, surfaceNY      = 7, 6 // grid nodes, the boundary included
)

// All returns the problems, each with its customary start. The caller may change
// what it gets.
func All() []Problem {
	repeat := func(n int, x ...float64) []float64 { return slices.Repeat(x, n) }
	return []Problem{
		pair(functions.Beale{}, beale, []float64{1, 1}),
		pair(functions.BiggsEXP2{}, biggs, []float64{1, 2}),
		pair(functions.BiggsEXP3{}, biggs, []float64{1, 2, 1}),
		pair(functions.BiggsEXP4{}, biggs, []float64{1, 2, 1, 1}),
		pair(functions.BiggsEXP5{}, biggs, []float64{1, 2, 1, 1, 1}),
		pair(functions.BiggsEXP6{}, biggs, []float64{1, 2, 1, 1, 1, 1}),
		pair(functions.Box3D{}, box3D, []float64{0, 10, 20}),
		pair(functions.BraninHoo{}, braninHoo, []float64{2.5, 7.5}),
		pair(functions.BrownAndDennis{}, brownAndDennis, []float64{25, 5, -5, -1}),
		pair(functions.BrownBadlyScaled{}, brownBadlyScaled, []float64{1, 1}),
		pair(functions.ConcaveLeft{}, concaveLeft, []float64{1}),
		pair(functions.ConcaveRight{}, concaveRight, []float64{0.1}),
		pair(functions.ExtendedPowellSingular{}, powellSingular, repeat(2, 3, -1, 0, 3)),
		pair(functions.ExtendedRosenbrock{}, Rosenbrock, repeat(2, -1.2, 1)),
		pair(functions.Gaussian{}, gaussian, []float64{0.4, 1, 0}),
		pair(functions.GulfResearchAndDevelopment{}, gulf, []float64{5, 2.5, 0.15}),
		pair(functions.HelicalValley{}, helicalValley, []float64{-1, 0, 0}),
		pair(functions.Linear{}, tape.Sum, []float64{1, -2, 3}),
		pair(functions.NewMinimalSurface(surfaceNX, surfaceNY), minimalSurface(surfaceNX, surfaceNY), repeat((surfaceNX-2)*(surfaceNY-2), 0)),
		pair(functions.PenaltyI{}, penaltyI, []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}),
		pair(functions.PenaltyII{}, penaltyII, repeat(10, 0.5)),
		pair(functions.Plassmann{L: plassmannL, Beta: plassmannBeta}, plassmann, []float64{0.1}),
		pair(functions.PowellBadlyScaled{}, powellBadlyScaled, []float64{0, 1}),
		pair(functions.Sphere{}, sphere, []float64{1, -2, 3, -4, 5}),
		pair(functions.Trigonometric{}, trigonometric, repeat(10, 0.1)),
		pair(functions.VariablyDimensioned{}, variablyDimensioned, []float64{0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0}),
		pair(functions.Watson{}, watson, repeat(6, 0)),
		pair(functions.Wood{}, wood, []float64{-3, -1, -3, -1}),
		pair(functions.YanaiOzawaKaneko{Beta1: yanaiBeta1, Beta2: yanaiBeta2}, yanaiOzawaKaneko, []float64{0.5}),
	}
}

func square(v tape.Var) tape.Var { return v.Mul(v) }

// squares returns the sum of the squares of the residuals.
func squares(residuals ...tape.Var) tape.Var { return tape.Dot(residuals, residuals) }

// squaresOf returns the sum of the squares of residual(1), ..., residual(m).
func squaresOf(m int, residual func(i int) tape.Var) tape.Var {
	var sum tape.Var
	for i := 1; i <= m; i++ {
		sum = sum.Add(square(residual(i)))
	}
	return sum
}
