package optadapter_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/spatial/r1"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/testfunc"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

func openEvaluator(t *testing.T, f tape.Func, s *gradient.Settings) *gradient.Evaluator {
	t.Helper()
	e, err := gradient.New(f, s)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

// descentMethods returns each method that follows the gradient, with each line search.
func descentMethods() map[string]optimize.Method {
	methods := map[string]optimize.Method{"LBFGSB": &optadapter.LBFGSB{}, "TruncatedNewton": &optadapter.TruncatedNewton{}}
	for name, search := range map[string]func() optimize.Linesearcher{
		"":              func() optimize.Linesearcher { return nil },
		"+Backtracking": func() optimize.Linesearcher { return &optimize.Backtracking{} },
		"+Bisection":    func() optimize.Linesearcher { return &optimize.Bisection{} },
		"+MoreThuente":  func() optimize.Linesearcher { return &optimize.MoreThuente{} },
	} {
		methods["GradientDescent"+name] = &optimize.GradientDescent{Linesearcher: search()}
		methods["CG"+name] = &optimize.CG{Linesearcher: search()}
		methods["BFGS"+name] = &optimize.BFGS{Linesearcher: search()}
		methods["LBFGS"+name] = &optimize.LBFGS{Linesearcher: search()}
		methods["Newton"+name] = &optimize.Newton{Linesearcher: search()}
	}
	return methods
}

// withEveryMethod runs test with every method, set up for one variable in [-2, 6].
func withEveryMethod(t *testing.T, test func(t *testing.T, method optimize.Method)) {
	methods := descentMethods()
	methods["NelderMead"] = &optimize.NelderMead{}
	methods["CmaEsChol"] = &optimize.CmaEsChol{Src: rand.NewPCG(1, 1), Population: 10}
	methods["GuessAndCheck"] = &optimize.GuessAndCheck{Rander: distmv.NewUniform([]r1.Interval{{Min: -2, Max: 6}}, rand.NewPCG(1, 1))}
	methods["ListSearch"] = &optimize.ListSearch{Locs: mat.NewDense(9, 1, []float64{6, 5, 4, 3, -2, -1, 0, 1, 2})}
	for name, method := range methods {
		t.Run(name, func(t *testing.T) { test(t, method) })
	}
}

// usesMoreThuente reports whether the method that t is named for has the line
// search that cannot back away from +Inf.
func usesMoreThuente(t *testing.T) bool {
	return strings.HasSuffix(t.Name(), "MoreThuente") || strings.HasSuffix(t.Name(), "/CG")
}

// logWell is x - log x, which is least at 1 and NaN below 0.
func logWell(x []tape.Var) tape.Var { return x[0].Sub(tape.Log(x[0])) }

// after returns f, but calls act on each call from the nth on.
func after(n int64, act func(), f tape.Func) tape.Func {
	var calls atomic.Int64
	return func(x []tape.Var) tape.Var {
		if calls.Add(1) >= n {
			act()
		}
		return f(x)
	}
}

func TestProblemOutsideDomain(t *testing.T) {
	withEveryMethod(t, func(t *testing.T, method optimize.Method) {
		tol := 1e-4
		if _, ok := method.(*optimize.GuessAndCheck); ok {
			tol = 0.2
		}
		p := optadapter.Problem(openEvaluator(t, logWell, nil))
		for _, x0 := range []float64{5, 0.01, 20} {
			r, err := optimize.Minimize(p, []float64{x0}, &optimize.Settings{GradientThreshold: 1e-6, FuncEvaluations: 1e5}, method)
			if err != nil && usesMoreThuente(t) {
				mustMention(t, err, "after the function was")
				continue
			}
			mustConverge(t, r, err)
			if math.Abs(r.X[0]-1) > tol {
				t.Errorf("from %v: ended at %v", x0, r.X[0])
			}
		}
	})
}

func TestProblemEndsEndlessLineSearch(t *testing.T) {
	jumps := func(x []tape.Var) tape.Var { return x[0].Mul(x[0]).Sub(tape.Floor(x[0].Scale(3))) }
	p := optadapter.Problem(openEvaluator(t, jumps, nil))
	var ruts int
	for name, method := range descentMethods() {
		for x0 := 2.1; x0 < 10; x0 += 0.7 {
			r, err := optimize.Minimize(p, []float64{x0}, &optimize.Settings{FuncEvaluations: 1e4}, method)
			if r.Status == optimize.FunctionEvaluationLimit {
				t.Errorf("%s from %v does not stop", name, x0)
			}
			if err != nil && strings.Contains(err.Error(), "same point") {
				ruts++
			}
		}
	}
	if ruts == 0 {
		t.Error("no line search went round in circles, so nothing was tested")
	}
}

func TestProblemAllowsRepeatedCalls(t *testing.T) {
	p := optadapter.Problem(openEvaluator(t, logWell, nil))
	x, grad := []float64{2}, []float64{0}
	for range 50 {
		p.Grad(grad, x)
		if grad[0] != 0.5 {
			t.Fatalf("got the gradient %v", grad)
		}
	}
	for range 50 {
		if _, err := optimize.Minimize(p, x, &optimize.Settings{MajorIterations: 1}, nil); err != nil {
			t.Fatal(err)
		}
	}
}

func TestProblemReportsPanics(t *testing.T) {
	withEveryMethod(t, func(t *testing.T, method optimize.Method) {
		for _, concurrent := range []int{1, 3} {
			for n := range int64(5) {
				p := optadapter.Problem(openEvaluator(t, after(n+1, func() { panic("out of cheese") }, logWell), nil))
				_, err := optimize.Minimize(p, []float64{5}, &optimize.Settings{Concurrent: concurrent}, method)
				mustMention(t, err, "out of cheese")
			}
		}
	})
}

func TestProblemReportsCancellation(t *testing.T) {
	withEveryMethod(t, func(t *testing.T, method optimize.Method) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		p := optadapter.ProblemContext(ctx, openEvaluator(t, after(3, cancel, logWell), nil))
		if _, err := optimize.Minimize(p, []float64{5}, nil, method); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	})
}

func TestProblemWorksAgainAfterFailure(t *testing.T) {
	broken := true
	p := optadapter.Problem(openEvaluator(t, func(x []tape.Var) tape.Var {
		if broken {
			panic("broken")
		}
		return logWell(x)
	}, nil))
	_, err := optimize.Minimize(p, []float64{5}, nil, nil)
	mustMention(t, err, "broken")
	broken = false
	_, err = optimize.Minimize(p, []float64{math.NaN()}, nil, nil)
	mustMention(t, err, "starting point has x[0] = NaN")
	r, err := optimize.Minimize(p, []float64{5}, nil, &optadapter.LBFGSB{})
	mustConverge(t, r, err)
}

func TestProblemFuncRecordsNothing(t *testing.T) {
	e := openEvaluator(t, logWell, nil)
	p := optadapter.Problem(e)
	if inside, outside := p.Func([]float64{1}), p.Func([]float64{-1}); inside != 1 || !math.IsInf(outside, 1) {
		t.Errorf("got %v and %v; want 1 and +Inf", inside, outside)
	}
	if s := e.Stats(); s.Analyses != 0 || s.Operations != 0 {
		t.Errorf("got %+v", s)
	}
}

func TestProblemOverwritesReusedHessian(t *testing.T) {
	p := optadapter.Problem(openEvaluator(t, testfunc.Rosenbrock, nil))
	got := mat.NewSymDense(3, []float64{7, 7, 7, 7, 7, 7, 7, 7, 7})
	p.Hess(got, []float64{1, 1, 1})
	if want := mat.NewSymDense(3, []float64{802, -400, 0, -400, 1002, -400, 0, -400, 200}); !mat.EqualApprox(got, want, 1e-12) {
		t.Errorf("got\n%v", mat.Formatted(got))
	}
}

func TestProblemsShareEvaluator(t *testing.T) {
	const n = 200
	e := openEvaluator(t, func(x []tape.Var) tape.Var { return sumOver(n, func(j int) tape.Var { return cube(x[j]) }) }, nil)
	var all sync.WaitGroup
	for k := range 4 {
		all.Go(func() {
			p, x, h := optadapter.Problem(e), repeat(n, float64(k)), mat.NewSymDense(n, nil)
			for range 200 {
				p.Hess(h, x)
				if got := mat.Trace(h); got != 6*n*x[0] {
					t.Errorf("the Hessian at %v has the trace %v", x[0], got)
					return
				}
				p.Grad(make([]float64, n), x)
			}
		})
	}
	all.Wait()
}

func TestSecondOrderMethodsNeedSecondPartials(t *testing.T) {
	e := openEvaluator(t, func(x []tape.Var) tape.Var {
		v := x[0].Value()
		return tape.Custom(v*v, x, []float64{2 * v})
	}, nil)
	for _, method := range []optimize.Method{&optimize.Newton{}, &optadapter.TruncatedNewton{HessianVec: e.HessianVec}} {
		_, err := optimize.Minimize(optadapter.Problem(e), []float64{3}, nil, method)
		mustMention(t, err, "Custom2")
	}
	r, err := optimize.Minimize(optadapter.Problem(e), []float64{3}, nil, &optadapter.LBFGSB{})
	mustConverge(t, r, err)
}

func TestOneAnalysisServesWholeRun(t *testing.T) {
	for _, mode := range []gradient.Mode{gradient.Auto, gradient.Adaptive, gradient.Assignment, gradient.Block, gradient.Global} {
		for _, name := range []string{"LBFGS", "LBFGSB", "Newton", "TruncatedNewton"} {
			t.Run(mode.String()+"/"+name, func(t *testing.T) {
				e := openEvaluator(t, testfunc.Rosenbrock, &gradient.Settings{Mode: mode})
				method := descentMethods()[name]
				if m, ok := method.(*optadapter.TruncatedNewton); ok {
					m.HessianVec = e.HessianVec
				}
				r, err := optimize.Minimize(optadapter.Problem(e), make([]float64, 5), &optimize.Settings{GradientThreshold: 1e-9}, method)
				mustConverge(t, r, err)
				if !floats.EqualApprox(r.X, []float64{1, 1, 1, 1, 1}, 1e-8) || e.Stats().Analyses != 1 {
					t.Errorf("ended at %v after %d analyses", r.X, e.Stats().Analyses)
				}
			})
		}
	}
}
