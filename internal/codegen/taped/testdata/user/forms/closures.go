// Package forms has objectives in the forms that programs give them. Each
// function that returns a pair is checked against differences.
package forms

import (
	"errors"
	"math"
	"sort"

	"github.com/tapefold/tapefold/tape"

	"user/objectives"
)

//go:generate go tool tapefold gen --func local.cost,inLiteral.Func,inLiteral.Func.2,byAssignment.Func,positional.Func,asArgument.f
//go:generate go tool tapefold gen --func changedLater.cost,stores.cost,nested.cost,recursive.cost,localTypes.cost,hidden.cost,fitter.fit.cost,changedMeanwhile.cost,remade.cost,totals.cost
//go:generate go tool tapefold gen --func global,otherFunction.Func,otherMethod.Func,interfaceMethod.Func,addressedMethod.Func,unexportedType.cost,residuals.f
//go:generate go tool tapefold gen --func makeCost,choose,fitter.objective,otherFactory.Func,delegate

type pair struct {
	plain func([]float64) float64
	taped tape.Func
}

// A problem is like gonum's.
type problem struct{ Func func([]float64) float64 }

func local() pair {
	const scale, power = 0.5, 3
	data, n := []float64{1, 2, 4}, 3
	cost := func(x []float64) (sum float64) {
		for i := range n {
			data := data[i] // hides the capture
			sum += scale * math.Pow(x[0]*data-x[1], power)
		}
		return sum
	}
	return pair{cost, localCostTape(cost, &data, &n)}
}

func inLiteral() pair {
	a, b := 2.0, 3.0
	p := problem{Func: func(x []float64) float64 { return a * x[0] * x[1] }}
	first := inLiteralFuncTape(&a)
	q := &problem{Func: func(x []float64) float64 { return math.Sin(b * x[0]) }}
	second := inLiteralFunc2Tape(&b)
	return pair{
		func(x []float64) float64 { return p.Func(x) + 2*q.Func(x) },
		func(x []tape.Var) tape.Var { return first(x).Add(second(x).Scale(2)) },
	}
}

func byAssignment() pair {
	var p problem
	p.Func = func(x []float64) float64 { return x[0] / x[1] }
	return pair{p.Func, byAssignmentFuncTape()}
}

func positional() pair {
	weights := [2]float64{1, 2}
	p := problem{func(x []float64) float64 { return weights[0]*x[0]*x[0] + weights[1]*x[1] }}
	return pair{p.Func, positionalFuncTape(&weights)}
}

func keep(f func([]float64) float64) func([]float64) float64 { return f }

func asArgument() pair {
	k := 1.5
	return pair{keep(func(x []float64) float64 { return math.Exp(k * x[0] * x[1]) }), asArgumentFTape(&k)}
}

func changedLater() pair {
	var data []float64
	weight := 1.0
	cost := func(x []float64) float64 { return weight * (data[0]*x[0] + data[1]*x[1]*x[1]) }
	taped := changedLaterCostTape(cost, &data, &weight)
	data, weight = []float64{3, 5}, 7
	return pair{cost, taped}
}

// changedMeanwhile reads a capture that a function value changes during the call.
func changedMeanwhile() pair {
	factor := 0.0
	steps := []func(){func() { factor = 2 }, func() { factor = 3 }}
	cost := func(x []float64) (sum float64) {
		for i, step := range steps {
			step()
			sum += factor * x[i] * x[0]
		}
		return sum
	}
	return pair{cost, changedMeanwhileCostTape(cost, &factor, &steps)}
}

type vasicek struct{ rate, mean float64 }

func (v *vasicek) price(t float64) float64 { return math.Exp(-v.rate*t) * v.mean }

// What stores leaves in its captures.
var stored struct {
	model   *vasicek
	calls   *int
	best    *float64
	history *[]float64
	err     *error
}

func stores() pair {
	v, calls, best, work := &vasicek{}, 0, math.Inf(1), make([]float64, 3)
	var history []float64
	var err error
	cost := func(x []float64) (sum float64) {
		calls++
		v.rate, v.mean = x[0], x[1]
		for t := range work {
			work[t] = v.price(float64(t))
		}
		for _, w := range work {
			sum += w * w
		}
		if sum < best {
			best = sum
		}
		history, err = append(history, sum), errors.New("noted")
		return sum
	}
	stored.model, stored.calls, stored.best, stored.history, stored.err = v, &calls, &best, &history, &err
	return pair{cost, storesCostTape(cost, &v, &calls, &best, &work, &history, &err)}
}

func nested() pair {
	x := []float64{0.5, 1.5} // the cost's parameter has this name too
	var params []float64
	decay := 0.3
	model := func(i int) float64 { return params[0] * math.Exp(-decay*params[1]*x[i]) }
	square := func(v float64) float64 { return v * v }
	misfit := func(i int) float64 { return square(model(i) - 1) }
	cost := func(x []float64) float64 {
		params = x
		return misfit(0) + misfit(1) + square(decay)
	}
	return pair{cost, nestedCostTape(cost, &x, &params, &decay)}
}

func gaussian(width float64, weights []float64) func(float64) float64 {
	scale := 1 / math.Sqrt(2*width)
	return func(v float64) float64 { return weights[0] * scale * math.Exp(-v*v/width) }
}

// remade captures closures that it did not write itself.
func remade() pair {
	width, weights, valley, f := 2.0, []float64{1}, objectives.Valley{Depth: 3}, fitter{data: []float64{2}}
	bell, depth, product := gaussian(width+1, weights), valley.Func, f.cost
	cost := func(x []float64) float64 { return bell(x[0]) + depth(x)*product(x) }
	weights[0], f.data = 4, []float64{5}
	return pair{cost, remadeCostTape(cost, &width, &weights, &valley, &f)}
}

// totals adds up over all its calls, for a report.
func totals() pair {
	var report struct{ total, last, change float64 }
	cost := func(x []float64) float64 {
		value := x[0] * math.Sin(x[1])
		report.total += value
		report.change, report.last = value-report.last, value
		return value
	}
	return pair{cost, totalsCostTape(cost, &report)}
}

func recursive() pair {
	ratio := 0.5
	var cost func([]float64) float64
	cost = func(x []float64) float64 {
		if len(x) == 0 {
			return 1
		}
		return math.Sin(x[0]) + ratio*x[0]*cost(x[1:])
	}
	return pair{cost, recursiveCostTape(cost, &ratio)}
}

func localTypes() pair {
	type celsius float64
	type reading struct {
		at    float64
		value celsius
	}
	type series struct {
		readings []reading
		byName   map[string]*reading
		rate     float64
	}
	s := series{readings: []reading{{2, 3}, {1, 5}}, byName: map[string]*reading{"last": {4, 1}}}
	predict := func(r reading) celsius { return celsius(math.Exp(-s.rate * r.at)) }
	cost := func(x []float64) (sum float64) {
		s.rate = x[0]
		sort.Slice(s.readings, func(i, j int) bool { return s.readings[i].at < s.readings[j].at })
		for _, r := range s.readings {
			sum = x[1]*sum + float64(predict(r)-r.value)
		}
		return sum * float64(predict(*s.byName["last"]))
	}
	return pair{cost, localTypesCostTape(cost, &s)}
}

// hidden has two captures of one name.
func hidden() pair {
	k := 2.0
	twice := func(v float64) float64 { return k * v }
	cost := func(x []float64) float64 {
		k := x[1]
		return twice(x[0]) * k
	}
	return pair{cost, hiddenCostTape(cost, &k)}
}

type fitter struct {
	data []float64
	gain float64
}

func (f *fitter) fit(offset float64) pair {
	cost := func(x []float64) float64 {
		f.gain = x[0]
		return f.response(0)*x[1] + f.response(1)*offset
	}
	return pair{cost, fitterFitCostTape(cost, &f, &offset)}
}

func (f *fitter) response(i int) float64 { return math.Tanh(f.gain * f.data[i]) }

func inMethod() pair { return (&fitter{data: []float64{1, 2}}).fit(3) }

func residuals() pair {
	data := []float64{1, 2}
	f := func(y, x []float64) {
		for i, d := range data {
			y[i] = x[i]*x[0] - d
		}
	}
	taped := residualsFTape(f, &data)
	return pair{
		func(x []float64) float64 { y := make([]float64, 2); f(y, x); return y[0] * y[1] },
		func(x []tape.Var) tape.Var { y := make([]tape.Var, 2); taped(y, x); return y[0].Mul(y[1]) },
	}
}

var global = func(x []float64) float64 { return x[0] * math.Cos(x[1]) }

func packageLevel() pair { return pair{global, globalTape} }

func otherFunction() pair {
	p := problem{Func: objectives.Bowl}
	return pair{p.Func, otherFunctionFuncTape()}
}

func otherMethod() pair {
	v := &objectives.Valley{Depth: 2}
	p := problem{Func: v.Func}
	defer func() { v.Depth = 5 }() // the method value has a copy
	return pair{p.Func, otherMethodFuncTape(*v)}
}

type objective interface{ Func([]float64) float64 }

func interfaceMethod() pair {
	var o objective = objectives.Valley{Depth: 3}
	p := problem{Func: o.Func}
	return pair{p.Func, interfaceMethodFuncTape(o)}
}

func (f *fitter) cost(x []float64) float64 { return f.data[0] * x[0] * x[1] }

func addressedMethod() pair {
	f := fitter{data: []float64{1}}
	p := problem{Func: f.cost}
	defer func() { f.data = []float64{4} }()
	return pair{p.Func, addressedMethodFuncTape(&f)}
}

func unexportedType() pair {
	r := objectives.NewRidge(2)
	cost := func(x []float64) float64 { return r.Height(x[0]) * x[1] * r.Slope() }
	return pair{cost, unexportedTypeCostTape(cost, &r)}
}

var made int // how often makeCost has run

func makeCost(data []float64) func([]float64) float64 {
	made++
	type term struct{ weight, value float64 }
	var terms []term
	for _, d := range data {
		terms = append(terms, term{float64(made), d})
	}
	return func(x []float64) (sum float64) {
		for _, t := range terms {
			sum += t.weight * math.Cosh(x[0]*t.value-x[1])
		}
		return sum
	}
}

func factory() pair {
	plain, taped := makeCostBoth([]float64{1, 2})
	return pair{plain, taped}
}

type costFunc func(x []float64) float64

func choose(kind string, f *fitter) (bounds []float64, cost costFunc, err error) {
	switch kind {
	case "":
		return nil, nil, errors.New("no kind")
	case "declared":
		return nil, objectives.Bowl, nil
	case "method":
		return nil, f.cost, nil
	}
	scale := float64(len(kind))
	cost = func(x []float64) float64 { return scale * x[0] * x[1] }
	return
}

func chosen(kind string) pair {
	f := &fitter{data: []float64{2}}
	_, plain, _ := choose(kind, f)
	_, taped, _ := chooseTape(kind, f)
	return pair{plain, taped}
}

func chosenLiteral() pair  { return chosen("literal") }
func chosenDeclared() pair { return chosen("declared") }
func chosenMethod() pair   { return chosen("method") }

func (f *fitter) objective(weights ...float64) func([]float64) float64 {
	return func(x []float64) float64 {
		f.gain = x[0] * x[1]
		return weights[1] * f.response(0)
	}
}

func methodFactory() pair {
	f := &fitter{}
	defer func() { f.data = []float64{0.5} }()
	return pair{f.objective(1, 2), f.objectiveTape(1, 2)}
}

func otherFactory() pair {
	p := problem{Func: objectives.Shifted(0.5)}
	return pair{p.Func, otherFactoryFuncTape(0.5)}
}

// delegate returns what other factories make.
func delegate(f *fitter) costFunc {
	if f == nil {
		return objectives.Shifted(2)
	}
	return f.objective(3, 4)
}

func delegatedToMethod() pair {
	plain, taped := delegateBoth(&fitter{data: []float64{2}})
	return pair{plain, taped}
}

func delegatedToPackage() pair { return pair{delegate(nil), delegateTape(nil)} }
