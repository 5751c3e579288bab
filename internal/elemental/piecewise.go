package elemental

import "math"

// Abs is the absolute value of x. Its slope at 0 is 0.
func Abs(x, f float64) (dx, kink float64) { return AbsSlope(x), x }

// Copysign is a value with the magnitude of x and the sign of y.
// Its slope at x = 0 is 0.
func Copysign(x, y, f float64) (dx, kink float64) { return AbsSlope(x) * math.Copysign(1, y), x }

// AbsSlope returns the sign of x: -1, 0, 1 or NaN.
func AbsSlope(x float64) float64 {
	if x == 0 || x != x {
		return x
	}
	return math.Copysign(1, x)
}

// Max is the larger of x and y. In a tie, each has the partial ½.
func Max(x, y, f float64) (dx, dy, kink float64) {
	dx = ShareOf(x, y, f)
	return dx, 1 - dx, x - y
}

// Min is the smaller of x and y. In a tie, each has the partial ½.
func Min(x, y, f float64) (dx, dy, kink float64) {
	dx = ShareOf(x, y, f)
	return dx, 1 - dx, x - y
}

// ShareOf returns the part that x has in chosen, which is x or y.
func ShareOf(x, y, chosen float64) float64 {
	switch {
	case x == y:
		return 0.5
	case chosen == x:
		return 1
	case chosen == y:
		return 0
	}
	return math.NaN()
}

// Dim is the larger of x - y and 0. In a tie, the partials are ½ and -½.
func Dim(x, y, f float64) (dx, dy, kink float64) {
	dx = (1 + AbsSlope(x-y)) / 2
	return dx, -dx, x - y
}

// Mod is x - n·y, where n is x/y rounded towards zero.
func Mod(x, y, f float64) (dx, dy float64) {
	return 1, -math.Round(x/y - f/y) // x/y alone may round across a jump
}

// Remainder is x - n·y, where n is x/y rounded to the nearest whole number.
func Remainder(x, y, f float64) (dx, dy float64) { return 1, -math.Round(x/y - f/y) }

// Floor is the greatest whole number that is at most x. Like every step
// function it has the slope 0, so the result is a constant.
func Floor(x, f float64) {}

// Ceil is the least whole number that is at least x, as a constant.
func Ceil(x, f float64) {}

// Trunc is the whole part of x, as a constant.
func Trunc(x, f float64) {}

// Round is the whole number nearest to x, as a constant. Halves round away from zero.
func Round(x, f float64) {}

// RoundToEven is the whole number nearest to x, as a constant. Halves round to even.
func RoundToEven(x, f float64) {}

// Logb is the binary exponent of x, as a constant.
func Logb(x, f float64) {}

// Modf is the fraction of x.
func Modf(x, f float64) (dx float64) { return 1 }

// Frexp is x over the power of two that leaves its magnitude in [½, 1).
func Frexp(x, f float64) (dx float64) { return FrexpSlope(x) }

// FrexpSlope returns the factor that math.Frexp multiplies x by.
func FrexpSlope(x float64) float64 {
	_, exp := math.Frexp(x)
	return math.Ldexp(1, -exp)
}

// WideFrexpSlope is FrexpSlope without overflow.
func WideFrexpSlope(x float64) Wide { return WideScaled(1, -WideOf(x).Exponent) }

// Ldexp is x·2**n.
func Ldexp(x float64, n int, f float64) (dx float64) { return math.Ldexp(1, n) }

// Nextafter is the float64 that follows x in the direction of y.
// It has the derivatives of x.
func Nextafter(x, y, f float64) (dx float64) { return 1 }
