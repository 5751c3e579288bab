package optadapter_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

var fitSolvers = []optadapter.Solver{optadapter.QR, optadapter.Iterative}

// decayFit returns the m residuals of x[0]·exp(-x[1]·t) + x[2], against data that
// have (5, 0.7, 1) and the given noise.
func decayFit(m int, noise float64) tape.VectorFunc {
	rng := rand.New(rand.NewPCG(1, 2))
	time := func(i int) float64 { return 8 * float64(i) / float64(m) }
	data := make([]float64, m)
	for i := range data {
		data[i] = 5*math.Exp(-0.7*time(i)) + 1 + noise*rng.NormFloat64()
	}
	return func(r, x []tape.Var) {
		for i, y := range data {
			r[i] = x[0].Mul(tape.Exp(x[1].Scale(-time(i)))).Add(x[2]).AddConst(-y)
		}
	}
}

func mustFit(t testing.TB, f tape.VectorFunc, m int, x0 []float64, s *optadapter.FitSettings) *optadapter.Fit {
	t.Helper()
	fit, err := optadapter.LeastSquares(t.Context(), f, m, x0, s)
	if err != nil {
		t.Fatal(err)
	}
	if fit.Status.Early() || !strings.HasPrefix(fit.Message, "converged") {
		t.Fatalf("no error, but status %v: %s", fit.Status, fit.Message)
	}
	return fit
}

// The textbook formulas for a straight line are the oracle.
func TestLeastSquaresLine(t *testing.T) {
	y := []float64{1.1, 2.9, 5.2, 6.8, 9.1} // at 0, 1, ..., 4
	line := func(r, x []tape.Var) {
		for i := range r {
			r[i] = x[0].Add(x[1].Scale(float64(i))).AddConst(-y[i])
		}
	}
	const cost, variance = 0.107, 0.107 / 3
	covariance := mat.NewSymDense(2, []float64{0.6 * variance, -0.2 * variance, 0, 0.1 * variance})
	for _, solver := range fitSolvers {
		x0 := []float64{0, 0}
		fit := mustFit(t, line, len(y), x0, &optadapter.FitSettings{Solver: solver})
		got := slices.Concat(fit.X, fit.StdErr, fit.Residuals[:1], []float64{fit.Cost, fit.Sigma})
		want := []float64{1.04, 1.99, math.Sqrt(0.6 * variance), math.Sqrt(0.1 * variance), -0.06, cost, math.Sqrt(variance)}
		if !floats.EqualApprox(got, want, 1e-9) || !mat.EqualApprox(fit.Covariance, covariance, 1e-9) {
			t.Errorf("%v: got %v, want %v; covariance\n%v", solver, got, want, mat.Formatted(fit.Covariance))
		}
		if fit.Rank != 2 || fit.Solver != solver || fit.Counts.MajorIterations > 4 || fit.Stats.Analyses != 1 || x0[0] != 0 {
			t.Errorf("%v: %+v from %v", solver, fit, x0)
		}
	}
}

func TestLeastSquaresModesAgree(t *testing.T) {
	want := mustFit(t, decayFit(40, 0.05), 40, []float64{1, 1, 0}, nil)
	for _, mode := range []gradient.Mode{gradient.Adaptive, gradient.Assignment, gradient.Block, gradient.Global} {
		got := mustFit(t, decayFit(40, 0.05), 40, []float64{1, 1, 0}, &optadapter.FitSettings{Gradient: &gradient.Settings{Mode: mode}})
		if !floats.EqualApprox(got.X, want.X, 1e-8) || !floats.EqualApprox(got.StdErr, want.StdErr, 1e-8) {
			t.Errorf("%v: %v ± %v, want %v ± %v", mode, got.X, got.StdErr, want.X, want.StdErr)
		}
	}
}

func TestLeastSquaresRankDeficient(t *testing.T) {
	plain := decayFit(30, 0.05)
	want := mustFit(t, plain, 30, []float64{1, 1, 0}, nil)
	// Only the product of x[0] and x[3] counts, and x[4] is not used.
	redundant := func(r, x []tape.Var) { plain(r, []tape.Var{x[0].Mul(x[3]), x[1], x[2]}) }
	for _, solver := range fitSolvers {
		fit := mustFit(t, redundant, 30, []float64{1, 1, 0, 2, 7}, &optadapter.FitSettings{Solver: solver})
		inf := math.Inf(1)
		if fit.Rank != 3 || !slices.Equal(fit.Undetermined, []int{0, 3, 4}) ||
			!floats.EqualApprox(fit.StdErr, []float64{inf, want.StdErr[1], want.StdErr[2], inf, inf}, 1e-7) ||
			!floats.EqualApprox([]float64{fit.X[0] * fit.X[3], fit.X[1], fit.X[2], fit.X[4]}, append(want.X, 7), 1e-7) ||
			!strings.Contains(fit.Message, "rank-deficient: the data do not determine x[0], x[3], x[4]") {
			t.Errorf("%v: %v ± %v, rank %d: %s", solver, fit.X, fit.StdErr, fit.Rank, fit.Message)
		}
	}
}

func TestLeastSquaresIgnoresBlankResiduals(t *testing.T) {
	plain := decayFit(30, 0.05)
	padded := func(r, x []tape.Var) {
		r[0] = x[0].Scale(0)
		plain(r[1:], x) // The last nine are never written.
	}
	for _, solver := range fitSolvers {
		for loss := optadapter.Squares; loss <= optadapter.Cauchy; loss++ {
			s := &optadapter.FitSettings{Solver: solver, Loss: loss, LossScale: 0.05}
			want, got := mustFit(t, plain, 30, []float64{1, 1, 0}, s), mustFit(t, padded, 40, []float64{1, 1, 0}, s)
			if !floats.EqualApprox(got.StdErr, want.StdErr, 1e-8) || got.Observations != 30 || want.Observations != 30 ||
				!strings.Contains(got.Message, "(is m too large?): r[0], r[31], r[32]") || strings.Contains(want.Message, "r[") {
				t.Errorf("%v, %v: ± %v from %d observations, want ± %v: %s", solver, loss, got.StdErr, got.Observations, want.StdErr, got.Message)
			}
		}
	}
}

// From k = 1, every reading but the first sees next to nothing of exp(-k·t).
func TestLeastSquaresLeavesPlateau(t *testing.T) {
	for _, interval := range []float64{1, 30, 40, 60, 100, 300, 700} {
		f := func(r, x []tape.Var) {
			for i := range r {
				r[i] = x[0].Mul(tape.Exp(x[1].Scale(-interval * float64(i)))).AddConst(-5 * math.Exp(-0.2*float64(i)))
			}
		}
		for _, s := range []optadapter.FitSettings{{}, {Solver: optadapter.Iterative}, {Lower: []float64{0, 0}}, {Loss: optadapter.Huber}} {
			for _, a := range []float64{1, 5, 100, -1} {
				fit, err := optadapter.LeastSquares(t.Context(), f, 10, []float64{a, 1}, &s)
				if err != nil || !floats.EqualApprox([]float64{fit.X[0], fit.X[1] * interval}, []float64{5, 0.2}, 1e-8) {
					t.Errorf("every %v from a = %v with %+v: ended at %v: %s", interval, a, s, fit.X, fit.Message)
				}
			}
		}
	}
}

func TestLeastSquaresBounds(t *testing.T) {
	inf, f := math.Inf(1), decayFit(30, 0.05)
	want := mustFit(t, func(r, x []tape.Var) { f(r, []tape.Var{x[0], tape.Const(0.5), tape.Const(1)}) }, 30, []float64{1}, nil)
	for _, solver := range fitSolvers {
		s := &optadapter.FitSettings{Lower: []float64{-inf, 0, 1}, Upper: []float64{inf, 0.5, 1}, Solver: solver}
		fit := mustFit(t, func(r, x []tape.Var) {
			if rate := x[1].Value(); rate < 0 || rate > 0.5 || x[2].Value() != 1 {
				t.Errorf("evaluated at a rate of %v and an offset of %v", rate, x[2].Value())
			}
			f(r, x)
		}, 30, []float64{1, -3, 9}, s)
		if !floats.EqualApprox([]float64{fit.X[0], fit.StdErr[0]}, []float64{want.X[0], want.StdErr[0]}, 1e-8) ||
			fit.X[1] != 0.5 || !math.IsNaN(fit.StdErr[1]) || fit.StdErr[2] != 0 ||
			!slices.Equal(fit.AtBound, []int{1, 2}) || !strings.Contains(fit.Message, "On a bound: x[1], x[2]") {
			t.Errorf("%v: %v ± %v: %s", solver, fit.X, fit.StdErr, fit.Message)
		}
	}
}

func TestLeastSquaresOutliers(t *testing.T) {
	clean := decayFit(100, 0.02)
	spoilt := func(r, x []tape.Var) {
		clean(r, x)
		for i := 3; i < len(r); i += 10 {
			r[i] = r[i].AddConst(-30)
		}
	}
	for loss := optadapter.Squares; loss <= optadapter.Cauchy; loss++ {
		fit := mustFit(t, spoilt, 100, []float64{1, 1, 0}, &optadapter.FitSettings{Loss: loss, LossScale: 0.03})
		off := floats.Distance(fit.X, []float64{5, 0.7, 1}, math.Inf(1))
		if robust := loss != optadapter.Squares; robust != (off < 0.03) || robust != (fit.StdErr[2] < 0.01) {
			t.Errorf("%v: %v ± %v", loss, fit.X, fit.StdErr)
		}
	}
}

// chainFit returns 2n-1 residuals: observations of x[n]·x[i]³ + x[i], and
// differences between neighbours. All vanish at x[i] = 1 + sin(i), x[n] = 0.5.
func chainFit(n int) (f tape.VectorFunc, x0, want []float64) {
	for i := range n {
		want = append(want, 1+math.Sin(float64(i)))
	}
	want = append(want, 0.5)
	return func(r, x []tape.Var) {
		for i, w := range want[:n] {
			r[2*i] = x[n].Mul(x[i]).Mul(x[i]).Mul(x[i]).Add(x[i]).AddConst(-0.5*w*w*w - w)
			if i > 0 {
				r[2*i-1] = x[i].Sub(x[i-1]).AddConst(want[i-1] - w)
			}
		}
	}, slices.Repeat([]float64{1}, n+1), want
}

func TestLeastSquaresLargeAndSparse(t *testing.T) {
	const n = 3000
	f, x0, want := chainFit(n)
	fit := mustFit(t, f, 2*n-1, x0, nil)
	if fit.Solver != optadapter.Iterative || !floats.EqualApprox(fit.X, want, 1e-10) || fit.Rank != n+1 || !(slices.Max(fit.StdErr) < 1e-10) || fit.Covariance != nil {
		t.Errorf("%v, rank %d, off by %g: %s", fit.Solver, fit.Rank, floats.Distance(fit.X, want, 2), fit.Message)
	}
}

func TestLeastSquaresStopsSoonAtRoundingLevel(t *testing.T) {
	f, x0, _ := chainFit(100)
	wasted := -1
	mustFit(t, f, 199, x0, &optadapter.FitSettings{OnIteration: func(it optadapter.Iteration, _ []float64) error {
		if it.F < 1e-28 {
			wasted++
		}
		return nil
	}})
	if wasted < 0 || wasted > 4 {
		t.Errorf("%d iterations after the cost was down to rounding", wasted)
	}
}

func TestLeastSquaresKeepsBestPoint(t *testing.T) {
	f, x0, halt := decayFit(30, 0.05), []float64{1, 3, 0}, errors.New("halt")
	for _, cause := range []string{"canceled", "halt", "broken model", "limit of 3 iterations"} {
		ctx, cancel := context.WithCancel(t.Context())
		var costs []float64
		s := &optadapter.FitSettings{OnIteration: func(it optadapter.Iteration, _ []float64) error {
			costs = append(costs, it.F)
			if it.MajorIterations != len(costs) || !(it.GradientNorm > 0) {
				t.Errorf("call %d reports %+v", len(costs), it)
			}
			switch {
			case len(costs) < 3:
			case cause == "canceled":
				cancel()
			case cause == "halt":
				return halt
			}
			return nil
		}}
		want := map[string]error{"canceled": context.Canceled, "halt": halt}[cause]
		status := optimize.Failure
		if strings.HasPrefix(cause, "limit") {
			s.MaxIterations, want, status = 3, optadapter.ErrNotConverged, optimize.IterationLimit
		}
		fit, err := optadapter.LeastSquares(ctx, func(r, x []tape.Var) {
			if cause == "broken model" && len(costs) == 3 {
				panic(cause)
			}
			f(r, x)
		}, 30, x0, s)
		cancel()
		if fit == nil || err == nil || want != nil && !errors.Is(err, want) || !strings.Contains(err.Error(), cause) {
			t.Fatalf("%s: got %+v, %v", cause, fit, err)
		}
		r := make([]tape.Var, 30)
		f(r, []tape.Var{tape.Const(fit.X[0]), tape.Const(fit.X[1]), tape.Const(fit.X[2])})
		if len(costs) != 3 || fit.Cost != costs[2] || fit.Cost >= costs[0] || math.Abs(tape.Dot(r, r).Value()/fit.Cost-1) > 1e-12 ||
			fit.Status != status || !strings.Contains(fit.Message, cause) || len(fit.StdErr) != 3 {
			t.Errorf("%s: costs %v, then %+v", cause, costs, fit)
		}
	}
}

func TestLeastSquaresRefuses(t *testing.T) {
	f, x0, nan := decayFit(5, 0), []float64{1, 1, 0}, math.NaN()
	check := func(want string, f tape.VectorFunc, m int, x0 []float64, s *optadapter.FitSettings) {
		t.Helper()
		if fit, err := optadapter.LeastSquares(t.Context(), f, m, x0, s); fit != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, %v; want an error with %q", fit, err, want)
		}
	}
	check("is nil", nil, 5, x0, nil)
	check("at least one residual", f, 0, x0, nil)
	check("at least one parameter", f, 5, nil, nil)
	check("x0[1] is NaN", f, 5, []float64{1, nan, 0}, nil)
	check("index out of range", f, 4, x0, nil)
	check("residual 1 is NaN at the starting point", func(r, x []tape.Var) { r[0], r[1] = x[0], x[1].AddConst(nan) }, 2, x0, nil)
	check("residual 0 with respect to x[2] is +Inf", func(r, x []tape.Var) { r[0] = tape.Sqrt(x[2]) }, 1, x0, nil)
	check("too large for the QR solver", f, 1e6, make([]float64, 1e4), &optadapter.FitSettings{Solver: optadapter.QR})
	for want, s := range map[string]optadapter.FitSettings{
		"Lower has 1 bounds":  {Lower: []float64{0}},
		"x[1] cross":          {Lower: []float64{0, 2, 0}, Upper: []float64{1, 1, 1}},
		"unknown loss 9":      {Loss: 9},
		"unknown solver -1":   {Solver: -1},
		"LossScale is -1":     {LossScale: -1},
		"Tolerance is NaN":    {Tolerance: nan},
		"MaxIterations is -1": {MaxIterations: -1},
		"gradient: ":          {Gradient: &gradient.Settings{Memory: -1}},
	} {
		check(want, f, 5, x0, &s)
	}
}

func TestLeastSquaresNames(t *testing.T) {
	for want := optadapter.Squares; want <= optadapter.Cauchy; want++ {
		var got optadapter.Loss
		text, err := want.MarshalText()
		if err := errors.Join(err, got.UnmarshalText([]byte(strings.ToUpper(string(text))))); err != nil || got != want {
			t.Errorf("%v reads back as %v, %v", want, got, err)
		}
	}
	solver := optadapter.QR
	if err := solver.UnmarshalText([]byte("lu")); err == nil || !strings.Contains(err.Error(), "auto, qr, iterative") || solver != optadapter.QR {
		t.Errorf("got %v, %v", solver, err)
	}
}

func BenchmarkLeastSquares(b *testing.B) {
	run := func(name string, f tape.VectorFunc, m int, x0 []float64) {
		b.Run(fmt.Sprintf("%s/m=%d", name, m), func(b *testing.B) {
			b.ReportAllocs()
			var fit *optadapter.Fit
			for b.Loop() {
				fit = mustFit(b, f, m, x0, nil)
			}
			b.ReportMetric(float64(fit.Counts.GradEvaluations), "Jacobians")
		})
	}
	for _, m := range []int{100, 100000} {
		run("decay", decayFit(m, 0.05), m, []float64{1, 1, 0})
	}
	for _, n := range []int{100, 300, 10000, 100000} {
		f, x0, _ := chainFit(n)
		run("chain", f, 2*n-1, x0)
	}
}
