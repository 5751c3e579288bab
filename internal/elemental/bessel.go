package elemental

import "math"

// J0 is the Bessel function of the first kind and order 0.
func J0(x, f float64) (dx, dxx float64) { return JDerivative(1, 0, x), JDerivative(2, 0, x) }

// J1 is the Bessel function of the first kind and order 1.
func J1(x, f float64) (dx, dxx float64) { return JDerivative(1, 1, x), JDerivative(2, 1, x) }

// Jn is the Bessel function of the first kind and order n.
func Jn(n int, x, f float64) (dx, dxx float64) { return JDerivative(1, n, x), JDerivative(2, n, x) }

// Y0 is the Bessel function of the second kind and order 0.
func Y0(x, f float64) (dx, dxx float64) { return YDerivative(1, 0, x), YDerivative(2, 0, x) }

// Y1 is the Bessel function of the second kind and order 1.
func Y1(x, f float64) (dx, dxx float64) { return YDerivative(1, 1, x), YDerivative(2, 1, x) }

// Yn is the Bessel function of the second kind and order n.
func Yn(n int, x, f float64) (dx, dxx float64) { return YDerivative(1, n, x), YDerivative(2, n, x) }

// JDerivative returns derivative k of math.Jn.
func JDerivative(k, n int, x float64) float64 { return besselDerivative(besselJ, k, n, x) }

// YDerivative returns derivative k of math.Yn.
func YDerivative(k, n int, x float64) float64 { return besselDerivative(math.Yn, k, n, x) }

// besselDerivative returns derivative k of c(n, x), by the recurrence
// 2c'(n) = c(n-1) - c(n+1), which needs no division by x.
func besselDerivative(c func(n int, x float64) float64, k, n int, x float64) float64 {
	if k == 0 {
		return c(n, x)
	}
	out := 1 // leads to the orders of greater magnitude
	if n < 0 {
		out = -1
	}
	// Towards the pole of Y, the outermost order outgrows the others.
	d := -besselDerivative(c, k-1, n+out, x)
	if n != 0 && !math.IsInf(d, 0) {
		d = d/2 + besselDerivative(c, k-1, n-out, x)/2
	}
	return float64(out) * d
}

// besselJ is math.Jn by symmetry, since math.J1 loses the sign of a tiny argument.
func besselJ(n int, x float64) float64 {
	if n < 0 {
		n, x = -n, -x
	}
	j := math.Jn(n, math.Abs(x))
	if x < 0 && n%2 != 0 {
		return -j
	}
	return j
}
