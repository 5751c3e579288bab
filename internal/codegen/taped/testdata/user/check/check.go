// Package check runs the generated code.
package check

import (
	"math"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// A pair is a function and its generated twin.
type pair struct {
	name      string
	plain     func([]float64) float64
	generated tape.Func
}

func evaluator(t *testing.T, f tape.Func, s *gradient.Settings) *gradient.Evaluator {
	t.Helper()
	e, err := gradient.New(f, s)
	must(t, err)
	t.Cleanup(func() { e.Close() })
	return e
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func gradientOf(t *testing.T, e *gradient.Evaluator, x []float64) (float64, []float64) {
	t.Helper()
	g := make([]float64, len(x))
	f, err := e.Gradient(g, x)
	must(t, err)
	return f, g
}

// agree compares two vectors, relative to the largest entry.
func agree(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	scale := 1.0
	for _, w := range want {
		scale = max(scale, math.Abs(w))
	}
	for i := range want {
		if got[i] != want[i] && !(math.Abs(got[i]-want[i]) <= tolerance*scale && !math.IsInf(scale, 0)) {
			t.Errorf("%s[%d] = %v, want %v", what, i, got[i], want[i])
		}
	}
}

// slope returns the derivative of f with respect to x[j], by differences of fourth order.
func slope(f func([]float64) float64, x []float64, j int) float64 {
	h := 1e-5 * max(1, math.Abs(x[j]))
	at := func(step float64) float64 {
		y := slices.Clone(x)
		y[j] += step
		return f(y)
	}
	return (8*(at(h)-at(-h)) - at(2*h) + at(-2*h)) / (12 * h)
}

func differences(f func([]float64) float64, x []float64) []float64 {
	g := make([]float64, len(x))
	for j := range g {
		g[j] = slope(f, x, j)
	}
	return g
}

// hessianOf returns the Hessian, row by row.
func hessianOf(t *testing.T, e *gradient.Evaluator, x []float64) (entries []float64) {
	t.Helper()
	h, err := e.Hessian(x)
	must(t, err)
	for k := range len(x) * len(x) {
		entries = append(entries, h.At(k/len(x), k%len(x)))
	}
	return entries
}
