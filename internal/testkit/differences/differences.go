// Package differences checks first and second derivatives against finite
// differences of the plain function, which share no code with them.
package differences

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/gradient"
)

// Along returns the first and second derivatives of f at x along v, by
// extrapolated central differences, and bounds on their errors. Where f is not
// smooth the bounds are large.
func Along(f func(x []float64) float64, x, v []float64) (derivatives, errors [2]float64) {
	moved, centre := make([]float64, len(x)), f(x)
	at := func(t float64) float64 { return f(floats.AddScaledTo(moved, x, t, v)) }
	const h = 1e-3
	var estimates [3][2]float64
	for k := range estimates {
		step := math.Ldexp(h, -k)
		above, below := at(step), at(-step)
		estimates[k] = [2]float64{(above - below) / (2 * step), (above - 2*centre + below) / (step * step)}
	}
	for order, noise := range []float64{1e-14 / h, 1e-13 / (h * h)} {
		coarse := (4*estimates[1][order] - estimates[0][order]) / 3
		derivatives[order] = (4*estimates[2][order] - estimates[1][order]) / 3
		errors[order] = 3*math.Abs(derivatives[order]-coarse) + noise*(10+math.Abs(centre))
	}
	return derivatives, errors
}

// Compare checks the gradient and a Hessian-vector product of e against
// differences of f, in a random direction. checked is false if f is too rough for that.
func Compare(rng *rand.Rand, e *gradient.Evaluator, f func(x []float64) float64, x []float64) (checked bool, err error) {
	v, g, hv := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	want, errors := Along(f, x, v)
	if !(errors[0] < 1e-6*(1+math.Abs(want[0])) && errors[1] < 1e-3*(1+math.Abs(want[1]))) {
		return false, nil
	}
	if _, err := e.Gradient(g, x); err != nil {
		return true, err
	}
	if err := e.HessianVec(hv, x, v); err != nil {
		return true, err
	}
	for order, got := range []float64{floats.Dot(g, v), floats.Dot(hv, v)} {
		if !(math.Abs(got-want[order]) <= 10*errors[order]+1e-7*math.Abs(want[order])) {
			return true, fmt.Errorf("derivative %d is %v, want %v ± %.1g", order+1, got, want[order], errors[order])
		}
	}
	return true, nil
}
