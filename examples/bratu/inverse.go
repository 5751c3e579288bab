package main

import (
	"context"
	"errors"
	"math"

	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/tape"
)

// An inverse is the problem of finding λ from samples of u.
type inverse struct {
	solver  *solver
	nodes   []int
	samples []float64

	tried map[float64]*solution // by λ, and cut down to the nodes
}

// recover minimizes the squared misfit of the samples, from the given λ.
//
// The Newton iteration is not taped. Each u(λ) enters as a custom operation, with
// the derivatives that the solver has from the implicit function theorem.
func (inv *inverse) recover(ctx context.Context, job *cli.Job, start float64) (*cli.Outcome, error) {
	solving, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	residuals := func(r, lambda []tape.Var) {
		sol, err := inv.solve(solving, lambda[0].Value())
		if err != nil && !errors.Is(err, errNoSolution) {
			fail(err)
		}
		for i, sample := range inv.samples {
			r[i] = tape.Const(math.Inf(1)) // Past the fold, this turns a line search back.
			if err == nil {
				r[i] = tape.Custom2(sol.u[i]-sample, lambda, sol.du[i:i+1], sol.ddu[i:i+1])
			}
		}
	}
	cost := func(lambda []tape.Var) tape.Var {
		r := make([]tape.Var, len(inv.nodes))
		residuals(r, lambda)
		return tape.Dot(r, r)
	}
	if _, err := inv.solve(ctx, start); err != nil {
		return nil, job.Config.Errorf("bratu.start", "%w", err)
	}
	outcome, err := job.Minimize(solving, cli.Problem{Cost: cost, Residuals: residuals, M: len(inv.nodes), Start: []float64{start}})
	if err != nil && solving.Err() != nil {
		err = context.Cause(solving)
	}
	return outcome, err
}

// solve returns the solution at the sampled nodes. It remembers, since methods ask
// twice at the same λ, and the report needs the best one even after Ctrl-C.
func (inv *inverse) solve(ctx context.Context, lambda float64) (*solution, error) {
	if sol, ok := inv.tried[lambda]; ok {
		return sol, nil
	}
	full, err := inv.solver.solve(ctx, lambda)
	if err != nil {
		return nil, err
	}
	sol := new(solution)
	for _, k := range inv.nodes {
		sol.u, sol.du, sol.ddu = append(sol.u, full.u[k]), append(sol.du, full.du[k]), append(sol.ddu, full.ddu[k])
	}
	inv.tried[lambda] = sol
	return sol, nil
}
