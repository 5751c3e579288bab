package manual

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

//go:generate go tool tapefold gen --func Product,Softplus,CubeRoot,Mixture --output special_tape.go

// Product multiplies the elements of x, and stops at a zero.
func Product(x []float64) float64 {
	p := 1.0
	for _, v := range x {
		p *= v
		if p == 0 {
			break
		}
	}
	return p
}

// Softplus is log(1 + eˣ), which is smooth, written through two kinks.
func Softplus(x []float64) float64 {
	return max(x[0], 0) + math.Log1p(math.Exp(-math.Abs(x[0])))
}

// CubeRoot finds the cube root of x[0] by bisection.
func CubeRoot(x []float64) float64 {
	low, high := 0.0, 10.0
	for range 60 {
		if mid := (low + high) / 2; mid*mid*mid < x[0] {
			low = mid
		} else {
			high = mid
		}
	}
	return low
}

// Mixture is log(3w + (1 - w)) for the weight w = x[0], by way of log(w).
func Mixture(x []float64) float64 {
	return floats.LogSumExp([]float64{math.Log(3 * x[0]), math.Log(1 - x[0])})
}
