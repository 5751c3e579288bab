package optadapter_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/testfunc"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

func TestMinimizeSolvesClassicProblems(t *testing.T) {
	for _, name := range []string{"default", "TruncatedNewton", "BFGS", "LBFGS", "Newton"} {
		for _, p := range testfunc.All() {
			if p.Minima == nil {
				continue
			}
			t.Run(name+"/"+p.Name, func(t *testing.T) {
				x0 := slices.Clone(p.Start)
				r, err := optadapter.Minimize(t.Context(), p.Func, x0, &optadapter.Settings{Method: descentMethods()[name]})
				mustConverge(t, r, err)
				mustReachMinimum(t, p, r.F)
				if !floats.Equal(x0, p.Start) {
					t.Errorf("x0 became %v", x0)
				}
			})
		}
	}
}

func TestMinimizeReportsSuccessWithEveryMethod(t *testing.T) {
	withEveryMethod(t, func(t *testing.T, method optimize.Method) {
		tol := 1e-4
		if _, ok := method.(*optimize.GuessAndCheck); ok {
			tol = 0.2
		}
		steep := func(x []tape.Var) tape.Var { return logWell(x).Scale(1e6) }
		for _, f := range []tape.Func{logWell, steep} {
			for _, x0 := range []float64{5, 1, 0.01} {
				var recorder optadapter.Recorder
				s := &optadapter.Settings{Method: method, Optimize: &optimize.Settings{Recorder: &recorder}}
				r, err := optadapter.Minimize(t.Context(), f, []float64{x0}, s)
				if err != nil && usesMoreThuente(t) {
					mustMention(t, err, "after the function was")
					continue
				}
				mustConverge(t, r, err)
				if last := recorder.History[len(recorder.History)-1]; math.Abs(r.X[0]-1) > tol || last.F != r.F {
					t.Errorf("from %v: ended at %v with f = %v; the history ends at %v", x0, r.X[0], r.F, last.F)
				}
			}
		}
	})
}

func TestMinimizeWhereOnlyRoundingIsLeft(t *testing.T) {
	problems := testfunc.All()
	p := problems[slices.IndexFunc(problems, func(p testfunc.Problem) bool { return p.Name == "BrownAndDennis" })]
	e := openEvaluator(t, p.Func, nil)
	for name, method := range descentMethods() {
		t.Run(name, func(t *testing.T) {
			r, err := optadapter.MinimizeEvaluator(t.Context(), e, p.Start, &optadapter.Settings{Method: method})
			mustConverge(t, r, err)
			mustReachMinimum(t, p, r.F)
		})
	}
}

func TestMinimizeEndsOnIllPosedProblem(t *testing.T) {
	// Diffusion erases fine detail, so the misfit can fall for ever, ever more slowly.
	p := workload.Burgers(30, 50)
	r, err := optadapter.Minimize(t.Context(), p.Func, p.Start(), &optadapter.Settings{Optimize: &optimize.Settings{GradEvaluations: 3000}})
	mustConverge(t, r, err)
	if r.F > 1e-9 {
		t.Errorf("ended at f = %v", r.F)
	}
}

func TestMinimizeTinyFunction(t *testing.T) {
	tiny := func(x []tape.Var) tape.Var { return testfunc.Rosenbrock(x).Scale(1e-30) }
	for _, method := range []optimize.Method{nil, &optadapter.TruncatedNewton{}, &optimize.NelderMead{}} {
		r, err := optadapter.Minimize(t.Context(), tiny, []float64{-3, 2, 0}, &optadapter.Settings{Method: method})
		mustConverge(t, r, err)
		if !floats.EqualApprox(r.X, []float64{1, 1, 1}, 1e-4) {
			t.Errorf("%T ended at %v", method, r.X)
		}
	}
}

func TestMinimizeDoesNotMistakeTroubleForSuccess(t *testing.T) {
	uphill := func(x []tape.Var) tape.Var {
		v := x[0].Value()
		return tape.Custom2(v*v, x, []float64{-2 * v}, []float64{2})
	}
	cliff := func(x []tape.Var) tape.Var { return tape.Log(tape.Max(x[0], tape.Const(0))) }
	nowhere := func(x []tape.Var) tape.Var { return x[0].AddConst(math.NaN()) }
	fails := func(t *testing.T, f tape.Func, method optimize.Method) error {
		r, err := optadapter.Minimize(t.Context(), f, []float64{3}, &optadapter.Settings{Method: method})
		if err == nil || r.Status != optimize.Failure || math.IsNaN(r.F) || math.IsInf(r.F, -1) {
			t.Errorf("got %+v, %v", r, err)
		}
		return err
	}
	for name, method := range descentMethods() {
		t.Run("uphill/"+name, func(t *testing.T) {
			if err := fails(t, uphill, method); !errors.Is(err, optadapter.ErrNotConverged) {
				t.Errorf("got %v, want ErrNotConverged", err)
			}
		})
	}
	withEveryMethod(t, func(t *testing.T, method optimize.Method) {
		fails(t, cliff, method)
		fails(t, nowhere, method)
	})
}

func TestMinimizeKeepsBestPoint(t *testing.T) {
	withEveryMethod(t, func(t *testing.T, method optimize.Method) {
		for _, cause := range []string{"context canceled", "out of cheese"} {
			for n := range int64(6) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				act := func() { panic(cause) }
				if cause == context.Canceled.Error() {
					act = cancel
				}
				var mu sync.Mutex
				var seen []float64
				f := after(n+1, act, func(x []tape.Var) tape.Var {
					y := logWell(x)
					mu.Lock()
					defer mu.Unlock()
					if ctx.Err() == nil && !math.IsNaN(y.Value()) {
						seen = append(seen, y.Value())
					}
					return y
				})
				r, err := optadapter.Minimize(ctx, f, []float64{5.5}, &optadapter.Settings{Method: method})
				mustMention(t, err, cause)
				least := slices.Min(append(seen, math.Inf(1)))
				x := r.X[0]
				if consistent := r.F == x-math.Log(x) || math.IsInf(r.F, 1) && x == 5.5; r.F > least || !consistent || r.Status != optimize.Failure {
					t.Errorf("%s at call %d: got %+v, having seen %v", cause, n+1, r, seen)
				}
				if r.Gradient != nil && math.Abs(r.Gradient[0]-(1-1/x)) > 1e-12 {
					t.Errorf("%s at call %d: the gradient %v is not that at %v", cause, n+1, r.Gradient, x)
				}
			}
		}
	})
}

func TestMinimizeAtLimit(t *testing.T) {
	withEveryMethod(t, func(t *testing.T, method optimize.Method) {
		s := &optadapter.Settings{Method: method, Optimize: &optimize.Settings{FuncEvaluations: 1}}
		r, err := optadapter.Minimize(t.Context(), func(x []tape.Var) tape.Var { return tape.Exp(x[0]) }, []float64{5}, s)
		if !errors.Is(err, optadapter.ErrNotConverged) || r.Status != optimize.FunctionEvaluationLimit || r.F != math.Exp(r.X[0]) {
			t.Errorf("got %+v, %v", r, err)
		}
		if s.Optimize.Converger != nil {
			t.Error("the caller's settings were changed")
		}
	})
}

func TestMinimizeNamesEveryLimit(t *testing.T) {
	for status, test := range map[optimize.Status]struct {
		limit optimize.Settings
		want  string
	}{
		optimize.IterationLimit:          {optimize.Settings{MajorIterations: 3}, "3 iterations"},
		optimize.FunctionEvaluationLimit: {optimize.Settings{FuncEvaluations: 4}, "4 evaluations"},
		optimize.GradientEvaluationLimit: {optimize.Settings{GradEvaluations: 5}, "5 gradients"},
		optimize.HessianEvaluationLimit:  {optimize.Settings{HessEvaluations: 2}, "2 Hessians"},
		optimize.RuntimeLimit:            {optimize.Settings{Runtime: time.Nanosecond}, "1ns"},
	} {
		slow := testfunc.Rosenbrock
		if status == optimize.RuntimeLimit {
			slow = after(1, func() { time.Sleep(20 * time.Millisecond) }, slow) // for coarse clocks
		}
		r, err := optadapter.Minimize(t.Context(), slow, valleyStart(), &optadapter.Settings{Method: &optimize.Newton{}, Optimize: &test.limit})
		mustMention(t, err, "the limit of "+test.want)
		if !errors.Is(err, optadapter.ErrNotConverged) || r.Status != status || r.F > valley.Func(valleyStart()) {
			t.Errorf("%v: got %+v, %v", status, r, err)
		}
	}
}

func TestMinimizeListThatStartsOutsideDomain(t *testing.T) {
	method := &optimize.ListSearch{Locs: mat.NewDense(4, 1, []float64{-1, 0, 1, 2})}
	r, err := optadapter.Minimize(t.Context(), logWell, []float64{0}, &optadapter.Settings{Method: method})
	mustConverge(t, r, err)
	if r.X[0] != 1 {
		t.Errorf("ended at %v", r.X)
	}
}

func TestMinimizeRefusesBadInput(t *testing.T) {
	one := []float64{5}
	tests := []struct {
		f    tape.Func
		x0   []float64
		s    optadapter.Settings
		want string
	}{
		{nil, one, optadapter.Settings{}, "nil"},
		{logWell, nil, optadapter.Settings{}, "zero dimensional"},
		{logWell, []float64{math.Inf(1)}, optadapter.Settings{Method: &optimize.BFGS{}}, "starting point has x[0] = +Inf"},
		{logWell, []float64{-1}, optadapter.Settings{}, "initial function value is NaN"},
		{logWell, []float64{-1}, optadapter.Settings{Method: &optimize.BFGS{}}, "initial function value is NaN"},
		{logWell, []float64{-1}, optadapter.Settings{Method: &optimize.NelderMead{}}, "initial function value is NaN"},
		{logWell, []float64{0}, optadapter.Settings{}, "initial function value is infinite"},
		{logWell, one, optadapter.Settings{Gradient: &gradient.Settings{Memory: 1}}, "budget"},
		{logWell, one, optadapter.Settings{Optimize: &optimize.Settings{Concurrent: -1}}, "Concurrent"},
		{logWell, one, optadapter.Settings{Optimize: &optimize.Settings{InitValues: &optimize.Location{X: one}}}, "InitValues"},
		{logWell, one, optadapter.Settings{Method: &optimize.CmaEsChol{Population: -1}}, "negative population"},
		{logWell, one, optadapter.Settings{Method: &optimize.CG{IterationRestartFactor: -1}}, "IterationRestartFactor"},
		{logWell, one, optadapter.Settings{Method: &optimize.GuessAndCheck{}}, "the method panicked"},
	}
	for _, test := range tests {
		r, err := optadapter.Minimize(t.Context(), test.f, test.x0, &test.s)
		mustMention(t, err, test.want)
		if r.Status != optimize.Failure || !floats.Equal(r.X, test.x0) {
			t.Errorf("%s: got %+v", test.want, r)
		}
	}
	_, err := optadapter.MinimizeEvaluator(t.Context(), nil, one, nil)
	mustMention(t, err, "evaluator is nil")
	_, err = optadapter.MinimizeEvaluator(t.Context(), openEvaluator(t, logWell, nil), one, &optadapter.Settings{Gradient: &gradient.Settings{}})
	mustMention(t, err, "gradient.New")
}

func TestMinimizeLeavesNoGoroutine(t *testing.T) {
	e := openEvaluator(t, logWell, &gradient.Settings{Workers: 1})
	// A bubble fails if a goroutine is still blocked at its end.
	synctest.Test(t, func(t *testing.T) {
		enough := errors.New("enough")
		stop := &optadapter.Recorder{OnIteration: func(optadapter.Iteration, []float64) error { return enough }}
		for _, s := range []optadapter.Settings{
			{Optimize: &optimize.Settings{Recorder: stop}},
			{Method: &optadapter.LBFGSB{Store: -1}},
			{Method: &optimize.Newton{Increase: 1}},
			{Method: &optimize.GuessAndCheck{}, Optimize: &optimize.Settings{Concurrent: runtime.NumCPU()}},
		} {
			if _, err := optadapter.MinimizeEvaluator(t.Context(), e, []float64{5}, &s); err == nil {
				t.Errorf("%+v: no error", s)
			}
		}
	})
}

func TestMinimizeGivesExactProducts(t *testing.T) {
	method := &optadapter.TruncatedNewton{}
	s := &optadapter.Settings{Method: method}
	exact, err := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, valleyStart(), s)
	mustConverge(t, exact, err)
	estimated, err := optimize.Minimize(valley, valleyStart(), nil, method)
	mustConverge(t, estimated, err)
	if method.HessianVec != nil || 3*exact.GradEvaluations > 2*estimated.GradEvaluations {
		t.Errorf("%d gradients with exact products, %d without", exact.GradEvaluations, estimated.GradEvaluations)
	}
}

func TestMinimizeStopsWithinEvaluation(t *testing.T) {
	for _, endless := range []int64{1, 2} { // the first value, and the first gradient
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var calls int64
		_, err := optadapter.Minimize(ctx, func(x []tape.Var) tape.Var {
			calls++
			if calls == endless {
				cancel()
				for {
					x[0] = tape.Sin(x[0]).Add(x[0])
				}
			}
			return logWell(x)
		}, []float64{5}, nil)
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}

func TestMinimizeSum(t *testing.T) {
	var terms []tape.Func
	for _, reading := range []float64{1, 2, 6} {
		terms = append(terms, func(x []tape.Var) tape.Var { return x[0].AddConst(-reading).Mul(x[0].AddConst(-reading)) })
	}
	e, err := gradient.NewSum(terms, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	for _, method := range []optimize.Method{nil, &optadapter.TruncatedNewton{}, &optimize.Newton{}} {
		r, err := optadapter.MinimizeEvaluator(t.Context(), e, []float64{-7}, &optadapter.Settings{Method: method})
		mustConverge(t, r, err)
		if math.Abs(r.X[0]-3) > 1e-9 {
			t.Errorf("%T ended at %v; want the mean, 3", method, r.X)
		}
	}
}
