package tape

import (
	"math"

	"github.com/tapefold/tapefold/internal/simd"
)

// Sin returns the sine of v, which is in radians.
func Sin(v Var) Var {
	if v.passive() {
		return v.plain(math.Sin(v.value))
	}
	sin, cos := math.Sincos(v.value)
	return v.unary(sin, cos, -sin)
}

// Cos returns the cosine of v, which is in radians.
func Cos(v Var) Var {
	if v.passive() {
		return v.plain(math.Cos(v.value))
	}
	sin, cos := math.Sincos(v.value)
	return v.unary(cos, -sin, -cos)
}

// Sincos returns Sin(v) and Cos(v) for the cost of one.
func Sincos(v Var) (sin, cos Var) {
	s, c := math.Sincos(v.value)
	return v.unary(s, c, -s), v.unary(c, -s, -c)
}

// Tan returns the tangent of v, which is in radians.
func Tan(v Var) Var {
	tan := math.Tan(v.value)
	if v.passive() {
		return v.plain(tan)
	}
	d := 1 + tan*tan
	return v.unary(tan, d, 2*tan*d)
}

// Asin returns the arcsine of v, in radians.
func Asin(v Var) Var { return v.arcsine(math.Asin(v.value), 1) }

// Acos returns the arccosine of v, in radians.
func Acos(v Var) Var { return v.arcsine(math.Acos(v.value), -1) }

// arcsine returns the result of sign·asin(v) plus a constant.
func (v Var) arcsine(value, sign float64) Var {
	if v.passive() {
		return v.plain(value)
	}
	x := v.value
	rest := (1 - x) * (1 + x) // 1 - x² would cancel near ±1
	d := sign / math.Sqrt(rest)
	return v.unary(value, d, x*d/rest)
}

// Atan returns the arctangent of v, in radians.
func Atan(v Var) Var {
	x := v.value
	value := math.Atan(x)
	if v.passive() {
		return v.plain(value)
	}
	d := 1 / (1 + x*x)
	if d == 0 { // x² has overflowed
		d = 1 / x / x
	}
	return v.unary(value, d, -2*simd.Mul(x, d)*d)
}

// Sinh returns the hyperbolic sine of v.
func Sinh(v Var) Var {
	sinh := math.Sinh(v.value)
	if v.passive() {
		return v.plain(sinh)
	}
	return v.unary(sinh, math.Cosh(v.value), sinh)
}

// Cosh returns the hyperbolic cosine of v.
func Cosh(v Var) Var {
	cosh := math.Cosh(v.value)
	if v.passive() {
		return v.plain(cosh)
	}
	return v.unary(cosh, math.Sinh(v.value), cosh)
}

// Tanh returns the hyperbolic tangent of v.
func Tanh(v Var) Var {
	tanh := math.Tanh(v.value)
	if v.passive() {
		return v.plain(tanh)
	}
	d := 1 - tanh*tanh
	if d < 0.4 { // the difference has cancelled
		e := math.Exp(-2 * math.Abs(v.value))
		d = 4 * e / (1 + e*(2+e))
	}
	return v.unary(tanh, d, -2*tanh*d)
}

// Asinh returns the inverse hyperbolic sine of v.
func Asinh(v Var) Var {
	x := v.value
	value := math.Asinh(x)
	if v.passive() {
		return v.plain(value)
	}
	d := 1 / math.Hypot(1, x)
	return v.unary(value, d, -simd.Mul(x, d)*d*d)
}

// Acosh returns the inverse hyperbolic cosine of v.
func Acosh(v Var) Var {
	x := v.value
	value := math.Acosh(x)
	if v.passive() {
		return v.plain(value)
	}
	d := 1 / math.Sqrt(x-1) / math.Sqrt(x+1) // x² - 1 would cancel, or overflow
	return v.unary(value, d, -simd.Mul(x, d)*d*d)
}

// Atanh returns the inverse hyperbolic tangent of v.
func Atanh(v Var) Var {
	x := v.value
	value := math.Atanh(x)
	if v.passive() {
		return v.plain(value)
	}
	d := 1 / nonNegative((1-x)*(1+x))
	return v.unary(value, d, 2*x*d*d)
}
