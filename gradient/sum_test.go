package gradient_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

// shots returns k terms on nx+1 inputs. Term i takes steps + i·more steps.
func shots(k, nx, steps, more int) []tape.Func {
	terms := make([]tape.Func, k)
	for i := range terms {
		terms[i] = workload.Shots(k, nx, steps+i*more)[i].Func
	}
	return terms
}

// addUp is the sum of the terms' gradients and values, in order.
func addUp(t *testing.T, terms []tape.Func, x []float64) []float64 {
	t.Helper()
	total := make([]float64, len(x)+1)
	for _, f := range terms {
		floats.Add(total, byWholeTape(t, f, x))
	}
	return total
}

// asOne returns the sum as a single function.
func asOne(terms []tape.Func) tape.Func {
	return func(x []tape.Var) (total tape.Var) {
		for _, f := range terms {
			total = total.Add(f(slices.Clone(x)))
		}
		return total
	}
}

// counted returns terms that count their runs.
func counted(terms []tape.Func, runs *atomic.Int64) []tape.Func {
	terms = slices.Clone(terms)
	for i, f := range terms {
		terms[i] = func(x []tape.Var) tape.Var {
			runs.Add(1)
			return f(x)
		}
	}
	return terms
}

func TestSumAgreesWithItsTerms(t *testing.T) {
	x, v := workload.Start(12), workload.Start(13)[1:]
	for _, k := range []int{1, 3, 37} {
		terms := shots(k, 11, 10, 1)
		want, wantProduct := addUp(t, terms, x), make([]float64, len(x))
		if err := open(t, asOne(terms), gradient.Settings{}).HessianVec(wantProduct, x, v); err != nil {
			t.Fatal(err)
		}
		for _, mode := range allModes {
			var first, firstProduct []float64
			for _, workers := range []int{1, 2, 20} {
				what := fmt.Sprintf("%d terms, %v, %d workers", k, mode, workers)
				e := openSum(t, terms, gradient.Settings{Mode: mode, Workers: workers, Memory: 4 * mib})
				for range 2 {
					g, product := gradientAt(t, e, x), make([]float64, len(x))
					if err := e.HessianVec(product, x, v); err != nil {
						t.Fatal(err)
					}
					if first == nil {
						first, firstProduct = g, product
						expect(t, what, g, want)
						expect(t, what, product, wantProduct)
					}
					expectBits(t, what, g, first)
					expectBits(t, what, product, firstProduct)
					if value, err := e.Value(x); err != nil || value != want[len(x)] || value != g[len(x)] {
						t.Errorf("%s: Value is %v, %v; want %v", what, value, err, want[len(x)])
					}
					if s := e.Stats(); s.Analyses != 1 || s.PeakBytes > 4*mib || s.PeakBytes == 0 {
						t.Errorf("%s: %+v", what, s)
					}
				}
			}
		}
	}
}

func TestSumAddsManySmallTermsInOrder(t *testing.T) {
	x := []float64{0.3, -1.7, 2.9}
	terms, want := make([]tape.Func, 100_000), make([]float64, 4)
	for i := range terms {
		c, j, k := math.Exp(float64(i%40-20)), i%3, (i+1)%3
		terms[i] = func(x []tape.Var) tape.Var { return x[j].Mul(x[k]).Scale(c) }
		want[j] += float64(x[k] * c)
		want[k] += float64(x[j] * c)
		want[3] += float64(x[j] * x[k] * c)
	}
	for _, s := range []gradient.Settings{{Workers: 1}, {Workers: 3}, {Workers: 2, Memory: 64 * kib}} {
		e := openSum(t, terms, s)
		expectBits(t, fmt.Sprint(s), gradientAt(t, e, x), want)
		if stats := e.Stats(); stats.Operations != 2*100_000 || stats.PeakBytes > 4*mib || s.Memory > 0 && stats.PeakBytes > s.Memory {
			t.Errorf("%+v: %+v", s, stats)
		}
	}
}

func TestSumAnalysesEachTermOnce(t *testing.T) {
	var runs atomic.Int64
	terms, x := shots(80, 8, 30, 1), workload.Start(9)
	want := addUp(t, terms, x)
	for _, c := range []struct {
		memory int64
		reused bool
	}{{64 * mib, true}, {4 * mib, true}, {80 * kib, false}} {
		e := openSum(t, counted(terms, &runs), gradient.Settings{Mode: gradient.Adaptive, Memory: c.memory})
		first := gradientAt(t, e, x)
		expect(t, "the first call", first, want)
		for range 2 {
			runs.Store(0)
			expectBits(t, "a later call", gradientAt(t, e, x), first)
			if c.reused != (runs.Load() == 80) {
				t.Errorf("%d bytes: 80 terms ran %d times", c.memory, runs.Load())
			}
			if s := e.Stats(); s.Analyses != 1 || s.PeakBytes > c.memory {
				t.Errorf("%d bytes: %+v", c.memory, s)
			}
		}
	}
}

func TestSumCountsChangesOfStructure(t *testing.T) {
	terms := append(shots(20, 3, 5, 0), func(x []tape.Var) tape.Var {
		if x[0].Value() < 1 {
			return x[0].Mul(x[1])
		}
		return x[0].Mul(x[1]).Mul(x[2])
	})
	for _, mode := range allModes {
		e := openSum(t, terms, gradient.Settings{Mode: mode})
		for i, c := range []struct {
			x0       float64
			analyses int
		}{{0, 1}, {0.5, 1}, {2, 2}, {3, 2}, {0, 3}} {
			x := []float64{c.x0, 0.5, 0.25, 1}
			expect(t, mode.String(), gradientAt(t, e, x), addUp(t, terms, x))
			if got := e.Stats().Analyses; got != c.analyses {
				t.Errorf("%v, call %d: %d analyses, want %d", mode, i, got, c.analyses)
			}
		}
	}
}

func TestSumGivesALargeTermALargerShare(t *testing.T) {
	const memory = 2 * mib
	for _, mode := range []gradient.Mode{gradient.Global, gradient.Block} {
		// The last term is long where x[0] is 0, and otherwise as short as the rest.
		large, terms := workload.Burgers(200, 60).Func, shots(16, 200, 2, 0)
		terms[15] = func(x []tape.Var) tape.Var {
			if x[0].Value() == 0 {
				return large(x)
			}
			return terms[0](x)
		}
		x, elsewhere := workload.Start(201), workload.Start(202)[1:]
		if _, err := tryGradient(open(t, large, gradient.Settings{Mode: mode, Memory: memory / 16}), x); !errors.Is(err, gradient.ErrBudget) {
			t.Fatalf("%v: a sixteenth of the budget gave %v", mode, err)
		}
		s := gradient.Settings{Mode: mode, Memory: memory, Workers: 1}
		want, wantElsewhere := gradientAt(t, openSum(t, terms, s), x), gradientAt(t, openSum(t, terms, s), elsewhere)
		expect(t, mode.String(), want, addUp(t, terms, x))

		s.Workers = 4
		e := openSum(t, terms, s)
		for range 2 {
			expectBits(t, "at x", gradientAt(t, e, x), want)
			expectBits(t, "at x again", gradientAt(t, e, x), want)
			if peak := e.Stats().PeakBytes; peak > memory {
				t.Errorf("%v: the peak is %d", mode, peak)
			}
			expectBits(t, "elsewhere", gradientAt(t, e, elsewhere), wantElsewhere)
		}
	}
}

func TestSumSharesOneSpillLimit(t *testing.T) {
	// The analysis of such a term stays on disk after its run.
	terms, x := slices.Repeat([]tape.Func{tangle(10, 30_000).run}, 3), workload.Start(10)
	s := gradient.Settings{Mode: gradient.Global, Memory: 256 * kib, Workers: 4, Spill: &spill.Settings{Dir: t.TempDir()}}
	e := openSum(t, terms, s)
	want, one := gradientAt(t, e, x), e.Stats().SpilledBytes
	if expect(t, "with no limit", want, addUp(t, terms, x)); one == 0 {
		t.Fatal("nothing was spilled")
	}

	s.Spill.Limit = one
	e = openSum(t, terms, s)
	for range 2 {
		expectBits(t, "with room for one term", gradientAt(t, e, x), want)
	}
	s.Spill.Limit = one / 2
	if _, err := tryGradient(openSum(t, terms, s), x); !errors.Is(err, spill.ErrLimit) || !strings.Contains(err.Error(), "term 0 ") {
		t.Errorf("with room for half a term: %v", err)
	}
}

func TestSumReportsTheFirstTermThatFails(t *testing.T) {
	var broken atomic.Bool
	errEarly, later := errors.New("early"), make(chan struct{})
	terms := shots(12, 3, 5, 0)
	sound := slices.Clone(terms)
	terms[5] = func(x []tape.Var) tape.Var {
		if broken.Load() {
			<-later
			panic(errEarly)
		}
		return sound[5](x)
	}
	terms[7] = func(x []tape.Var) tape.Var {
		if broken.Load() {
			close(later)
			panic("late")
		}
		return sound[7](x)
	}
	terms[6] = func(x []tape.Var) tape.Var {
		for broken.Load() { // only the failure of term 5 ends this
			x[0] = x[0].Mul(x[1])
		}
		return sound[6](x)
	}
	e, x := openSum(t, terms, gradient.Settings{Workers: 3}), workload.Start(4)
	broken.Store(true)
	dst := []float64{1, 2, 3, 4}
	if _, err := e.Gradient(dst, x); !errors.Is(err, errEarly) || !strings.HasPrefix(err.Error(), "term 5 ") {
		t.Errorf("the error is %v", err)
	}
	expectBits(t, "dst after a failure", dst, []float64{1, 2, 3, 4})
	broken.Store(false)
	expectBits(t, "the next call", gradientAt(t, e, x), addUp(t, sound, x))
}

func TestSumRunsAsManyTermsAsWorkers(t *testing.T) {
	const workers = 3
	var (
		running, arrived atomic.Int32
		met              = make(chan struct{})
	)
	term := func(x []tape.Var) tape.Var {
		defer running.Add(-1)
		if n := running.Add(1); n > workers {
			t.Errorf("%d terms run at once", n)
		}
		if arrived.Add(1) == workers {
			close(met)
		}
		select {
		case <-met:
		case <-time.After(time.Minute):
			panic("the terms do not run side by side")
		}
		runtime.Gosched()
		return x[0]
	}
	e := openSum(t, slices.Repeat([]tape.Func{term}, 50), gradient.Settings{Workers: workers})
	expectBits(t, "the sum", gradientAt(t, e, []float64{2}), []float64{50, 100})
}

func TestSumHessianAndSparsity(t *testing.T) {
	terms := []tape.Func{
		func(x []tape.Var) tape.Var { return x[0].Mul(x[3]).Add(x[2].Mul(x[2])) },
		func(x []tape.Var) tape.Var { return x[4] },
		func(x []tape.Var) tape.Var { return tape.Exp(x[2]) },
		func(x []tape.Var) tape.Var { return x[0].Mul(x[0]).Mul(x[1]) },
	}
	x := []float64{3, 5, 0, 7, 9}
	one := mat.NewDense(5, 5, []float64{
		10, 6, 0, 1, 0,
		6, 0, 0, 0, 0,
		0, 0, 3, 0, 0,
		1, 0, 0, 0, 0,
		0, 0, 0, 0, 0,
	})
	for _, times := range []int{1, 150} {
		var want mat.Dense
		want.Scale(float64(times), one)
		e := openSum(t, slices.Repeat(terms, times), gradient.Settings{Workers: 3, Memory: 8 * mib})
		for range 2 {
			h, err := e.Hessian(x)
			if err != nil {
				t.Fatal(err)
			}
			if !mat.Equal(h, &want) || h.NNZ() != 6 || e.Stats().Analyses != 1 {
				t.Errorf("%d entries, %+v:\n%v", h.NNZ(), e.Stats(), mat.Formatted(h))
			}
			s, err := e.Sparsity(x, gradient.Exact)
			if err != nil {
				t.Fatal(err)
			}
			if !s.Pattern.Equal(h.Pattern()) || s.Constant.NNZ() != 2 || !s.Constant.Has(0, 3) || !s.Constant.Has(3, 0) {
				t.Errorf("the pattern is\n%v\nand its constants are\n%v", mat.Formatted(s.Pattern), mat.Formatted(s.Constant))
			}
		}
	}
}

func TestSumHessianIsThatOfOneFunction(t *testing.T) {
	const n = 15
	r, x := rand.New(rand.NewPCG(1, 1)), workload.Start(n)
	terms := make([]tape.Func, 40)
	for k := range terms {
		a, b, c := r.IntN(n), r.IntN(n), r.IntN(n)
		terms[k] = func(x []tape.Var) tape.Var { return tape.Sin(x[a].Add(x[b])).Mul(x[c]) }
	}
	for _, mode := range allModes {
		s := gradient.Settings{Mode: mode}
		want, err := open(t, asOne(terms), s).Hessian(x)
		got, sumErr := openSum(t, terms, s).Hessian(x)
		if err != nil || sumErr != nil {
			t.Fatal(err, sumErr)
		}
		if !got.Pattern().Equal(want.Pattern()) || !mat.EqualApprox(got, want, 1e-13) || !mat.Equal(got, got.T()) {
			t.Errorf("%v:\n%.3g\nwant\n%.3g", mode, mat.Formatted(got), mat.Formatted(want))
		}
	}
}

func TestSumValueDoesNotWaitForAnotherCall(t *testing.T) {
	var (
		e     *gradient.Evaluator
		inner float64
		err   error
	)
	e = openSum(t, []tape.Func{
		func(x []tape.Var) tape.Var { return x[0] },
		func(x []tape.Var) tape.Var {
			if x[0].Value() == 1 {
				inner, err = e.Value([]float64{5})
			}
			return x[0].Mul(x[0])
		},
	}, gradient.Settings{})
	if outer, outerErr := e.Value([]float64{1}); outer != 2 || inner != 30 || err != nil || outerErr != nil {
		t.Errorf("the values are %v, %v and %v, %v", outer, outerErr, inner, err)
	}
}

func TestSumProgressCountsTerms(t *testing.T) {
	var calls, last int64 // the race detector sees calls that overlap
	s := gradient.Settings{Workers: 4, Progress: func(p gradient.Progress) {
		if calls++; p.Total != 8 || p.Done < last || p.Done > p.Total {
			t.Errorf("%+v after %d", p, last)
		}
		last = p.Done
	}}
	// Two long terms report as they go, and the rest when they are added.
	terms, x := slices.Concat(shots(2, 30, 3500, 0), shots(6, 30, 100, 0)), workload.Start(31)
	if gradientAt(t, openSum(t, terms, s), x); calls < 3 {
		t.Errorf("progress was reported %d times", calls)
	}
	s.Progress = func(gradient.Progress) { panic("the display broke") }
	if _, err := tryGradient(openSum(t, terms, s), x); err == nil || !strings.Contains(err.Error(), "the display broke") {
		t.Errorf("the error is %v", err)
	}
}

func TestSumDiagnosisNamesTheTerm(t *testing.T) {
	huge := func(x []tape.Var) tape.Var { return x[0].Scale(math.MaxFloat64) }
	root := func(x []tape.Var) tape.Var { return tape.Sqrt(x[0]) }
	for want, terms := range map[string][]tape.Func{"in term 1, tape.Sqrt": {huge, root, root}, "overflows": {huge, huge}} {
		e := openSum(t, terms, gradient.Settings{Diagnose: true})
		if gradientAt(t, e, []float64{0}); !strings.Contains(e.Stats().NonFinite, want) {
			t.Errorf("the diagnosis is %q, want %q in it", e.Stats().NonFinite, want)
		}
	}
}

func TestSumTakesConcurrentCalls(t *testing.T) {
	terms := shots(5, 7, 20, 1)
	e := openSum(t, terms, gradient.Settings{Mode: gradient.Adaptive})
	var callers sync.WaitGroup
	for n := 5; n < 9; n++ {
		x := workload.Start(n)
		want := addUp(t, terms, x)
		callers.Go(func() {
			for range 10 {
				g, err := tryGradient(e, x)
				value, valueErr := e.Value(x)
				if err != nil || valueErr != nil || !agree(g, want) || value != want[n] {
					t.Errorf("%d inputs: %v, %v; %v, %v; want %v", n, g, err, value, valueErr, want)
				}
			}
		})
	}
	callers.Wait()
}

func TestSumRefusesBadInput(t *testing.T) {
	terms, x := shots(2, 3, 1, 0), workload.Start(4)
	_, none := gradient.NewSum(nil, nil)
	_, missing := gradient.NewSum([]tape.Func{terms[0], nil}, nil)
	_, settings := gradient.NewSum(terms, &gradient.Settings{Workers: -1})
	e := openSum(t, terms, gradient.Settings{})
	var noContext context.Context
	_, nilContext := e.GradientContext(noContext, x, x)
	_, tooSmall := openSum(t, terms, gradient.Settings{Memory: 100}).Value(x)
	e.Close()
	_, closed := e.Sparsity(x, gradient.Exact)
	for want, err := range map[string]error{
		"no terms": none, "term 1 ": missing, "Workers": settings, "context": nilContext, "budget": tooSmall, "closed": closed,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q in it", err, want)
		}
	}
}

func BenchmarkSum(b *testing.B) {
	tiny := slices.Repeat([]tape.Func{workload.Small().Func}, 100_000)
	for _, c := range []struct {
		name  string
		terms []tape.Func
		n     int
	}{{"shots", shots(16, 100, 2000, 0), 101}, {"tiny", tiny, 10}} {
		for _, workers := range []int{1, 2} {
			b.Run(fmt.Sprintf("%s/workers=%d", c.name, workers), func(b *testing.B) {
				e, x := openSum(b, c.terms, gradient.Settings{Workers: workers}), workload.Start(c.n)
				gradientAt(b, e, x)
				b.ReportAllocs()
				for b.Loop() {
					gradientAt(b, e, x)
				}
			})
		}
	}
}
