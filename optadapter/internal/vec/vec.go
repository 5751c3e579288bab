// Package vec has the few operations on vectors that the optimizers need and
// gonum's floats lacks.
package vec

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Eps is the spacing of float64 values at 1, and RootEps its square root.
const Eps, RootEps = 0x1p-52, 0x1p-26

// Finite reports whether v is neither NaN nor infinite.
func Finite(v float64) bool { return v-v == 0 }

// FirstNonFinite returns the index of the first NaN or infinity in x, or -1.
func FirstNonFinite(x []float64) int {
	return slices.IndexFunc(x, func(v float64) bool { return !Finite(v) })
}

// MaxAbs returns the largest absolute entry of x.
func MaxAbs(x []float64) float64 { return floats.Norm(x, math.Inf(1)) }

// Norm is the Euclidean norm, by the plain formula where that is safe.
func Norm(x []float64) float64 {
	if sum := floats.Dot(x, x); sum > 1e-280 && sum < 1e280 {
		return math.Sqrt(sum)
	}
	return floats.Norm(x, 2)
}

// Filled returns n copies of v.
func Filled(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }
