package forms

import (
	"math"

	"github.com/tapefold/tapefold/optadapter"

	"user/objectives"
)

//go:generate go tool tapefold gen --func network.cost,fromGlobal,replaceable,fitModel.cost,minimize.Func,forced.cost,handedOver.cost

type network struct {
	layers []objectives.Layer
	unused func(float64) float64
}

func (n *network) cost(x []float64) float64 {
	v := x[0]
	for _, l := range n.layers {
		v = l.Activation(v*x[1] + 1)
	}
	if n.unused != nil && len(x) > 2 {
		return n.unused(v)
	}
	return v
}

func cube(v float64) float64 { return v * v * v }

// inBackground has no translation, which does not matter until a run gets to it.
func inBackground(v float64) float64 {
	done := make(chan float64)
	go func() { done <- v }()
	return <-done
}

func layers(fs ...func(float64) float64) (n *network) {
	n = &network{unused: inBackground}
	for _, f := range fs {
		n.layers = append(n.layers, objectives.Layer{Activation: f})
	}
	return n
}

func functionsInFields() pair {
	const gain = 0.5
	n := layers(math.Tanh, cube, objectives.NewLayer().Activation,
		func(v float64) float64 { return gain * v },
		func(v float64) float64 {
			return cube(v) + 1
		},
		func(v float64) float64 { return v - 2 })
	return pair{n.cost, n.costTape}
}

func scaling(k float64) func(float64) float64 {
	return func(v float64) float64 { return k * v }
}

var shapes = map[string]func(float64) float64{
	"wave": func(v float64) float64 { return math.Sin(v) },
	"bell": func(v float64) float64 { return math.Exp(-v * v) },
}

var link = math.Cosh

func fromGlobal(x []float64) float64 { return shapes["wave"](x[0]) * shapes["bell"](x[1]) * link(x[0]) }

func functionsInGlobals() pair { return pair{fromGlobal, fromGlobalTape} }

var replaceable = func(x []float64) float64 { return x[0] }

func replacedGlobal() pair {
	replaceable = objectives.Bowl
	return pair{replaceable, replaceableTape}
}

func decay(t float64, p []float64) float64 { return p[0] * math.Exp(-p[1]*t) }

func fitModel(model func(t float64, p []float64) float64) pair {
	cost := func(x []float64) float64 { return model(1, x) * model(2, x) }
	return pair{cost, fitModelCostTape(cost, &model)}
}

func capturedParameter() pair { return fitModel(decay) }

func minimize(f func([]float64) float64) pair {
	p := problem{Func: f}
	return pair{p.Func, minimizeFuncTape(f)}
}

func functionParameter() pair {
	return minimize(func(x []float64) float64 { return x[0] * x[0] * x[1] })
}

func handedOver() pair {
	k := 3.0
	cost := func(x []float64) float64 { return math.Sin(k * x[0] * x[1]) }
	return minimize(optadapter.WithTape(cost, handedOverCostTape(cost, &k)))
}

// forced may call any function at all, since that gets no active argument.
func forced() pair {
	forcing := scaling(2)
	defer func() { forcing = scaling(3) }()
	cost := func(x []float64) (sum float64) {
		for _, f := range []func(float64) float64{forcing, func(t float64) float64 { return x[0] * t }} {
			sum = sum*x[1] + f(2)
		}
		return sum
	}
	return pair{cost, forcedCostTape(cost, &forcing)}
}
