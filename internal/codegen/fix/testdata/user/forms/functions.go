package forms

import "math"
import "gonum.org/v1/gonum/optimize"
import "user/lib"

var made int // how often a constructor has run

func newFitter() *fitter {
	made++
	return &fitter{weight: float64(made)}
}

func constructed() optimize.Problem {
	return optimize.Problem{Func: newFitter().loss}
}

func makeCost(k float64) func([]float64) float64 {
	made++
	k += float64(made)
	return func(x []float64) float64 { return math.Sin(k*x[0]) * x[1] }
}

func factory() optimize.Problem {
	p := optimize.Problem{Func: makeCost(1)}
	return p
}

func factoryInVariable() optimize.Problem {
	cost := makeCost(2)
	return optimize.Problem{Func: cost}
}

type costFunc func([]float64) float64

func build() (costFunc, []float64, error) {
	made++
	k := float64(made)
	return func(x []float64) float64 { return k * x[0] * math.Sin(x[1]) }, nil, nil
}

func factoryOfMany() optimize.Problem {
	var (
		cost costFunc
		err  error
	)
	if cost, _, err = build(); err != nil {
		panic(err)
	}
	return optimize.Problem{Func: cost}
}

func otherFactory() optimize.Problem { return optimize.Problem{Func: lib.Shifted(2)} }

func viaInterface(o lib.Objective) optimize.Problem { return optimize.Problem{Func: o.Eval} }

func stores() optimize.Problem {
	f, calls := &fitter{}, 0
	cost := func(x []float64) float64 {
		calls++
		f.weight = x[0]
		return f.loss(x)
	}
	return optimize.Problem{Func: cost}
}

type task struct{ cost func([]float64) float64 }

func newTask(k float64) task { return task{cost: func(x []float64) float64 { return k * x[0] * x[1] }} }

func (t task) problem() optimize.Problem { return optimize.Problem{Func: t.cost} }
