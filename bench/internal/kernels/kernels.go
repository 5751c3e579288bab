package kernels

import "math/rand/v2"

// A Kernel is a function of N inputs and M outputs, with its Jacobian code.
type Kernel struct {
	Name     string
	M, N     int
	Func     func(y, x []float64)
	Jacobian func(jac, y, x []float64)
	ByHand   func(jac, y, x []float64) // nil for most

	typical []float64 // a point inside the domain
}

// All lists the kernels.
var All = []Kernel{
	{"roe", 5, 10, Roe, RoeJacobian, nil, []float64{1, 0.75, 0.2, -0.1, 2.8, 0.5, -0.3, 0.1, 0.2, 1.3}},
	{"dipole", 8, 8, Dipole, DipoleJacobian, DipoleByHand, []float64{3.1e-3, -0.819, -2.24e-4, -0.0168, 2.68, 2.25, -20.2, 0.797}},
	{"propane", 11, 11, Propane, PropaneJacobian, nil, []float64{2.9, 4, 20, 0.08, 0.02, 7e-4, 0.03, 4e-4, 0.03, 0.03, 27}},
}

// Points returns n points scattered about a typical one, the same on every call.
func (k Kernel) Points(n int) [][]float64 {
	r := rand.New(rand.NewPCG(1, 2))
	points := make([][]float64, n)
	for i := range points {
		for _, x := range k.typical {
			points[i] = append(points[i], x*(0.8+0.4*r.Float64()))
		}
	}
	return points
}

// Differences returns a function like k.Jacobian that uses forward differences.
// It is as lean as they can be: N+1 calls, one step for all, and no allocation.
func (k Kernel) Differences() func(jac, y, x []float64) {
	const step = 0x1p-26
	f, moved := k.Func, make([]float64, k.M)
	return func(jac, y, x []float64) {
		f(y, x)
		y = y[:len(moved)]
		for j, old := range x {
			x[j] += step
			f(moved, x)
			x[j] = old
			for i, m := range moved {
				jac[i*len(x)+j] = (m - y[i]) * (1 / step)
			}
		}
	}
}
