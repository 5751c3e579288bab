package cases

import "math"

//go:generate go tool tapefold gen --jacobian --func flux,Gas.pressure,rotate

func flux(f, u []float64, gamma float64) {
	v := u[1] / u[0]
	p := (gamma - 1) * (u[2] - 0.5*u[1]*v)
	if v < 0 {
		p = math.Exp(p * v)
	}
	f[0], f[1], f[3] = u[1]*v+p, (u[2]+p)*v, 2
}

type Gas struct{ r float64 }

func (g *Gas) pressure(state [2]float64) (p vec, hot bool) {
	t := state[0] * state[1]
	return vec{g.r * t * t, math.Sin(t)}, t > 1
}

func rotate(v *[2]float64) { v[0], v[1] = v[0]*v[1], v[0]-v[1]*v[1] }

func Kernels(x []float64) float64 {
	f := []float64{0, 0, x[3], x[0]}
	flux(f, x[1:], 1.4)
	g := make([]float64, 4)
	flux(g, f[1:], x[0]) // the Jacobian has no column for gamma
	flux(f, f, 1.2)      // and takes no overlap into account
	p, _ := (&Gas{2}).pressure([2]float64{x[0], x[1]})
	v := [2]float64{p.x, p.y}
	rotate(&v)
	return math.Atan(f[0]*f[1]) + f[2]*f[3] + math.Atan(g[1]) + v[0]*v[1]
}

func Fluxes(x []float64, calls int) float64 {
	f := make([]float64, 4)
	for range calls {
		flux(f, x, 1.4)
	}
	return f[0] * f[1]
}
