// Package slope holds the partial derivatives that take more than one
// expression. Jacobian code imports only the standard library, so the generator
// copies from this file the functions that a kernel needs.
package slope

import "math"

// Mul returns a*b, except that a zero factor wins over Inf and NaN.
func Mul(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}

// Sign returns the slope of |x|, which is 0 at the kink.
func Sign(x float64) float64 {
	if x < 0 || x > 0 {
		return math.Copysign(1, x)
	}
	return x
}

// Step returns the slope of max(x, y) in x, which is ½ at a tie.
func Step(x, y float64) float64 {
	switch {
	case x > y:
		return 1
	case x < y:
		return 0
	case x == y:
		return 0.5
	}
	return math.NaN()
}

// Inverse returns 1/x for a function whose domain is x ≥ 0, and NaN outside it.
func Inverse(x float64) float64 {
	if x < 0 {
		return math.NaN()
	}
	return 1 / math.Abs(x)
}

// PowBase returns the slope in x of p, which is x to the power y.
func PowBase(x, y, p float64) float64 {
	if q := math.Abs(p / x); min(q, math.Abs(p)) > 0x1p-1022 && q <= math.MaxFloat64 {
		return y * (p / x)
	}
	return Mul(y, math.Pow(x, y-1))
}

// Cosine returns the slope in x of r, which is hypot(x, y). It is 0 at the origin.
func Cosine(x, y, r float64) float64 {
	switch {
	case r == 0:
		return 0
	case math.IsInf(x, 0) && math.IsInf(y, 0):
		return math.Copysign(math.Sqrt2/2, x)
	case math.IsInf(x, 0):
		return math.Copysign(1, x)
	case r < 0x1p-1000:
		return x * 0x1p100 / math.Hypot(x*0x1p100, y*0x1p100)
	case r > 0x1p1000:
		return x / 4 / math.Hypot(x/4, y/4)
	}
	return x / r
}

// Angle returns the slope of atan2(y, x) in y, given r = hypot(x, y). It is 0 at
// the origin.
func Angle(x, y, r float64) float64 {
	if r == 0 {
		return 0
	}
	return Cosine(x, y, r) / r
}

// Atan returns the slope of atan(x).
func Atan(x float64) float64 {
	if math.Abs(x) > 0x1p500 {
		return 1 / x / x
	}
	return 1 / (1 + x*x)
}

// Erf returns the slope of erf(x).
func Erf(x float64) float64 {
	square := float64(x * x)
	return Mul(2/math.SqrtPi*math.Exp(-square), 1-math.FMA(x, x, -square))
}

// Erfinv returns the slope of erfinv where its value is about y and its argument
// is tail away from ±1. Package math's y is too coarse there, so Newton's method
// on log(erfc(y)) refines it.
func Erfinv(y, tail float64) float64 {
	if !(0 < tail && tail < 0.5) {
		return 1 / Erf(y)
	}
	y = math.Sqrt(-math.Log(tail))
	for range 8 {
		y += math.Erfc(y) / Erf(y) * math.Log(math.Erfc(y)/tail)
	}
	return math.Erfc(y) / Erf(y) / tail
}

// Bessel returns the slope of a Bessel function of order n, given those of the
// orders beside it. At a pole the one further from order 0 prevails.
func Bessel(n int, below, above float64) float64 {
	switch {
	case n >= 0 && math.IsInf(above, 0):
		return -above
	case math.IsInf(below, 0):
		return below
	}
	return (below - above) / 2
}

// Digamma returns the slope of log|Γ(x)|.
func Digamma(x float64) float64 {
	if x < 0 {
		return Digamma(1-x) - math.Pi/math.Tan(math.Pi*(x-math.Round(x)))
	}
	sum := 0.0
	for ; x < 16; x++ {
		sum -= 1 / x
	}
	u := 1 / (x * x)
	return sum + math.Log(x) - 0.5/x - u*(1.0/12-u*(1.0/120-u*(1.0/252-u*(1.0/240-u*(1.0/132-u*691/32760)))))
}
