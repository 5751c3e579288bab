package tape

import (
	"math"

	"github.com/tapefold/tapefold/internal/simd"
)

// Erf returns the error function of v.
func Erf(v Var) Var { return v.erf(math.Erf(v.value), 1) }

// Erfc returns 1 - Erf(v), accurately even where that is tiny.
func Erfc(v Var) Var { return v.erf(math.Erfc(v.value), -1) }

// erf returns the result of sign·erf(v) plus a constant.
func (v Var) erf(value, sign float64) Var {
	if v.passive() {
		return v.plain(value)
	}
	d := sign * erfSlope(v.value)
	return v.unary(value, d, -2*simd.Mul(v.value, d))
}

// erfSlope returns 2/√π·exp(-x²). The exponential magnifies the rounding error
// of x², so that error is put back.
func erfSlope(x float64) float64 {
	square := float64(x * x)
	return simd.Mul(2/math.SqrtPi*math.Exp(-square), 1-math.FMA(x, x, -square))
}

// Erfinv returns the inverse of [Erf] at v.
func Erfinv(v Var) Var {
	value := math.Erfinv(v.value)
	if v.passive() {
		return v.plain(value)
	}
	y, d := erfinvSlope(value, 1-math.Abs(v.value))
	return v.unary(value, d, 2*y*d*d)
}

// Erfcinv returns the inverse of [Erfc] at v.
func Erfcinv(v Var) Var {
	value := math.Erfcinv(v.value)
	if v.passive() {
		return v.plain(value)
	}
	y, d := erfinvSlope(value, min(v.value, 2-v.value))
	return v.unary(value, -d, 2*y*d*d)
}

// erfinvSlope returns y and 1/erf'(y), given that erfc(|y|) = tail and an
// estimate of y.
func erfinvSlope(estimate, tail float64) (y, d float64) {
	switch {
	case !(tail < 0.5):
		return estimate, 1 / erfSlope(estimate)
	case tail < 0:
		return math.NaN(), math.NaN()
	case tail < 0x1p-1032:
		return estimate, math.Inf(1)
	}
	// math.Erfcinv loses the digits of a small tail, and is +Inf below 2**-54.
	// Newton's method on ln erfc, which is concave, brings them back.
	y = math.Abs(estimate)
	if math.IsInf(y, 1) {
		y = math.Sqrt(-math.Ln2 * math.Log2(tail))
	}
	for range 8 {
		// Unlike erf', the ratio erfc/erf' hardly feels an error in y.
		erfc := math.Erfc(y)
		ratio := erfc / erfSlope(y)
		d = ratio / tail
		step := ratio * math.Log(erfc/tail)
		if math.Abs(step) < 0x1p-51*y {
			break
		}
		y += step
	}
	return math.Copysign(y, estimate), d
}
