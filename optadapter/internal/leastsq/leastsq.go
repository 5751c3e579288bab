// Package leastsq minimises a sum of squares within bounds, by the scaled
// trust-region form of the Levenberg-Marquardt method, and estimates the
// uncertainty of the result. It is the solver behind optadapter.LeastSquares,
// which checks the settings and supplies the Jacobians.
//
// Each iteration linearises the residuals (linear.go), finds a step within the
// trust region (system.go) and the bounds (step.go), and tries it
// (trial.go); search.go has the loop and decides when to stop, and plateau.go
// gets it off plateaus. Where the residuals stay large, secant.go learns the curvature
// that the linear problem leaves out. claim.go tests the end of a fit. No step depends on
// the units of the parameters or the residuals.
package leastsq

import (
	"context"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/state"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/sparse"
)

// A Model computes residuals. Values that are not finite are no error.
type Model interface {
	// Residuals sets r to the residuals at x.
	Residuals(r, x []float64) error
	// Jacobian does the same, and returns their Jacobian, which is valid until
	// the next call.
	Jacobian(r, x []float64) (*sparse.CSR, error)
	// Diagnose is as in verify.Problem.
	Diagnose(x []float64) (gradient.Diagnosis, error)
}

// Solver says how steps are found.
type Solver int

const (
	Auto Solver = iota
	QR
	Iterative
)

// Settings are those of optadapter.FitSettings, checked and with the defaults
// filled in.
type Settings struct {
	Box           box.Box
	Loss          Loss
	LossScale     float64
	Solver        Solver
	Tolerance     float64
	MaxIterations int
	OnIteration   func(iteration int, x []float64, cost, gradientNorm float64) error

	UnitNoise   bool  // the residuals are known to have the standard deviation 1
	Omitted     []int // residuals that are kept at zero
	AllObserved bool  // all the others are observations

	File   *state.File         // where each iteration is saved; it may be nil
	Saved  *state.Fields       // what the fit goes on from; it may be nil
	Counts func(*state.Fields) // names the model's counts of evaluations

	unverified bool // for the fits that verifying itself makes
}

// Result is the best point found.
type Result struct {
	X, Residuals []float64
	Cost         float64
	AtBound      []int
	Blank        []int // the residuals that are no observations
	Stop         stop.Reason
	Refusal      error // why the point is no minimum, if Stop is stop.Refuted
	Solver       Solver
	Uncertainty
}

// Solve fits a model with m residuals from x0, which must lie within the bounds.
// The result is nil only if the start cannot be evaluated.
func Solve(ctx context.Context, model Model, m int, x0 []float64, settings Settings) (*Result, error) {
	s := newSearch(ctx, model, m, x0, settings)
	if err := s.start(); err != nil {
		return nil, err
	}
	reason, err := s.run()
	r := &Result{
		X:           s.at.x,
		Residuals:   s.at.residuals,
		Cost:        s.at.norm * s.at.norm,
		Blank:       s.blank(),
		Stop:        reason,
		Refusal:     s.refusal,
		Solver:      s.solver(),
		Uncertainty: unknown(len(x0), "the fit was cut short"),
	}
	for j := range r.X {
		if s.box.OnBound(j, r.X[j]) {
			r.AtBound = append(r.AtBound, j)
		}
	}
	if err == nil {
		r.Uncertainty, err = s.uncertainty(r.Blank)
	}
	for _, j := range r.AtBound {
		if s.box.Fixed(j) {
			r.StdErr[j] = 0
		}
	}
	return r, err
}
