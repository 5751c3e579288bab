package routes

import (
	"math"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// routes holds the ways to differentiate one function.
type routes struct {
	byHand, generated tape.Func
	jacobian          func(jac []float64, x [4]float64) float64
}

// A route stores the gradient at x, and returns the value.
type route func(grad, x []float64) float64

func evaluator(t *testing.T, f tape.Func, mode gradient.Mode) *gradient.Evaluator {
	e, err := gradient.New(f, &gradient.Settings{Mode: mode, Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

func gradientOf(t *testing.T, f tape.Func, mode gradient.Mode) route {
	e := evaluator(t, f, mode)
	return func(grad, x []float64) float64 {
		value, err := e.Gradient(grad, x)
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func (r routes) generatedRoutes(t *testing.T) map[string]route {
	return map[string]route{
		"generated, in Auto":  gradientOf(t, r.generated, gradient.Auto),
		"generated, recorded": gradientOf(t, r.generated, gradient.Global),
		"Jacobian code":       func(grad, x []float64) float64 { return r.jacobian(grad, [4]float64(x)) },
	}
}

func near(got, want, tolerance float64) bool {
	return got == want || math.IsNaN(got) && math.IsNaN(want) ||
		!math.IsInf(want, 0) && math.Abs(got-want) <= max(tolerance*math.Abs(want), 4*math.SmallestNonzeroFloat64)
}

func TestElementals(t *testing.T) {
	inf := math.Inf(1)
	as := []float64{0, 1e-310, 1e-200, 1e-9, 0.3, 1 - 1e-12, 1, 1 + 1e-12, 2, 2.5, 30, 400, 1e80, 1e200, 1.5e308, inf,
		-1e-200, -0.7, -1, -3.2, -400, -1e200, -inf}
	bs := []float64{0, 1e-310, 1e-3, 0.3, 2, -1.5, 1e200, inf}
	for name, r := range elementals {
		t.Run(name, func(t *testing.T) {
			byHand, others := gradientOf(t, r.byHand, gradient.Global), r.generatedRoutes(t)
			got, want := make([]float64, 4), make([]float64, 4)
			for _, a := range as {
				for _, b := range bs {
					x := []float64{a, b, 0.7, 1}
					value := byHand(want, x)
					for route, f := range others {
						if v := f(got, x); !near(v, value, 0) {
							t.Errorf("%s at %v: the value is %v, want %v", route, x, v, value)
						}
						for i := range 3 {
							if !math.IsNaN(value) && !near(got[i], want[i], 0x1p-50) {
								t.Errorf("%s at %v: partial %d is %v, want %v", route, x, i, got[i], want[i])
							}
						}
					}
				}
			}
		})
	}
}

func TestPartialsOutOfRange(t *testing.T) {
	type numbers = []float64
	tiny := math.Exp(-373)
	for _, test := range []struct {
		name    string
		x, grad numbers
		second  float64 // in x[0]
	}{
		{"LogSigmoid", numbers{-373}, numbers{1}, 0},
		{"LogSigmoid", numbers{-370}, numbers{1}, 0},
		{"LogSigmoid", numbers{-250}, numbers{1}, 0},
		{"LogSigmoid", numbers{-700}, numbers{1}, 0},
		{"Sigmoid", numbers{-373, 0, 1, 1}, numbers{tiny, 1, tiny, -373 * tiny}, tiny},
		{"Softplus", numbers{400}, numbers{1}, 0},
		{"LogGaussian", numbers{27}, numbers{-27}, -1},
		{"LogPhi", numbers{-37.6}, numbers{37.62655825292355}, -0.9992956507238383},
		{"LogSoftmax", numbers{0, 400}, numbers{1, -1}, 0},
		{"LogSoftmax", numbers{-712, -712}, numbers{0.5, -0.5}, -0.25},
		{"LogMixture", numbers{-712, -712, 1, 3}, numbers{0.25, 0.75, 0.25, 0.25}, 0.1875},
		{"LogPower", numbers{400, 1}, numbers{-1.5, -1.5 * math.Exp(-400)}, 0},
		{"LogGamma", numbers{-400, 2}, numbers{-1, -0.5}, 0},
		{"ScaledAngle", numbers{400, 1}, numbers{1e200 * math.Exp(-400), 1e200 * math.Exp(-400) * math.Exp(-400)}, -1e200 * math.Exp(-400)},
		{"LogOfProduct", numbers{300, 300, 1, 1}, numbers{-1, -1, 2, -2 * math.Exp(-300)}, 0},
		{"InBranch", numbers{400, 1, 1}, numbers{-1, -math.Exp(-400)}, 0},
	} {
		r, x, want, got := extremes[test.name], make(numbers, 4), make(numbers, 4), make(numbers, 4)
		copy(x, test.x)
		copy(want, test.grad)
		routes := r.generatedRoutes(t)
		for _, mode := range []gradient.Mode{gradient.Assignment, gradient.Adaptive, gradient.Block} {
			routes["generated, in "+mode.String()] = gradientOf(t, r.generated, mode)
		}
		for route, f := range routes {
			f(got, x)
			for i := range want {
				if !near(got[i], want[i], 1e-11) {
					t.Errorf("%s%v, %s: the gradient is %v, want %v", test.name, x, route, got, want)
					break
				}
			}
		}
		h, err := evaluator(t, r.generated, gradient.Auto).Hessian(x)
		if err != nil || !(math.Abs(h.At(0, 0)-test.second) <= 1e-10*math.Abs(want[0])) {
			t.Errorf("%s%v: the second derivative is %v (%v), want %v", test.name, x, h.At(0, 0), err, test.second)
		}
	}
}

// A switch underflows on one side, which changes no digit of the sum over both.
func TestSteepSwitchRunsOnce(t *testing.T) {
	for _, mode := range []gradient.Mode{gradient.Auto, gradient.Global} {
		e, grad := evaluator(t, extremes["Switches"].generated, mode), make([]float64, 4)
		_, err := e.Gradient(grad, []float64{400, -400, 1, 1})
		if want := []float64{0.25, 0.25, 0.5, 0.5}; err != nil || !slices.Equal(grad, want) || e.Stats().Runs != 1 {
			t.Errorf("%v: got %v (%v) in %d runs, want %v in one", mode, grad, err, e.Stats().Runs, want)
		}
	}
}
