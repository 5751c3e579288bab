package forms

import (
	"math"

	"gonum.org/v1/gonum/optimize"
)

// problemOf is a helper that several callers hand their closures to.
func problemOf(objective func([]float64) float64) optimize.Problem {
	return optimize.Problem{Func: objective}
}

func handedVariable() optimize.Problem {
	k := 2.0
	cost := func(x []float64) float64 { return math.Exp(k*x[0]) * x[1] }
	return problemOf(cost)
}

func handedLiteral() optimize.Problem {
	x := []float64{2, 3}
	return problemOf(func(p []float64) float64 { return x[0] * p[0] * math.Sin(p[1]) })
}

type bowl struct {
	depth float64
	cost  func([]float64) float64
}

func (b *bowl) height(x []float64) float64 { return b.depth * x[0] * x[0] * x[1] }

func handedMethod() optimize.Problem {
	b := &bowl{depth: 3}
	return problemOf(b.height)
}

func tilted(by float64) func([]float64) float64 {
	return func(x []float64) float64 { return by*x[0] + x[1]*x[1]*x[0] }
}

func handedResult() optimize.Problem { return problemOf(tilted(4)) }

func (b *bowl) prepare() {
	b.cost = func(x []float64) float64 { return b.height(x) + x[1] }
}

func handedInField() optimize.Problem {
	b := &bowl{depth: 2}
	b.prepare()
	return optimize.Problem{Func: b.cost}
}

type vector []float64

// problemAround only adapts the type of the function that it is handed.
func problemAround(cost func(vector) float64) optimize.Problem {
	adapted := func(x []float64) float64 { return cost(x) }
	return optimize.Problem{Func: adapted}
}

func handedThroughLiteral() optimize.Problem {
	k := 2.0
	return problemAround(func(v vector) float64 { return math.Cos(k*v[0]) * v[1] })
}
