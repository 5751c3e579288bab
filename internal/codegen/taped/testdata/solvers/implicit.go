// Package solvers has functions that solve, factorise or integrate. Each exported
// function of x alone is compared with differences.
package solvers

import (
	"errors"
	"math"
	"slices"
)

// bisect finds a root of the increasing f between lo and hi.
func bisect(f func(float64) float64, lo, hi float64) float64 {
	for range 100 {
		if middle := (lo + hi) / 2; f(middle) < 0 {
			lo = middle
		} else {
			hi = middle
		}
	}
	return hi
}

//tapefold:residual bisect
func valueOf(x float64, f func(float64) float64) float64 { return f(x) }

func cubeRoot(p float64) float64 {
	return bisect(func(x float64) float64 { return x*x*x - p }, 0, 1+p)
}

//tapefold:residual cubeRoot
func cubeResidual(x, p float64) float64 { return x*x*x - p }

func CubeRoot(x []float64) float64 { return cubeRoot(8 * x[0]) }

func heron(a, guess float64) float64 {
	for guess*guess != a && math.Abs(guess*guess-a) > 1e-15*a {
		guess = (guess + a/guess) / 2
	}
	return guess
}

//tapefold:fixedpoint heron
func heronStep(root, a float64) float64 { return (root + a/root) / 2 }

func Heron(x []float64) float64 { return heron(4*x[0], 2) }

func Closure(x []float64) float64 {
	scale := math.Exp(x[1])
	return x[2] * bisect(func(t float64) float64 { return t + scale*math.Tanh(t) - x[0]*x[2] }, -50, 50*x[2])
}

// Nested has a solver inside a residual.
func Nested(x []float64) float64 {
	return bisect(func(t float64) float64 { return cubeRoot(t*x[1]) + t - x[2] }, 0, 10)
}

type anomaly float64

var errSlow = errors.New("no convergence")

func kepler(m anomaly, e float64, limit int) (a anomaly, change float64, err error) {
	for range limit {
		change = float64(m) + e*math.Sin(float64(a)) - float64(a)
		if a += anomaly(change); math.Abs(change) < 1e-15 {
			return a, change, nil
		}
	}
	return a, change, errSlow
}

//tapefold:residual kepler
func keplerResidual(a anomaly, e float64, m anomaly) anomaly {
	return a - anomaly(e*math.Sin(float64(a))) - m
}

func Kepler(x []float64) float64 {
	a, _, err := kepler(anomaly(x[1]), x[0]/4, 200)
	if err != nil {
		return math.Inf(1)
	}
	return float64(a)
}

// FailureIsHandled tests the solver's error, so its poor result does no harm.
func FailureIsHandled(x []float64) float64 {
	a, _, err := kepler(anomaly(x[1]), x[0]/4, 2)
	if err != nil {
		return x[0] * x[1] * x[1]
	}
	return float64(a)
}

func unconverged(x []float64) float64 {
	a, _, _ := kepler(anomaly(x[1]), x[0]/4, 2) // residual is not small
	return float64(a)
}

func byproduct(x []float64) float64 {
	_, change, _ := kepler(anomaly(x[1]), x[0]/4, 200) // beside its solution
	return change
}

func multipleRoot(x []float64) float64 {
	return cubeRoot(x[0] - 1) // singular
}

// intersect finds a point on a circle and on a line.
func intersect(radius, slope float64) [2]float64 {
	s, c := math.Sincos(math.Atan(slope))
	return [2]float64{radius * c, radius * s}
}

//tapefold:residual intersect
func onBoth(p [2]float64, r, s float64) [2]float64 {
	return [2]float64{p[1] - s*p[0], p[0]*p[0] + p[1]*p[1] - r*r}
}

func Array(x []float64) float64 {
	p := intersect(x[1], x[0]*x[2])
	return p[0] + p[1]*p[1]
}

// A rod is heated by a reaction. Its solver counts, and leaves work in the receiver.
type rod struct {
	source     []float64
	loss       float64
	next       []float64
	iterations int
}

func (m *rod) relax(u []float64) {
	for range 300 {
		m.sweep(m.next, u)
		copy(u, m.next)
		m.iterations++
	}
}

//tapefold:fixedpoint rod.relax
func (m *rod) sweep(next, u []float64) {
	mean := 0.0
	for _, v := range u {
		mean += v / float64(len(u))
	}
	for i := range u {
		next[i] = (u[max(i-1, 0)] + u[min(i+1, len(u)-1)] + m.source[i]*math.Cos(mean)) / (2 + m.loss)
	}
}

func InPlace(x []float64) float64 {
	const n = 60
	m := &rod{source: make([]float64, n), loss: 2 + x[1], next: make([]float64, n)}
	for i := range m.source {
		m.source[i] = math.Sin(x[0]*float64(i)/n) * x[2]
	}
	u := make([]float64, n)
	m.relax(u)
	m.loss *= x[0]
	m.relax(u) // from a warm start
	return u[7] * u[40] * float64(m.iterations)
}

// eliminate solves a 2×2 system, and destroys its right-hand side.
func eliminate(a, b []float64) []float64 {
	b[1] -= a[2] / a[0] * b[0]
	y := b[1] / (a[3] - a[2]/a[0]*a[1])
	return []float64{(b[0] - a[1]*y) / a[0], y}
}

//tapefold:residual eliminate
func linearResidual(x, a, b []float64) []float64 {
	return []float64{a[0]*x[0] + a[1]*x[1] - b[0], a[2]*x[0] + a[3]*x[1] - b[1]}
}

func Destructive(x []float64) float64 {
	y := eliminate([]float64{x[0], x[1], 1, -x[2]}, slices.Clone(x[1:]))
	return y[0] * y[1]
}

func destroyed(x []float64) float64 {
	b := slices.Clone(x[1:])
	eliminate([]float64{x[0], x[1], 1, -x[2]}, b) // beside its solution
	return b[1]
}

// iterate applies step until x is still.
func iterate(step func(next, x []float64), n int) []float64 {
	x, next := make([]float64, n), make([]float64, n)
	for range 200 {
		step(next, x)
		x, next = next, x
	}
	return x
}

//tapefold:fixedpoint iterate
func applied(next, x []float64, step func(next, x []float64)) { step(next, x) }

func VectorClosure(x []float64) float64 {
	y := iterate(func(next, y []float64) {
		next[0], next[1] = math.Cos(y[1]*x[0])/2, x[1]*x[2]/(9+y[0]*y[0])
	}, 2)
	return y[0] + y[1]
}

func newton(m, e float64) (a float64, err error) {
	for range 50 {
		step := (a - e*math.Sin(a) - m) / (1 - e*math.Cos(a))
		if a -= step; math.Abs(step) < 1e-12 {
			return a, nil
		}
	}
	return a, errSlow
}

//tapefold:residual newton
func newtonResidual(a, m, e float64) float64 { return a - e*math.Sin(a) - m }

func Orbit(x []float64) (sum float64) {
	for t := range 20 {
		a, err := newton(0.1*float64(t)*x[1], x[0]/5)
		if err != nil {
			return math.Inf(1)
		}
		sum += x[2] * math.Cos(a)
	}
	return sum
}
