package main

import (
	"context"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/internal/clitest"
	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

func smallBar(args ...string) []string {
	return append([]string{"--set=heat.bar.cells=24", "--set=heat.bar.steps=40"}, args...)
}

// checkGradient holds generated code against its plain source.
func checkGradient(t *testing.T, plain func([]float64) float64, generated tape.Func, x []float64) {
	t.Helper()
	e, err := gradient.New(generated, &gradient.Settings{Mode: gradient.Adaptive, Memory: 4 << 20})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	got := make([]float64, len(x))
	f, err := e.Gradient(got, x)
	want := fd.Gradient(nil, plain, x, &fd.Settings{Formula: fd.Central})
	if err != nil || math.Abs(f/plain(x)-1) > 1e-12 || !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("got %v and %v, %v; want %v and %v", f, got, err, plain(x), want)
	}
}

func TestBarGradient(t *testing.T) {
	b := &bar{left: 1, right: 2, steps: 5, rate: 0.3, measured: []float64{1, 3, 2}, guess: []float64{0, 1, 0}, pull: 0.2}
	checkGradient(t, b.cost, b.costTape, []float64{4, -1, 2})
}

func TestBarIsRecovered(t *testing.T) {
	dir := t.TempDir()
	r := clitest.JSON[barReport](t, program(), smallBar("--out", dir)...)
	if r.Method != "gradient-descent" || !r.Converged || r.Analyses != 1 || r.BudgetBytes != 4<<20 || r.PeakBytes > r.BudgetBytes {
		t.Errorf("the run ended as %+v", r.Outcome)
	}
	if r.RMSBefore < 10 || r.RMS > 0.2 || r.ErrorBefore < 10 || r.Error > 1.5 {
		t.Errorf("misfit %v to %v, error %v to %v", r.RMSBefore, r.RMS, r.ErrorBefore, r.Error)
	}
	clitest.Files(t, dir, "result.csv", "fit.csv", "history.csv", "fit.png", "convergence.png")
}

func TestMethodsAndConfigFilesAgree(t *testing.T) {
	choices, err := filepath.Glob("../../configs/*.yaml")
	if err != nil || len(choices) == 0 {
		t.Fatalf("found %v, %v", choices, err)
	}
	for i, file := range choices {
		choices[i] = "--config=" + file
	}
	for _, method := range []string{"lbfgs", "bfgs", "cg", "newton", "truncated-newton", "least-squares"} {
		choices = append(choices, "--method="+method)
	}
	solve := func(choice string) []float64 {
		return clitest.JSON[barReport](t, program(), smallBar("--method=lbfgsb", "--set=optimizer.function_tolerance=1e-10", choice)...).Initial
	}
	want := solve("--mode=block")
	for _, choice := range choices {
		if got := solve(choice); floats.Distance(got, want, math.Inf(1)) > 1e-2 {
			t.Errorf("%s: got %.3f, want %.3f", choice, got, want)
		}
	}
}

func TestInterruptedBar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	status, stdout, _ := clitest.Run(ctx, program(), smallBar()...)
	if status != cli.Interrupted || !strings.Contains(stdout, "best point so far") {
		t.Errorf("status %d and\n%s", status, stdout)
	}
}

func TestRefusedBars(t *testing.T) {
	clitest.Refused(t, program(), cli.BadUsage, "99 steps are unstable on 100 cells; take at least 100", "--set=heat.bar.steps=99")
	clitest.Refused(t, program(), cli.BadUsage, "more than the limit", "--set=heat.bar.steps=1e9")
	clitest.Refused(t, program(), cli.Failure, "--memory", "--memory=2KiB")
}
