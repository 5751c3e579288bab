package forms

import (
	"math"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

func inLiteral() optimize.Problem {
	cost := func(x []float64) float64 { return math.Exp(x[0]) * x[1] }
	return optimize.Problem{
		Func: cost,
		Grad: func(grad, x []float64) {
			fd.Gradient(grad, cost, x, nil)
		},
	}
}

func inVariables() optimize.Problem {
	cost := func(x []float64) float64 { return math.Exp(x[0] * x[1]) }
	central := &fd.Settings{Formula: fd.Central}
	grad := func(grad, x []float64) { copy(grad, fd.Gradient(nil, cost, x, central)) }
	hess := func(h *mat.SymDense, x []float64) { fd.Hessian(h, cost, x, nil) }
	p := optimize.Problem{Func: cost, Grad: grad, Hess: hess}
	return p
}

func byAssignment() optimize.Problem {
	p := optimize.Problem{Func: func(x []float64) float64 { return math.Sqrt(x[0]) * x[1] }}
	p.Grad = func(grad, x []float64) {
		for i, d := range fd.Gradient(nil, p.Func, x, nil) {
			grad[i] = d
		}
	}
	return p
}

func gradientFirst() optimize.Problem {
	var p optimize.Problem
	p.Grad = func(grad, x []float64) { fd.Gradient(grad, rosenbrock, x, nil) }
	p.Func = rosenbrock
	return p
}

func byHelper() optimize.Problem {
	return optimize.Problem{Func: rosenbrock, Grad: numerical(rosenbrock)}
}
