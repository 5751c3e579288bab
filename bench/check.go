package main

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/sparse"
)

// Relative tolerances.
const (
	rounding   = 1e-10 // between exact derivatives
	truncation = 1e-5  // between those and finite differences
)

// step is that of the finite differences.
const step = 1e-4

// moved returns the start point of n inputs, moved by h along [direction].
func moved(n int, h float64) []float64 {
	x := workload.Start(n)
	floats.AddScaled(x, h, direction(n))
	return x
}

// checkGradient compares a result with p's plain form, and with its reference
// values if it has any.
func checkGradient(p workload.Problem, value float64, g []float64) error {
	if want := p.Plain(p.Start()); !scalar.EqualWithinRel(value, want, rounding) {
		return fmt.Errorf("the value is %v, not %v", value, want)
	}
	if r, ok := p.Reference(); ok {
		if err := r.Check(value, g); err != nil {
			return err
		}
	}
	return checkAlong(p, g, fd.Central)
}

// checkCurvature checks the product of p's Hessian and [direction].
func checkCurvature(p workload.Problem, product []float64) error {
	return checkAlong(p, product, fd.Central2nd)
}

// checkAlong compares the dot product of v and [direction] with a finite
// difference of p along that direction.
func checkAlong(p workload.Problem, v []float64, formula fd.Formula) error {
	line := func(h float64) float64 { return p.Plain(moved(p.Inputs, h)) }
	want := fd.Derivative(line, 0, &fd.Settings{Formula: formula, Step: step})
	if got := floats.Dot(v, direction(p.Inputs)); !(math.Abs(got-want) <= truncation*floats.Norm(v, 1)) {
		return fmt.Errorf("a derivative of order %d is %v, but finite differences give %v", formula.Derivative, got, want)
	}
	return nil
}

// checkJacobian counts the entries of jac, and compares its product with
// [direction] with a finite difference.
func checkJacobian(sys workload.System, jac *sparse.CSR) error {
	if jac.NNZ() != sys.Entries {
		return fmt.Errorf("the Jacobian has %d entries, not %d", jac.NNZ(), sys.Entries)
	}
	got, want, behind := make([]float64, sys.Outputs), make([]float64, sys.Outputs), make([]float64, sys.Outputs)
	jac.MulVec(got, direction(sys.Inputs))
	sys.Plain(want, moved(sys.Inputs, step))
	sys.Plain(behind, moved(sys.Inputs, -step))
	floats.Sub(want, behind)
	floats.Scale(1/(2*step), want)
	// One large output must not hide the others, so the tolerance is nearly that of rounding.
	if err := agree(got, want, 100*rounding); err != nil {
		return fmt.Errorf("checking against finite differences: %w", err)
	}
	return nil
}
