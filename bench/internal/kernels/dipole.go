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
// entries, and k·m·zᵏ⁻¹ is a multiple of a term of the residuals above. It
// has 0-v for -v because a negation makes the compiler hold back later stores,
// which costs a third more time.
func DipoleByHand(jac, y, x []float64) {
	_, _, _ = jac[63], x[7], y[7]
	a, b, c, d, t, u, v, w := x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]

	y[0] = a + b - sigmaMx
	y[1] = c + d - sigmaMy
	*(*[16]float64)(jac) = [16]float64{0: 1, 1: 1, 10: 1, 11: 1}

	jac[16], jac[17], jac[18], jac[19], jac[20], jac[21], jac[22], jac[23] = t, u, 0-v, 0-w, a, b, 0-c, 0-d
	jac[24], jac[25], jac[26], jac[27], jac[28], jac[29], jac[30], jac[31] = v, w, t, u, c, d, a, b
	p, q := t*a-v*c, u*b-w*d
	y[2] = p + q - sigmaA
	p, q = 2*p, 2*q
	jac[36], jac[37], jac[46], jac[47] = p, q, p, q
	p, q = v*a+t*c, w*b+u*d
	y[3] = p + q - sigmaB
	p, q = 2*p, 2*q
	jac[44], jac[45], jac[38], jac[39] = p, q, 0-p, 0-q

	tv2, uw2, tv, uw := t*t-v*v, u*u-w*w, 2*t*v, 2*u*w
	jac[32], jac[33], jac[34], jac[35] = tv2, uw2, 0-tv, 0-uw
	jac[40], jac[41], jac[42], jac[43] = tv, uw, tv2, uw2
	p, q = a*tv2-c*tv, b*uw2-d*uw
	y[4] = p + q - sigmaC
	p, q = 3*p, 3*q
	jac[52], jac[53], jac[62], jac[63] = p, q, p, q
	p, q = c*tv2+a*tv, d*uw2+b*uw
	y[5] = p + q - sigmaD
	p, q = 3*p, 3*q
	jac[60], jac[61], jac[54], jac[55] = p, q, 0-p, 0-q

	t3, v3 := t*(t*t-3*(v*v)), v*(v*v-3*(t*t))
	u3, w3 := u*(u*u-3*(w*w)), w*(w*w-3*(u*u))
	y[6] = (a*t3 + c*v3) + (b*u3 + d*w3) - sigmaE
	y[7] = (c*t3 - a*v3) + (d*u3 - b*w3) - sigmaF
	jac[48], jac[49], jac[50], jac[51] = t3, u3, v3, w3
	jac[58], jac[59], jac[56], jac[57] = t3, u3, 0-v3, 0-w3
}
