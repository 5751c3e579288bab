package tape

import "math"

// Exp returns e**v.
func Exp(v Var) Var {
	e := math.Exp(v.value)
	if v.passive() {
		return v.plain(e)
	}
	if !v.detailed() {
		return v.sloped(e, e)
	}
	return v.unary(e, e, e)
}

// Exp2 returns 2**v.
func Exp2(v Var) Var {
	e := math.Exp2(v.value)
	if v.passive() {
		return v.plain(e)
	}
	return v.unary(e, math.Ln2*e, math.Ln2*math.Ln2*e)
}

// Expm1 returns e**v - 1, accurately even where v is near 0.
func Expm1(v Var) Var {
	value := math.Expm1(v.value)
	if v.passive() {
		return v.plain(value)
	}
	e := value + 1
	if e < 0.5 { // the sum has cancelled
		e = math.Exp(v.value)
	}
	return v.unary(value, e, e)
}

// Log returns the natural logarithm of v.
func Log(v Var) Var { return v.logarithm(math.Log(v.value), 1, v.value) }

// Log2 returns the binary logarithm of v.
func Log2(v Var) Var { return v.logarithm(math.Log2(v.value), math.Log2E, v.value) }

// Log10 returns the decimal logarithm of v.
func Log10(v Var) Var { return v.logarithm(math.Log10(v.value), math.Log10E, v.value) }

// Log1p returns the natural logarithm of 1 + v, accurately even where v is near 0.
func Log1p(v Var) Var { return v.logarithm(math.Log1p(v.value), 1, 1+v.value) }

// logarithm returns the result of c·ln(x), where x is v plus a constant.
func (v Var) logarithm(value, c, x float64) Var {
	if v.passive() {
		return v.plain(value)
	}
	x = nonNegative(x)
	d := c / x
	if !v.detailed() {
		return v.sloped(value, d)
	}
	return v.unary(value, d, -d/x)
}

// nonNegative returns x, but +0 for -0 and NaN for a negative x, so that a slope
// has the right sign at the edge of a domain and no value beyond it.
func nonNegative(x float64) float64 {
	if x < 0 {
		return math.NaN()
	}
	return math.Abs(x)
}
