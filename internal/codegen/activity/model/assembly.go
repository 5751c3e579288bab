package model

import "math"

// AxpyUnitaryTo sets dst to alpha·x + y.
//
//tapefold:model f64.AxpyUnitaryTo
func AxpyUnitaryTo(dst []float64, alpha float64, x, y []float64) {
	for i := range x {
		dst[i] = alpha*x[i] + y[i]
	}
}

// AddConst adds alpha to each element of x.
//
//tapefold:model f64.AddConst
func AddConst(alpha float64, x []float64) {
	for i := range x {
		x[i] += alpha
	}
}

// ScalUnitary multiplies each element of x by alpha.
//
//tapefold:model f64.ScalUnitary
func ScalUnitary(alpha float64, x []float64) {
	for i := range x {
		x[i] *= alpha
	}
}

// ScalUnitaryTo sets dst to alpha·x.
//
//tapefold:model f64.ScalUnitaryTo
func ScalUnitaryTo(dst []float64, alpha float64, x []float64) {
	for i := range x {
		dst[i] = alpha * x[i]
	}
}

// Div divides dst by s, element by element.
//
//tapefold:model f64.Div
func Div(dst, s []float64) { DivTo(dst, dst, s) }

// DivTo sets dst to the quotients of s and t.
//
//tapefold:model f64.DivTo
func DivTo(dst, s, t []float64) []float64 {
	for i := range s {
		dst[i] = s[i] / t[i]
	}
	return dst
}

// CumSum sets dst to the running sums of s, which is not empty.
//
//tapefold:model f64.CumSum
func CumSum(dst, s []float64) []float64 {
	dst[0] = s[0]
	for i := 1; i < len(s); i++ {
		dst[i] = dst[i-1] + s[i]
	}
	return dst
}

// CumProd sets dst to the running products of s, which is not empty.
//
//tapefold:model f64.CumProd
func CumProd(dst, s []float64) []float64 {
	dst[0] = s[0]
	for i := 1; i < len(s); i++ {
		dst[i] = dst[i-1] * s[i]
	}
	return dst
}

// Sum returns the sum of x.
//
//tapefold:model f64.Sum
func Sum(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

// DotUnitary returns the scalar product of x and y.
//
//tapefold:model f64.DotUnitary
func DotUnitary(x, y []float64) (sum float64) {
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// L2NormUnitary returns the Euclidean norm of x. It scales by a power of two,
// which is exact and has no derivative, so that the squares stay in range.
//
//tapefold:model f64.L2NormUnitary
func L2NormUnitary(x []float64) float64 {
	exponent := -1000
	for _, v := range x {
		if e := math.Ilogb(v); e > exponent && e < 1024 {
			exponent = e
		}
	}
	scale, sum := math.Ldexp(1, exponent), 0.0
	for _, v := range x {
		sum += (v / scale) * (v / scale)
	}
	return scale * math.Sqrt(sum)
}

// L2DistanceUnitary returns the Euclidean norm of x - y.
//
//tapefold:model f64.L2DistanceUnitary
func L2DistanceUnitary(x, y []float64) float64 {
	difference := make([]float64, len(x))
	for i := range x {
		difference[i] = x[i] - y[i]
	}
	return L2NormUnitary(difference)
}
