package main

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/internal/clitest"
	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/differences"
	"github.com/tapefold/tapefold/tape"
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

// TestImplicitDerivatives checks them against differences, at a λ that takes few
// Newton steps and at one that takes many. What is recorded must be the same.
func TestImplicitDerivatives(t *testing.T) {
	s := testSolver(t, 9)
	inv := &inverse{grid: s.grid, nodes: []int{31}, samples: []float64{0}, solution: func(lambda float64) ([]float64, error) {
		sol, err := s.solve(t.Context(), lambda)
		if err != nil {
			t.Fatal(err)
		}
		return sol.u, nil
	}}
	plain := func(x []float64) float64 {
		r := []float64{0}
		inv.misfits(r, x)
		return r[0]
	}
	e, err := gradient.New(func(x []tape.Var) tape.Var {
		r := make([]tape.Var, 1)
		inv.misfitsTape(r, x)
		return r[0]
	}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	var steps, rows []int64
	for _, lambda := range []float64{0.01, 6.6} {
		x := []float64{lambda}
		if checked, err := differences.Compare(rand.New(rand.NewPCG(1, 2)), e, plain, x); err != nil || !checked {
			t.Errorf("λ = %v: checked %t, %v", lambda, checked, err)
		}
		if _, err := e.Gradient([]float64{0}, x); err != nil {
			t.Fatal(err)
		}
		steps, rows = append(steps, int64(len(s.last.residuals))), append(rows, e.Stats().Operations)
	}
	if steps[1] < 2*steps[0] || rows[1] != rows[0] {
		t.Errorf("%v Newton steps record %v rows", steps, rows)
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
