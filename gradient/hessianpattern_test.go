package gradient_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/randprog"
	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/tape"
)

func hessianSparsity(t testing.TB, e *gradient.Evaluator, x []float64, depth gradient.Depth) gradient.Sparsity {
	t.Helper()
	s, err := e.Sparsity(x, depth)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func isCoarse(e *gradient.Evaluator) bool { return strings.Contains(e.Stats().Reason, "finer pattern") }

// drawSparsity writes a word for each row: c for a constant entry, x for one
// that varies, and a dot for none.
func drawSparsity(s gradient.Sparsity) string {
	n, _ := s.Pattern.Dims()
	rows := make([]string, n)
	for i := range n {
		for j := range n {
			rows[i] += string(".xc"[int(s.Pattern.At(i, j)+s.Constant.At(i, j))])
		}
	}
	return strings.Join(rows, " ")
}

func checkDrawing(t *testing.T, f tape.Func, depth gradient.Depth, want string) {
	t.Helper()
	for _, mode := range []gradient.Mode{gradient.Auto, gradient.Assignment} {
		// At the origin most entries are zero, which must make no difference.
		x := make([]float64, len(strings.Fields(want)))
		if got := drawSparsity(hessianSparsity(t, hessianEvaluator(t, f, gradient.Settings{Mode: mode}), x, depth)); got != want {
			t.Errorf("%v, depth %d: %s, want %s", mode, depth, got, want)
		}
	}
}

func TestHessianConstants(t *testing.T) {
	for _, c := range []struct {
		want string
		f    tape.Func
	}{
		{"cc. cc. ...", func(x []tape.Var) tape.Var { d := x[0].Sub(x[1]); return d.Scale(3).Mul(d) }},
		{".x. x.. ...", func(x []tape.Var) tape.Var { return tape.Abs(x[0].Mul(x[1])) }},
		{"..x ..c xc.", func(x []tape.Var) tape.Var { return tape.Abs(x[0]).Add(x[1]).Mul(x[2]) }},
		{"x.x ..c xc.", func(x []tape.Var) tape.Var { return tape.Sin(x[0]).Add(x[1]).Mul(x[2]) }},
		{"xx. xc. ...", func(x []tape.Var) tape.Var { d := x[0].Mul(x[0]).Sub(x[1]); return d.Mul(d) }},
		{".xx x.x xx.", func(x []tape.Var) tape.Var { return x[0].Mul(x[1]).Mul(x[2]) }},
		{".x. xx. ..c", func(x []tape.Var) tape.Var { return x[0].Div(x[1]).Add(x[2].Mul(x[2])) }},
		{"xc. c.. ...", func(x []tape.Var) tape.Var { return x[0].Mul(x[0].Add(x[1])).Add(tape.Exp(x[0])) }},
		{"xx. xx. ...", func(x []tape.Var) tape.Var { return tape.Custom2(0, x[:2], []float64{1, 1}, []float64{0, 1, 1, 0}) }},
	} {
		checkDrawing(t, c.f, gradient.Exact, c.want)
	}
}

// The examples are those of Varnik's thesis, whose indices start at 1.

// Equation 3.2 has x₁ - x₂·x₂. Example 3.3 works with the sum, and gives the
// second derivative of x₂·x₂ as 1 in two steps before it ends with the right 2.
func TestThesisExample3_3(t *testing.T) {
	first := func(x []tape.Var) tape.Var { return tape.Sin(x[0]).Sub(x[1]) }
	checkDrawing(t, first, gradient.Exact, "x. ..")
	for _, sign := range []float64{1, -1} {
		second := func(x []tape.Var) tape.Var { return x[0].Add(x[1].Mul(x[1]).Scale(sign)) }
		checkDrawing(t, second, gradient.Exact, ".. .c")
		checkHessian(t, hessianAt(t, hessianEvaluator(t, second, gradient.Settings{}), 3, 4), 0, 0, 0, 2*sign)

		j, err := gradient.NewJacobian(func(y, x []tape.Var) { y[0], y[1] = first(x), second(x) }, 2, nil)
		if err != nil {
			t.Fatal(err)
		}
		s, err := j.Sparsity([]float64{3, 4}, gradient.Forward)
		if err := errors.Join(err, j.Close()); err != nil {
			t.Fatal(err)
		}
		if got := drawSparsity(s); got != "xc cx" {
			t.Errorf("the Jacobian is %s", got)
		}
	}
}

// sixBySix has the Hessian of Examples 3.4 and 3.5.
func sixBySix(x []tape.Var) (sum tape.Var) {
	for k, at := range [][2]int{{1, 2}, {1, 4}, {2, 5}, {3, 4}, {5, 6}} {
		sum = sum.Add(tape.Exp(x[at[0]-1].Scale(float64(k + 1))).Mul(x[at[1]-1]))
	}
	for k, at := range [][2]int{{1, 6}, {2, 3}, {4, 6}, {6, 6}} {
		sum = sum.Add(x[at[0]-1].Mul(x[at[1]-1]).Scale(float64(k + 6)))
	}
	return sum.Add(tape.Exp(x[3]))
}

func TestThesisExamples3_4And3_5(t *testing.T) {
	checkDrawing(t, sixBySix, gradient.Exact, "xx.x.c xxc.x. .cxx.. x.xx.c .x..xx c..cxc")
	for _, c := range []struct {
		constants bool
		colours   int
	}{{false, 4}, {true, 3}} {
		e := hessianEvaluator(t, sixBySix, gradient.Settings{
			Compression: &gradient.Compression{Method: sparse.Star, Constants: c.constants},
		})
		checkHessian(t, hessianAt(t, e, 0, 0, 0, 0, 0, 1),
			0, 1, 0, 2, 0, 6,
			1, 0, 7, 0, 3, 0,
			0, 7, 0, 4, 0, 0,
			2, 0, 4, 1, 0, 8,
			0, 3, 0, 0, 25, 5,
			6, 0, 0, 8, 5, 18)
		if got := e.Stats().Colours; got != c.colours {
			t.Errorf("constants %t: %d colours, want %d", c.constants, got, c.colours)
		}
	}
}

func TestThesisExamples3_6And3_7(t *testing.T) {
	f := func(x []tape.Var) tape.Var { return x[0].Mul(x[1]).Add(tape.Pow(x[2], tape.Const(2))) }
	checkDrawing(t, f, gradient.Conservative, "xx. xx. ..x")
	checkDrawing(t, f, 2, ".c. c.. ..x")
	checkDrawing(t, f, gradient.Exact, ".c. c.. ..x")
}

// productTree is Listing 3.3: it multiplies and adds neighbours by turns.
func productTree(x []tape.Var) tape.Var {
	for level := 0; len(x) > 1; level++ {
		for j := range len(x) / 2 {
			if level%2 == 0 {
				x[j] = x[2*j].Mul(x[2*j+1])
			} else {
				x[j] = x[2*j].Add(x[2*j+1])
			}
		}
		x = x[:len(x)/2]
	}
	return x[0]
}

func TestThesisFigure3_6(t *testing.T) {
	checkDrawing(t, productTree, 0, "xxxx xxxx xxxx xxxx")
	checkDrawing(t, productTree, 1, "xx.. xx.. ..xx ..xx")
	checkDrawing(t, productTree, 2, ".c.. c... ...c ..c.")
	checkDrawing(t, productTree, gradient.Exact, ".c.. c... ...c ..c.")
}

func TestThesisFigure3_7(t *testing.T) {
	e := hessianEvaluator(t, productTree, gradient.Settings{})
	for depth, want := range map[gradient.Depth]int{2: 6291456, 6: 5595136, 7: 5591040} {
		if got := hessianSparsity(t, e, make([]float64, 4096), depth).Pattern.NNZ(); got != want {
			t.Errorf("depth %d: %d entries, want %d", depth, got, want)
		}
	}
}

func patternBits(p *sparse.Pattern) []uint64 {
	n, _ := p.Dims()
	rows := make([]uint64, n)
	p.DoNonZero(func(i, j int, _ float64) { rows[i] |= 1 << j })
	return rows
}

func TestHessianPatternsOfRandomPrograms(t *testing.T) {
	finer, coarse := 0, 0
	for seed := range uint64(240) {
		p := randprog.New(seed, randprog.Size{Inputs: 64, Outputs: 1, Registers: 4, Times: []int{3, 20, 150}[seed%3]})
		x := p.Point(seed)
		e := hessianEvaluator(t, p.Scalar, gradient.Settings{
			Mode: []gradient.Mode{gradient.Auto, gradient.Assignment}[seed%2], Memory: []int64{1 << 20, 128 << 10}[seed/6%2],
		})
		var wider []uint64
		for _, depth := range []gradient.Depth{0, gradient.Conservative, 2, 3, 7, gradient.Exact} {
			got, want := patternBits(hessianSparsity(t, e, x, depth).Pattern), p.HessianPattern(x, int(depth))
			if isCoarse(e) {
				coarse++
				want, wider = p.HessianPattern(x, int(gradient.Exact)), nil
			}
			for i := range got {
				switch {
				case want[i]&^got[i] != 0 || got[i] != want[i] && !isCoarse(e):
					t.Fatalf("seed %d, depth %d: row %d is %b, want %b", seed, depth, i, got[i], want[i])
				case wider != nil && got[i]&^wider[i] != 0:
					t.Fatalf("seed %d, depth %d: row %d has entries that a smaller depth lacks", seed, depth, i)
				case wider != nil && depth > 1 && got[i] != wider[i]:
					finer++
				}
			}
			if wider = got; isCoarse(e) {
				wider = nil
			}
		}
		e.Close()
	}
	if finer < 100 || coarse > 150 {
		t.Errorf("depth made %d rows finer, and %d patterns were coarse", finer, coarse)
	}
}

func TestHessianConstantsOfRandomPrograms(t *testing.T) {
	constants := 0
	for seed := range uint64(1500) {
		p := randprog.New(seed, randprog.Size{Inputs: 12, Outputs: 1, Registers: 1, Times: 2})
		x, other := p.Point(seed), p.Point(seed+1)
		e := hessianEvaluator(t, p.Scalar, gradient.Settings{Mode: gradient.Mode(seed % 5), Memory: 64 << 10})
		s := hessianSparsity(t, e, x, gradient.Exact)
		hessianSparsity(t, e, other, gradient.Exact)
		if e.Close(); e.Stats().Analyses > 1 {
			continue // a branch went the other way
		}
		here, there := p.Hessian(x), p.Hessian(other)
		s.Constant.DoNonZero(func(i, j int, _ float64) {
			if constants++; math.Abs(here[i*len(x)+j]-there[i*len(x)+j]) > 1e-14 {
				t.Errorf("seed %d: entry (%d, %d) is not constant", seed, i, j)
			}
		})
	}
	if constants < 100 {
		t.Errorf("only %d entries were constant", constants)
	}
}

// A monitor that the result does not use adds no entries, in a run of any length.
func TestHessianPatternOfLongRun(t *testing.T) {
	const n, budget = 40, 256 << 10
	f := func(x []tape.Var) (sum tape.Var) {
		var monitor tape.Var
		for step := range 100_000 {
			i := step % (n - 1)
			sum = sum.Add(x[i].Mul(x[i+1]))
			monitor = tape.Sin(monitor.Add(sum))
		}
		return sum
	}
	e := hessianEvaluator(t, f, gradient.Settings{Memory: budget})
	s := hessianSparsity(t, e, hessianPoint(n), gradient.Exact)
	if s.Pattern.NNZ() != 2*(n-1) || !s.Constant.Equal(s.Pattern) || isCoarse(e) {
		t.Errorf("the pattern is %s", drawSparsity(s))
	}
	if s := e.Stats(); s.TapeBytes < 50*budget || s.PeakBytes > budget {
		t.Errorf("a tape of %d bytes, and a peak of %d", s.TapeBytes, s.PeakBytes)
	}
}

// scattered couples each input to a few far ones, so the rows outweigh the run's sets.
func scattered(x []tape.Var) (sum tape.Var) {
	for i := range x {
		for k := 1; k <= 8; k++ {
			sum = sum.Add(x[i].Mul(x[(i+67*k)%len(x)]))
		}
	}
	return sum
}

func TestHessianPatternInStrips(t *testing.T) {
	x, runs := hessianPoint(2000), 0
	want := hessianSparsity(t, hessianEvaluator(t, scattered, gradient.Settings{}), x, gradient.Exact)
	e := hessianEvaluator(t, func(x []tape.Var) tape.Var { runs++; return scattered(x) }, gradient.Settings{Memory: 256 << 10})
	got := hessianSparsity(t, e, x, gradient.Exact)
	if want.Pattern.NNZ() != 16*len(x) || !got.Pattern.Equal(want.Pattern) || !got.Constant.Equal(want.Pattern) {
		t.Errorf("%d entries in strips, and %d at once", got.Pattern.NNZ(), want.Pattern.NNZ())
	}
	if runs < 6 || e.Stats().PeakBytes > 256<<10 {
		t.Errorf("%d runs, and a peak of %d bytes", runs, e.Stats().PeakBytes)
	}
}

func TestHessianPatternCoarsens(t *testing.T) {
	// Many live values, each of which depends on inputs that lie far apart.
	const n = 512
	f := func(x []tape.Var) (sum tape.Var) {
		combs := make([]tape.Var, 200)
		for i := range combs {
			for j := i % 32; j < n; j += 32 {
				combs[i] = combs[i].Add(x[j])
			}
		}
		for _, comb := range combs {
			sum = sum.Add(tape.Exp(comb))
		}
		return sum
	}
	x := make([]float64, n)
	want := hessianAt(t, hessianEvaluator(t, f, gradient.Settings{}), x...)
	for _, memory := range []int64{64 << 10, 80 << 10} {
		t.Run(fmt.Sprint(memory), func(t *testing.T) {
			e := hessianEvaluator(t, f, gradient.Settings{Memory: memory})
			s := hessianSparsity(t, e, x, gradient.Exact)
			if !isCoarse(e) || s.Pattern.NNZ() <= want.NNZ() || s.Constant.NNZ() > 0 {
				t.Errorf("%d entries for %d: %s", s.Pattern.NNZ(), want.NNZ(), e.Stats().Reason)
			}
			want.DoNonZero(func(i, j int, _ float64) {
				if !s.Pattern.Has(i, j) {
					t.Fatalf("entry (%d, %d) is missing", i, j)
				}
			})
		})
	}
}

func TestHessianOfRunningSum(t *testing.T) {
	const n = 100_000 // too many for anything quadratic
	f := func(x []tape.Var) tape.Var {
		var sum tape.Var
		for _, v := range x[1:] {
			sum = sum.Add(v)
		}
		return sum.Mul(x[0])
	}
	for _, mode := range []gradient.Mode{gradient.Auto, gradient.Adaptive} {
		e := hessianEvaluator(t, f, gradient.Settings{Mode: mode})
		h := hessianAt(t, e, hessianPoint(n)...)
		if h.NNZ() != 2*(n-1) || h.At(0, n/2) != 1 || e.Stats().Colours != 1 {
			t.Errorf("%v: %d entries and %d colours", mode, h.NNZ(), e.Stats().Colours)
		}
	}
}

// squaredDeviations has terms that all depend on every input.
func squaredDeviations(x []tape.Var) (sum tape.Var) {
	mean := tape.Sum(x).Scale(1 / float64(len(x)))
	for _, v := range x {
		d := v.Sub(mean)
		sum = sum.Add(d.Mul(d))
	}
	return sum
}

// Products of sets that differ in one member, or in what varies, are all added.
func TestHessianPatternOfLikeTerms(t *testing.T) {
	const n = 200
	f := func(x []tape.Var) tape.Var {
		most := tape.Sum(x[:n-2])
		bent := tape.Sum(x[1 : n-2]).Add(tape.Abs(x[0]))
		wider := most.Add(x[n-2])
		return tape.Sum([]tape.Var{squaredDeviations(x[:n-2]), most.Mul(most), bent.Mul(bent), wider.Mul(wider)})
	}
	s := hessianSparsity(t, hessianEvaluator(t, f, gradient.Settings{}), hessianPoint(n), gradient.Exact)
	if all, constant := s.Pattern.NNZ(), s.Constant.NNZ(); all != (n-1)*(n-1) || all-constant != 2*(n-2)-1 {
		t.Errorf("%d entries, of which %d are constant", all, constant)
	}
}

// The run changes its length and its pattern before each run of a first call in
// turn. It is long enough for blocks, or short enough for a whole tape.
func TestHessianOfRunThatChangesOnce(t *testing.T) {
	x := []float64{1, 2, 3}
	for _, lengths := range [][2]int{{3000, 5}, {5, 3000}, {3000, 3001}, {3000, 2999}, {3000, 2000}, {3000, 3000}} {
		for last := range 8 {
			runs := 0
			e := hessianEvaluator(t, func(x []tape.Var) (sum tape.Var) {
				runs++
				after := min(1, max(0, runs-last))
				for range lengths[after] {
					sum = sum.Add(x[after].Mul(x[2]))
				}
				return sum
			}, gradient.Settings{Memory: 256 << 10})
			for runs <= last {
				h, n := hessianAt(t, e, x...), float64(lengths[0])
				if runs <= last {
					checkHessian(t, h, 0, 0, n, 0, 0, 0, n, 0, 0)
				} else {
					n = float64(lengths[1])
					checkHessian(t, h, 0, 0, 0, 0, 0, n, 0, n, 0)
				}
			}
			if got := drawSparsity(hessianSparsity(t, e, x, gradient.Exact)); got != "... ..c .c." {
				t.Errorf("%v, after run %d: the pattern is %s", lengths, last, got)
			}
			e.Close()
		}
	}
}

func TestHessianRefusesHugeCoarsePattern(t *testing.T) {
	// The sets of the live values do not fit, and a dense matrix would take gigabytes.
	f := func(x []tape.Var) (sum tape.Var) {
		total, shares := tape.Sum(x[1:]), make([]tape.Var, 2000)
		for i := range shares {
			shares[i] = total.Add(x[i])
		}
		for _, share := range shares {
			sum = sum.Add(share.Mul(share))
		}
		return sum
	}
	_, err := hessianEvaluator(t, f, gradient.Settings{Memory: 1 << 20}).Hessian(make([]float64, 10_000))
	if !errors.Is(err, gradient.ErrBudget) || !strings.Contains(err.Error(), "pattern") {
		t.Errorf("the error is %v", err)
	}
}
