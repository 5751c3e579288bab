package tape

import (
	"math"
	"runtime"

	"github.com/tapefold/tapefold/internal/elemental"
)

// These are the functions that have two results, three operands or a short cut.
// The others are generated from their rules, in functions.go.

// Sincos returns Sin(x) and Cos(x) for the cost of one.
func Sincos(x Var) (sin, cos Var) {
	s, c := math.Sincos(x.value)
	return x.unary(s, c, -s), x.unary(c, -s, -c)
}

// Lgamma returns the natural logarithm of |Gamma(x)|, and the sign of Gamma(x).
func Lgamma(x Var) (lgamma Var, sign int) {
	f, sign := math.Lgamma(x.value)
	return deriveLgamma(x, f), sign
}

// Modf splits x into a whole part, which is a constant, and a fraction.
// Both have the sign of x.
func Modf(x Var) (whole, frac Var) {
	i, f := math.Modf(x.value)
	return Const(i), deriveModf(x, f)
}

// Frexp splits x into frac·2**exp, where the magnitude of frac is in [½, 1).
func Frexp(x Var) (frac Var, exp int) {
	f, exp := math.Frexp(x.value)
	x.partial = math.Ldexp(x.partial, -exp) // as in Ldexp
	return x.piecewise(f, 1), exp
}

// Ldexp returns frac·2**exp.
func Ldexp(frac Var, exp int) Var {
	// 2**exp alone may be out of range where its product with the pending partial is not.
	frac.partial = math.Ldexp(frac.partial, exp)
	return frac.linear(math.Ldexp(frac.value, exp), 1)
}

// FMA returns x·y + z, rounded only once.
func FMA(x, y, z Var) Var {
	sum := x.Mul(y).Add(z)
	sum.value = math.FMA(x.value, y.value, z.value)
	return sum
}

// Pow returns x**y. For a fixed exponent, write Pow(x, Const(c)).
//
// A negative base has a power only at whole exponents, so there the partial
// with respect to y is NaN. That does no harm if y is a constant.
func Pow(x, y Var) Var {
	base, c := x.value, y.value
	if square := base * base; c == 2 && y.tape == nil && elemental.IsNormal(square) && powBySquaring && !anyOrder(x) {
		return x.unary(square, 2*base, 2)
	}
	f := pow(base, c)
	switch {
	case y.tape != nil:
		return derivePow(x, y, f)
	case x.passive():
		return x.plain(f)
	case x.ordinary():
		return x.sloped(f, elemental.PowSlope(base, c, f))
	case anyOrder(x) && c >= 0 && c <= mostFactors && c == math.Trunc(c):
		return wholePower(f, x, int(c))
	case x.extreme():
		return x.wideUnary(f, elemental.WidePowSlope(base, c, f), elemental.WidePowBend(base, c, f))
	}
	return x.unary(f, elemental.PowSlope(base, c, f), elemental.PowBend(base, c, f))
}

// powBySquaring reports whether math.Pow rounds a whole power as repeated
// squaring does, while nothing leaves the normal range.
const powBySquaring = runtime.GOARCH != "s390x"

// pow is math.Pow with a short cut for small whole exponents.
func pow(x, y float64) float64 {
	if !(math.Abs(y) <= 64) || float64(int(y)) != y || !powBySquaring {
		return math.Pow(x, y)
	}
	p := 1.0
	for n, square := int(math.Abs(y)), x; n != 0; n, square = n>>1, square*square {
		if n&1 != 0 {
			p *= square
		}
	}
	if y < 0 && elemental.IsNormal(p) {
		p = 1 / p
	}
	if !elemental.IsNormal(p) && (x != 0 || y < 0) {
		return math.Pow(x, y)
	}
	return p
}
