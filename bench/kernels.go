package main

import "github.com/tapefold/tapefold/bench/internal/kernels"

// kernelCases holds generated Jacobian code against forward differences and, for
// the heart dipole, against a Jacobian written by hand.
func kernelCases() []benchCase {
	speedUp := map[string]float64{"roe": 2, "dipole": 3, "propane": 3}
	var cases []benchCase
	for _, k := range kernels.All {
		differences := kernelJob(k, "differences", k.Differences())
		generated := kernelJob(k, "generated", k.Jacobian).agreeing(differences, 1e-5)
		cases = append(cases, benchCase{
			name: "kernel/" + k.Name, job: generated,
			against: []job{differences}, goals: []goal{faster(speedUp[k.Name]), noAllocations},
		})
		if k.ByHand != nil {
			cases = append(cases, benchCase{
				name: "kernel/" + k.Name + "/hand", job: generated,
				against: []job{kernelJob(k, "hand-written", k.ByHand)}, goals: []goal{atMost(1.1)},
			})
		}
	}
	return cases
}

// kernelJob times the values and Jacobian of k at 100 points.
func kernelJob(k kernels.Kernel, way string, jacobian func(jac, y, x []float64)) job {
	return loop(k.Name+"/"+way, func() (func(), []float64) {
		points, jac, y := k.Points(100), make([]float64, k.M*k.N), make([]float64, k.M)
		return func() {
			for _, x := range points {
				jacobian(jac, y, x)
			}
		}, jac
	}).as(way)
}
