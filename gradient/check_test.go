package gradient_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/testfunc"
	"github.com/tapefold/tapefold/tape"
)

func ExampleEvaluator_Check() {
	f := func(x []tape.Var) tape.Var {
		decay := math.Exp(-x[1].Value()) // A slip: this hides x[1]. It should be tape.Exp.
		return x[0].Scale(decay)
	}
	e, err := gradient.New(f, nil)
	if err != nil {
		panic(err)
	}
	defer e.Close()

	report, err := e.Check([]float64{3, 0.5})
	if err != nil {
		panic(err)
	}
	if !report.OK() {
		fmt.Println(report)
	}
	// Output:
	// the gradient disagrees with finite differences:
	//   x[1]: gradient 0, differences -1.819592
	// look for a number taken out with Value and used in the result, or a wrong partial given to tape.Custom
	// a branch for one special value can lose a derivative too; test with tape.Equal to have its line named
}

func checkReport(t *testing.T, f tape.Func, x []float64) gradient.CheckReport {
	t.Helper()
	e, err := gradient.New(f, &gradient.Settings{Memory: 4 << 20})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	report, err := e.Check(x)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func mismatchedEntries(r gradient.CheckReport) (indices []int) {
	for _, m := range r.Mismatches {
		indices = append(indices, m.Index)
	}
	return indices
}

// miswired returns f with the given entries of its gradient multiplied by factor.
func miswired(f tape.Func, factor float64, entries ...int) tape.Func {
	return func(x []tape.Var) tape.Var {
		for _, i := range entries {
			x[i] = tape.Custom(x[i].Value(), x[i:i+1], []float64{factor})
		}
		return f(x)
	}
}

func TestCheckOnClassicProblems(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, p := range testfunc.All() {
		t.Run(p.Name, func(t *testing.T) {
			right := [][]float64{p.Start}
			for _, m := range p.Minima {
				right = append(right, m.X)
			}
			for range 5 {
				x := slices.Clone(p.Start)
				for i := range x {
					x[i] += 0.2 * rng.Float64()
				}
				right = append(right, x)
				if r := checkReport(t, miswired(p.Func, 1.001, 0), x); !slices.Equal(mismatchedEntries(r), []int{0}) {
					t.Errorf("with entry 0 wrong at %v: %v", x, r)
				}
			}
			for _, x := range right {
				if r := checkReport(t, p.Func, x); !r.OK() {
					t.Errorf("at %v: %v", x, r)
				}
			}
		})
	}
}

func TestCheckRaisesNoFalseAlarm(t *testing.T) {
	type curve = func(tape.Var) tape.Var
	rounded := func(round func(float64) float64) curve {
		return func(v tape.Var) tape.Var {
			return tape.Custom(round(math.Exp(v.Value())), []tape.Var{v}, []float64{math.Exp(v.Value())})
		}
	}
	noise := rand.New(rand.NewPCG(3, 4))
	curves := map[string]curve{
		"kink":      func(v tape.Var) tape.Var { return tape.Abs(v.AddConst(-1)) },
		"stairs":    func(v tape.Var) tape.Var { return tape.Floor(v.Scale(1000)) },
		"saw":       func(v tape.Var) tape.Var { return v.Sub(tape.Floor(v.Scale(1e4)).Scale(1e-4)) },
		"root":      func(v tape.Var) tape.Var { return tape.Sqrt(v.AddConst(-1)) },
		"cube root": func(v tape.Var) tape.Var { return tape.Cbrt(v.AddConst(-1)) },
		"pole":      func(v tape.Var) tape.Var { return tape.Const(1).Div(v.AddConst(-0.9999999)) },
		"ripple":    func(v tape.Var) tape.Var { return v.Add(tape.Sin(v.Scale(1e6)).Scale(1e-6)) },
		"step":      func(v tape.Var) tape.Var { return tape.Tanh(v.AddConst(-1).Scale(1e7)) },
		"offset":    func(v tape.Var) tape.Var { return tape.Sin(v).AddConst(1e13) },
		"cancelled": func(v tape.Var) tape.Var { return tape.Sin(v).AddConst(1e11).AddConst(-1e11) },
		"float32":   rounded(func(y float64) float64 { return float64(float32(y)) }),
		"4 digits":  rounded(func(y float64) float64 { return math.Round(y*1e4) / 1e4 }),
		"noise":     rounded(func(y float64) float64 { return y + 1e-5*noise.NormFloat64() }),
		"branch": func(v tape.Var) tape.Var {
			if v.Value() > 1 {
				return v.Mul(v)
			}
			return v
		},
		"panic nearby": func(v tape.Var) tape.Var {
			if v.Value() < 1 {
				panic("below 1")
			}
			return tape.Log(v)
		},
		"chaos": func(v tape.Var) tape.Var {
			v = v.Scale(0.3)
			for range 80 {
				v = v.Mul(v.Neg().AddConst(1)).Scale(3.9)
			}
			return v
		},
	}
	for name, f := range curves {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(5, 6))
			for k := range 60 {
				x := 1.0
				if k > 0 {
					x += rng.Float64() * math.Pow(10, -float64(k%15))
				}
				if r := checkReport(t, func(x []tape.Var) tape.Var { return f(x[0]) }, []float64{x}); len(r.Mismatches) > 0 {
					t.Errorf("at %v: %+v", x, r.Mismatches)
				}
			}
		})
	}
}

func TestCheckFindsEntriesAmongMany(t *testing.T) {
	x := make([]float64, 500)
	for i := range x {
		x[i] = math.Sin(math.Pi * float64(i) / 250) // Entry 0 is zero, and entry 250 nearly so.
	}
	var calls int
	counted := func(x []tape.Var) tape.Var { calls++; return testfunc.Rosenbrock(x) }
	if r := checkReport(t, counted, x); !r.OK() || r.Agreed != 4 || calls > 40 {
		t.Errorf("after %d calls: %v", calls, r)
	}
	for _, factor := range []float64{0, 1.1, math.NaN(), math.Inf(1)} {
		for _, wrong := range [][]int{{0}, {250}, {499}, {7, 8, 333}} {
			if r := checkReport(t, miswired(testfunc.Rosenbrock, factor, wrong...), x); r.OK() || !slices.Equal(mismatchedEntries(r), wrong) {
				t.Errorf("with %v multiplied by %v: %v", wrong, factor, r)
			}
		}
	}
	hidden := func(x []tape.Var) tape.Var { return tape.Const(testfunc.Rosenbrock(x).Value()) }
	if r := checkReport(t, hidden, x); len(r.Mismatches) != 5 {
		t.Errorf("with every entry wrong: %v", r)
	}
}

func TestCheckInAnyUnits(t *testing.T) {
	x := []float64{3e-9, 2e7, 1e-17, 0}
	f := func(x []tape.Var) tape.Var {
		return tape.Log(x[0]).Mul(tape.Sqrt(x[1])).Mul(tape.Exp(x[2].Sub(x[3]))).Scale(1e-30)
	}
	if r := checkReport(t, f, x); r.Agreed != len(x) {
		t.Error(r)
	}
	for i := range x {
		r := checkReport(t, miswired(f, 2, i), x)
		if !slices.Equal(mismatchedEntries(r), []int{i}) {
			t.Fatalf("with entry %d doubled: %v", i, r)
		}
		if m := r.Mismatches[0]; math.Abs(m.Gradient/m.Estimate-2) > 1e-6 || m.Uncertainty > 1e-6*math.Abs(m.Estimate) {
			t.Errorf("got %+v", m)
		}
	}
}

func TestCheckSaysWhenItCannotTell(t *testing.T) {
	r := checkReport(t, func(x []tape.Var) tape.Var { return tape.Sqrt(x[0]) }, []float64{0})
	if r.OK() || r.Inconclusive != 1 || !strings.Contains(r.String(), "could not be checked") {
		t.Errorf("at the edge of the domain: %v", r)
	}
	if r := checkReport(t, tape.Sum, nil); !r.OK() {
		t.Errorf("with no inputs: %v", r)
	}
}

func TestCheckErrors(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	e, err := gradient.New(func(x []tape.Var) tape.Var {
		if x[0].Value() > 2 {
			cancel()
		}
		return tape.Log(x[0])
	}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	if _, err := e.Check([]float64{-1}); err == nil || !strings.Contains(err.Error(), "NaN at x") {
		t.Errorf("outside the domain: got %v", err)
	}
	if _, err := e.CheckContext(ctx, []float64{2}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled between differences: got %v", err)
	}
}
