package main

import (
	"math"
	"slices"
)

//go:generate go tool tapefold gen --func grid.residual,inverse.misfits --output model_tape.go

// A grid has n×n inner nodes on the unit square, numbered row by row.
type grid struct{ n int }

// residual stores h²(-Δu - λ·exp(u)) at each inner node, by the five-point
// stencil. x holds u at those nodes and then λ, so the last column of the Jacobian
// is the derivative with respect to λ.
func (g grid) residual(r, x []float64) {
	n := g.n
	u, lambda := x[:n*n], x[n*n]
	h := 1 / float64(n+1)
	at := func(i, j int) float64 {
		if i < 0 || i == n || j < 0 || j == n {
			return 0
		}
		return u[i*n+j]
	}
	for i := range n {
		for j := range n {
			k := i*n + j
			r[k] = 4*u[k] - at(i-1, j) - at(i+1, j) - at(i, j-1) - at(i, j+1) - h*h*lambda*math.Exp(u[k])
		}
	}
}

// misfits stores how far the solution for λ = x[0] is from each sample.
func (inv *inverse) misfits(r, x []float64) {
	u, err := inv.solve(x[0])
	for i, node := range inv.nodes {
		r[i] = math.Inf(1) // Past the fold, this turns a line search back.
		if err == nil {
			r[i] = u[node] - inv.samples[i]
		}
	}
}

// equations is zero at the u that solve returns. With that said, the derivatives of
// u come from the implicit function theorem, and Newton's steps are not recorded.
//
//tapefold:residual inverse.solve
func (inv *inverse) equations(r, u []float64, lambda float64) {
	inv.grid.residual(r, append(slices.Clone(u), lambda))
}
