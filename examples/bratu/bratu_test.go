package main

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/internal/clitest"
)

func testSolver(t *testing.T, n int) *solver {
	t.Helper()
	s, err := newSolver(grid{n}, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.jacobian.Close() })
	return s
}

func TestJacobian(t *testing.T) {
	s := testSolver(t, 3)
	x := floats.Span(make([]float64, 10), -1, 2)
	want := mat.NewDense(9, 10, nil)
	fd.Jacobian(want, s.residual, x, &fd.JacobianSettings{Formula: fd.Central})
	got, err := s.jacobian.Eval(make([]float64, 9), x)
	if err != nil || !mat.EqualApprox(got, want, 1e-8) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestDerivativesByLambda(t *testing.T) {
	s := testSolver(t, 5)
	solve := func(lambda float64) *solution {
		sol, err := s.solve(t.Context(), lambda)
		if err != nil {
			t.Fatal(err)
		}
		return sol
	}
	const h, k = 1e-3, 7
	below, at, above := solve(5-h), solve(5), solve(5+h)
	du, ddu := (above.u[k]-below.u[k])/(2*h), (above.u[k]-2*at.u[k]+below.u[k])/(h*h)
	if math.Abs(at.du[k]-du) > 1e-6 || math.Abs(at.ddu[k]-ddu) > 1e-6 {
		t.Errorf("got %v and %v, want %v and %v", at.du[k], at.ddu[k], du, ddu)
	}
}

func TestFold(t *testing.T) {
	s := testSolver(t, 23)
	if sol, err := s.solve(t.Context(), 6); err != nil || math.Abs(floats.Max(sol.u)-0.797) > 1e-3 {
		t.Errorf("λ = 6: %v, or the peak is not 0.797", err)
	}
	for lambda, want := range map[float64]error{-1000: nil, 0: nil, 6.8: nil, 6.81: errNoSolution, 1000: errNoSolution} {
		if _, err := s.solve(t.Context(), lambda); !errors.Is(err, want) {
			t.Errorf("λ = %v: got %v, want %v", lambda, err, want)
		}
	}
	clitest.Refused(t, program(), cli.Failure, "no solution was found for λ = 7", "--lambda=7", "--grid=9")
	clitest.Refused(t, program(), cli.Failure, "use a finer --grid", "--grid=3")
	clitest.Refused(t, program(), cli.BadUsage, "huber needs the method", "--grid=9", "--set=optimizer.loss=huber")
	clitest.Refused(t, program(), cli.Failure, "bratu.start: no solution", "--set=bratu.start=7", "--grid=9")
}

func TestLambdaIsRecovered(t *testing.T) {
	for _, choice := range []string{
		"--method=lbfgsb", "--method=lbfgs", "--method=bfgs", "--method=cg", "--method=gradient-descent", "--method=nelder-mead",
		"--method=newton", "--method=truncated-newton", "--method=least-squares",
		"--config=../../configs/assignment.yaml", "--config=../../configs/adaptive.yaml", "--config=../../configs/spill.yaml",
	} {
		r := clitest.JSON[report](t, program(), "--grid=9", choice)
		if !r.Converged || r.Analyses != 1 || r.Jacobians < 10 || r.StdErr > 0.02 || math.Abs(r.Lambda-6) > 3*float64(r.StdErr) {
			t.Errorf("%s: λ = %v ± %v, %+v", choice, r.Lambda, r.StdErr, r.Outcome)
		}
	}
}

func TestOut(t *testing.T) {
	dir := t.TempDir()
	if r := clitest.JSON[report](t, program(), "--grid=5", "--out", dir); r.Entries != 9+24+9 {
		t.Errorf("the Jacobian has %d entries", r.Entries)
	}
	clitest.Files(t, dir, "result.csv", "solution.csv", "fit.csv", "history.csv", "solution.png", "pattern.png", "fit.png", "convergence.png")
}
