package kernels

import "math"

//go:generate go tool tapefold gen --jacobian --func Roe

const gamma = 1.4 // the ratio of the specific heats of air

// Roe sets flux to the flow of mass, momentum and energy through a face normal
// to the first axis, by Roe's approximate Riemann solver (J. Comput. Phys. 43,
// 1981). The state on the left is q[:5] and that on the right is q[5:10]; each
// is density, three momenta and total energy.
func Roe(flux, q []float64) {
	rhoL, mL, eL := q[0], q[1], q[4]
	rhoR, mR, eR := q[5], q[6], q[9]
	uL, vL, wL, pL, hL := primitives(rhoL, mL, q[2], q[3], eL)
	uR, vR, wR, pR, hR := primitives(rhoR, mR, q[7], q[8], eR)

	// Averages, weighted by the root of the density.
	ratio := math.Sqrt(rhoR / rhoL)
	left := 1 / (1 + ratio)
	right := ratio * left
	u, v, w, h := left*uL+right*uR, left*vL+right*vR, left*wL+right*wR, left*hL+right*hR
	rho := ratio * rhoL
	kinetic := 0.5 * (u*u + v*v + w*w)
	c2 := (gamma - 1) * (h - kinetic)
	c := math.Sqrt(c2)

	// The strength of each wave, times its speed.
	dp, push := pR-pL, rho*c*(uR-uL)
	half := 0.5 / c2
	speed := math.Abs(u)
	slow := math.Abs(u-c) * (dp - push) * half
	fast := math.Abs(u+c) * (dp + push) * half
	entropy := speed * (rhoR - rhoL - 2*half*dp)
	shearV := speed * rho * (vR - vL)
	shearW := speed * rho * (wR - wL)

	mass, sound := slow+entropy+fast, c*(fast-slow)
	flux[0] = 0.5 * (mL + mR - mass)
	flux[1] = 0.5 * (mL*uL + pL + mR*uR + pR - (u*mass + sound))
	flux[2] = 0.5 * (mL*vL + mR*vR - (v*mass + shearV))
	flux[3] = 0.5 * (mL*wL + mR*wR - (w*mass + shearW))
	flux[4] = 0.5 * (mL*hL + mR*hR - (h*(slow+fast) + u*sound + kinetic*entropy + v*shearV + w*shearW))
}

// primitives returns velocity, pressure and total enthalpy.
func primitives(rho, mx, my, mz, energy float64) (u, v, w, p, h float64) {
	volume := 1 / rho
	u, v, w = mx*volume, my*volume, mz*volume
	p = (gamma - 1) * (energy - 0.5*(mx*u+my*v+mz*w))
	return u, v, w, p, (energy + p) * volume
}
