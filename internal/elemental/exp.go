package elemental

import "math"

// Exp is e**x.
func Exp(x, f float64) (dx, dxx float64) { return f, f }

// Exp2 is 2**x.
func Exp2(x, f float64) (dx, dxx float64) { return math.Ln2 * f, math.Ln2 * math.Ln2 * f }

// Expm1 is e**x - 1, accurately even where x is near 0.
func Expm1(x, f float64) (dx, dxx float64) {
	dx = Expm1Slope(x, f)
	return dx, dx
}

// Expm1Slope returns e**x, given that less 1.
func Expm1Slope(x, expm1 float64) float64 {
	if expm1 < -0.5 { // the sum would cancel
		return math.Exp(x)
	}
	return expm1 + 1
}

// Log is the natural logarithm of x.
func Log(x, f float64) (dx, dxx float64) {
	dx = 1 / NonNegative(x)
	return dx, -dx * dx
}

// Log2 is the binary logarithm of x.
func Log2(x, f float64) (dx, dxx float64) {
	dx = math.Log2E / NonNegative(x)
	return dx, -dx / math.Abs(x)
}

// Log10 is the decimal logarithm of x.
func Log10(x, f float64) (dx, dxx float64) {
	dx = math.Log10E / NonNegative(x)
	return dx, -dx / math.Abs(x)
}

// Log1p is the natural logarithm of 1 + x, accurately even where x is near 0.
func Log1p(x, f float64) (dx, dxx float64) {
	dx = 1 / NonNegative(1+x)
	return dx, -dx * dx
}
