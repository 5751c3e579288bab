package cg

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// A diagonal is the Quadratic of a diagonal matrix.
type diagonal struct{ entries, product []float64 }

func (q *diagonal) Curvature(d []float64) (float64, error) {
	q.product = floats.MulTo(make([]float64, len(d)), q.entries, d)
	return floats.Dot(d, q.product), nil
}

func (q *diagonal) Advance(residual []float64, t float64) { floats.AddScaled(residual, -t, q.product) }

func TestSolve(t *testing.T) {
	inf := math.Inf(1)
	for name, test := range map[string]struct {
		entries []float64
		limits  Limits
		want    []float64
		result  Result
	}{
		"to the end":         {[]float64{1, 3}, Limits{9, 1e-12, inf}, []float64{1, 1.0 / 3}, Result{2, 0.5, false}},
		"one step":           {[]float64{1, 3}, Limits{1, 0, inf}, []float64{0.5, 0.5}, Result{1, 0.5, false}},
		"loose tolerance":    {[]float64{1, 3}, Limits{9, 0.6, inf}, []float64{0.5, 0.5}, Result{1, 0.5, false}},
		"flat, in a region":  {[]float64{0, 0}, Limits{9, 0, math.Sqrt2}, []float64{1, 1}, Result{1, 1, true}},
		"flat":               {[]float64{0, 0}, Limits{9, 0, inf}, []float64{0, 0}, Result{}},
		"negative curvature": {[]float64{-1, -3}, Limits{9, 0, inf}, []float64{0.5, 0.5}, Result{1, 0.5, false}},
	} {
		y := []float64{7, 7}
		r, err := Solve(&diagonal{entries: test.entries}, y, []float64{1, 1}, make([]float64, 2), test.limits)
		if err != nil || !floats.EqualApprox(y, test.want, 1e-14) || r.Steps != test.result.Steps || r.AtRadius != test.result.AtRadius || math.Abs(r.FirstStep-test.result.FirstStep) > 1e-14 {
			t.Errorf("%s: got %v, %+v, %v", name, y, r, err)
		}
	}
}
