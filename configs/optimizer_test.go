package configs

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// valley has the residuals 1-x and 2(y-x²), which vanish at (1, 1).
func valley(r, x []tape.Var) {
	r[0], r[1] = x[0].Neg().AddConst(1), x[1].Sub(x[0].Mul(x[0])).Scale(2)
}

func valleyCost(x []tape.Var) tape.Var {
	r := make([]tape.Var, 2)
	valley(r, x)
	return tape.Dot(r, r)
}

func solve(t *testing.T, args ...string) (x []float64, status optimize.Status, iterations int, err error) {
	t.Helper()
	c, _, err := load(t, "", "", args...)
	if err != nil {
		t.Fatal(err)
	}
	c.OnIteration = func(optadapter.Iteration, []float64) error { iterations++; return nil }
	start := []float64{-1.2, 1}
	if c.Optimizer.Method == LeastSquares {
		s, err := c.FitSettings(2)
		if err != nil {
			return nil, 0, 0, err
		}
		fit, err := optadapter.LeastSquares(t.Context(), valley, 2, start, s)
		return fit.X, fit.Status, iterations, err
	}
	s, err := c.Settings(2)
	if err != nil {
		return nil, 0, 0, err
	}
	result, err := optadapter.Minimize(t.Context(), valleyCost, start, s)
	return result.X, result.Status, iterations, err
}

func TestEveryMethodRuns(t *testing.T) {
	for _, name := range append([]string{"steepest descent", "Levenberg-Marquardt"}, methodNames...) {
		x, status, iterations, err := solve(t, "--method", name)
		if err != nil || status.Early() || iterations == 0 || !floats.EqualApprox(x, []float64{1, 1}, 1e-4) {
			t.Errorf("%s: %v after %d iterations: %v, %v", name, x, iterations, status, err)
		}
		if !Method(name).TakesBounds() {
			continue
		}
		x, _, _, err = solve(t, "--method", name, "--set", "optimizer.upper=0.5", "--set", "optimizer.lower=-2, -inf")
		if err != nil || !floats.EqualApprox(x, []float64{0.5, 0.25}, 1e-6) {
			t.Errorf("%s within bounds: %v, %v", name, x, err)
		}
	}
}

func TestEveryShippedFileRuns(t *testing.T) {
	files, err := filepath.Glob("*.yaml")
	if err != nil || len(files) < 4 {
		t.Fatalf("found %v, %v", files, err)
	}
	for _, file := range files {
		if x, _, _, err := solve(t, "--config", file); err != nil || !floats.EqualApprox(x, []float64{1, 1}, 1e-6) {
			t.Errorf("%s: %v, %v", file, x, err)
		}
	}
}

func TestStoppingRules(t *testing.T) {
	_, _, unlimited, _ := solve(t, "--method=gradient-descent")
	for rule, want := range map[string]optimize.Status{
		"max_iterations=3":       optimize.IterationLimit,
		"max_evaluations=3":      optimize.FunctionEvaluationLimit,
		"gradient_tolerance=0.1": optimize.GradientThreshold,
		"function_tolerance=0.5": optimize.FunctionConvergence,
	} {
		_, status, iterations, err := solve(t, "--method=gradient-descent", "--set=optimizer."+rule)
		if errors.Is(err, optadapter.ErrNotConverged) != want.Early() || status != want || iterations >= unlimited {
			t.Errorf("%s: %v after %d iterations of %d, %v", rule, status, iterations, unlimited, err)
		}
	}
	for _, rule := range []string{"max_iterations=2", "max_evaluations=1"} {
		if _, _, iterations, err := solve(t, "--method=least-squares", "--set=optimizer."+rule); !errors.Is(err, optadapter.ErrNotConverged) || iterations > 2 {
			t.Errorf("least squares with %s: %d iterations, %v", rule, iterations, err)
		}
	}
}

func TestSettingsThatCannotApply(t *testing.T) {
	for want, args := range map[string][]string{
		"--set: optimizer.lower: 3 bounds for 2 variables": {"--set=optimizer.lower=1,2,3"},
		"huber needs the method least-squares":             {"--set=optimizer.loss=huber"},
		"least-squares has no such rule":                   {"--method=lm", "--set=optimizer.gradient_tolerance=1"},
	} {
		if _, _, _, err := solve(t, args...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestStateFileResumes(t *testing.T) {
	for _, method := range []string{"lbfgsb", "least-squares"} {
		args := []string{"--method", method, "--set", "optimizer.state_file=" + filepath.Join(t.TempDir(), "run.state")}
		want, _, first, err := solve(t, args...)
		got, _, second, again := solve(t, args...)
		if err != nil || again != nil || !floats.Equal(got, want) || first < 5 || second > 2 {
			t.Errorf("%s: %v in %d iterations, %v; then %v in %d, %v", method, want, first, err, got, second, again)
		}
	}
}
