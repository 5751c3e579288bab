package tape

import (
	"math"
	"runtime"

	"github.com/tapefold/tapefold/internal/simd"
)

// Sqrt returns the square root of v. Its slope at 0 is +Inf.
func Sqrt(v Var) Var {
	root := math.Sqrt(v.value)
	if v.passive() {
		return v.plain(root)
	}
	d := 0.5 / math.Abs(root) // the root of -0 is -0
	if !v.detailed() {
		return v.sloped(root, d)
	}
	return v.unary(root, d, -0.5*d/math.Abs(v.value))
}

// Cbrt returns the cube root of v. Its slope at 0 is +Inf.
func Cbrt(v Var) Var {
	root := math.Cbrt(v.value)
	if v.passive() {
		return v.plain(root)
	}
	d := 1 / (3 * root * root)
	return v.unary(root, d, -2.0/3*d/v.value)
}

// Pow returns v**w. For a fixed exponent, write Pow(v, Const(c)).
//
// A negative base has a power only at whole exponents, so there the partial
// with respect to w is NaN. That does no harm if w is a constant.
func Pow(v, w Var) Var {
	x, y := v.value, w.value
	if square := x * x; y == 2 && w.tape == nil && normal(square) && powBySquaring {
		return v.unary(square, 2*x, 2)
	}
	p := pow(x, y)
	if w.tape == nil {
		if v.passive() {
			return v.plain(p)
		}
		d := powSlope(x, y, p)
		if !v.detailed() {
			return v.sloped(p, d)
		}
		return v.unary(p, d, powBend(x, y, d))
	}
	if passive(v, w) {
		return plain(p, v, w)
	}
	log := math.Log(x)
	dv, dw := powSlope(x, y, p), simd.Mul(p, log)
	if !detailed(v, w) {
		return binary(p, v, dv, w, dw, linear)
	}
	lower := p / x
	if !normal(p) {
		lower = pow(x, y-1)
	}
	return binary(p, v, dv, w, dw, &curvature{
		has: hasAll,
		vv:  powBend(x, y, dv),
		vw:  simd.Mul(lower, 1+simd.Mul(y, log)),
		ww:  simd.Mul(dw, log),
	})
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
	if y < 0 && normal(p) {
		p = 1 / p
	}
	if !normal(p) && (x != 0 || y < 0) {
		return math.Pow(x, y)
	}
	return p
}

// powSlope returns y·x**(y-1), given p = x**y. Dividing p is faster than another
// power, and spares the rounding of y-1, which ln x would magnify.
func powSlope(x, y, p float64) float64 {
	if normal(p) && y != 2 {
		return timesOver(y, p, x)
	}
	return simd.Mul(y, pow(x, y-1))
}

// powBend returns y·(y-1)·x**(y-2), given the slope d.
func powBend(x, y, d float64) float64 {
	if normal(d) {
		return timesOver(y-1, d, x)
	}
	return simd.Mul(y, simd.Mul(y-1, pow(x, y-2)))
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

// normal reports whether x is finite and large enough to have all its digits.
func normal(x float64) bool {
	x = math.Abs(x)
	return x > 0x1p-1022 && x <= math.MaxFloat64
}

// FMA returns u·v + w, rounded only once.
func FMA(u, v, w Var) Var {
	sum := u.Mul(v).Add(w)
	sum.value = math.FMA(u.value, v.value, w.value)
	return sum
}
