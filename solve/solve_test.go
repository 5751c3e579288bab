package solve_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/internal/testkit/differences"
	"github.com/tapefold/tapefold/solve"
	"github.com/tapefold/tapefold/tape"
)

func evaluator(t testing.TB, f tape.Func, s *gradient.Settings) *gradient.Evaluator {
	t.Helper()
	e, err := gradient.New(f, s)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

// numbers returns n functions of x, near offset.
func numbers(x []tape.Var, n int, offset float64) []tape.Var {
	list := make([]tape.Var, n)
	for i := range list {
		list[i] = tape.Sin(x[i%len(x)].AddConst(float64(i*i%101) + offset)).AddConst(offset)
	}
	return list
}

func summary(x []tape.Var, err error) (sum tape.Var) {
	if err != nil {
		panic(err)
	}
	for i, v := range x {
		sum = sum.Add(tape.Asinh(v).Scale(math.Cos(float64(i))))
	}
	return sum
}

// ring is the fixed point of a map on n values, which their neighbours and their mean couple.
func ring(n int) tape.Func {
	return func(p []tape.Var) tape.Var {
		step := func(next, x, p []tape.Var) {
			mean := tape.Sum(x).Scale(1 / float64(n))
			for i := range x {
				next[i] = tape.Cos(x[(i+1)%n].Mul(p[0]).Add(mean)).Scale(0.3).Add(p[1+i%2])
			}
		}
		x, next := make([]tape.Var, n), make([]tape.Var, n)
		for range 80 {
			step(next, x, linalg.Constants(linalg.Values(p)))
			x, next = next, x
		}
		return summary(solve.FixedPoint(linalg.Values(x), func(next, x []tape.Var) { step(next, x, p) }), nil)
	}
}

// Each builds a problem of the size n.
var problems = map[string]func(n int) tape.Func{
	"square": func(n int) tape.Func {
		return func(x []tape.Var) tape.Var {
			a := numbers(x, n*n, 0)
			for i := range n { // a large diagonal, but out of place
				a[i*n+(i+1)%n] = a[i*n+(i+1)%n].AddConst(float64(n))
			}
			logarithm, _ := solve.LogDet(a)
			return summary(solve.Linear(a, numbers(x, n, 1))).Add(logarithm.Scale(1 / float64(n)))
		}
	},
	"tall": func(n int) tape.Func {
		return func(x []tape.Var) tape.Var {
			return summary(solve.Linear(numbers(x, 3*n, 0), numbers(x, n, 1)))
		}
	},
	"wide": func(n int) tape.Func {
		return func(x []tape.Var) tape.Var {
			return summary(solve.Linear(numbers(x, 3*n, 0), numbers(x, 3, 1)))
		}
	},
	"tridiagonal": func(n int) tape.Func {
		return func(x []tape.Var) tape.Var {
			diagonal := numbers(x, n, 9)
			diagonal[0] = tape.Const(0) // so a pivot leaves the diagonal
			return summary(solve.Tridiagonal(numbers(x, n-1, 2), diagonal, numbers(x, n-1, 3), numbers(x, n, 1)))
		}
	},
	"cholesky": func(n int) tape.Func {
		return func(x []tape.Var) tape.Var {
			a := numbers(x, n*n, 0)
			for i := range n {
				a[i*n+i] = a[i*n+i].AddConst(float64(n))
			}
			c, _ := solve.NewCholesky(a)
			return summary(c.Solve(numbers(x, n, 1))).Add(c.LogDet().Scale(1 / float64(n)))
		}
	},
	"fixed point": ring,
}

var point = []float64{0.7, -0.4, 1.1}

func plain(f tape.Func) func([]float64) float64 {
	return func(x []float64) float64 { return f(linalg.Constants(x)).Value() }
}

func TestAgainstDifferences(t *testing.T) {
	for name, problem := range problems {
		for _, n := range []int{5, 36} {
			for _, mode := range []gradient.Mode{gradient.Auto, gradient.Global, gradient.Assignment, gradient.Adaptive, gradient.Block} {
				f := problem(n)
				e := evaluator(t, f, &gradient.Settings{Mode: mode})
				if checked, err := differences.Compare(rand.New(rand.NewPCG(1, uint64(mode))), e, plain(f), point); err != nil || !checked {
					t.Errorf("%s of size %d, in mode %v: checked %t, %v", name, n, mode, checked, err)
				}
			}
		}
	}
}

// TestGrowth shows that what is recorded follows the number of the matrix's elements.
func TestGrowth(t *testing.T) {
	for name, most := range map[string]float64{"square": 100, "cholesky": 100, "tall": 10, "tridiagonal": 10, "fixed point": 10} {
		n := map[float64]int{100: 20, 10: 200}[most]
		var bytes [2]int64
		for i := range bytes {
			e := evaluator(t, problems[name]([]int{n, 10 * n}[i]), &gradient.Settings{Mode: gradient.Global})
			if _, err := e.Gradient(make([]float64, 3), point); err != nil {
				t.Fatal(err)
			}
			bytes[i] = e.Stats().TapeBytes
		}
		growth := float64(bytes[1]) / float64(bytes[0])
		t.Logf("%s: from n = %d to %d, the tape grows from %d to %d bytes, or %.1f times", name, n, 10*n, bytes[0], bytes[1], growth)
		if growth > 1.1*most || bytes[0] == 0 {
			t.Errorf("%s grows too fast", name)
		}
	}
}

// A root's recorded steps look linear or bilinear, and must not pass for that.
func TestPatternsAndConstants(t *testing.T) {
	f := func(y, x []tape.Var) {
		y[0] = solve.Root(math.Cbrt(x[0].Value()), func(r tape.Var) tape.Var { return r.Mul(r).Mul(r).Sub(x[0]) })
		quotient, _ := solve.Linear(x[1:2], x[2:])
		half, _ := solve.Linear([]tape.Var{tape.Const(2)}, x[2:])
		y[1], y[2] = quotient[0], half[0]
	}
	j, err := gradient.NewJacobian(f, 3, &gradient.Settings{Compression: &gradient.Compression{Constants: true}})
	if err != nil {
		t.Fatal(err)
	}
	defer j.Close()
	for _, x := range [][]float64{{1, 1, 0}, {8, 2, 3}} {
		got, err := j.Eval(make([]float64, 3), x)
		if err != nil {
			t.Fatal(err)
		}
		want := []float64{math.Pow(x[0], -2.0/3) / 3, -x[2] / (x[1] * x[1]), 1 / x[1], 0.5}
		if _, _, values := got.Arrays(); fmt.Sprintf("%.12f", values) != strings.ReplaceAll(fmt.Sprintf("%.12f", want), "-0.000000000000", "0.000000000000") {
			t.Errorf("at %v: got %v, want %v", x, values, want)
		}
	}
	e := evaluator(t, func(x []tape.Var) tape.Var {
		y := make([]tape.Var, 3)
		f(y, x)
		return tape.Sum(y)
	}, &gradient.Settings{Compression: &gradient.Compression{Constants: true}})
	for _, x := range [][]float64{{1, 1, 0}, {8, 2, 3}} {
		h, err := e.Hessian(x)
		if err != nil {
			t.Fatal(err)
		}
		got, want := []float64{h.At(0, 0), h.At(1, 1), h.At(1, 2), h.At(0, 1)}, []float64{-2 * math.Pow(x[0], -5.0/3) / 9, 2 * x[2] / math.Pow(x[1], 3), -1 / (x[1] * x[1]), 0}
		for i := range got {
			if math.Abs(got[i]-want[i]) > 1e-14 {
				t.Errorf("at %v: got %v, want %v", x, got, want)
			}
		}
	}
}

func TestRootsThatAreNone(t *testing.T) {
	square := func(x, p tape.Var) tape.Var { return x.Mul(x).Sub(p) }
	for _, c := range []struct {
		x, p     float64
		residual func(x, p tape.Var) tape.Var
		want     string
	}{
		{2.001, 4, square, "residual is not small"},
		{math.NaN(), 4, square, "not a root"},
		{0, 0, square, "singular"},
		{1e-9, 0, square, "singular"},
		{1 + 1e-8, 0, func(x, p tape.Var) tape.Var { return square(x.AddConst(-1), p) }, "singular"},
		{1, 0, func(_, p tape.Var) tape.Var { return p }, "singular"},
		{2 + 1e-7, 4, square, ""},
		{1e-9, 0, func(x, p tape.Var) tape.Var { return tape.Sin(x).Sub(p) }, ""},
		{1e-15, 1e-30, square, ""},
		{1e15, 1e30, square, ""},
	} {
		e := evaluator(t, func(p []tape.Var) tape.Var {
			return solve.Root(c.x, func(x tape.Var) tape.Var { return c.residual(x, p[0]) })
		}, nil)
		if _, err := e.Value([]float64{c.p}); err != nil {
			t.Errorf("the value at %v: %v", c.x, err)
		}
		_, err := e.Gradient([]float64{0}, []float64{c.p})
		isWanted := errors.Is(err, gradient.ErrNoDerivative) && strings.Contains(err.Error(), c.want) && strings.Contains(err.Error(), "solve_test.go:")
		if c.want == "" && err != nil || c.want != "" && !isWanted {
			t.Errorf("at %v: got %v, want %q", c.x, err, c.want)
		}
	}
}

func TestFactorsCountAgainstTheBudget(t *testing.T) {
	for name, n := range map[string]int{"square": 400, "fixed point": 5000} {
		e := evaluator(t, problems[name](n), &gradient.Settings{Memory: 1 << 20})
		if _, err := e.Gradient(make([]float64, 3), point); !errors.Is(err, gradient.ErrBudget) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestResidualThatStops(t *testing.T) {
	for call := 1; call <= 2; call++ { // the second is recorded aside
		ctx, cancel := context.WithCancel(t.Context())
		calls, stop := 0, func(tape.Var) { panic("stop") }
		e := evaluator(t, func(p []tape.Var) tape.Var {
			return solve.Root(p[0].Value(), func(x tape.Var) tape.Var {
				if calls++; calls == call {
					stop(x.Add(p[0]))
				}
				return x.Sub(p[0])
			})
		}, nil)
		g := []float64{0}
		if _, err := e.Gradient(g, []float64{3}); !errors.Is(err, gradient.ErrPanic) {
			t.Errorf("after a panic in call %d: %v", call, err)
		}
		calls, stop = 0, func(v tape.Var) {
			for cancel(); ; v = tape.Sin(v) {
			}
		}
		if _, err := e.GradientContext(ctx, g, []float64{3}); !errors.Is(err, context.Canceled) {
			t.Errorf("after cancelling in call %d: %v", call, err)
		}
		if _, err := e.Gradient(g, []float64{3}); err != nil || g[0] != 1 {
			t.Errorf("afterwards: %v, %v", g, err)
		}
	}
}

func TestVarKeptFromAResidualIsAnError(t *testing.T) {
	for _, mode := range []gradient.Mode{gradient.Auto, gradient.Assignment} {
		e := evaluator(t, func(p []tape.Var) tape.Var {
			var last tape.Var
			root := solve.Root(p[0].Value(), func(x tape.Var) tape.Var {
				last = x.Mul(p[0])
				return x.Sub(p[0])
			})
			return root.Add(last)
		}, &gradient.Settings{Mode: mode})
		if _, err := e.Gradient([]float64{0}, []float64{3}); !errors.Is(err, gradient.ErrStaleVar) {
			t.Errorf("in mode %v: got %v", mode, err)
		}
	}
}

func BenchmarkRoot(b *testing.B) {
	const roots = 1000
	e := evaluator(b, func(p []tape.Var) (sum tape.Var) {
		for range roots {
			sum = sum.Add(solve.Root(math.Cbrt(p[0].Value()), func(x tape.Var) tape.Var { return x.Mul(x).Mul(x).Sub(p[0]) }))
		}
		return sum
	}, nil)
	for x := 2.0; b.Loop(); x += 0.001 {
		if _, err := e.Gradient([]float64{0}, []float64{x}); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*roots), "ns/root")
}
