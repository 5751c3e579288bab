// Package forms has the ways in which programs make a problem. The test beside
// it runs after fix, and wants each to have an exact gradient.
package forms

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/optimize"
)

func rosenbrock(x []float64) float64 {
	return math.Pow(1-x[0], 2) + 100*math.Pow(x[1]-x[0]*x[0], 2)
}

// declared has a comment, which must stay with it.
func declared() optimize.Problem {
	cost := func(x []float64) float64 { return rosenbrock(x) }
	p := optimize.Problem{Func: cost} // so must this
	return p
}

func returned() optimize.Problem { return optimize.Problem{Func: rosenbrock, Grad: nil, Hess: nil} }

func literal() optimize.Problem {
	data := []float64{1, 2, 4}
	problem := optimize.Problem{
		Func: func(x []float64) (sum float64) {
			for t, d := range data {
				sum += math.Pow(x[0]*math.Exp(x[1]*float64(t))-d, 2)
			}
			return sum
		},
	}
	data = data[1:]
	return problem
}

func assigned() (p optimize.Problem) {
	p.Func = func(x []float64) float64 { return math.Sin(x[0] * x[1]) }
	return
}

func pointer() optimize.Problem {
	p := &optimize.Problem{Func: rosenbrock}
	return *p
}

func pointerReturned() *optimize.Problem { return &optimize.Problem{Func: rosenbrock} }

func grouped() optimize.Problem {
	var (
		k       = 3.0
		problem = optimize.Problem{Func: func(x []float64) float64 { return math.Cos(k*x[0]) * x[1] }}
	)
	return problem
}

var global = optimize.Problem{Func: rosenbrock}

var table = []optimize.Problem{{Func: func(x []float64) float64 { return math.Exp(x[0] * x[1]) }}}

func inHeader() optimize.Problem {
	if p := (optimize.Problem{rosenbrock, nil, nil, nil}); p.Func != nil {
		return p
	}
	return optimize.Problem{}
}

func twice() (first, second optimize.Problem) {
	p := optimize.Problem{Func: func(x []float64) float64 { return math.Atan2(x[0], x[1]) }}
	first = p
	p = optimize.Problem{Func: func(x []float64) float64 { return math.Hypot(x[0], x[1]) }}
	return first, p
}

func replacedFunc() optimize.Problem {
	p := optimize.Problem{Func: rosenbrock}
	_ = p
	p.Func = func(x []float64) float64 { return math.Log(x[0]) * x[1] }
	return p
}

func branches(wide bool) optimize.Problem {
	var p optimize.Problem
	if wide {
		p.Func = func(x []float64) float64 { return math.Cosh(x[0] * x[1]) }
	} else {
		p.Func = func(x []float64) float64 { return math.Sinh(x[0] * x[1]) }
	}
	return p
}

type fitter struct {
	problem optimize.Problem
	weight  float64
}

func (f *fitter) loss(x []float64) float64 { return f.weight * math.Tanh(x[0]*x[1]) }

func inField() optimize.Problem {
	f := &fitter{weight: 2}
	f.problem.Func = f.loss
	return f.problem
}

func embedded() optimize.Problem {
	var job struct{ optimize.Problem }
	job.Func = rosenbrock
	return job.Problem
}

var errOwn = errors.New("the program's own")

func ownStatus() optimize.Problem {
	p := optimize.Problem{Func: rosenbrock}
	if errOwn != nil {
		p.Status = func() (optimize.Status, error) { return optimize.Failure, errOwn }
	}
	return p
}

func ownGradient() optimize.Problem {
	return optimize.Problem{Func: rosenbrock, Grad: func(grad, x []float64) { grad[0] = 42 }}
}
