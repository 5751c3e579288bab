package gradient_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

func TestReferenceValues(t *testing.T) {
	heat, burgers, rosenbrock := workload.Heat(100, 10_000), workload.Burgers(100, 10_000), workload.Rosenbrock(10_000)
	problems := []workload.Problem{heat, burgers.Generated(), rosenbrock, rosenbrock.Generated()}
	if *long {
		problems = append(problems, heat.Generated(), burgers, workload.Heat(300, 30_000), workload.Burgers(300, 30_000).Generated())
	}
	for _, p := range problems {
		reference, ok := p.Reference()
		if !ok {
			t.Fatalf("%v has no reference", p)
		}
		for _, mode := range allModes {
			e := open(t, p.Func, gradient.Settings{Mode: mode})
			g := gradientAt(t, e, p.Start())
			if err := reference.Check(g[p.Inputs], g[:p.Inputs]); err != nil {
				t.Errorf("%v, %v: %v", p, mode, err)
			}
			e.Close()
		}
	}
}

func TestValueIsThatOfPlainCode(t *testing.T) {
	for _, p := range []workload.Problem{workload.Burgers(20, 50), workload.Pendulums(10, 50), workload.Rosenbrock(30)} {
		got, err := open(t, p.Func, gradient.Settings{}).Value(p.Start())
		want := p.Plain(p.Start())
		// Elsewhere, the compiler fuses multiplications with additions.
		if err != nil || got != want && (runtime.GOARCH == "amd64" || !agree([]float64{got}, []float64{want})) {
			t.Errorf("%v: %v, %v; want %v", p, got, err, want)
		}
	}
}

func TestKeptVarIsAnError(t *testing.T) {
	eachRoute(t, func(t *testing.T, r route) {
		w, x := r.ring(), r.start()
		for name, use := range map[string]func(kept tape.Var, x []tape.Var) tape.Var{
			"first":    func(kept tape.Var, x []tape.Var) tape.Var { x[1] = x[1].Mul(kept); return w.run(x) },
			"last":     func(kept tape.Var, x []tape.Var) tape.Var { return w.run(x).Add(kept) },
			"returned": func(kept tape.Var, x []tape.Var) tape.Var { w.run(x); return kept.Scale(2) },
		} {
			for _, source := range []string{"Value", "Gradient", "HessianVec", "another evaluator", "the first run"} {
				var kept *tape.Var
				f := func(x []tape.Var) tape.Var {
					if kept == nil {
						kept = new(x[0].Mul(x[1]))
					}
					return use(*kept, x)
				}
				e := open(t, f, r.settings)
				// A source that runs the function twice fails itself.
				switch source {
				case "Value":
					e.Value(x)
				case "Gradient":
					kept = new(tape.Const(2))
					gradientAt(t, e, x)
					kept = nil
					tryGradient(e, x)
				case "HessianVec":
					e.HessianVec(slices.Clone(x), x, x)
				case "another evaluator":
					tryGradient(open(t, f, gradient.Settings{}), x)
				case "the first run":
					tryGradient(e, x)
				}
				_, valueErr := e.Value(x)
				_, err := tryGradient(e, x)
				for _, err := range []error{valueErr, err} {
					if err == nil || !strings.Contains(err.Error(), "earlier run") {
						t.Errorf("kept from %s and used %s: %v", source, name, err)
					}
				}
				if source == "Gradient" {
					kept = new(tape.Const(kept.Value()))
					expect(t, "a kept constant", gradientAt(t, e, x), byWholeTape(t, f, x))
				}
				e.Close()
			}
		}
	})
}

// The networks write to their x.
func TestArgumentsMayOverlap(t *testing.T) {
	eachEvaluator(t, func(t *testing.T, r route, create func(tape.Func) *gradient.Evaluator) {
		e, x := create(r.ring().run), r.start()
		want := gradientAt(t, e, x)
		expectBits(t, "the caller's x", x, r.start())
		value, err := e.Gradient(x, x)
		if expectBits(t, "the gradient into x", append(x, value), want); err != nil {
			t.Error(err)
		}
	})
}

func TestNumberOfInputsMayChange(t *testing.T) {
	f := func(x []tape.Var) tape.Var { return tape.Dot(x, x).AddConst(1) }
	for _, mode := range allModes {
		s := gradient.Settings{Mode: mode}
		for factor, e := range map[float64]*gradient.Evaluator{1: open(t, f, s), 2: openSum(t, []tape.Func{f, f}, s)} {
			for i, n := range []int{0, 3, 500, 0, 2, 1} {
				want := append(slices.Repeat([]float64{6 * factor}, n), factor*float64(9*n+1))
				expectBits(t, fmt.Sprint(mode, " with inputs: ", n), gradientAt(t, e, slices.Repeat([]float64{3}, n)), want)
				if got := e.Stats().Analyses; got != i+1 {
					t.Errorf("%v: %d analyses after %d sizes", mode, got, i+1)
				}
			}
		}
	}
}

func TestEvaluatorsAreIndependent(t *testing.T) {
	var users sync.WaitGroup
	w := ring(40, 40, 50)
	shared := open(t, w.run, gradient.Settings{Mode: gradient.Adaptive})
	for i, mode := range slices.Repeat(allModes, 2) {
		e, x := open(t, w.run, gradient.Settings{Mode: mode}), workload.Start(40+i)
		users.Go(func() {
			for _, e := range []*gradient.Evaluator{e, shared, e, shared} {
				g, err := tryGradient(e, x)
				value, valueErr := e.Value(x)
				if !agree(g, w.adjoint(x)) || value != g[len(x)] || err != nil || valueErr != nil || e.Stats().Analyses == 0 {
					t.Errorf("%v: %v, %v; %v, %v", mode, g, err, value, valueErr)
				}
			}
		})
	}
	users.Wait()
}

func TestFunctionMayUseAnotherEvaluator(t *testing.T) {
	inner := open(t, func(x []tape.Var) tape.Var { return x[0].Mul(x[0]).Mul(x[0]) }, gradient.Settings{})
	for _, mode := range allModes {
		e := open(t, func(x []tape.Var) tape.Var {
			g := gradientAt(t, inner, []float64{x[0].Value()})
			return tape.Custom(g[1], x[:1], g[:1]).Mul(x[1])
		}, gradient.Settings{Mode: mode})
		expectBits(t, mode.String(), gradientAt(t, e, []float64{2, 5}), []float64{60, 8, 40})
	}
}

func TestDiagnosisNamesTheOperation(t *testing.T) {
	eachRoute(t, func(t *testing.T, r route) {
		w, where := r.ring(), ""
		f := func(x []tape.Var) tape.Var {
			_, file, line, _ := runtime.Caller(0)
			root := tape.Sqrt(x[0])
			where = fmt.Sprintf("tape.Sqrt at %s:%d", file, line+1)
			return w.run(x).Add(root)
		}
		for _, r.settings.Diagnose = range []bool{false, true} {
			e, x := open(t, f, r.settings), r.start()
			for _, x[0] = range []float64{0, -1, 1} {
				g := gradientAt(t, e, x)
				if slope := 0.5/math.Sqrt(x[0]) + w.adjoint(x)[0]; !agree(g[:1], []float64{slope}) {
					t.Errorf("at %v the slope is %v, want %v", x[0], g[0], slope)
				}
				found := e.Stats().NonFinite
				if wanted := r.settings.Diagnose && x[0] < 1; wanted != (found != "") || wanted && !strings.Contains(found, where) {
					t.Errorf("at %v with Diagnose %t: %q", x[0], r.settings.Diagnose, found)
				}
			}
		}
	})
}

func TestStatsDescribeTheRun(t *testing.T) {
	eachRoute(t, func(t *testing.T, r route) {
		w := r.ring()
		e := open(t, w.run, r.settings)
		if s := e.Stats(); s != (gradient.Stats{}) {
			t.Errorf("before the first call: %+v", s)
		}
		gradientAt(t, e, r.start())
		first := e.Stats()
		// Beside the updates there are the rows of the sum, and the result's.
		if extra := first.Operations - int64(len(w)); extra < 2 || extra > int64(2+r.n/15) ||
			first.Analyses != 1 || first.Reason == "" || first.Live > r.n+1 || first.Multiplications < int64(len(w)) ||
			first.TapeBytes < 32*int64(len(w)) || (first.SpilledBytes > 0) != (r.strategy == gradient.Spill) {
			t.Errorf("%d updates: %+v", len(w), first)
		}
		e.Value(r.start())
		gradientAt(t, e, r.start())
		second := e.Stats()
		first.PeakBytes, first.Runs = second.PeakBytes, second.Runs
		if second != first || (second.Runs > 1) != (r.strategy == gradient.Rerun) {
			t.Errorf("the second call has %+v, and the first %+v", second, first)
		}
	})
}

func TestBadArgumentsAreNamed(t *testing.T) {
	f, x := workload.Small().Func, workload.Small().Start()
	e := open(t, f, gradient.Settings{})
	create := func(f tape.Func, s gradient.Settings) error { _, err := gradient.New(f, &s); return err }
	second := func(_ float64, err error) error { return err }
	var (
		noContext context.Context
		mode      gradient.Mode
	)
	for _, c := range []struct {
		err  error
		want string
	}{
		{create(nil, gradient.Settings{}), "function is nil"},
		{create(f, gradient.Settings{Memory: -1}), "Settings.Memory is -1"},
		{create(f, gradient.Settings{Workers: -2}), "Settings.Workers is -2"},
		{create(f, gradient.Settings{Mode: 9}), "Mode(9)"},
		{create(f, gradient.Settings{LocalOrder: -1}), "Direction(-1)"},
		{create(f, gradient.Settings{Spill: &spill.Settings{Limit: -1}}), "Limit is -1"},
		{create(f, gradient.Settings{Spill: &spill.Settings{Codec: 7}}), "Codec"},
		{mode.UnmarshalText([]byte("fast")), "auto, adaptive"},
		{second(e.Gradient(nil, x)), "len(dst) is 0"},
		{second(e.Gradient(make([]float64, 11), x)), "len(dst) is 11"},
		{e.HessianVec(x, x, x[1:]), "len(v) is 9"},
		{second(e.GradientContext(noContext, x, x)), "context is nil"},
		{second(e.ValueContext(noContext, x)), "context is nil"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("the error is %v, want %q in it", c.err, c.want)
		}
	}
}

func TestModesReadTheirOwnNames(t *testing.T) {
	for _, mode := range allModes {
		var read gradient.Mode
		text, err := mode.MarshalText()
		if err != nil || read.UnmarshalText([]byte(strings.ToUpper(string(text)))) != nil || read != mode {
			t.Errorf("%v is written as %q, %v, and read as %v", mode, text, err, read)
		}
	}
}

func TestSettingsAreCopied(t *testing.T) {
	w, x, s := ring(10, 10, 1500), workload.Start(10), spillingTo(spill.Settings{Dir: t.TempDir()})
	e, err := gradient.New(w.run, &s)
	s.Memory, s.Spill.Limit = 1, 1
	expect(t, "the gradient", gradientAt(t, closing(t, e, err), x), w.adjoint(x))
}
