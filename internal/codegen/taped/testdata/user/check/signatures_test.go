package check

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
	"gonum.org/v1/gonum/mat"

	"user/cases"
)

func newModel() *cases.Model {
	return &cases.Model{Data: []float64{5, 7}, Scratch: make([]float64, 2), Work: mat.NewVecDense(1, nil)}
}

func TestKnownGradients(t *testing.T) {
	e6 := math.Exp(6)
	for _, c := range []struct {
		name    string
		f       tape.Func
		x, want []float64
	}{
		{"destination, time, state", func(x []tape.Var) tape.Var {
			dy := make([]tape.Var, 1)
			cases.RateTape(dy, 5, x)
			return dy[0]
		}, []float64{3}, []float64{30}},
		{"data keeps its type", func(x []tape.Var) tape.Var {
			v, _ := cases.WeightedTape(1, x, []float64{0, 5}, 2)
			return v
		}, []float64{2, 3}, []float64{30, 20}},
		{"generic", cases.GenericTape, []float64{3}, []float64{6}},
		{"wrt a struct and a scalar", func(x []tape.Var) tape.Var {
			return cases.ByParamsTape(x[0], cases.ByParamsTapeParams{A: x[1], B: x[2], N: 2}, []float64{})
		}, []float64{2, 1, 3}, []float64{6 * e6, 2 * e6, 4 * e6}},
		{"function parameter", func(x []tape.Var) tape.Var { return cases.AppliedTape(x, tape.Exp) }, []float64{6, 2}, []float64{2 * e6, e6}},
		{"function parameter with a destination", func(x []tape.Var) tape.Var {
			return cases.SteppedTape(x, func(dy, y []tape.Var, t float64) { dy[0] = y[0].Scale(t) })
		}, []float64{6}, []float64{2}},
		{"struct", func(x []tape.Var) tape.Var {
			return cases.StructuredTape(0, &cases.StructuredTapeParams{A: x[0], B: x[1]})
		}, []float64{2, 3}, []float64{9, 12}},
		{"wrt the receiver", func(x []tape.Var) tape.Var {
			return cases.ParamsOwnTapeParams{A: x[0], B: x[1]}.OwnTape(5)
		}, []float64{2, 3}, []float64{15, 10}},
		{"method", newModel().PlainTape, []float64{3}, []float64{42}},
		{"method with scratch space", newModel().CostTape, []float64{2, 3}, []float64{81, 34}},

		{"unused infinite slope", cases.UnusedRootTape, []float64{0, 1}, []float64{3, 0}},
		{"one infinite entry", cases.OneInfiniteTape, []float64{0, 1}, []float64{math.Inf(1), 2}},
		{"zero times an infinite slope", cases.ZeroTimesRootTape, []float64{0, 1}, []float64{0, 1}},
		{"norm at the origin", cases.NormSquaredTape, []float64{0, 0}, []float64{0, 0}},
		{"powers", cases.PowersTape, []float64{0, 1}, []float64{0, -6}},
		{"kinks", cases.KinksTape, []float64{0, 1}, []float64{0.5, 0.5}},
		{"overflow", cases.SaturatedTape, []float64{2, 1}, []float64{1, 0}},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, g := gradientOf(t, evaluator(t, c.f, nil), c.x)
			agree(t, "gradient", g, c.want, 1e-15)
		})
	}
}

func TestJacobianAndPattern(t *testing.T) {
	j, err := gradient.NewJacobian(cases.ResidualsTape, 2, nil)
	must(t, err)
	defer j.Close()
	y := make([]float64, 2)
	jac, err := j.Eval(y, []float64{0, 5})
	must(t, err)
	if jac.At(0, 0) != 5 || jac.NNZ() != 2 || y[1] != 3 {
		t.Errorf("y = %v, Jacobian with %d entries = %v", y, jac.NNZ(), mat.Formatted(jac))
	}
}

func TestReceiverEndsAsTheOriginalLeavesIt(t *testing.T) {
	got, want := newModel(), newModel()
	scratch, x := got.Scratch, []float64{2, 3}
	_, err := evaluator(t, got.CostTape, nil).Value(x)
	must(t, err)
	want.Cost(x)
	if !slices.Equal(scratch, want.Scratch) || got.Rate != want.Rate || got.Counter != want.Counter || !mat.Equal(got.Work, want.Work) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestSharedMemoryIsRefused(t *testing.T) {
	m := newModel()
	m.Scratch = m.Data
	if _, err := evaluator(t, m.CostTape, nil).Value([]float64{2, 3}); err == nil || !strings.Contains(err.Error(), "share memory") {
		t.Errorf("got %v", err)
	}
}

func TestPanicPointsToTheSource(t *testing.T) {
	_, err := evaluator(t, cases.PanicsTape, nil).Gradient(make([]float64, 2), []float64{2, 3})
	for _, want := range []string{"out of range", "signatures.go:" + panicLine + " ", "signatures.go:" + callLine + " "} {
		if err == nil || !strings.Contains(strings.ReplaceAll(err.Error(), "\n", " "), want) {
			t.Errorf("want %q in %v", want, err)
		}
	}
}

// rowsPerStep returns how many more operations f records for each step.
func rowsPerStep(t *testing.T, f func(x []tape.Var, steps int) tape.Var, plain func([]float64, int) float64) int64 {
	x := []float64{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}
	var operations [2]int64
	for i := range operations {
		steps := 10 + 10*i
		e := evaluator(t, func(x []tape.Var) tape.Var { return f(x, steps) }, &gradient.Settings{Mode: gradient.Global})
		_, g := gradientOf(t, e, x)
		agree(t, "gradient", g, differences(func(x []float64) float64 { return plain(x, steps) }, x), 1e-7)
		operations[i] = e.Stats().Operations
	}
	return (operations[1] - operations[0]) / 10
}

func TestAnAssignmentIsOneRow(t *testing.T) {
	if rows := rowsPerStep(t, cases.StencilTape, cases.Stencil); rows != 1 {
		t.Errorf("%d rows", rows)
	}
}

func TestAKernelIsOneRowPerOutput(t *testing.T) {
	if rows := rowsPerStep(t, cases.FluxesTape, cases.Fluxes); rows != 2 { // the third output is constant
		t.Errorf("%d rows", rows)
	}
}
