// Package edges has functions that try the limits of compiled adjoints.
package edges

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/tapefold/tapefold/tape"
)

// Distances is zero, and has an infinite slope, where two points meet.
func Distances(x []float64) (sum float64) {
	for _, a := range x {
		for _, b := range x {
			sum += math.Sqrt((a - b) * (a - b))
		}
	}
	return sum
}

func Endless(x []float64) float64 {
	s := x[0]
	for s == s {
		s = 0.5*s + x[1]
	}
	return s
}

func Noisy(x []float64, rng *rand.Rand) (sum float64) {
	for range 1000 {
		sum += math.Sin(x[rng.IntN(len(x))] * rng.Float64())
	}
	return sum
}

func InPlace(x []float64) float64 {
	for i := 1; i < len(x); i++ {
		x[i] *= x[i-1]
	}
	return x[len(x)-1]
}

// Fresh makes a slice in each step, and drops the last.
func Fresh(x []float64, steps int) float64 {
	u := x
	for range steps {
		next := make([]float64, len(u))
		for i := range next {
			next[i] = 0.5*u[i] + 0.5*u[(i+1)%len(u)]
		}
		u = next
	}
	return u[0] * u[1]
}

// Ring squares its state, so its stack grows with the steps.
func Ring(x []float64, steps int) float64 {
	u := make([]float64, len(x))
	for range steps {
		for i := range u {
			u[i] = x[i] - 0.1*u[i]*u[(i+1)%len(u)]
		}
	}
	return u[0]
}

// Hoard keeps every state, so its adjoints are many.
func Hoard(x []float64, steps int) (sum float64) {
	history := [][]float64{x}
	for t := range steps {
		next := make([]float64, len(x))
		for i := range next {
			next[i] = 0.9*history[t][i] + 0.1*x[0]
		}
		history = append(history, next)
	}
	for _, u := range history {
		sum += u[1]
	}
	return sum
}

type Params struct {
	Rate    float64
	Weights []float64
	Count   int
}

func Structured(p Params) (float64, int, error) {
	if p.Count < 0 {
		return 0, 0, errors.New("negative")
	}
	return p.Rate * p.Weights[p.Count] * p.Weights[0], p.Count + 1, nil
}

// A Bar keeps its state in its fields. The ends of U and V are never set.
type Bar struct {
	U, V  []float64
	Last  float64
	Calls int
}

func (b *Bar) Cost(x []float64, steps int) float64 {
	b.Calls++
	copy(b.U[1:], x)
	for range steps {
		for i := 1; i < len(b.U)-1; i++ {
			b.V[i] = b.U[i] + 0.1*math.Sin(b.U[i-1]*b.U[i+1]-b.U[i])
		}
		b.U, b.V = b.V, b.U
	}
	b.Last = b.U[1] * b.U[2]
	return b.Last
}

func (b *Bar) Warm(x []float64) float64 {
	b.U[1] = 0.5*b.U[1] + x[0]
	return b.U[1]
}

func arrival(x []float64, t float64) float64 {
	y := 1.0
	for range 50 {
		y += t / 50 * (x[0] - x[1]*y*y)
	}
	return y
}

func Residuals(y, x []float64) {
	for i := range y {
		y[i] = arrival(x, float64(i+1)/4) - 1
	}
}

func local(x []float64, i int) (sum float64) {
	for j := max(0, i-1); j <= min(i+1, len(x)-1); j++ {
		sum += x[j] * x[i]
	}
	return sum
}

// Banded has rows that each read a few of many inputs.
func Banded(y, x []float64) {
	for i := range y {
		y[i] = local(x, i)
	}
}

func Jumps(x []float64) (sum float64) {
	i := 0
again:
	sum += arrival(x, float64(i))
	if i++; i < 3 {
		goto again // recorded: goto is not compiled
	}
	return sum
}

func Mapped(x []float64) float64 {
	m := map[int]float64{}
	m[1] = x[0] * x[1] // recorded: a value that depends on the inputs is stored in a map
	return m[1]
}

func kepler(m, e float64) (a float64) {
	for range 100 {
		a = m + e*math.Sin(a)
	}
	return a
}

//tapefold:derivative kepler
func keplerDerivative(m, e tape.Var) tape.Var {
	a := kepler(m.Value(), e.Value())
	return tape.Custom(a, []tape.Var{m.Add(e.Scale(math.Sin(a)))}, []float64{1 / (1 - e.Value()*math.Cos(a))})
}

func Orbit(x []float64) (sum float64) {
	for i := range 20 {
		sum += math.Cos(kepler(x[0]*float64(i), 0.3*x[1]*x[1]))
	}
	return sum
}
