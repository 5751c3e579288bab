package kernels

import "math"

//go:generate go tool tapefold gen --jacobian --func Propane
//go:generate go tool tapefold gen --sparsity --func Propane

// Propane sets y to the eleven residuals of the equilibrium of propane burnt in
// air (Meintjes and Morgan, ACM TOMS 16(2), 1990). The unknowns n are the moles
// of ten products, and their total. The Jacobian has 53 entries.
func Propane(y, n []float64) {
	const (
		pressure    = 40 // in atmospheres
		air         = 10 // relative to the fuel
		k5, k6, k7  = 1.930e-1, 2.597e-3, 3.448e-3
		k8, k9, k10 = 1.799e-5, 2.155e-4, 3.846e-5
	)
	_, _ = n[10], y[10]
	co2, h2o, n2, co, h2, h, oh, o, no, o2, total := n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7], n[8], n[9], n[10]
	partial := pressure / total
	root := math.Sqrt(partial)

	y[0] = co2 + co - 3
	y[1] = 2*co2 + h2o + co + oh + o + no + 2*o2 - air
	y[2] = 2*h2o + 2*h2 + h + oh - 8
	y[3] = 2*n2 + no - 4*air
	y[4] = k5*h2o*co - co2*h2
	y[5] = k6*math.Sqrt(h2o*co) - math.Sqrt(co2)*h*root
	y[6] = k7*math.Sqrt(co2*h2o) - math.Sqrt(co)*oh*root
	y[7] = k8*co2 - co*o*partial
	y[8] = k9*co2*math.Sqrt(n2) - co*no*root
	y[9] = k10*co2*co2 - co*co*o2*partial
	y[10] = total - (co2 + h2o + n2 + co + h2 + h + oh + o + no + o2)
}
