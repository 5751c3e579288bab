package elemental

import "math"

// Erf is the error function of x.
func Erf(x, f float64) (dx, dxx float64) {
	dx = ErfSlope(x)
	return dx, -2 * Times(x, dx)
}

// Erfc is 1 - Erf(x), accurately even where that is tiny.
func Erfc(x, f float64) (dx, dxx float64) {
	dx = -ErfSlope(x)
	return dx, -2 * Times(x, dx)
}

// ErfSlope returns 2/√π·exp(-x²). The exponential magnifies the rounding error
// of x², so that error is put back.
func ErfSlope(x float64) float64 {
	square := float64(x * x)
	return Times(2/math.SqrtPi*math.Exp(-square), 1-math.FMA(x, x, -square))
}

// Erfinv is the inverse of [Erf] at x.
func Erfinv(x, f float64) (dx, dxx float64) {
	tail := 1 - math.Abs(x)
	root := ErfRoot(f, tail)
	dx = TailRatio(root) / tail
	return dx, 2 * root * dx * dx
}

// Erfcinv is the inverse of [Erfc] at x.
func Erfcinv(x, f float64) (dx, dxx float64) {
	tail := math.Min(x, 2-x)
	root := ErfRoot(f, tail)
	dx = -TailRatio(root) / tail
	return dx, 2 * root * dx * dx
}

// TailRatio returns erfc(|y|)/erf'(y), which unlike erf' hardly feels an error in y.
func TailRatio(y float64) float64 {
	y = math.Abs(y)
	if y > 26 {
		// Both are about to underflow, so this is Abramowitz and Stegun's series 7.1.23.
		// It stays above 0, which over a tail of 0 is +Inf.
		u := 0.5 / (y * y)
		return math.Max(0.5/y*(1-u*(1-3*u*(1-5*u*(1-7*u*(1-9*u*(1-11*u)))))), math.SmallestNonzeroFloat64)
	}
	return math.Erfc(y) / ErfSlope(y)
}

// ErfRoot returns the y for which erfc(|y|) is tail, given an estimate.
// math.Erfcinv loses the digits of a small tail, and is +Inf below 2**-54.
// Newton's method on ln erfc, which is concave, brings them back.
func ErfRoot(estimate, tail float64) float64 {
	switch {
	case tail < 0:
		return math.NaN()
	case !(0 < tail && tail < 0.5):
		return estimate
	}
	y := math.Abs(estimate)
	if math.IsInf(y, 1) {
		y = math.Sqrt(-math.Ln2 * math.Log2(tail))
	}
	for i := 0; i < 8; i++ {
		ratio := TailRatio(y)
		step := ratio * (math.Log(2/math.SqrtPi*ratio) - y*y - math.Ln2*math.Log2(tail))
		y += step
		if math.Abs(step) < 0x1p-30*y { // the next would be its square
			break
		}
	}
	return math.Copysign(y, estimate)
}
