package models

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/tape"
)

// Bratu needs no value at all.
func Bratu(y, x []float64) {
	n := len(x)
	h := 1 / float64(n+1)
	weight := make([]float64, n)
	for i := range weight {
		weight[i] = source(math.Sin(float64(i) * h))
	}
	for i, u := range x {
		sum := -2 * u
		if i > 0 {
			sum += x[i-1]
		}
		if i < n-1 {
			sum += x[i+1]
		}
		y[i] = sum + h*h*weight[i]*math.Exp(u)
	}
}

func source(s float64) float64 {
	s *= 6
	return math.Cosh(s)
}

// Upwind needs the speed, and neither the flux nor its limiter.
func Upwind(y, x []float64) {
	for i := 1; i < len(x)-1; i++ {
		speed := math.Sin(3*x[i]) - 0.1
		flux := math.Tanh(x[i+1])
		if speed > 0 {
			flux = limit(x[i-1])
		}
		y[i] = speed * flux
	}
}

func limit(v float64) float64 {
	const half = 0.5
	switch k := any(2).(type) {
	case int:
		v *= float64(k)
	}
	return math.Atan2(split(half * v))
}

func split(v float64) (float64, float64) { return math.Erf(v), 1 }

// Gather takes its indices from values that pass through memory.
func Gather(y, x []float64) {
	type particle struct{ position, charge float64 }
	particles := make([]particle, len(x))
	for i, v := range x {
		particles[i] = particle{position: v * v, charge: math.Expm1(v)}
	}
	cells := make([]float64, len(x))
	alias := cells[:]
	for i := range particles {
		p := &particles[i]
		alias[i] = p.position * float64(len(y))
		_, fraction := math.Modf(cells[i])
		if fraction < 0.9 {
			y[int(cells[i])] += p.charge
		}
	}
}

// Sorted follows values through library calls, closures and function values.
func Sorted(y, x []float64) {
	order := slices.Clone(x)
	for i := range order {
		order[i] = apply(math.Cos, 5*order[i])
	}
	slices.SortFunc(order, func(a, b float64) int { return cmp.Compare(a, b) })
	calls := 0.0
	next := func() float64 { calls++; return calls }
	for i := range len(y) - 1 {
		sin, cos := math.Sincos(order[i])
		y[i] = sin*next() + max(cos, order[i+1])
		if apply(math.Abs, y[i])*next() > 40 {
			y[i] = math.Floor(y[i])
		}
	}
	y[len(y)-1] = floats.Dot(x[:3], order[:3])
}

func apply(f func(float64) float64, v float64) float64 { return f(v) }

func Product(y, x []float64) {
	for i := 0; i+6 <= len(x); i += 6 {
		var v mat.VecDense
		v.MulVec(mat.NewDense(2, 2, x[i:i+4]), mat.NewVecDense(2, x[i+4:i+6]))
		y[i], y[i+1] = v.AtVec(0), v.AtVec(1)
		if mat.Sum(&v) > 0 {
			y[i+2] = x[i]
		}
		var sums mat.Dense
		row := sums.T() // taken before sums has a size
		sums.Apply(func(k, _ int, v float64) float64 {
			if k > 0 {
				return v + sums.At(k-1, 0)
			}
			return v
		}, mat.NewDense(3, 1, x[i:i+3]))
		y[i+3], y[i+4] = row.At(0, 2), sums.Slice(0, 1, 0, 1).(*mat.Dense).Slice(0, 2, 0, 1).At(1, 0)
	}
}

func Registered(y, x []float64) {
	for i := range len(x) - 1 {
		if y[i] = cube(x[i]); cube(2*x[i])+x[i+1] > 1 {
			y[i] *= x[i+1]
		}
	}
}

func cube(v float64) float64 { return v * v * v }

//tapefold:derivative cube
func cubeTape(v tape.Var) tape.Var { return v.Mul(v).Mul(v) }

// A Rod keeps scratch space, which its sparsity code must leave alone.
type Rod struct {
	Steps int
	next  []float64
}

func (r *Rod) Heat(y, x []float64) {
	copy(y, x)
	for range r.Steps {
		for i := 1; i < len(y)-1; i++ {
			r.next[i] = (y[i-1] + y[i+1]) / 2
		}
		copy(y[1:len(y)-1], r.next[1:])
	}
}

type Body struct {
	Mass     float64
	Velocity [2]float64
	Fixed    bool
}

func Momentum(b *Body, scale float64, wind ...float64) (p [2]float64, ok bool) {
	if b.Fixed || b.Mass < 0 {
		return p, false
	}
	return [2]float64{scale * b.Mass * b.Velocity[0], b.Velocity[1] + wind[0]}, true
}

func Shift(x []float64) { copy(x, x[1:]) }

// Idle has statements that do nothing to a pattern.
func Idle(x []float64) float64 {
	s, n := x[0], 2
	n += 3
	n++
	s *= 3
	s *= s
	return s * float64(n)
}
