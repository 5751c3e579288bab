// This program checks generated Jacobians against forward differentiation, at
// ordinary points and at those where zeros meet infinite slopes.
package main

import (
	"log"
	"math"
	"math/rand/v2"
)

type kernel struct {
	generated func(jac []float64, v [5]float64) [5]float64
	oracle    func(v [5]dual) [5]dual
}

var kernels []kernel

// A dual is a value and its slope in one direction. The bound is the slope with
// every path counted as positive: where it is infinite, paths may cancel through
// an infinite partial, and any answer is allowed.
type dual struct{ value, slope, bound float64 }

func times(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}

func chain(value float64, a dual, da float64, b dual, db float64) dual {
	return dual{value, times(da, a.slope) + times(db, b.slope), times(math.Abs(da), a.bound) + times(math.Abs(db), b.bound)}
}

func number(c float64) dual    { return dual{value: c} }
func (a dual) add(b dual) dual { return chain(a.value+b.value, a, 1, b, 1) }
func (a dual) mul(b dual) dual { return chain(a.value*b.value, a, b.value, b, a.value) }
func (a dual) sin() dual       { return chain(math.Sin(a.value), a, math.Cos(a.value), a, 0) }
func (a dual) sqrt() dual      { return chain(math.Sqrt(a.value), a, 0.5/math.Sqrt(a.value), a, 0) }

func (a dual) div(b dual) dual {
	return chain(a.value/b.value, a, 1/b.value, b, -a.value/b.value/b.value)
}

func (a dual) abs() dual {
	if a.value == 0 {
		return number(0)
	}
	return chain(math.Abs(a.value), a, math.Copysign(1, a.value), a, 0)
}

func main() {
	r := rand.New(rand.NewPCG(1, 2))
	for n, k := range kernels {
		for trial := range 200 {
			var x [5]float64
			for j := range x {
				if x[j] = 3*r.Float64() - 1.5; trial%2 == 0 {
					x[j] = math.Round(x[j])
				}
			}
			var jac [25]float64
			y := k.generated(jac[:], x)
			for j := range x {
				var v [5]dual
				for i := range v {
					v[i].value = x[i]
				}
				v[j].slope, v[j].bound = 1, 1
				for i, want := range k.oracle(v) {
					got := jac[5*i+j]
					if !(math.Abs(y[i]-want.value) <= 1e-9*(1+math.Abs(want.value))) ||
						!math.IsInf(want.bound, 0) && !(math.Abs(got-want.slope) <= 1e-9*want.bound) {
						log.Fatalf("K%d at %v, entry (%d, %d): got %v and %v, want %v and %v", n, x, i, j, y[i], got, want.value, want.slope)
					}
				}
			}
		}
	}
}
