package optadapter_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter"
)

var long = flag.Bool("long", false, "run the long forms of the tests")

// longOr chooses between the long form of a test's setting and the short one.
func longOr[T any](whole, short T) T {
	if *long {
		return whole
	}
	return short
}

// An ending is what Minimize and LeastSquares have in common.
type ending struct {
	x    []float64
	f    float64
	runs int
	err  error
}

func solveMGH(t *testing.T, p mghProblem, x0 []float64, method string) ending {
	if method != "LeastSquares" {
		s := &optadapter.Settings{Method: descentMethods()[method], Optimize: &optimize.Settings{GradEvaluations: 20000}}
		r, err := optadapter.Minimize(t.Context(), p.cost, x0, s)
		return ending{r.X, r.F, r.FuncEvaluations, err}
	}
	fit, err := optadapter.LeastSquares(t.Context(), p.residuals, p.m, x0, nil)
	if fit == nil {
		return ending{x0, math.Inf(1), 0, err}
	}
	return ending{fit.X, fit.Cost, fit.Counts.FuncEvaluations + fit.Counts.GradEvaluations, err}
}

// From the customary start each problem must be solved. From further off a run may
// fail, but it must not report a success that a fresh start then improves on.
func TestMoreGarbowHillstrom(t *testing.T) {
	methods := longOr([]string{"LeastSquares", "LBFGSB", "TruncatedNewton", "BFGS", "LBFGS", "Newton"}, []string{"LeastSquares", "LBFGSB"})
	factors := longOr([]float64{1, 10, 100}, []float64{1})
	for _, method := range methods {
		successes := 0
		for _, p := range mghProblems {
			for _, factor := range factors {
				t.Run(fmt.Sprint(method, "/", p.name, "/", factor), func(t *testing.T) {
					x0 := floats.ScaleTo(make([]float64, len(p.start)), factor, p.start)
					if factor > 1 && floats.Norm(x0, 1) == 0 {
						x0 = repeat(len(x0), factor)
					}
					got := solveMGH(t, p, x0, method)
					t.Logf("f = %.6g after %d runs at %.4g: %v", got.f, got.runs, got.x, got.err)
					if factor == 1 && (got.err != nil || got.f > p.least*(1+1e-5)+1e-10) {
						t.Errorf("want f = %g", p.least)
					}
					if got.err != nil {
						if !errors.Is(got.err, optadapter.ErrNotConverged) && !math.IsInf(got.f, 1) {
							t.Error("want ErrNotConverged")
						}
						return
					}
					successes++
					others := []string{method}
					if method == "LBFGSB" || method == "TruncatedNewton" {
						others = append(others, "LeastSquares")
					}
					for _, other := range others {
						again := solveMGH(t, p, got.x, other)
						if got.f-again.f > 1e-9*got.f+1e-10 {
							t.Errorf("a fresh start of %s goes on to %.12g from %.12g, at %.4g", other, again.f, got.f, again.x)
						}
					}
				})
			}
		}
		t.Logf("%s: %d successes in %d runs", method, successes, len(factors)*len(mghProblems))
	}
}

// One variable falls by many orders of magnitude, and its former size once made the rest look settled.
func TestMeyerFromAfar(t *testing.T) {
	p := findMGH("Meyer")
	r, err := optadapter.Minimize(t.Context(), p.cost, []float64{0.4, 80000, 5000}, nil)
	t.Logf("f = %g after %d evaluations: %v", r.F, r.FuncEvaluations, err)
	if !errors.Is(err, optadapter.ErrNotConverged) && (err != nil || math.Abs(r.F/p.least-1) > 1e-5) {
		t.Error("want the minimum, or ErrNotConverged")
	}
}

func TestLargeResidualsTakeFewRuns(t *testing.T) {
	p := findMGH("BrownDennis")
	for _, factor := range []float64{1, 10, 100} {
		got := solveMGH(t, p, floats.ScaleTo(make([]float64, 4), factor, p.start), "LeastSquares")
		t.Logf("from %g times the start: %d runs", factor, got.runs)
		if got.err != nil || math.Abs(got.f/p.least-1) > 1e-6 || got.runs > 126 {
			t.Errorf("got %+v", got)
		}
	}
}
