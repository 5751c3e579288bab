package solve

import (
	"slices"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// Root returns x, at which residual is zero, with the derivatives that keep it so.
func Root(x float64, residual func(x tape.Var) tape.Var) tape.Var {
	return linalg.ScalarRoot(x, residual)
}

// System is [Root] for as many equations as unknowns. residual stores their
// residuals in its first argument.
//
// The system may be large if each equation has few unknowns, as on a grid: System
// finds that structure itself, and works on sparse factors that count against the
// budget. It is fastest if equation i has unknown i.
func System(x []float64, residual tape.VectorFunc) []tape.Var { return linalg.Root(x, residual) }

// FixedPoint is [System] for an x that step leaves as it is. step stores the next
// iterate in its first argument.
func FixedPoint(x []float64, step tape.VectorFunc) []tape.Var {
	return System(x, func(r, x []tape.Var) {
		step(r, slices.Clone(x))
		for i := range r {
			r[i] = r[i].Sub(x[i])
		}
	})
}
