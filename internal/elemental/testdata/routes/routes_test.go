package routes

import (
	"math"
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
