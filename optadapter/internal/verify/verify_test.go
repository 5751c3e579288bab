package verify

import (
	"math"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter/internal/box"
)

// A function of one variable is a Problem whose refits stay where they start.
type function func(x float64) float64

func (f function) Value(x []float64) (float64, error)             { return f(x[0]), nil }
func (f function) Refit(x []float64, _ box.Box) (float64, error)  { return f(x[0]), nil }
func (f function) Constant([]float64) bool                        { return false }
func (f function) Diagnose([]float64) (gradient.Diagnosis, error) { return gradient.Diagnosis{}, nil }

// Below zero, log Γ has a pole at each integer, and differences far out span many of them.
func TestRipplesAreNoWrongGradient(t *testing.T) {
	const tilt = 700
	f := function(func(x float64) float64 {
		logGamma, _ := math.Lgamma(x)
		return logGamma + tilt*x
	})
	for whole := -1e5; whole > -1e9; whole *= 3 {
		x := whole + math.Atan(math.Pi/(tilt+math.Log(-whole)))/math.Pi // where the slope is 0
		v := Verifier{Problem: f, Start: []float64{x}}
		_, err := v.Test(Claim{X: []float64{x}, F: f(x), Gradient: []float64{0}, Scale: 1, Stalled: true})
		if err != nil {
			t.Errorf("at %v: %v", x, err)
		}
	}
}
