package tape

import "math"

// Abs returns the absolute value of v. Its slope at 0 is 0.
func Abs(v Var) Var { return v.piecewise(math.Abs(v.value), sign(v.value)) }

// Copysign returns a value with the magnitude of v and the sign of w.
// Its slope at v = 0 is 0.
func Copysign(v, w Var) Var {
	return v.piecewise(math.Copysign(v.value, w.value), sign(v.value)*math.Copysign(1, w.value))
}

// sign returns -1, 0, 1 or NaN.
func sign(x float64) float64 {
	if x == 0 || math.IsNaN(x) {
		return x
	}
	return math.Copysign(1, x)
}

// Max returns the larger of v and w. In a tie, each has the partial ½.
func Max(v, w Var) Var { return pick(math.Max(v.value, w.value), v, w) }

// Min returns the smaller of v and w. In a tie, each has the partial ½.
func Min(v, w Var) Var { return pick(math.Min(v.value, w.value), v, w) }

// pick returns whichever of v and w has the given value. It records both, so
// that the structure is the same on either side of the kink.
func pick(value float64, v, w Var) Var {
	share := math.NaN()
	switch {
	case v.value == w.value:
		share = 0.5
	case value == v.value:
		share = 1
	case value == w.value:
		share = 0
	}
	return binary(value, v, share, w, 1-share, &kinked)
}

// Dim returns the larger of v - w and 0. In a tie, the partials are ½ and -½.
func Dim(v, w Var) Var {
	d := (1 + sign(v.value-w.value)) / 2
	return binary(math.Dim(v.value, w.value), v, d, w, -d, &kinked)
}

// Mod returns v - n·w, where n is v/w rounded towards zero.
func Mod(v, w Var) Var { return remainder(math.Mod(v.value, w.value), v, w) }

// Remainder returns v - n·w, where n is v/w rounded to the nearest whole number.
func Remainder(v, w Var) Var { return remainder(math.Remainder(v.value, w.value), v, w) }

// remainder recovers n from the remainder r, because v/w may round across a jump.
func remainder(r float64, v, w Var) Var {
	n := math.Round(v.value/w.value - r/w.value)
	return binary(r, v, 1, w, -n, &kinked)
}

// Floor returns the greatest whole number that is at most v. Like every step
// function it has the slope 0, so the result is a constant.
func Floor(v Var) Var { return Const(math.Floor(v.value)) }

// Ceil returns the least whole number that is at least v, as a constant.
func Ceil(v Var) Var { return Const(math.Ceil(v.value)) }

// Trunc returns the whole part of v, as a constant.
func Trunc(v Var) Var { return Const(math.Trunc(v.value)) }

// Round returns the whole number nearest to v, as a constant. Halves round away from zero.
func Round(v Var) Var { return Const(math.Round(v.value)) }

// RoundToEven returns the whole number nearest to v, as a constant. Halves round to even.
func RoundToEven(v Var) Var { return Const(math.RoundToEven(v.value)) }

// Logb returns the binary exponent of v, as a constant.
func Logb(v Var) Var { return Const(math.Logb(v.value)) }

// Modf splits v into a whole part, which is a constant, and a fraction.
// Both have the sign of v.
func Modf(v Var) (whole, frac Var) {
	i, f := math.Modf(v.value)
	return Const(i), v.linear(f, 1)
}

// Frexp splits v into frac·2**exp, where the magnitude of frac is in [½, 1).
func Frexp(v Var) (frac Var, exp int) {
	f, exp := math.Frexp(v.value)
	return v.piecewise(f, math.Ldexp(1, -exp)), exp
}

// Ldexp returns frac·2**exp.
func Ldexp(frac Var, exp int) Var {
	// 2**exp alone may be out of range where its product with the pending partial is not.
	frac.partial = math.Ldexp(frac.partial, exp)
	return frac.linear(math.Ldexp(frac.value, exp), 1)
}

// Nextafter returns the float64 that follows v in the direction of w.
// It has the derivatives of v.
func Nextafter(v, w Var) Var { return v.linear(math.Nextafter(v.value, w.value), 1) }
