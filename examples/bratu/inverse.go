package main

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// An inverse is the problem of finding λ from samples of u.
type inverse struct {
	grid    grid
	nodes   []int
	samples []float64

	solution func(lambda float64) ([]float64, error)
}

// solve returns u for λ.
func (inv *inverse) solve(lambda float64) ([]float64, error) { return inv.solution(lambda) }

// An estimate is the λ that fits the samples best.
type estimate struct {
	*cli.Outcome
	fitted []float64 // u at the sampled nodes, if it is known
	slope  float64   // the norm of their derivatives in λ, if the fit converged
}

// recover minimizes the squared misfit of the samples, from the given λ.
func (inv *inverse) recover(ctx context.Context, job *cli.Job, newton *solver, start float64) (*estimate, error) {
	solving, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	tried := map[float64][]float64{} // The report needs the best one, even after Ctrl-C.
	inv.solution = func(lambda float64) ([]float64, error) {
		sol, err := newton.solve(solving, lambda)
		if err != nil {
			if !errors.Is(err, errNoSolution) {
				fail(err)
			}
			return nil, err
		}
		tried[lambda] = make([]float64, len(inv.nodes))
		for i, node := range inv.nodes {
			tried[lambda][i] = sol.u[node]
		}
		return sol.u, nil
	}
	if _, err := inv.solve(start); err != nil {
		return nil, job.Config.Errorf("bratu.start", "%w", err)
	}

	// The settings are for the sparse Jacobian. The implicit function has factors to
	// hold, as Newton's method has its band, so it gets room for them on top.
	settings, n := job.Config.Gradient, int64(inv.grid.n)
	defer func() { job.Config.Gradient = settings }()
	job.Config.Gradient.Mode, job.Config.Gradient.Memory = gradient.Auto, settings.Memory+n*n*(4<<10)

	m := len(inv.nodes)
	cost := func(lambda []tape.Var) tape.Var {
		r := make([]tape.Var, m)
		inv.misfitsTape(r, lambda)
		return tape.Dot(r, r)
	}
	outcome, err := job.Minimize(solving, cli.Problem{Cost: cost, Residuals: inv.misfitsTape, M: m, Start: []float64{start}})
	if err != nil && solving.Err() != nil {
		err = context.Cause(solving)
	}
	if outcome == nil {
		return nil, err
	}
	e := &estimate{Outcome: outcome, fitted: tried[outcome.X[0]], slope: math.NaN()}
	if err == nil && outcome.Converged {
		e.slope, err = inv.slope(ctx, &job.Config.Gradient, outcome.X)
	}
	return e, err
}

// slope returns the norm of the misfits' derivatives at λ = x[0].
func (inv *inverse) slope(ctx context.Context, settings *gradient.Settings, x []float64) (float64, error) {
	jacobian, err := gradient.NewJacobian(inv.misfitsTape, len(inv.nodes), settings)
	if err != nil {
		return math.NaN(), err
	}
	defer jacobian.Close()
	slopes := make([]float64, len(inv.nodes))
	if err := jacobian.MulVecContext(ctx, slopes, x, []float64{1}); err != nil {
		return math.NaN(), err
	}
	return floats.Norm(slopes, 2), nil
}
