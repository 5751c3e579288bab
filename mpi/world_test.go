package mpi

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/mpi/internal/comm"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// Each scenario is what one rank does. They run here on goroutines, and with the tag mpi
// also on real ranks.
var scenarios = map[string]func(*testing.T, *World){
	"Derivatives":    derivatives,
	"OwnTermsOnly":   ownTermsOnly,
	"Diagnosis":      diagnosis,
	"Methods":        methods,
	"FailingTerm":    failingTerm,
	"Cancellation":   cancellation,
	"Refusals":       refusals,
	"EndsOfDrive":    endsOfDrive,
	"BudgetOfOwn":    budgetOfOwn,
	"ManySmallTerms": manySmallTerms,
}

// onGoroutines runs f on each rank of a world within this process.
func onGoroutines(ranks int, f func(*World)) {
	var all sync.WaitGroup
	for _, c := range comm.Local(ranks) {
		all.Go(func() {
			w := &World{comm: c}
			defer w.Close()
			f(w)
		})
	}
	all.Wait()
}

func TestScenarios(t *testing.T) {
	for name, scenario := range scenarios {
		for _, ranks := range []int{1, 2, 3, 8} {
			t.Run(fmt.Sprint(name, "/", ranks), func(t *testing.T) { onGoroutines(ranks, func(w *World) { scenario(t, w) }) })
		}
	}
}

const inputs = 6

var point = []float64{0.3, -0.7, 1.1, 0.2, 0.9, -1.3}

// term differs from the others in size, pattern and length.
func term(i int) (tape.Func, error) {
	return func(x []tape.Var) tape.Var {
		a, b := x[i%inputs], x[(i/2+1)%inputs]
		u := a
		for range 1 + 100*(i%3) {
			u = u.Scale(0.99).Add(tape.Sin(u.Mul(b)).Scale(0.01))
		}
		miss := u.AddConst(-0.1 * float64(i%7))
		return miss.Mul(miss).Scale(math.Pow(3, float64(i%5))).Add(b.Mul(b))
	}, nil
}

func sumOf(terms int) Sum { return Sum{Terms: terms, Inputs: inputs, Load: term} }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Error(err)
	}
}

// results holds all that an Evaluator computes.
type results struct {
	Value, F          float64
	Gradient, Product []float64
	Hessian           *mat.Dense
	Pattern, Constant *mat.Dense
	Operations        int64
}

func resultsOf(e *gradient.Evaluator) (r results, err error) {
	r.Gradient, r.Product = make([]float64, inputs), make([]float64, inputs)
	_, err0 := e.Gradient(r.Gradient, make([]float64, inputs)) // so that x changes
	r.Value, err = e.Value(point)
	f, err1 := e.Gradient(r.Gradient, point)
	r.F, r.Operations = f, e.Stats().Operations
	err2 := e.HessianVec(r.Product, point, []float64{1, 2, 3, 4, 5, 6})
	s, err3 := e.Sparsity(point, gradient.Exact)
	h, err4 := e.Hessian(point)
	if err = errors.Join(err, err0, err1, err2, err3, err4); err == nil {
		r.Hessian, r.Pattern, r.Constant = mat.DenseCopyOf(h), mat.DenseCopyOf(s.Pattern), mat.DenseCopyOf(s.Constant)
	}
	return r, err
}

// alone returns the results of s in a world of one rank.
func alone(t *testing.T, s Sum) (r results) {
	onGoroutines(1, func(w *World) {
		check(t, w.Run(t.Context(), s, func(e *gradient.Evaluator) (err error) {
			r, err = resultsOf(e)
			return err
		}))
	})
	return r
}

// checkAgainstOneFunction holds r against the sum written as a single function.
func checkAgainstOneFunction(t *testing.T, r results, terms int) {
	e, err := gradient.New(func(x []tape.Var) (sum tape.Var) {
		for i := range terms {
			f, _ := term(i)
			sum = sum.Add(f(x))
		}
		return sum
	}, nil)
	check(t, err)
	defer e.Close()
	want, err := resultsOf(e)
	check(t, err)
	if !floats.EqualApprox(slices.Concat(r.Gradient, r.Product, []float64{r.F, r.Value}), slices.Concat(want.Gradient, want.Product, []float64{want.F, want.F}), 1e-11) ||
		!mat.EqualApprox(r.Hessian, want.Hessian, 1e-11) || !mat.Equal(r.Pattern, want.Pattern) || !mat.Equal(r.Constant, want.Constant) {
		t.Errorf("%d terms: got %+v, want %+v", terms, r, want)
	}
}

func derivatives(t *testing.T, w *World) {
	for _, terms := range []int{1, 2, 7, 11} {
		for _, mode := range []gradient.Mode{gradient.Auto, gradient.Adaptive} {
			s := sumOf(terms)
			s.Concurrent, s.Settings = 3, &gradient.Settings{Mode: mode, Memory: 4 << 20, Workers: 1 + w.Rank()}
			check(t, w.Run(t.Context(), s, func(e *gradient.Evaluator) error {
				got, err := resultsOf(e)
				if err != nil {
					return err
				}
				s.Settings = &gradient.Settings{Mode: mode, Memory: 4 << 20, Workers: 4}
				if want := alone(t, s); !reflect.DeepEqual(got, want) {
					t.Errorf("%d terms in %v: got %+v, but on one rank %+v", terms, mode, got, want)
				}
				checkAgainstOneFunction(t, got, terms)
				return nil
			}))
		}
	}
}

// So many terms run in batches.
func manySmallTerms(t *testing.T, w *World) {
	const terms = 1500
	s := Sum{Terms: terms, Inputs: 1, Concurrent: 2, Load: func(i int) (tape.Func, error) {
		return func(x []tape.Var) tape.Var { return x[0].Scale(float64(i)) }, nil
	}}
	check(t, w.Run(t.Context(), s, func(e *gradient.Evaluator) error {
		g := make([]float64, 1)
		f, err := e.Gradient(g, []float64{2})
		if want := float64(terms * (terms - 1) / 2); g[0] != want || f != 2*want {
			t.Errorf("got %v and %v, want the slope %v", f, g, want)
		}
		return err
	}))
}

func ownTermsOnly(t *testing.T, w *World) {
	const terms = 7
	loads := 0
	s := Sum{Terms: terms, Inputs: terms, Load: func(i int) (tape.Func, error) {
		loads++
		return func(x []tape.Var) tape.Var { return x[i] }, nil
	}}
	check(t, w.Run(t.Context(), s, func(e *gradient.Evaluator) error {
		g := make([]float64, terms)
		_, err := e.Gradient(g, g)
		if slices.Min(g) != 1 || slices.Max(g) != 1 {
			t.Errorf("the terms were counted %v times", g)
		}
		return err
	}))
	if loads < terms/w.Size() || loads > terms/w.Size()+1 {
		t.Errorf("rank %d of %d loaded %d terms", w.Rank(), w.Size(), loads)
	}
}

func methods(t *testing.T, w *World) {
	s := Sum{Terms: 5, Inputs: 1, Load: func(i int) (tape.Func, error) {
		return func(x []tape.Var) tape.Var { return tape.Cosh(x[0].AddConst(-float64(i))) }, nil
	}}
	check(t, w.Run(t.Context(), s, func(e *gradient.Evaluator) error {
		for _, method := range []optimize.Method{nil, &optadapter.TruncatedNewton{}, &optimize.Newton{}, &optimize.NelderMead{}} {
			result, err := optadapter.MinimizeEvaluator(t.Context(), e, []float64{0.5}, &optadapter.Settings{Method: method})
			if err != nil || math.Abs(result.X[0]-2) > 1e-4 {
				t.Errorf("%T: got %v, %v", method, result.X, err)
			}
		}
		return nil
	}))
}

func diagnosis(t *testing.T, w *World) {
	const terms = 5
	s := Sum{Terms: terms, Inputs: 1, Load: func(i int) (tape.Func, error) {
		return func(x []tape.Var) tape.Var { return tape.Log(tape.Abs(x[0]).AddConst(float64(terms - 1 - i))) }, nil
	}}
	check(t, w.Run(t.Context(), s, func(e *gradient.Evaluator) error {
		d, err := e.Diagnose([]float64{0})
		if !strings.HasPrefix(d.NonFinite, "in term 4, ") || len(d.Notices) == 0 || d.Notices[0].Kind != gradient.Kink || d.Notices[0].Count != terms {
			t.Errorf("got %+v", d)
		}
		return err
	}))
}

// wantError checks that err is of the given rank and term, and says so.
func wantError(t *testing.T, err error, rank, term int, text string) {
	t.Helper()
	e, ok := errors.AsType[*Error](err)
	if !ok || e.Rank != rank || e.Term != term || !strings.Contains(err.Error(), text) || !strings.Contains(err.Error(), fmt.Sprint("rank ", rank)) {
		t.Errorf("got %v; want rank %d, term %d and %q", err, rank, term, text)
	}
}

// endless records until it is halted.
func endless(x []tape.Var) tape.Var {
	for u := x[0]; ; {
		u = u.Mul(x[0])
		runtime.Gosched()
	}
}

// One term fails, in the way that x[0] picks, while those of the other ranks would never end.
func failingTerm(t *testing.T, w *World) {
	for _, failing := range []int{0, w.Size() - 1} {
		s := Sum{Terms: w.Size(), Inputs: 1, Load: func(i int) (tape.Func, error) {
			return func(x []tape.Var) tape.Var {
				var absent *float64
				switch how := x[0].Value(); {
				case how == 0:
					return x[0]
				case i != failing:
					return endless(x)
				case how == 1:
					return x[0].Scale(*absent)
				}
				runtime.Goexit()
				return x[0]
			}, nil
		}}
		err := w.Run(t.Context(), s, func(e *gradient.Evaluator) error {
			g := make([]float64, 1)
			_, err := e.Value([]float64{2})
			wantError(t, err, failing, failing, "ended its goroutine")
			if _, err = e.Gradient(g, []float64{0}); err != nil || g[0] != float64(w.Size()) {
				t.Errorf("after a failure: %v, %v", g, err)
			}
			_, err = optadapter.MinimizeEvaluator(t.Context(), e, []float64{1}, nil)
			return err
		})
		wantError(t, err, failing, failing, "nil pointer dereference")
		if !errors.Is(err, gradient.ErrPanic) {
			t.Errorf("rank %d: %v is not ErrPanic", w.Rank(), err)
		}
	}
}

func cancellation(t *testing.T, w *World) {
	last := w.Size() - 1
	for _, cancelling := range []int{0, last} {
		ctx, cancel := context.WithCancel(t.Context())
		s := Sum{Terms: w.Size(), Inputs: 1, Load: func(i int) (tape.Func, error) {
			return func(x []tape.Var) tape.Var {
				if i == cancelling {
					cancel()
				}
				return endless(x)
			}, nil
		}}
		err := w.Run(ctx, s, func(e *gradient.Evaluator) error {
			_, err := e.Value([]float64{1})
			return err
		})
		cancel()
		if e, ok := errors.AsType[*Error](err); !ok || !errors.Is(err, context.Canceled) || e.Term != e.Rank || !strings.Contains(err.Error(), fmt.Sprint("rank ", cancelling)) {
			t.Errorf("rank %d cancelled, and rank %d got %v", cancelling, w.Rank(), err)
		}
	}

	// Rank 0 has finished its own term when the context of its call ends.
	s := Sum{Terms: w.Size(), Inputs: 1, Load: func(i int) (tape.Func, error) {
		if i == last {
			return endless, nil
		}
		return func(x []tape.Var) tape.Var { return x[0] }, nil
	}}
	err := w.Run(t.Context(), s, func(e *gradient.Evaluator) error {
		ctx, cancel := context.WithTimeout(t.Context(), 20e6)
		defer cancel()
		_, err := e.ValueContext(ctx, []float64{1})
		return err
	})
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("rank %d got %v", w.Rank(), err)
	}
}

func refusals(t *testing.T, w *World) {
	last := w.Size() - 1
	for _, c := range []struct {
		change func(*Sum)
		term   int
		text   string
	}{
		{func(s *Sum) { s.Terms++ }, -1, "terms, but rank 0's has"},
		{func(s *Sum) { s.Inputs = 5 }, -1, "has 5 inputs, but rank 0's has 6"},
		{func(s *Sum) { s.ID = "b" }, -1, `its problem is "b", but rank 0's is ""`},
		{func(s *Sum) { s.Load = nil }, -1, "Sum.Load is nil"},
		{func(s *Sum) { s.Settings = &gradient.Settings{Memory: -1} }, -1, "Settings.Memory is -1"},
		{func(s *Sum) { s.Load = func(int) (tape.Func, error) { return nil, fs.ErrNotExist } }, last, "does not exist"},
		{func(s *Sum) { s.Load = func(int) (tape.Func, error) { return nil, nil } }, last, "a nil function"},
		{func(s *Sum) { s.Load = func(int) (tape.Func, error) { panic("no data") } }, last, "no data"},
	} {
		if last == 0 && strings.Contains(c.text, "rank 0's") {
			continue
		}
		s := sumOf(w.Size())
		if w.Rank() == last {
			c.change(&s)
		}
		wantError(t, w.Run(t.Context(), s, func(*gradient.Evaluator) error { return errors.New("it ran") }), last, c.term, c.text)
	}
}

func endsOfDrive(t *testing.T, w *World) {
	var kept *gradient.Evaluator
	err := w.Run(t.Context(), sumOf(3), func(e *gradient.Evaluator) error {
		kept = e
		_, err := e.Value([]float64{1})
		return err
	})
	if err == nil || !strings.Contains(err.Error(), "len(x) is 1 but must be Sum.Inputs, which is 6") {
		t.Errorf("rank %d got %v", w.Rank(), err)
	}
	if kept != nil {
		if _, err := kept.Value(point); err == nil {
			t.Error("the evaluator outlived its Run")
		}
	}

	defer func() {
		if p := recover(); (p != nil) != (w.Rank() == 0) {
			t.Errorf("rank %d recovered %v", w.Rank(), p)
		}
	}()
	wantError(t, w.Run(t.Context(), sumOf(3), func(*gradient.Evaluator) error { panic("lost") }), 0, -1, "drive panicked")
}

func budgetOfOwn(t *testing.T, w *World) {
	last := w.Size() - 1
	s := sumOf(w.Size())
	if w.Rank() == last {
		s.Settings = &gradient.Settings{Memory: 100}
	}
	err := w.Run(t.Context(), s, func(e *gradient.Evaluator) error {
		_, err := e.Gradient(make([]float64, inputs), point)
		return err
	})
	wantError(t, err, last, last, "raise Settings.Memory")
	if !errors.Is(err, gradient.ErrBudget) {
		t.Errorf("%v is not ErrBudget", err)
	}
}

func TestRankThatLeavesEarlyIsNamed(t *testing.T) {
	for _, leaving := range []int{0, 2} {
		onGoroutines(3, func(w *World) {
			for i := 0; i < 2 && w.Rank() != leaving; i++ {
				wantError(t, w.Run(t.Context(), sumOf(3), func(*gradient.Evaluator) error { return nil }), leaving, -1, "left the job")
			}
		})
	}
}
