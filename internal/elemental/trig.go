package elemental

import "math"

// Sin is the sine of x, which is in radians.
func Sin(x, f float64) (dx, dxx float64) { return math.Cos(x), -f }

// Cos is the cosine of x, which is in radians.
func Cos(x, f float64) (dx, dxx float64) { return -math.Sin(x), -f }

// Tan is the tangent of x, which is in radians.
func Tan(x, f float64) (dx, dxx float64) {
	dx = 1 + f*f
	return dx, 2 * f * dx
}

// Asin is the arcsine of x, in radians.
func Asin(x, f float64) (dx, dxx float64) {
	rest := (1 - x) * (1 + x) // 1 - x² would cancel near ±1
	dx = 1 / math.Sqrt(rest)
	return dx, x * dx / rest
}

// Acos is the arccosine of x, in radians.
func Acos(x, f float64) (dx, dxx float64) {
	rest := (1 - x) * (1 + x)
	dx = -1 / math.Sqrt(rest)
	return dx, x * dx / rest
}

// Atan is the arctangent of x, in radians.
func Atan(x, f float64) (dx, dxx float64) {
	dx = 1 / (1 + x*x)
	return dx, -2 * Times(x, dx) * dx
}

// Sinh is the hyperbolic sine of x.
func Sinh(x, f float64) (dx, dxx float64) { return math.Cosh(x), f }

// Cosh is the hyperbolic cosine of x.
func Cosh(x, f float64) (dx, dxx float64) { return math.Sinh(x), f }

// Tanh is the hyperbolic tangent of x.
func Tanh(x, f float64) (dx, dxx float64) {
	dx = TanhSlope(x, f)
	return dx, -2 * f * dx
}

// TanhSlope returns 1 - tanh², also where that difference cancels.
func TanhSlope(x, tanh float64) float64 {
	if d := 1 - tanh*tanh; d >= 0.4 {
		return d
	}
	e := math.Exp(-2 * math.Abs(x))
	return 4 * e / (1 + e*(2+e))
}

// Asinh is the inverse hyperbolic sine of x.
func Asinh(x, f float64) (dx, dxx float64) {
	dx = 1 / math.Hypot(1, x)
	return dx, -Times(x, dx) * dx * dx
}

// Acosh is the inverse hyperbolic cosine of x.
func Acosh(x, f float64) (dx, dxx float64) {
	dx = 1 / math.Sqrt(x-1) / math.Sqrt(x+1) // x² - 1 would cancel, or overflow
	return dx, -Times(x, dx) * dx * dx
}

// Atanh is the inverse hyperbolic tangent of x.
func Atanh(x, f float64) (dx, dxx float64) {
	dx = 1 / NonNegative((1-x)*(1+x))
	return dx, 2 * x * dx * dx
}
