package optadapter_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"
	"weak"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// plainProblem returns a problem with only the values of f.
func plainProblem(f tape.Func) optimize.Problem {
	return optimize.Problem{Func: func(x []float64) float64 {
		vars := make([]tape.Var, len(x))
		for i, v := range x {
			vars[i] = tape.Const(v)
		}
		return f(vars).Value()
	}}
}

// noisyDecay returns the misfit of a·exp(-bt) + c to readings of the given size.
func noisyDecay(seed uint64, size, noise float64) tape.Func {
	random := rand.New(rand.NewPCG(seed, 0))
	readings := make([]float64, 50)
	for i := range readings {
		readings[i] = size * (3*math.Exp(-0.1*float64(i)) + 1 + noise*random.NormFloat64())
	}
	return func(x []tape.Var) (sum tape.Var) {
		for i, reading := range readings {
			misfit := x[0].Mul(tape.Exp(x[1].Scale(-float64(i)))).Add(x[2]).Scale(size).AddConst(-reading)
			sum = sum.Add(misfit.Mul(misfit))
		}
		return sum
	}
}

// With the same gradient and no Status, most of these runs end with Failure.
func TestWithGradientSucceedsWhereOnlyRoundingIsLeft(t *testing.T) {
	var runs, failures, bare int
	for _, method := range []func() optimize.Method{
		func() optimize.Method { return nil },
		func() optimize.Method { return &optimize.BFGS{} },
		func() optimize.Method { return &optimize.Newton{} },
	} {
		for seed := range uint64(12) {
			f := noisyDecay(seed, math.Pow(10, float64(seed%4)), []float64{0.1, 1e-3, 0}[seed%3])
			start := []float64{2, 0.2, 0.5}
			want, err := optadapter.Minimize(t.Context(), f, start, nil)
			if err != nil {
				t.Fatal(err)
			}
			p := optadapter.WithGradient(plainProblem(f), f, nil)
			result, err := optimize.Minimize(p, start, nil, method())
			runs++
			if err != nil {
				failures++
				t.Logf("%T, seed %d: %v", method(), seed, err)
			} else if math.Abs(result.X[1]-want.X[1]) > 1e-6 {
				t.Errorf("%T, seed %d: success at %v, want %v", method(), seed, result.X, want.X)
			}
			p.Status, p.Func = nil, plainProblem(f).Func
			if _, err := optimize.Minimize(p, start, &optimize.Settings{FuncEvaluations: 2000}, method()); err != nil {
				bare++
			}
		}
	}
	t.Logf("%d of %d runs fail, and %d without Status", failures, runs, bare)
	if failures > 0 || bare < runs/3 {
		t.Fail()
	}
}

func TestWithGradientClaimsNoMinimumForAWrongGradient(t *testing.T) {
	f := func(x []tape.Var) tape.Var {
		v := x[0].Value()
		return tape.Custom(1+(v-1)*(v-1), x, []float64{-2 * (v - 1)})
	}
	if result, err := optimize.Minimize(optadapter.WithGradient(plainProblem(f), f, nil), []float64{3}, nil, nil); err == nil {
		t.Errorf("%v at %v", result.Status, result.X)
	}
}

func TestWithGradientReportsErrors(t *testing.T) {
	f := noisyDecay(1, 1, 0.1)
	plain, stopped := plainProblem(f), errors.New("the user's own")
	withStatus := plain
	withStatus.Status = func() (optimize.Status, error) { return optimize.Failure, stopped }
	for want, p := range map[string]optimize.Problem{
		"only in the derivative": optadapter.WithGradient(plain, func([]tape.Var) tape.Var { panic("only in the derivative") }, nil),
		"budget":                 optadapter.WithGradient(plain, f, &gradient.Settings{Memory: 64}),
		"Memory":                 optadapter.WithGradient(plain, f, &gradient.Settings{Memory: -1}),
		"Func is set":            optadapter.WithGradient(optimize.Problem{}, f, nil),
		stopped.Error():          optadapter.WithGradient(withStatus, f, nil),
	} {
		if _, err := optimize.Minimize(p, []float64{2, 0.2, 0.5}, nil, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWithGradientBacksAwayFromNaN(t *testing.T) {
	f := func(x []tape.Var) tape.Var { return x[0].Sub(tape.Log(x[0])) }
	result, err := optimize.Minimize(optadapter.WithGradient(plainProblem(f), f, nil), []float64{5}, nil, nil)
	if err != nil || math.Abs(result.X[0]-1) > 1e-7 {
		t.Errorf("got %v, %v", result.X, err)
	}
}

func TestWithGradientLetsFuncWriteToX(t *testing.T) {
	f := func(x []tape.Var) tape.Var { return tape.Exp(x[0]).Sub(x[0].Scale(2)) }
	p := optimize.Problem{Func: func(x []float64) float64 {
		x[0] = math.Exp(x[0]) - 2*x[0]
		return x[0]
	}}
	result, err := optimize.Minimize(optadapter.WithGradient(p, f, nil), []float64{0}, nil, &optimize.LBFGS{Linesearcher: &optimize.MoreThuente{}})
	if err != nil || math.Abs(result.X[0]-math.Ln2) > 1e-7 {
		t.Errorf("got %v, %v", result.X, err)
	}
}

// The function reaches its own problem, as a method does whose receiver holds it.
func TestWithGradientLeaksNothing(t *testing.T) {
	type model struct{ problem optimize.Problem }
	dropped := func() weak.Pointer[model] {
		m := new(model)
		f := func(x []tape.Var) tape.Var { runtime.KeepAlive(m); return x[0].Mul(x[0]) }
		m.problem = optadapter.WithGradient(plainProblem(f), f, nil)
		if _, err := optimize.Minimize(m.problem, []float64{1}, nil, nil); err != nil {
			t.Fatal(err)
		}
		return weak.Make(m)
	}()
	for try := 0; dropped.Value() != nil; try++ {
		if try == 200 {
			t.Fatal("the model is never collected")
		}
		runtime.GC()
		time.Sleep(5 * time.Millisecond)
	}
}
