// Package refused has what fix must leave alone. A comment "want" has words of the report for its line.
package refused

import (
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

func bowl(x []float64) float64 { return x[0] * x[0] }

var last float64

func twoObstacles() optimize.Problem {
	return optimize.Problem{Func: func(x []float64) float64 {
		last = x[0] // want global variable
		done := make(chan float64, 1)
		done <- x[1] // want channel
		return <-done
	}}
}

func clipped() optimize.Problem {
	return optimize.Problem{Func: bowl, Grad: func(grad, x []float64) { // want changes what package fd gives
		fd.Gradient(grad, bowl, x, nil)
		grad[0] = min(grad[0], 1)
	}}
}

func ownHessian() optimize.Problem {
	return optimize.Problem{Func: bowl, Hess: func(h *mat.SymDense, x []float64) { h.SetSym(0, 0, 2) }} // want written by hand
}

func lateStatus() {
	p := optimize.Problem{Func: bowl}
	optimize.Minimize(p, []float64{1}, nil, nil)
	p.Status = func() (optimize.Status, error) { return optimize.Success, nil } // want after the problem has been used
	optimize.Minimize(p, []float64{1}, nil, nil)
}

func someBuilds() optimize.Problem {
	return optimize.Problem{Func: func(x []float64) float64 { return fast(x[0]) }} // want only some builds
}

func shadowed(optadapter int) optimize.Problem {
	return optimize.Problem{Func: bowl} // want would not build
}

func replaced(other bool) optimize.Problem {
	p := optimize.Problem{Func: bowl}
	if other {
		p.Func = func(x []float64) float64 { last = x[0]; return last } // want the gradient of the first
	}
	return p
}

func sharedGrad(other bool) (p optimize.Problem) {
	if other {
		p.Func = bowl
	} else {
		p.Func = func(x []float64) float64 { return x[1] }
	}
	p.Grad = func(grad, x []float64) { fd.Gradient(grad, p.Func, x, nil) } // want may have another Func
	return p
}
