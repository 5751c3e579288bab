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

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/randprog"
	"github.com/tapefold/tapefold/internal/testkit/testfunc"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

var hessianCompressions = []*gradient.Compression{
	nil,
	{Method: sparse.Star, Order: sparse.Natural},
	{Method: sparse.Star, Constants: true},
	{Method: sparse.Acyclic},
	{Method: sparse.Acyclic, Constants: true},
}

// everyHessianSetting runs a test in every mode, with every compression.
func everyHessianSetting(t *testing.T, test func(*testing.T, gradient.Settings)) {
	for mode := gradient.Auto; mode <= gradient.Global; mode++ {
		for _, c := range hessianCompressions {
			t.Run(fmt.Sprint(mode, c), func(t *testing.T) {
				test(t, gradient.Settings{Mode: mode, Memory: 1 << 20, Compression: c})
			})
		}
	}
}

func hessianEvaluator(t testing.TB, f tape.Func, s gradient.Settings) *gradient.Evaluator {
	t.Helper()
	e, err := gradient.New(f, &s)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

// hessianAt returns a Hessian that it has checked for symmetry.
func hessianAt(t testing.TB, e *gradient.Evaluator, x ...float64) *sparse.CSR {
	t.Helper()
	h, err := e.Hessian(x)
	if err != nil {
		t.Fatal(err)
	}
	checkSymmetric(t, h)
	return h
}

func checkSymmetric(t testing.TB, h *sparse.CSR) {
	t.Helper()
	h.DoNonZero(func(i, j int, v float64) {
		if twin := h.At(j, i); !h.Pattern().Has(j, i) || math.Float64bits(twin) != math.Float64bits(v) {
			t.Fatalf("entry (%d, %d) is %v, but its twin is %v", i, j, v, twin)
		}
	})
}

// checkHessian compares h with a dense matrix, given row after row.
func checkHessian(t testing.TB, h *sparse.CSR, want ...float64) {
	t.Helper()
	n, _ := h.Dims()
	if n*n != len(want) {
		t.Fatalf("the Hessian has %d rows, for %d entries", n, len(want))
	}
	scale := 1.0
	for _, w := range want {
		if !math.IsInf(w, 0) {
			scale = max(scale, math.Abs(w))
		}
	}
	for k, w := range want {
		if got := h.At(k/n, k%n); got != w && !(math.Abs(got-w) <= 1e-11*scale) {
			t.Fatalf("entry (%d, %d) is %v, want %v", k/n, k%n, got, w)
		}
	}
}

func hessianValues(h *sparse.CSR) []float64 {
	_, _, values := h.Arrays()
	return slices.Clone(values)
}

func TestHessianMatchesGonum(t *testing.T) {
	everyHessianSetting(t, func(t *testing.T, s gradient.Settings) {
		coded := 0
		for _, p := range testfunc.All() {
			if p.Gonum.Hess == nil {
				continue
			}
			coded++
			e := hessianEvaluator(t, p.Func, s)
			x := slices.Clone(p.Start)
			for range 2 {
				want := mat.NewSymDense(len(x), nil)
				p.Gonum.Hess(want, x)
				checkHessian(t, hessianAt(t, e, x...), mat.DenseCopyOf(want).RawMatrix().Data...)
				floats.AddConst(0.37, x)
			}
			if n := e.Stats().Analyses; n != 1 {
				t.Errorf("%s: %d analyses", p.Name, n)
			}
		}
		if coded != 6 {
			t.Errorf("gonum has %d Hessians, want 6", coded)
		}
	})
}

func TestHessianMatchesHyperduals(t *testing.T) {
	dir := t.TempDir()
	const programs = 350
	refused := 0
	for seed := range uint64(programs) {
		r := rand.New(rand.NewPCG(seed, 2))
		size := randprog.Size{Inputs: 16, Outputs: 1, Registers: 6, Times: 12}
		if seed%3 == 0 {
			size = randprog.Size{Inputs: 6, Outputs: 1, Registers: 20, Times: 300}
		}
		p := randprog.New(seed, size)
		s := gradient.Settings{
			Mode: gradient.Mode(seed % 5), Compression: hessianCompressions[int(seed/5)%len(hessianCompressions)],
			Memory: []int64{64 << 10, 128 << 10, 1 << 20}[r.IntN(3)], Workers: 1,
		}
		if r.IntN(4) == 0 {
			s.Spill = &spill.Settings{Dir: dir}
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			e := hessianEvaluator(t, p.Scalar, s)
			for round := range uint64(2) {
				x := p.Point(seed + round)
				h, err := e.Hessian(x)
				if peak := e.Stats().PeakBytes; peak > s.Memory {
					t.Fatalf("the peak is %d of %d bytes", peak, s.Memory)
				}
				if errors.Is(err, gradient.ErrBudget) && errors.Is(e.HessianVec(slices.Clone(x), x, x), gradient.ErrBudget) {
					refused++
					return
				} else if err != nil {
					t.Fatal(err)
				}
				checkSymmetric(t, h)
				checkHessian(t, h, p.Hessian(x)...)

				other := s
				other.Workers = 3
				if got, want := hessianValues(h), hessianValues(hessianAt(t, hessianEvaluator(t, p.Scalar, other), x...)); !slices.Equal(got, want) {
					t.Fatal("a new evaluator with more workers gives other bits")
				}
			}
		})
	}
	if refused > programs/10 {
		t.Errorf("%d of %d programs did not fit their budgets", refused, programs)
	}
}

func TestHessianEdgeCases(t *testing.T) {
	inf := math.Inf(1)
	type point struct{ x, want []float64 }
	at := func(x ...float64) func(...float64) point {
		return func(want ...float64) point { return point{x, want} }
	}
	cases := []struct {
		name    string
		f       tape.Func
		entries int // stored at the last point
		points  []point
	}{
		{"same operand twice", func(x []tape.Var) tape.Var { return x[0].Mul(x[0]) }, 1, []point{at(5)(2)}},
		{"difference of one operand", func(x []tape.Var) tape.Var { return x[0].Sub(x[0]) }, 0, []point{at(5)(0)}},
		{"quotient of one operand", func(x []tape.Var) tape.Var { return x[0].Div(x[0]) }, 1, []point{at(5)(0)}},
		{"an input", func(x []tape.Var) tape.Var { return x[0] }, 0, []point{at(1, 2)(0, 0, 0, 0)}},
		{"a constant", func([]tape.Var) tape.Var { return tape.Const(7) }, 0, []point{at(1, 2)(0, 0, 0, 0), at()()}},
		{"negative base", func(x []tape.Var) tape.Var { return tape.Pow(x[0], tape.Const(2)) }, 1, []point{at(-3)(2)}},
		{"power at zero", func(x []tape.Var) tape.Var { return tape.Pow(x[0], tape.Const(2.5)) }, 1, []point{at(0)(0)}},
		{"overflow in the formula", func(x []tape.Var) tape.Var { return tape.Tanh(x[0]) }, 1, []point{at(800)(0)}},
		{"unused infinite slope", func(x []tape.Var) tape.Var {
			tape.Sqrt(x[0].Mul(x[1]))
			return x[0].Mul(x[0])
		}, 1, []point{at(0, 1)(2, 0, 0, 0)}},
		{"special point", func(x []tape.Var) tape.Var { return x[0].Mul(x[0]).Mul(x[1]) }, 3,
			[]point{at(0, 0)(0, 0, 0, 0), at(1, 1)(2, 2, 2, 0)}},
		{"branch", func(x []tape.Var) tape.Var {
			if x[0].Value() < 1 {
				return x[0].Mul(x[0])
			}
			return x[0].Mul(x[0]).Mul(x[1])
		}, 3, []point{at(0, 3)(2, 0, 0, 0), at(2, 3)(6, 4, 4, 0), at(0, 3)(2, 0, 0, 0), at(2, 1)(2, 4, 4, 0)}},
		{"linear, then not", func(x []tape.Var) tape.Var {
			if x[0].Value() < 1 {
				return x[0].Add(x[1])
			}
			return x[0].Mul(x[1])
		}, 2, []point{at(0, 3)(0, 0, 0, 0), at(2, 3)(0, 1, 1, 0)}},
		{"kink above a product", func(x []tape.Var) tape.Var { return tape.Abs(x[0].Mul(x[1])) }, 2,
			[]point{at(1, 2)(0, 1, 1, 0), at(-1, 2)(0, -1, -1, 0)}},
		{"kink below a product", func(x []tape.Var) tape.Var { return tape.Max(x[0], x[1]).Mul(x[2]) }, 4,
			[]point{at(1, 2, 3)(0, 0, 0, 0, 0, 1, 0, 1, 0), at(2, 1, 3)(0, 0, 1, 0, 0, 0, 1, 0, 0)}},
		{"writes into x", func(x []tape.Var) tape.Var {
			x[0] = x[0].Mul(x[1])
			return x[0].Mul(x[1])
		}, 3, []point{at(2, 3)(0, 6, 6, 4)}},
		{"changing length", func(x []tape.Var) tape.Var { return tape.Dot(x, x) }, 1, []point{at(1, 2)(2, 0, 0, 2), at(1)(2)}},
		{"one infinite entry", func(x []tape.Var) tape.Var {
			ends := tape.Sum([]tape.Var{x[0].Mul(x[1]), x[2].Mul(x[3]), x[3].Mul(x[4]), tape.Exp(x[0]), tape.Exp(x[4])})
			return ends.Add(tape.Sqrt(x[1]).Mul(x[2]))
		}, 11, []point{at(0, 0, 1, 0, 0)(
			1, 1, 0, 0, 0,
			1, -inf, inf, 0, 0,
			0, inf, 0, 1, 0,
			0, 0, 1, 0, 1,
			0, 0, 0, 1, 1)}},
		{"custom", func(x []tape.Var) tape.Var {
			a, b := x[0].Value(), x[1].Value()
			return tape.Custom2(a*a*b, x, []float64{2 * a * b, a * a}, []float64{2 * b, 2 * a, 2 * a, 0})
		}, 4, []point{at(1, 1)(2, 2, 2, 0), at(2, 3)(6, 4, 4, 0)}},
	}
	everyHessianSetting(t, func(t *testing.T, s gradient.Settings) {
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				e := hessianEvaluator(t, c.f, s)
				var h *sparse.CSR
				for _, p := range c.points {
					h = hessianAt(t, e, p.x...)
					checkHessian(t, h, p.want...)
				}
				if h.NNZ() != c.entries {
					t.Errorf("%d entries, want %d", h.NNZ(), c.entries)
				}
			})
		}
	})
}

// chainOfProducts has a tridiagonal Hessian: exp(x[i]), and weight beside that.
func chainOfProducts(weight *float64) tape.Func {
	return func(x []tape.Var) (sum tape.Var) {
		for i := range x {
			if sum = sum.Add(tape.Exp(x[i])); i > 0 {
				sum = sum.Add(x[i-1].Scale(*weight).Mul(x[i]))
			}
		}
		return sum
	}
}

func checkChain(t *testing.T, h *sparse.CSR, x []float64, weight float64) {
	t.Helper()
	found := 0
	h.DoNonZero(func(i, j int, got float64) {
		want := 0.0
		switch i - j {
		case 0:
			want = math.Exp(x[i])
		case -1, 1:
			want = weight
		}
		if want != 0 {
			found++
		}
		if !(math.Abs(got-want) <= 1e-12) {
			t.Fatalf("entry (%d, %d) is %v, want %v", i, j, got, want)
		}
	})
	if found != 3*len(x)-2 {
		t.Fatalf("%d of the %d entries are there", found, 3*len(x)-2)
	}
}

func hessianPoint(n int) []float64 { return floats.Span(make([]float64, n), -1, 1) }

// hubOfProducts has an arrowhead for its Hessian.
func hubOfProducts(x []tape.Var) (sum tape.Var) {
	for _, v := range x[1:] {
		sum = sum.Add(tape.Sin(v.Mul(x[0])))
	}
	return sum
}

func TestHessianColours(t *testing.T) {
	chain := chainOfProducts(new(2.0))
	for _, c := range []struct {
		name        string
		f           tape.Func
		compression *gradient.Compression
		want        int
	}{
		{"tridiagonal", chain, nil, 3},
		{"tridiagonal", chain, &gradient.Compression{Method: sparse.Star}, 3},
		{"tridiagonal", chain, &gradient.Compression{Method: sparse.Acyclic}, 2},
		{"tridiagonal", chain, &gradient.Compression{Method: sparse.Star, Constants: true}, 1},
		{"tridiagonal", chain, &gradient.Compression{Method: sparse.Acyclic, Constants: true}, 1},
		{"arrowhead", hubOfProducts, nil, 2},
		{"arrowhead", hubOfProducts, &gradient.Compression{Method: sparse.Acyclic}, 2},
		{"arrowhead", hubOfProducts, &gradient.Compression{}, 2},
		{"quadratic", func(x []tape.Var) tape.Var { return tape.Dot(x[1:], x[:199]) }, &gradient.Compression{Constants: true}, 0},
	} {
		e := hessianEvaluator(t, c.f, gradient.Settings{Compression: c.compression})
		hessianAt(t, e, hessianPoint(200)...)
		if s := e.Stats(); s.Colours != c.want || s.Strategy != gradient.Compress {
			t.Errorf("%s, %v: %v with %d colours, want %d", c.name, c.compression, s.Strategy, s.Colours, c.want)
		}
	}
}

func TestHessianReusesItsWork(t *testing.T) {
	everyHessianSetting(t, func(t *testing.T, s gradient.Settings) {
		weight, runs, x := 2.0, 0, hessianPoint(50)
		chain := chainOfProducts(&weight)
		e := hessianEvaluator(t, func(x []tape.Var) tape.Var { runs++; return chain(x) }, s)
		for step := range 5 {
			if step == 3 {
				weight = -3 // the constants change, and the structure does not
			}
			floats.Scale(0.9, x)
			if _, err := e.Gradient(make([]float64, len(x)), x); err != nil {
				t.Fatal(err)
			}
			runs = 0
			h := hessianAt(t, e, x...)
			checkChain(t, h, x, weight)
			stats := e.Stats()
			want := stats.Colours
			if s.Mode == gradient.Auto || s.Mode == gradient.Global {
				want = 1
			}
			if stats.Analyses != 1 || step%3 != 0 && runs != want {
				t.Errorf("step %d: %d analyses and %d runs, want 1 and %d", step, stats.Analyses, runs, want)
			}
			_, _, values := h.Arrays()
			clear(values) // the caller may
		}
	})
}

func TestNewtonAnalysesOnce(t *testing.T) {
	everyHessianSetting(t, func(t *testing.T, s gradient.Settings) {
		e := hessianEvaluator(t, workload.Small().Func, s)
		r, err := optimize.Minimize(optadapter.Problem(e), make([]float64, 10), nil, &optimize.Newton{})
		if err != nil || r.F > 1e-20 || r.HessEvaluations < 5 || e.Stats().Analyses != 1 {
			t.Errorf("%+v after %d analyses, with the error %v", r, e.Stats().Analyses, err)
		}
	})
}

func TestHessianAllocatesNothingWhenWarm(t *testing.T) {
	e, x := hessianEvaluator(t, workload.Small().Func, gradient.Settings{}), hessianPoint(10)
	if n := testing.AllocsPerRun(10, func() { e.Hessian(x) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestHessianOfChangingFunction(t *testing.T) {
	for name, f := range map[string]func(x []tape.Var, run int) tape.Var{
		"structure": func(x []tape.Var, run int) tape.Var { return x[run%3].Mul(x[3]) },
		"numbers":   func(x []tape.Var, run int) tape.Var { return x[0].Mul(x[3]).Scale(float64(run)) },
	} {
		runs := 0
		changing := func(x []tape.Var) tape.Var { runs++; return f(x, runs).Add(tape.Exp(tape.Sum(x[:2]))) }
		x := []float64{1, -1, 1, 1}
		_, err := hessianEvaluator(t, changing, gradient.Settings{Mode: gradient.Block}).Hessian(x)
		if !errors.Is(err, gradient.ErrNotRepeatable) {
			t.Errorf("%s: the error is %v", name, err)
		}

		// A whole tape is one run, and the Hessian is that run's.
		h := hessianAt(t, hessianEvaluator(t, changing, gradient.Settings{}), x...)
		last := func(x []tape.Var) tape.Var { return f(x, runs).Add(tape.Exp(tape.Sum(x[:2]))) }
		checkHessian(t, h, hessianAt(t, hessianEvaluator(t, last, gradient.Settings{}), x...).Dense().RawMatrix().Data...)
	}
}

func TestHessianSurvivesFailures(t *testing.T) {
	for _, mode := range []gradient.Mode{gradient.Auto, gradient.Assignment} {
		// A failure in each run of a first call in turn.
		for failing := 1; ; failing++ {
			ctx, cancel := context.WithCancel(t.Context())
			runs, chain, x := 0, chainOfProducts(new(2.0)), hessianPoint(400)
			e := hessianEvaluator(t, func(x []tape.Var) tape.Var {
				if runs++; runs == failing && failing%2 == 1 {
					panic("out of cheese")
				} else if runs == failing {
					cancel()
				}
				return chain(x)
			}, gradient.Settings{Mode: mode, Compression: &gradient.Compression{Method: sparse.Acyclic, Constants: true}})
			_, err := e.HessianContext(ctx, x)
			if cancel(); runs < failing {
				break
			}
			if !errors.Is(err, context.Canceled) && (err == nil || !strings.Contains(err.Error(), "out of cheese")) {
				t.Fatalf("%v, run %d: the error is %v", mode, failing, err)
			}
			checkChain(t, hessianAt(t, e, x...), x, 2)
		}
	}
}

func TestHessianErrors(t *testing.T) {
	var kept tape.Var
	for _, c := range []struct {
		want string
		n    int
		f    tape.Func
	}{
		{"Custom2", 2, func(x []tape.Var) tape.Var { return tape.Custom(1, x, []float64{1, 1}) }},
		{"earlier run", 2, func(x []tape.Var) tape.Var { return x[0].Mul(kept) }},
		{"use HessianVec", 50_000, func(x []tape.Var) tape.Var { return tape.Exp(tape.Sum(x)) }},
	} {
		for _, mode := range []gradient.Mode{gradient.Auto, gradient.Adaptive} {
			x := hessianPoint(c.n)
			hessianEvaluator(t, func(x []tape.Var) tape.Var { kept = x[0]; return kept }, gradient.Settings{}).Value(x)
			e := hessianEvaluator(t, c.f, gradient.Settings{Mode: mode})
			h, err := e.Hessian(x)
			_, patternErr := e.Sparsity(x, gradient.Exact)
			for _, err := range []error{err, patternErr} {
				if h != nil || err == nil || !strings.Contains(err.Error(), c.want) {
					t.Errorf("%v: the error is %v, want one with %q", mode, err, c.want)
				}
			}
		}
	}
	if _, err := hessianEvaluator(t, tape.Sum, gradient.Settings{}).Sparsity([]float64{1}, -1); err == nil {
		t.Error("a negative depth is accepted")
	}
}

// Whatever budget serves for a product serves for the matrix, given a vector more.
func TestHessianUnderTightBudgets(t *testing.T) {
	chain := chainOfProducts(new(2.0))
	for _, n := range []int{12, 300} {
		x := hessianPoint(n)
		for _, mode := range []gradient.Mode{gradient.Auto, gradient.Assignment, gradient.Global} {
			worked := 0
			for memory := int64(4 << 10); memory < 1<<20; memory += memory / 3 {
				s := gradient.Settings{Mode: mode, Memory: memory, Compression: &gradient.Compression{Method: sparse.Acyclic, Constants: true}}
				if hessianEvaluator(t, chain, s).HessianVec(make([]float64, n), x, x) != nil {
					continue
				}
				worked++
				s.Memory += 16 * int64(n)
				e := hessianEvaluator(t, chain, s)
				h, err := e.Hessian(x)
				if err != nil {
					t.Fatalf("%d inputs, %v, %d bytes: %v", n, mode, s.Memory, err)
				}
				checkChain(t, h, x, 2)
				if peak := e.Stats().PeakBytes; peak > s.Memory {
					t.Errorf("the peak is %d of %d bytes", peak, s.Memory)
				}
			}
			if worked < 3 {
				t.Errorf("%d inputs, %v: only %d budgets served", n, mode, worked)
			}
		}
	}
}

func TestHessianOfLongRun(t *testing.T) {
	const budget = 256 << 10
	p := workload.Burgers(8, 3000)
	x := p.Start()
	e := hessianEvaluator(t, p.Func, gradient.Settings{Memory: budget})
	h := hessianAt(t, e, x...)
	if s := e.Stats(); s.TapeBytes < 10*budget || s.PeakBytes > budget {
		t.Errorf("a tape of %d bytes, and a peak of %d", s.TapeBytes, s.PeakBytes)
	}
	// Central differences of the gradient.
	const step = 1e-5
	above, below := make([]float64, len(x)), make([]float64, len(x))
	for j := range x {
		moved := slices.Clone(x)
		moved[j] = x[j] + step
		_, errAbove := e.Gradient(above, moved)
		moved[j] = x[j] - step
		_, errBelow := e.Gradient(below, moved)
		if err := errors.Join(errAbove, errBelow); err != nil {
			t.Fatal(err)
		}
		for i := range x {
			if want := (above[i] - below[i]) / (2 * step); math.Abs(h.At(i, j)-want) > 1e-6*mat.Norm(h, math.Inf(1)) {
				t.Fatalf("entry (%d, %d) is %v, want %v", i, j, h.At(i, j), want)
			}
		}
	}
}

func BenchmarkHessian(b *testing.B) {
	dense := func(x []tape.Var) tape.Var { return tape.Log1p(workload.Small().Func(x)) }
	for _, c := range []struct {
		name string
		f    tape.Func
		n    int
	}{
		{"variance", squaredDeviations, 3000},
		{"small", workload.Small().Func, 10},
		{"small-dense", dense, 10},
		{"burgers", workload.Burgers(50, 1000).Func, workload.Burgers(50, 1000).Inputs},
		{"rosenbrock-1e4", workload.Small().Func, 1e4},
		{"rosenbrock-1e5", workload.Small().Func, 1e5},
		{"rosenbrock-1e6", workload.Small().Func, 1e6},
		{"arrowhead-1e5", hubOfProducts, 1e5},
		{"arrowhead-1e6", hubOfProducts, 1e6},
	} {
		x := hessianPoint(c.n)
		evaluate := func(b *testing.B, e *gradient.Evaluator) {
			if _, err := e.Hessian(x); err != nil {
				b.Fatal(err)
			}
		}
		b.Run(c.name+"/first", func(b *testing.B) {
			for b.Loop() {
				e := hessianEvaluator(b, c.f, gradient.Settings{})
				evaluate(b, e)
				e.Close()
			}
		})
		b.Run(c.name+"/later", func(b *testing.B) {
			e := hessianEvaluator(b, c.f, gradient.Settings{})
			for evaluate(b, e); b.Loop(); {
				evaluate(b, e)
			}
			b.ReportMetric(float64(e.Stats().Colours), "colours")
		})
	}
}
