package elemental

import "math"

// Sqrt is the square root of x. Its slope at 0 is +Inf.
func Sqrt(x, f float64) (dx, dxx float64) {
	dx = 0.5 / math.Abs(f) // the root of -0 is -0
	return dx, -0.5 * dx / math.Abs(x)
}

// Cbrt is the cube root of x. Its slope at 0 is +Inf.
func Cbrt(x, f float64) (dx, dxx float64) {
	dx = 1 / (3 * f * f)
	return dx, -2.0 / 3 * dx / x
}

// Pow is x**y.
func Pow(x, y, f float64) (dx, dy, dxx, dxy, dyy float64) {
	log := math.Log(x)
	dx = PowSlope(x, y, f)
	dy = Times(f, log)
	return dx, dy, PowBend(x, y, f), Times(PowBelow(x, y, f), 1+Times(y, log)), Times(dy, log)
}

// PowBelow returns x**(y-1), given p = x**y. Dividing p is faster than another
// power, and spares the rounding of y-1, which ln x would magnify.
func PowBelow(x, y, p float64) float64 {
	if IsNormal(p) {
		return p / x
	}
	return math.Pow(x, y-1)
}

// PowSlope returns y·x**(y-1), given p = x**y.
func PowSlope(x, y, p float64) float64 {
	switch {
	case y == 2:
		return 2 * x
	case IsNormal(p):
		return timesOver(y, p, x)
	}
	return Times(y, math.Pow(x, y-1))
}

// PowBend returns y·(y-1)·x**(y-2), given p = x**y.
func PowBend(x, y, p float64) float64 {
	if d := PowSlope(x, y, p); IsNormal(d) {
		return timesOver(y-1, d, x)
	}
	return Times(y, Times(y-1, math.Pow(x, y-2)))
}

// timesOver returns c·p/x, in the order that does not overflow on the way.
func timesOver(c, p, x float64) float64 {
	switch {
	case c == 0:
		return 0
	case math.Abs(c) < 1:
		return c * p / x
	}
	return c * (p / x)
}

// WidePowBelow is PowBelow without overflow or underflow.
func WidePowBelow(x, y, p float64) Wide {
	below := PowBelow(x, y, p)
	if IsNormal(below) || p == 0 || math.IsInf(p, 0) || y == 0 {
		return WideOf(below)
	}
	return WideQuotient(WideOf(p), WideOf(x))
}

// WidePowSlope is PowSlope without overflow or underflow.
func WidePowSlope(x, y, p float64) Wide { return WideProduct(WideOf(y), WidePowBelow(x, y, p)) }

// WidePowBend is PowBend without overflow or underflow.
func WidePowBend(x, y, p float64) Wide {
	if p == 0 || math.IsInf(p, 0) || y == 0 || y == 1 {
		return WideOf(PowBend(x, y, p))
	}
	return WideQuotient(WideProduct(WideOf(y-1), WidePowSlope(x, y, p)), WideOf(x))
}
