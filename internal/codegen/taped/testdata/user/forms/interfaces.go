package forms

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"reflect"

	"gonum.org/v1/gonum/stat/distuv"

	"user/objectives"
)

//go:generate go tool tapefold gen --func boxedValues,boxedPointer,asserted,switched,tree,distribution,hiddenCurves,adapted,logged,failing
//go:generate go tool tapefold gen --func process.likelihood,process.replacing,process.caching,process.throughResult,capturedCurve.cost,capturedAny.cost,keepsLast.cost,described,decoded

type kernel interface{ cov(d float64) float64 }

type rbf struct{ length float64 }

func (k rbf) cov(d float64) float64 { return math.Exp(-d * d / k.length) }

type polynomial []float64

func (p polynomial) cov(d float64) float64 { return p[0] + p[1]*d }

type constant float64

func (c constant) cov(float64) float64 { return float64(c) }

// scaled embeds the interface, and wrapped has its method from there.
type scaled struct {
	kernel
	by float64
}

func (s scaled) cov(d float64) float64 { return s.by * s.kernel.cov(d) }

type wrapped struct{ kernel }

var standard kernel = rbf{2}

func boxedValues(x []float64) (sum float64) {
	for _, k := range []kernel{rbf{1 + x[0]*x[0]}, polynomial(x), constant(x[1]), standard, nil, constant(3), scaled{rbf{2 + x[1]}, x[0]}, wrapped{constant(x[0])}} {
		if k != nil {
			sum = sum*x[0] + k.cov(0.5)*k.cov(x[1])
		}
	}
	return sum
}

func valuesInInterfaces() pair { return pair{boxedValues, boxedValuesTape} }

type tunable interface {
	kernel
	set(p []float64) []float64
}

type periodic struct {
	period float64
	sets   int
}

func (k *periodic) cov(d float64) float64 { return math.Cos(d * k.period) }

func (k *periodic) set(p []float64) []float64 {
	k.period = p[0]
	k.sets++
	return p[1:]
}

type product struct{ left, right tunable }

func (k product) cov(d float64) float64     { return k.left.cov(d) * k.right.cov(d) }
func (k product) set(p []float64) []float64 { return k.right.set(k.left.set(p)) }

type weights struct{ w []float64 }

func (k *weights) cov(d float64) float64     { return k.w[0] * d }
func (k *weights) set(p []float64) []float64 { return p[copy(k.w, p):] }
func (k *weights) values() []float64         { return k.w }

func boxedPointer(x []float64) float64 {
	k := &periodic{period: 1}
	var t tunable = k
	t.set(x)
	first := k.period * x[1]
	k.period = x[1]
	return first + t.cov(2)
}

func pointerInInterface() pair { return pair{boxedPointer, boxedPointerTape} }

func unpack(p any, options ...any) float64 {
	weight, ok := options[0].(float64)
	if _, isText := options[1].(string); !ok || !isText {
		return math.NaN()
	}
	if _, isKernel := p.(kernel); isKernel {
		return weight * p.(kernel).cov(1) * p.(*periodic).period
	}
	return weight * p.([]float64)[1]
}

func asserted(x []float64) float64 {
	b := []float64{1, 2}
	var held any = b
	rows := [][]float64{x, held.([]float64)}
	b[0] = 3
	return unpack(&periodic{period: x[0]}, x[1], "text") + unpack(x, 2.0, "") + rows[0][0]*rows[1][0]
}

func typeAssertions() pair { return pair{asserted, assertedTape} }

func switched(x []float64) (sum float64) {
	for _, v := range []any{x[0], 2.0, 3, rbf{x[1] * x[1]}, rbf{1}, constant(x[0]), x, nil, "text"} {
		sum *= x[1]
		switch v := v.(type) {
		case float64:
			sum += v
		case int:
			sum += float64(v)
		case rbf:
			sum += v.length
		case kernel:
			sum += v.cov(1)
		case nil, string:
			sum++
		default:
			sum += v.([]float64)[0]
		}
	}
	return sum
}

func typeSwitch() pair { return pair{switched, switchedTape} }

type node interface{ eval(t float64) float64 }

type (
	leaf     struct{ value float64 }
	variable struct{}
	times    struct{ left, right node }
)

func (n leaf) eval(float64) float64     { return n.value }
func (variable) eval(t float64) float64 { return t }
func (n *times) eval(t float64) float64 { return n.left.eval(t) * n.right.eval(t) }

func grow(constants []float64) node {
	if len(constants) == 0 {
		return variable{}
	}
	return &times{leaf{constants[0]}, grow(constants[1:])}
}

func tree(x []float64) float64 { return grow(x).eval(3) }

func treeOfNodes() pair { return pair{tree, treeTape} }

func logLikelihood(d distuv.LogProber, data ...float64) (sum float64) {
	for _, v := range data {
		sum += d.LogProb(v)
	}
	return sum
}

func distribution(x []float64) float64 {
	return logLikelihood(distuv.Normal{Mu: x[0], Sigma: x[1]}, 1, 2) + logLikelihood(distuv.Exponential{Rate: x[1]}, 3)
}

func gonumDistribution() pair { return pair{distribution, distributionTape} }

var givenLine = objectives.NewLine(2, 1)

func hiddenCurves(x []float64) float64 {
	return objectives.NewLine(x[0], x[1]).At(3)*givenLine.At(x[0]) + objectives.Steepness(givenLine, x[1]) + objectives.Steepness(objectives.NewLine(x[0], 0), 2)
}

func unexportedImplementations() pair { return pair{hiddenCurves, hiddenCurvesTape} }

type kernelFunc func(float64) float64

func (f kernelFunc) cov(d float64) float64 { return f(d) }

var adapter kernel = kernelFunc(cube)

func adapted(x []float64) float64 {
	width := float64(len(x))
	var k kernel = kernelFunc(func(d float64) float64 { return d / width })
	return k.cov(x[0]) * adapter.cov(x[1])
}

func functionTypes() pair { return pair{adapted, adaptedTape} }

var logText string

func logf(format string, args ...any) {
	logText = fmt.Sprintf(format, args...)
	fmt.Fprint(io.Discard, args...)
}

func logged(x []float64) float64 {
	logf("%v %v %v", x[0], x, rbf{x[1]})
	return x[0] * x[1]
}

func ownLogger() pair { return pair{logged, loggedTape} }

type rangeError struct{ value float64 }

func (e *rangeError) Error() string { return fmt.Sprint(e.value, " is negative") }

func root(v float64) (float64, error) {
	if v < 0 {
		return 0, &rangeError{v}
	}
	return math.Sqrt(v), nil
}

func failing(x []float64) float64 {
	r, err := root(x[0])
	if err != nil {
		return x[1] * float64(len(err.Error()[:2]))
	}
	return r * x[1]
}

func numberInError() pair { return pair{failing, failingTape} }

// A process keeps its parameters in what an interface holds.
type process struct {
	kernel tunable
	noise  kernel
	linear interface{ values() []float64 }
}

func (p *process) likelihood(x []float64) float64 {
	p.kernel.set(x)
	return p.kernel.cov(0.5) + p.kernel.cov(2)
}

func storedInReceiver() pair {
	p := &process{kernel: product{&periodic{}, &weights{make([]float64, 1)}}}
	return pair{p.likelihood, p.likelihoodTape}
}

func (p *process) replacing(x []float64) float64 {
	p.noise = rbf{1 + x[0]*x[0]}
	return p.noise.cov(x[1])
}

func replacedInReceiver() pair {
	p := &process{}
	return pair{p.replacing, p.replacingTape}
}

func (p *process) caching(x []float64) float64 {
	if p.noise == nil {
		p.noise = rbf{1 + x[0]*x[0]}
	}
	return p.noise.cov(x[1])
}

func (p *process) throughResult(x []float64) float64 {
	copy(p.linear.values(), x)
	return p.linear.values()[0] * p.linear.values()[1]
}

func storedThroughResult() pair {
	p := &process{linear: &weights{make([]float64, 2)}}
	return pair{p.throughResult, p.throughResultTape}
}

func capturedCurve() pair {
	curve := objectives.NewLine(3, 4)
	cost := func(x []float64) float64 { return curve.At(x[0] * x[1]) }
	return pair{cost, capturedCurveCostTape(cost, &curve)}
}

func capturedAny() pair {
	var model any = &vasicek{}
	cost := func(x []float64) float64 {
		model.(*vasicek).rate, model.(*vasicek).mean = x[0], x[1]
		return model.(*vasicek).price(2)
	}
	return pair{cost, capturedAnyCostTape(cost, &model)}
}

func keepsLast() pair {
	makers := []func(p []float64) kernel{
		func(p []float64) kernel { return rbf{1 + p[0]*p[0]} },
		func(p []float64) kernel { return &periodic{period: p[1]} },
	}
	var last kernel
	cost := func(x []float64) (sum float64) {
		for _, make := range makers {
			last = make(x)
			sum += last.cov(x[0])
		}
		return sum
	}
	return pair{cost, keepsLastCostTape(cost, &makers, &last)}
}

type server struct {
	rate  float64
	delay func(load float64) float64
}

func (s *server) linear(load float64) float64 { return load * s.rate }
func (s *server) String() string              { return fmt.Sprint(s.delay(2)) }

func described(x []float64) float64 {
	s := &server{rate: x[0]}
	s.delay = s.linear
	if fmt.Sprint(s) != fmt.Sprint(2*x[0]) || reflect.TypeOf([]any{x[0]}[0]).Kind() != reflect.Float64 {
		return math.NaN()
	}
	return s.delay(x[1])
}

func printedAndReflected() pair { return pair{described, describedTape} }

// decoded puts passive values of unexported types in interfaces.
func decoded(x []float64) float64 {
	var n uint16
	if err := binary.Read(bytes.NewReader([]byte{3, 0}), binary.LittleEndian, &n); err != nil {
		panic(err)
	}
	var ridge interface{ Slope() float64 } = objectives.NewRidge(2)
	return float64(n) * ridge.Slope() * x[0] * x[1]
}

func readyMadeValues() pair { return pair{decoded, decodedTape} }
