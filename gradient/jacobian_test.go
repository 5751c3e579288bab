package gradient_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/randprog"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

// jacobianWays are settings that between them take every way to a Jacobian.
var jacobianWays = map[string]gradient.Settings{
	"auto":                 {},
	"adaptive":             {Mode: gradient.Adaptive},
	"assignment":           {Mode: gradient.Assignment},
	"block":                {Mode: gradient.Block},
	"global":               {Mode: gradient.Global},
	"forward":              {Mode: gradient.Block, LocalOrder: gradient.Forward},
	"auto, forward":        {LocalOrder: gradient.Forward},
	"columns":              {Compression: &gradient.Compression{}},
	"rows":                 {Compression: &gradient.Compression{Method: sparse.Rows}},
	"columns and constant": {Compression: &gradient.Compression{Constants: true}},
	"rows and constant":    {Compression: &gradient.Compression{Method: sparse.Rows, Constants: true}},
}

func forJacobianWays(t *testing.T, test func(*testing.T, *gradient.Settings)) {
	for name, s := range jacobianWays {
		t.Run(name, func(t *testing.T) { test(t, &s) })
	}
}

func newJacobian(t *testing.T, f tape.VectorFunc, m int, s *gradient.Settings) *gradient.Jacobian {
	t.Helper()
	j, err := gradient.NewJacobian(f, m, s)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { j.Close() })
	return j
}

func evalJacobian(t *testing.T, j *gradient.Jacobian, m int, x []float64) *sparse.CSR {
	t.Helper()
	matrix, err := j.Eval(make([]float64, m), x)
	if err != nil {
		t.Fatal(err)
	}
	return matrix
}

func wantMatrix(t *testing.T, got *sparse.CSR, entries int, values ...float64) {
	t.Helper()
	r, c := got.Dims()
	if want := mat.NewDense(r, c, values); !mat.Equal(got, want) || got.NNZ() != entries {
		t.Errorf("got %d entries\n%v\nwant %d\n%v", got.NNZ(), mat.Formatted(got), entries, mat.Formatted(want))
	}
}

func TestJacobianOfRandomPrograms(t *testing.T) {
	dir := t.TempDir()
	ways := slices.Sorted(maps.Keys(jacobianWays))
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		p := randprog.New(seed, rapid.SampledFrom([]randprog.Size{
			{Inputs: 5, Outputs: 5, Registers: 5, Times: 10},
			{Inputs: 70, Outputs: 70, Registers: 30, Times: 60},
			{Inputs: 40, Outputs: 40, Registers: 10, Times: 400},
			{Inputs: 150, Outputs: 3, Registers: 10, Times: 100},
		}).Draw(t, "size"))
		s := jacobianWays[rapid.SampledFrom(ways).Draw(t, "way")]
		s.Memory = rapid.SampledFrom([]int64{128 << 10, 256 << 10, 4 << 20}).Draw(t, "memory")
		s.Spill = &spill.Settings{Dir: dir}
		j, err := gradient.NewJacobian(p.Vector, p.Outputs, &s)
		if err != nil {
			t.Fatal(err)
		}
		defer j.Close()
		works := func(err error) bool {
			if err != nil && (!errors.Is(err, gradient.ErrBudget) || s.Memory == 4<<20) {
				t.Fatal(err)
			}
			return err == nil
		}
		near := func(what string, got, want []float64) {
			if !floats.EqualApprox(got, want, 1e-10*(1+floats.Norm(want, math.Inf(1)))) {
				t.Fatalf("%s is\n%v\nwant\n%v", what, got, want)
			}
		}

		for point := range uint64(2) {
			x, v := p.Point(seed+point), p.Point(seed+2)
			oracle := p.Oracle(x, v)
			want := mat.NewDense(p.Outputs, p.Inputs, slices.Concat(oracle.Jacobian...))
			y, dx := make([]float64, p.Outputs), make([]float64, p.Inputs)
			var first []float64
			for range 2 {
				got, err := j.Eval(y, x)
				if !works(err) {
					break
				}
				values := got.Dense().RawMatrix().Data
				near("y", y, oracle.Y)
				near("the Jacobian", values, want.RawMatrix().Data)
				if first != nil && !slices.Equal(values, first) {
					t.Fatal("the second call has other bits than the first")
				}
				first = values
			}

			var product, transposed mat.VecDense
			product.MulVec(want, mat.NewVecDense(p.Inputs, v))
			if works(j.MulVec(y, x, v)) {
				near("J·v", y, product.RawVector().Data)
			}
			transposed.MulVec(want.T(), mat.NewVecDense(p.Outputs, oracle.Y))
			if works(j.MulVecTrans(dx, x, oracle.Y)) {
				near("Jᵀ·w", dx, transposed.RawVector().Data)
			}

			forward, err := j.Sparsity(x, gradient.Forward)
			if !works(err) {
				continue
			}
			want.Apply(func(i, k int, d float64) float64 {
				if d != 0 && !forward.Pattern.Has(i, k) {
					t.Fatalf("the pattern lacks (%d, %d), which is %g", i, k, d)
				}
				return d
			}, want)
			reverse, err := j.Sparsity(x, gradient.Reverse)
			if works(err) && !(reverse.Pattern.Equal(forward.Pattern) && reverse.Constant.Equal(forward.Constant)) {
				t.Fatal("the sparsity in reverse differs from that forwards")
			}
		}
	})
}

func TestOutputsOfEveryKind(t *testing.T) {
	f := func(y, x []tape.Var) {
		y[0] = x[1]           // an input
		y[1] = tape.Const(7)  // a constant
		y[2] = x[0].Mul(x[1]) // y[3] is left at zero
		y[4] = y[2]
		y[5] = y[2].Mul(y[0]).Add(y[1])
		y[6] = x[0].Sub(x[0])
	}
	forJacobianWays(t, func(t *testing.T, s *gradient.Settings) {
		j, y := newJacobian(t, f, 7, s), make([]float64, 7)
		got, err := j.Eval(y, []float64{2, 3})
		if want := []float64{3, 7, 6, 0, 6, 25, 0}; err != nil || !slices.Equal(y, want) {
			t.Fatalf("y = %v, %v, want %v", y, err, want)
		}
		wantMatrix(t, got, 8, 0, 1, 0, 0, 3, 2, 0, 0, 3, 2, 9, 12, 0, 0)
	})
}

func TestJacobianAtAwkwardPoints(t *testing.T) {
	f := func(y, x []tape.Var) {
		root := tape.Sqrt(x[0])
		y[0] = root.Add(x[1].Scale(2))
		y[1] = root.Mul(x[2]) // a zero factor wins
		y[2] = x[1].Mul(x[2])
	}
	forJacobianWays(t, func(t *testing.T, s *gradient.Settings) {
		j := newJacobian(t, f, 3, s)
		wantMatrix(t, evalJacobian(t, j, 3, []float64{0, 1, 0}), 6, math.Inf(1), 2, 0, 0, 0, 0, 0, 0, 1)
		wantMatrix(t, evalJacobian(t, j, 3, []float64{4, 1, 8}), 6, 0.25, 2, 0, 2, 0, 2, 0, 8, 1)
		if got := j.Stats().Analyses; got != 1 {
			t.Errorf("%d analyses", got)
		}
	})
}

func TestJacobianFollowsChanges(t *testing.T) {
	forJacobianWays(t, func(t *testing.T, s *gradient.Settings) {
		slope := 2.0
		j := newJacobian(t, func(y, x []tape.Var) {
			if y[0] = x[0].Mul(x[0]); x[0].Value() > 1 {
				y[0] = y[0].Add(x[len(x)-1].Scale(slope))
			}
		}, 1, s)
		wantMatrix(t, evalJacobian(t, j, 1, []float64{1, 5}), 1, 2, 0)
		wantMatrix(t, evalJacobian(t, j, 1, []float64{3, 5}), 2, 6, 2)
		slope = 4 // a constant entry changes, and the structure does not
		wantMatrix(t, evalJacobian(t, j, 1, []float64{3, 5}), 2, 6, 4)
		if got := j.Stats().Analyses; got != 2 {
			t.Errorf("%d analyses, want 2", got)
		}
		wantMatrix(t, evalJacobian(t, j, 1, []float64{3, 5, 1}), 2, 6, 0, 4)
	})
}

func TestJacobianWithoutInputs(t *testing.T) {
	forJacobianWays(t, func(t *testing.T, s *gradient.Settings) {
		got := evalJacobian(t, newJacobian(t, func(y, _ []tape.Var) { y[1] = tape.Const(1) }, 2, s), 2, nil)
		if r, c := got.Dims(); r != 2 || c != 0 {
			t.Errorf("the Jacobian is %d×%d", r, c)
		}
	})
}

// The counts are those of the thesis's section 3.2.
func TestBratu(t *testing.T) {
	const side, entries, constants = 100, 47628, 38024
	p := workload.Bratu(side)
	x, scale := p.Start(), float64((side-1)*(side-1))
	forJacobianWays(t, func(t *testing.T, s *gradient.Settings) {
		s.Memory = 8 << 20
		j := newJacobian(t, p.Func, p.Outputs, s)
		got := evalJacobian(t, j, p.Outputs, x)
		if got.NNZ() != entries {
			t.Errorf("%d entries, want %d", got.NNZ(), entries)
		}
		got.DoNonZero(func(i, k int, value float64) {
			want := -scale
			if k == (i/(side-2)+1)*side+i%(side-2)+1 {
				want = 4*scale - 6*math.Exp(x[k])
			}
			if math.Abs(value-want) > 1e-14*scale {
				t.Fatalf("entry (%d, %d) is %v, want %v", i, k, value, want)
			}
		})
	})

	for _, order := range []gradient.Direction{gradient.Forward, gradient.Reverse} {
		s, err := newJacobian(t, p.Func, p.Outputs, nil).Sparsity(x, order)
		if err != nil || s.Pattern.NNZ() != entries || s.Constant.NNZ() != constants {
			t.Errorf("%v: %v, or other than %d entries of which %d are constant", order, err, entries, constants)
		}
	}
	for want, c := range map[int]gradient.Compression{5: {}, 7: {Order: sparse.Natural}, 1: {Constants: true}} {
		j := newJacobian(t, p.Func, p.Outputs, &gradient.Settings{Compression: &c})
		if evalJacobian(t, j, p.Outputs, x); j.Stats().Colours != want || j.Stats().Strategy != gradient.Compress {
			t.Errorf("%+v takes %d colours by %v, want %d", c, j.Stats().Colours, j.Stats().Strategy, want)
		}
	}
}

// The graph is Figure 1 of the short paper on elimination in a sparse extended
// Jacobian that preceded the thesis.
func TestFillInOfAPublishedGraph(t *testing.T) {
	for _, name := range []string{"global", "auto", "auto, forward"} {
		j := newJacobian(t, func(y, x []tape.Var) {
			v4, v5, v6 := x[0].Mul(x[2]), x[0].Mul(x[1]), x[1].Mul(x[2])
			y[0], y[1], y[2] = v4.Mul(v6), v4.Mul(v5), v5.Mul(v6)
		}, 3, new(jacobianWays[name]))
		evalJacobian(t, j, 3, []float64{1, 2, 3})
		s := j.Stats()
		// A tape takes 24 bytes for each entry, and one more entry names each output.
		if entries := s.TapeBytes/24 - 3; entries != 12 || s.FillIn != 9 {
			t.Errorf("%s: %d entries and %d of fill-in, want 12 and 9", name, entries, s.FillIn)
		}
	}
}

func TestDenseRowAndColumnCostLinearWork(t *testing.T) {
	for _, name := range []string{"auto", "adaptive", "assignment", "block", "global"} {
		perInput := func(n int) float64 {
			p := workload.Arrow(n)
			j := newJacobian(t, p.Func, p.Outputs, new(jacobianWays[name]))
			x, ones := p.Start(), slices.Repeat([]float64{1}, n)
			got := evalJacobian(t, j, n, x)
			if got.NNZ() != p.Entries {
				t.Errorf("%s: %d entries, want %d", name, got.NNZ(), p.Entries)
			}
			multiplications, sums, want := j.Stats().Multiplications, make([]float64, n), make([]float64, n)
			got.MulVecTrans(sums, ones)
			if err := j.MulVecTrans(want, x, ones); err != nil || !floats.EqualApprox(sums, want, 1e-10) {
				t.Errorf("%s: the columns do not add up to the gradient of the outputs' sum (%v)", name, err)
			}
			return float64(multiplications) / float64(n)
		}
		if small, large := perInput(3000), perInput(30000); large > 2*small {
			t.Errorf("%s: multiplications per input grow from %.1f to %.1f", name, small, large)
		}
	}
}

// smoothing has a band of 2·steps+1, which elimination fills step by step.
func smoothing(steps int) tape.VectorFunc {
	return func(y, x []tape.Var) {
		for range steps {
			for i := range y {
				y[i] = tape.Sin(x[i]).Add(x[(i+1)%len(x)]).Add(x[(i+len(x)-1)%len(x)]).Scale(0.3)
			}
			copy(x, y)
		}
	}
}

func TestAutoCompressesDeepFunctions(t *testing.T) {
	const n = 1500
	x := workload.Start(n)
	auto := newJacobian(t, smoothing(12), n, nil)
	got := evalJacobian(t, auto, n, x)
	if s := auto.Stats(); s.Strategy != gradient.Compress || s.Colours > 50 {
		t.Errorf("took %v with %d colours", s.Strategy, s.Colours)
	}
	_, _, values := got.Arrays()
	_, _, want := evalJacobian(t, newJacobian(t, smoothing(12), n, &gradient.Settings{Mode: gradient.Global}), n, x).Arrays()
	if !floats.EqualApprox(values, want, 1e-14) {
		t.Error("compression and elimination disagree")
	}
}

func TestJacobianSpillsAndSweepsInStrips(t *testing.T) {
	const n, steps = 200, 120
	x := workload.Start(n)
	want := evalJacobian(t, newJacobian(t, smoothing(steps), n, nil), n, x)
	s := gradient.Settings{Mode: gradient.Adaptive, Memory: 256 << 10}
	if _, err := newJacobian(t, smoothing(steps), n, &s).Eval(make([]float64, n), x); !errors.Is(err, gradient.ErrBudget) {
		t.Fatalf("without a spill: %v", err)
	}
	s.Spill = &spill.Settings{Dir: t.TempDir()}
	j := newJacobian(t, smoothing(steps), n, &s)
	if got := evalJacobian(t, j, n, x); !mat.EqualApprox(got, want, 1e-14) {
		t.Error("the spilled Jacobian is wrong")
	}
	if stats := j.Stats(); stats.Strategy != gradient.Spill || stats.SpilledBytes == 0 || stats.PeakBytes > s.Memory {
		t.Errorf("%+v", stats)
	}
}

func TestJacobianRefusesBadArguments(t *testing.T) {
	f := func(y, x []tape.Var) { y[0], y[1] = x[0], x[0] }
	j, one, two := newJacobian(t, f, 2, nil), make([]float64, 1), make([]float64, 2)
	errOf := func(_ *gradient.Jacobian, err error) error { return err }
	_, shortY := j.Eval(one, one)
	_, badOrder := j.Sparsity(one, 5)
	for want, err := range map[string]error{
		"nil":          errOf(gradient.NewJacobian(nil, 1, nil)),
		"at least 1":   errOf(gradient.NewJacobian(f, 0, nil)),
		"Hessians":     errOf(gradient.NewJacobian(f, 2, &gradient.Settings{Compression: &gradient.Compression{Method: sparse.Star}})),
		"len(y)":       shortY,
		"len(v)":       j.MulVec(two, one, two),
		"len(w)":       j.MulVecTrans(one, one, one),
		"Direction(5)": badOrder,
	} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("error %q does not say %q", err, want)
		}
	}
}

func TestJacobianValue(t *testing.T) {
	j, y := newJacobian(t, residuals, 2, nil), make([]float64, 2)
	if err := j.Value(y, []float64{1, 2, 4, 9}); err != nil || !slices.Equal(y, []float64{-3, -13}) {
		t.Errorf("y = %v, %v, want [-3 -13]", y, err)
	}
	if s := j.Stats(); s.Analyses != 0 {
		t.Errorf("a value took %d analyses", s.Analyses)
	}
}

// Long rows that cross blocks are set aside by a static layout. Here two of them
// are scaled, mixed and read by several outputs.
func TestJacobianOfCoupledRunningSums(t *testing.T) {
	const n = 3000
	f := func(y, x []tape.Var) {
		var a, b tape.Var
		for i, v := range x {
			a = a.Scale(0.999).Add(v.Mul(v))
			if y[i] = v.Mul(x[0]); i%1000 == 999 {
				b = tape.Sin(b).Add(a)
				y[i] = a.Mul(b)
			}
		}
	}
	x := workload.Start(n)
	auto := newJacobian(t, f, n, &gradient.Settings{Memory: 3 << 20})
	_, _, got := evalJacobian(t, auto, n, x).Arrays()
	_, _, want := evalJacobian(t, newJacobian(t, f, n, &gradient.Settings{Mode: gradient.Global}), n, x).Arrays()
	if s := auto.Stats(); !strings.Contains(s.Reason, "laid out") || s.Blocks < 4 || !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("the Jacobian is wrong, or took another way: %+v", s)
	}
}
