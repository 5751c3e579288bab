package main

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/sparse"
)

var errNoSolution = errors.New("no solution was found")

// A solver solves the problem for any λ, with one Jacobian evaluator throughout.
type solver struct {
	grid
	jacobian *gradient.Jacobian
	band     *mat.SymBandDense // ∂r/∂u, and then its Cholesky factor
	factor   blas64.TriangularBand

	last    *solution   // since a method may ask twice at one λ
	entries *sparse.CSR // the first Jacobian, for its pattern
	count   int         // of Jacobians
	usage   cli.Usage
}

// A solution is u for one λ.
type solution struct {
	lambda    float64
	u         []float64
	residuals []float64 // the largest at each Newton iterate
}

func newSolver(g grid, settings *gradient.Settings) (*solver, error) {
	m := g.n * g.n
	jacobian, err := gradient.NewJacobian(g.residualTape, m, settings)
	if err != nil {
		return nil, err
	}
	return &solver{grid: g, jacobian: jacobian, band: mat.NewSymBandDense(m, min(g.n, m-1), nil)}, nil
}

// solve takes Newton steps from u = 0. Since exp is convex, they approach the lower
// solution from one side, where ∂r/∂u is positive definite. If its Cholesky
// factorization fails, the grid has no solution.
func (s *solver) solve(ctx context.Context, lambda float64) (*solution, error) {
	const maxSteps, tolerance = 60, 1e-8 // The error after a step is about its square.
	if s.last != nil && s.last.lambda == lambda {
		return s.last, nil
	}
	m := s.n * s.n
	x, r := make([]float64, m+1), make([]float64, m)
	x[m] = lambda
	sol := &solution{lambda: lambda, u: x[:m]}
	for change := math.Inf(1); len(sol.residuals) < maxSteps; {
		if err := s.linearize(ctx, r, x); err != nil {
			return nil, err
		}
		sol.residuals = append(sol.residuals, floats.Norm(r, math.Inf(1)))
		definite, err := cli.Await(ctx, s.factorize)
		if err != nil {
			return nil, err
		}
		if !definite {
			break
		}
		if change < tolerance {
			s.last = sol
			return sol, nil
		}
		step := s.step(r)
		floats.Add(sol.u, step)
		change = floats.Norm(step, math.Inf(1))
	}
	const fold = 6.808
	if lambda <= fold {
		return nil, fmt.Errorf("%w for λ = %g on a grid of %d nodes a side, whose fold comes before the true one at %g; use a finer --grid", errNoSolution, lambda, s.n+2, fold)
	}
	return nil, fmt.Errorf("%w for λ = %g; there is none past the fold, which fine grids put at %g", errNoSolution, lambda, fold)
}

// linearize stores the residual at x in r, and ∂r/∂u in s.band.
func (s *solver) linearize(ctx context.Context, r, x []float64) error {
	jacobian, err := s.jacobian.EvalContext(ctx, r, x)
	if err != nil {
		return err
	}
	s.band.Zero()
	jacobian.DoNonZero(func(i, j int, v float64) {
		if i <= j && j < len(r) {
			s.band.SetSymBand(i, j, v)
		}
	})
	if s.count++; s.entries == nil {
		s.entries = jacobian.Clone()
	}
	s.usage.Add(s.jacobian.Stats())
	return nil
}

// factorize reports whether ∂r/∂u is positive definite. It goes to LAPACK directly, since
// mat.BandCholesky also estimates the condition, which on a fine grid takes far longer.
func (s *solver) factorize() (definite bool) {
	s.factor, definite = lapack64.Pbtrf(s.band.RawSymBand())
	return definite
}

// step returns -(∂r/∂u)⁻¹b.
func (s *solver) step(b []float64) []float64 {
	step := floats.ScaleTo(make([]float64, len(b)), -1, b)
	lapack64.Pbtrs(s.factor, blas64.General{Rows: len(b), Cols: 1, Stride: 1, Data: step})
	return step
}
