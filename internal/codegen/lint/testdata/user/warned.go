// Package user has a function for each kind of warning, and for each kind of
// sound code that resembles one. A comment "want" marks each line with a warning.
package user

import (
	"math"
	"time"
)

func Product(x []float64) float64 {
	p := 1.0
	for _, v := range x {
		p *= v
		if p == 0 { // want equality
			break
		}
	}
	return p
}

func Sinc(x []float64) float64 { return sinc(x[0]) + sinc(2) }

func sinc(x float64) float64 {
	if x == 0 { // want equality
		return 1
	}
	return math.Sin(x) / x
}

func BoxCox(x []float64) float64 {
	switch x[0] { // want equality
	case 0:
		return math.Log(x[1])
	}
	return (math.Pow(x[1], x[0]) - 1) / x[0]
}

type point struct{ x, y float64 }

func Origin(x []float64) float64 {
	if p := (point{x[0], x[1]}); p != (point{}) { // want equality
		return p.x + p.y
	}
	return 0
}

func Bisection(x []float64) float64 {
	lo, hi := 0.0, 10.0
	for range 60 {
		mid := (lo + hi) / 2
		if mid*mid*mid < x[0] { // want comparisons
			lo = mid
		} else {
			hi = mid
		}
	}
	return lo
}

// ActiveBracket has a slope, and it is wrong.
func ActiveBracket(x []float64) float64 {
	a := x[0]
	lo, hi := 0.0, math.Max(1, a)
	for hi-lo > 1e-12 {
		mid := lo + (hi-lo)/2
		residual := mid*mid*mid - a
		switch {
		case residual < 0: // want comparisons
			lo = mid
		default:
			hi = mid
		}
	}
	root := (lo + hi) / 2
	return root*root + x[1]
}

func Digits(x []float64) (root float64) {
	for step := 8.0; step > 1e-12; step /= 2 {
		if (root+step)*(root+step) < x[0] { // want comparisons
			root += step
		}
	}
	return root
}

func TimeToCool(x []float64) float64 {
	const dt = 1e-3
	t := 0.0
	for u := 1.0; u > 0.5; u -= dt * x[0] * u { // want comparisons
		t += dt
	}
	return (t - 2) * (t - 2) * x[1]
}

func Duration(x []float64) float64 {
	return time.Duration(x[0]*1e9).Seconds() + x[1] // want whole number
}

func Cents(x []float64) float64 {
	price := x[0] * x[1]
	return math.Round(price*100)/100 + x[0]*x[0] // want whole number
}

var table = []float64{1, 4, 9, 16}

func Nearest(x []float64) float64 {
	i := int(x[0] + 0.5) // want whole number
	return table[i] * x[1]
}

func Accuracy(x []float64) float64 { // want gradient is zero
	wrong := 0
	for _, t := range table {
		if x[0]*t+x[1] < 0 {
			wrong++
		}
	}
	return float64(wrong)
}
