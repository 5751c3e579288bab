// Package uses has problems. The comment on each gives the name for --func and
// the code of the tape function, or else a part of the error.
package uses

import "math"

type problem struct{ Func func([]float64) float64 }

type model struct {
	fn func([]float64) float64
}

func (m *model) cost(x []float64) float64 { return x[0] }

func (m *model) factory(k float64) func([]float64) float64 {
	return func(x []float64) float64 { return k * x[0] }
}

type objective interface{ Eval([]float64) float64 }

func declared(x []float64) float64 { return x[0] }

var variable = declared

func build(data ...float64) (int, func([]float64) float64) {
	return 0, func(x []float64) float64 { return data[0] * x[0] }
}

func fit(m model, o objective, f func([]float64) float64, data []float64) {
	_ = problem{Func: declared}     // declared: declaredTape
	_ = problem{Func: variable}     // variable: variableTape
	_ = problem{Func: m.cost}       // model.cost: m.costTape
	_ = problem{Func: o.Eval}       // fit.Func.4: fitFunc4Tape(o)
	_ = problem{Func: f}            // fit.Func.5: fitFunc5Tape(f)
	_ = problem{Func: m.fn}         // fit.Func.6: fitFunc6Tape(m.fn)
	_ = problem{Func: m.factory(2)} // model.factory: m.factoryTape(2)

	_, built := build(data...)
	_ = problem{Func: built} // build: buildTape(data...)

	calls := 0
	square := func(v float64) float64 { calls++; return math.Pow(v, 2) }
	cost := func(x []float64) float64 { return square(x[0] - data[0]) }
	alias := cost
	_ = problem{Func: alias} // fit.cost: fitCostTape(cost, &data, &calls)
	{
		data := 1
		_ = problem{Func: cost} // needs the variable data of line 29, which is hidden
		_ = data
	}
}

func (m *model) Fit(k float64) {
	_ = problem{Func: func(x []float64) float64 { return k * m.cost(x) }} // model.Fit.Func: modelFitFuncTape(&m, &k)
}

func generic[T ~float64](k T) {
	_ = problem{Func: func(x []float64) float64 { return float64(k) * x[0] }} // depends on a type parameter of generic
}

func outdated(a, b float64) {
	cost := func(x []float64) float64 { return b * x[0] }
	_ = outdatedCostTape(cost, &a)
}

func shifted() {
	var p, q problem
	p.Func = func(x []float64) float64 { return x[0] }
	q.Func = func(x []float64) float64 { return x[1] }
	_ = shiftedFuncTape()
}

func anyFloat[T ~float64](x []T) T { return x[0] }

var instantiated = problem{Func: anyFloat[float64]} // anyFloat: anyFloatTape
