package kernels

//go:generate go tool tapefold gen --jacobian --func Dipole

// The moments measured in one of Nelson and Hodgkin's experiments.
const (
	sigmaMx, sigmaMy = -0.816, -0.017
	sigmaA, sigmaB   = -1.826, -0.754
	sigmaC, sigmaD   = -4.839, -3.259
	sigmaE, sigmaF   = -14.023, 15.467
)

// Dipole sets y to the eight residuals of the human heart dipole problem (Dennis,
// Gay and Vu, 1983). The unknowns x are the moments and positions of two dipoles.
func Dipole(y, x []float64) {
	_, _ = x[7], y[7]
	a, b, c, d, t, u, v, w := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]
	tv2, uw2 := t*t-v*v, u*u-w*w
	tv, uw := 2*t*v, 2*u*w
	t3, v3 := t*(t*t-3*(v*v)), v*(v*v-3*(t*t))
	u3, w3 := u*(u*u-3*(w*w)), w*(w*w-3*(u*u))

	y[0] = a + b - sigmaMx
	y[1] = c + d - sigmaMy
	y[2] = (t*a - v*c) + (u*b - w*d) - sigmaA
	y[3] = (v*a + t*c) + (w*b + u*d) - sigmaB
	y[4] = (a*tv2 - c*tv) + (b*uw2 - d*uw) - sigmaC
	y[5] = (c*tv2 + a*tv) + (d*uw2 + b*uw) - sigmaD
	y[6] = (a*t3 + c*v3) + (b*u3 + d*w3) - sigmaE
	y[7] = (c*t3 - a*v3) + (d*u3 - b*w3) - sigmaF
}

// DipoleByHand is what DipoleJacobian has to match: the values and Jacobian,
// written with all that a person can see in the problem.
//
// Residuals 2k and 2k+1 are the parts of the complex number m·zᵏ + n·sᵏ - σ, with
// m = a+ic, z = t+iv, n = b+id and s = u+iw. So each derivative fills four
// entries, and k·m·zᵏ⁻¹ is a multiple of a term of the residuals above.
func DipoleByHand(jac, y, x []float64) {
	_, _, _ = jac[63], x[7], y[7]
	a, b, c, d, t, u, v, w := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]
	// set stores the derivative re + i·im of residual pair k with respect to the
	// complex unknown whose real part is x[j].
	set := func(k, j int, re, im float64) {
		jac[16*k+j], jac[16*k+j+2] = re, -im
		jac[16*k+j+8], jac[16*k+j+10] = im, re
	}

	set(0, 0, 1, 0)
	set(0, 1, 1, 0)
	set(0, 4, 0, 0)
	set(0, 5, 0, 0)
	y[0] = a + b - sigmaMx
	y[1] = c + d - sigmaMy

	set(1, 0, t, v)
	set(1, 1, u, w)
	set(1, 4, a, c)
	set(1, 5, b, d)
	mzRe, nsRe := t*a-v*c, u*b-w*d
	y[2] = mzRe + nsRe - sigmaA
	mzIm, nsIm := v*a+t*c, w*b+u*d
	y[3] = mzIm + nsIm - sigmaB
	set(2, 4, 2*mzRe, 2*mzIm)
	set(2, 5, 2*nsRe, 2*nsIm)

	tv2, tv := t*t-v*v, 2*t*v
	set(2, 0, tv2, tv)
	mzRe, mzIm = a*tv2-c*tv, c*tv2+a*tv
	set(3, 4, 3*mzRe, 3*mzIm)
	uw2, uw := u*u-w*w, 2*u*w
	set(2, 1, uw2, uw)
	nsRe, nsIm = b*uw2-d*uw, d*uw2+b*uw
	set(3, 5, 3*nsRe, 3*nsIm)
	y[4] = mzRe + nsRe - sigmaC
	y[5] = mzIm + nsIm - sigmaD

	t3, v3 := t*(t*t-3*(v*v)), v*(v*v-3*(t*t))
	set(3, 0, t3, -v3)
	u3, w3 := u*(u*u-3*(w*w)), w*(w*w-3*(u*u))
	set(3, 1, u3, -w3)
	y[6] = (a*t3 + c*v3) + (b*u3 + d*w3) - sigmaE
	y[7] = (c*t3 - a*v3) + (d*u3 - b*w3) - sigmaF
}
