package tape

import "math"

// J0 returns the Bessel function of the first kind and order 0.
func J0(v Var) Var { return v.bessel(math.J0(v.value), besselJ, 0) }

// J1 returns the Bessel function of the first kind and order 1.
func J1(v Var) Var { return v.bessel(math.J1(v.value), besselJ, 1) }

// Jn returns the Bessel function of the first kind and order n.
func Jn(n int, v Var) Var { return v.bessel(math.Jn(n, v.value), besselJ, n) }

// Y0 returns the Bessel function of the second kind and order 0.
func Y0(v Var) Var { return v.bessel(math.Y0(v.value), math.Yn, 0) }

// Y1 returns the Bessel function of the second kind and order 1.
func Y1(v Var) Var { return v.bessel(math.Y1(v.value), math.Yn, 1) }

// Yn returns the Bessel function of the second kind and order n.
func Yn(n int, v Var) Var { return v.bessel(math.Yn(n, v.value), math.Yn, n) }

// bessel returns the result of c(n, v). It differentiates by the recurrence
// 2c'(n) = c(n-1) - c(n+1), which needs no division by v.
func (v Var) bessel(value float64, c func(n int, x float64) float64, n int) Var {
	if v.passive() {
		return v.plain(value)
	}
	x, out := v.value, 1 // out leads to the orders of greater magnitude
	if n < 0 {
		out = -1
	}
	// Towards the pole of Y, the outermost order outgrows the others.
	d := -c(n+out, x)
	if n != 0 && finite(d) {
		d = d/2 + c(n-out, x)/2
	}
	d *= float64(out)
	if !v.detailed() {
		return v.sloped(value, d)
	}
	dd := c(n+2*out, x) / 4
	if finite(dd) {
		dd += c(n-2*out, x)/4 - c(n, x)/2
	}
	return v.unary(value, d, dd)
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
