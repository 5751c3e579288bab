package elemental

import "math"

// A Wide is the number Frac·2**Exponent, which neither overflows nor underflows.
// The magnitude of Frac is in [½, 1), unless it is 0, infinite or NaN.
//
// Near the ends of float64's range, rules are evaluated on Wides. A helper H is
// then replaced by WideH, if there is one, which has the same parameters.
type Wide struct {
	Frac     float64
	Exponent int
}

// WideOf returns x.
func WideOf(x float64) Wide { return WideScaled(x, 0) }

// WideScaled returns x·2**n.
func WideScaled(x float64, n int) Wide {
	frac, exponent := math.Frexp(x)
	return Wide{frac, exponent + n}
}

// Narrow rounds a to a float64.
func Narrow(a Wide) float64 { return math.Ldexp(a.Frac, a.Exponent) }

// WideProduct returns a·b, where a zero factor wins.
func WideProduct(a, b Wide) Wide { return WideScaled(Times(a.Frac, b.Frac), a.Exponent+b.Exponent) }

// WideQuotient returns a/b.
func WideQuotient(a, b Wide) Wide { return WideScaled(a.Frac/b.Frac, a.Exponent-b.Exponent) }

// WideSum returns a + b.
func WideSum(a, b Wide) Wide {
	if a.Frac == 0 || b.Frac != 0 && b.Exponent > a.Exponent {
		a, b = b, a
	}
	return WideScaled(a.Frac+math.Ldexp(b.Frac, b.Exponent-a.Exponent), a.Exponent)
}

// Huge is the magnitude of an operand beyond which a partial may underflow
// although the value does not.
const Huge = 0x1p255

// Tiny is the magnitude below which a partial with a huge operand counts as lost.
// It leaves room for the products that the partial goes into.
const Tiny = 0x1p-700

// Guard returns the partial d of a function of x, or NaN if it is lost. An
// overflow shows by itself, and this makes an underflow show too, so that the
// derivative is computed again with care.
func Guard(d, x float64) float64 {
	if math.Abs(x) > Huge && math.Abs(d) < Tiny && math.Abs(x) <= math.MaxFloat64 {
		return math.NaN()
	}
	return d
}

// Over returns a/x as a partial: 0 if a is, and NaN if it is lost.
func Over(a, x float64) float64 {
	if a == 0 {
		return 0
	}
	q := a / x
	if math.Abs(x) > Huge && math.Abs(q) < Tiny {
		return math.NaN()
	}
	return q
}
