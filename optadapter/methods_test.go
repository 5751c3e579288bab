package optadapter_test

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/tapefold/tapefold/internal/testkit/testfunc"
	"github.com/tapefold/tapefold/optadapter"
)

// A boxMethod makes one of this package's methods with the given bounds.
type boxMethod func(lower, upper []float64) optimize.Method

func withBothMethods(t *testing.T, test func(t *testing.T, method boxMethod)) {
	t.Run("LBFGSB", func(t *testing.T) {
		test(t, func(lower, upper []float64) optimize.Method { return &optadapter.LBFGSB{Lower: lower, Upper: upper} })
	})
	t.Run("TruncatedNewton", func(t *testing.T) {
		test(t, func(lower, upper []float64) optimize.Method {
			return &optadapter.TruncatedNewton{Lower: lower, Upper: upper}
		})
	})
}

var valley = optimize.Problem{Func: functions.ExtendedRosenbrock{}.Func, Grad: functions.ExtendedRosenbrock{}.Grad}

func valleyStart() []float64 { return []float64{-1.2, 1} }

// curve returns the problem of one variable with the value f and the slope g.
func curve(f, g func(float64) float64) optimize.Problem {
	return optimize.Problem{
		Func: func(x []float64) float64 { return f(x[0]) },
		Grad: func(grad, x []float64) { grad[0] = g(x[0]) },
	}
}

func mustConverge(t *testing.T, r *optimize.Result, err error) {
	t.Helper()
	if err != nil || r.Status.Early() {
		t.Fatalf("got %+v, %v; want convergence", r, err)
	}
}

func mustMention(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v; want one that says %q", err, text)
	}
}

// unlistedMinima are the local minima that the customary starts can lead to,
// though gonum does not list them. docs/methods.md names them.
var unlistedMinima = map[string]float64{"BiggsEXP5": 0.0026499877314}

// mustReachMinimum checks that f is the value at one of p's minima.
func mustReachMinimum(t *testing.T, p testfunc.Problem, f float64) {
	t.Helper()
	var values []float64
	for _, m := range p.Minima {
		if len(m.X) == len(p.Start) {
			values = append(values, p.Gonum.Func(m.X))
		}
	}
	if v, ok := unlistedMinima[p.Name]; ok {
		values = append(values, v)
	}
	if !slices.ContainsFunc(values, func(v float64) bool { return math.Abs(f-v) <= 1e-8*v+1e-14 }) {
		t.Errorf("f = %.12g; the minima have %v", f, values)
	}
}

func TestListedMinima(t *testing.T) {
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for _, p := range testfunc.All() {
			if p.Minima == nil || p.Gonum.Grad == nil {
				continue
			}
			t.Run(p.Name, func(t *testing.T) {
				r, err := optimize.Minimize(p.Gonum, p.Start, nil, method(nil, nil))
				mustConverge(t, r, err)
				mustReachMinimum(t, p, r.F)
			})
		}
	})
}

func TestStartAtMinimum(t *testing.T) {
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for _, p := range testfunc.All() {
			if p.Gonum.Grad == nil {
				continue
			}
			for i, m := range p.Minima {
				t.Run(fmt.Sprint(p.Name, "/", i), func(t *testing.T) {
					r, err := optimize.Minimize(p.Gonum, m.X, nil, method(nil, nil))
					mustConverge(t, r, err)
					if start := p.Gonum.Func(m.X); r.F > start {
						t.Errorf("f rose from %v to %v", start, r.F)
					}
				})
			}
		}
	})
}

func TestUnitsDoNotMatter(t *testing.T) {
	tests := []struct {
		gain, offset float64
		unit         [2]float64
		tol          float64
	}{
		{1e-200, 0, [2]float64{1, 1}, 1e-9},
		{1e-20, 0, [2]float64{1, 1}, 1e-9},
		{1e200, 0, [2]float64{1, 1}, 1e-9},
		{1, 1e6, [2]float64{1, 1}, 1e-4},
		{1, 0, [2]float64{1e-12, 1e-12}, 1e-9},
		{1, 0, [2]float64{1e12, 1e12}, 1e-9},
		{1, 0, [2]float64{1e-7, 1e5}, 1e-9},
		{1, 1, [2]float64{1e-7, 1e5}, 1e-6},
	}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for _, test := range tests {
			t.Run(fmt.Sprint(test), func(t *testing.T) {
				unit := test.unit[:]
				plain := func(x []float64) []float64 { return floats.DivTo(make([]float64, 2), x, unit) }
				p := optimize.Problem{
					Func: func(x []float64) float64 { return test.gain*valley.Func(plain(x)) + test.offset },
					Grad: func(grad, x []float64) {
						valley.Grad(grad, plain(x))
						floats.Div(grad, unit)
						floats.Scale(test.gain, grad)
					},
				}
				x0 := floats.MulTo(make([]float64, 2), valleyStart(), unit)
				r, err := optimize.Minimize(p, x0, &optimize.Settings{Converger: optimize.NeverTerminate{}}, method(nil, nil))
				mustConverge(t, r, err)
				if x := plain(r.X); !floats.EqualApprox(x, []float64{1, 1}, test.tol) {
					t.Errorf("ended at %v", x)
				}
			})
		}
	})
}

func TestBacksAwayFromNaN(t *testing.T) {
	p := curve(func(x float64) float64 { return x - math.Log(x) }, func(x float64) float64 { return 1 - 1/x })
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for x0 := 1e-9; x0 < 1e9; x0 *= 5 {
			r, err := optimize.Minimize(p, []float64{x0}, nil, method(nil, nil))
			mustConverge(t, r, err)
			if math.Abs(r.X[0]-1) > 1e-7 {
				t.Errorf("from %g: ended at %v", x0, r.X[0])
			}
		}
	})
}

func TestNoisyFunctionConverges(t *testing.T) {
	// Cancellation leaves f about eight digits.
	p := optimize.Problem{
		Func: func(x []float64) float64 {
			big := 1e8 * (1 + x[0]*x[0])
			return (valley.Func(x) + 1 + big) - big
		},
		Grad: valley.Grad,
	}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		r, err := optimize.Minimize(p, valleyStart(), nil, method(nil, nil))
		mustConverge(t, r, err)
		if !floats.EqualApprox(r.X, []float64{1, 1}, 1e-2) {
			t.Errorf("ended at %v", r.X)
		}
	})
}

func TestHopelessProblems(t *testing.T) {
	constant := func(c float64) func(float64) float64 { return func(float64) float64 { return c } }
	square := func(x float64) float64 { return x * x }
	tests := []struct {
		name string
		p    optimize.Problem
		want string
	}{
		{"line", curve(func(x float64) float64 { return x }, constant(1)), "no minimum"},
		{"dome", curve(func(x float64) float64 { return -x * x }, func(x float64) float64 { return -2 * x }), "no minimum"},
		{"wrong gradient", curve(square, func(x float64) float64 { return -2 * x }), "gradient is wrong"},
		{"NaN value", curve(constant(math.NaN()), constant(1)), "initial function value is NaN"},
		{"infinite gradient", curve(square, constant(math.Inf(1))), "initial gradient is infinite"},
	}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for _, test := range tests {
			t.Run(test.name, func(t *testing.T) {
				r, err := optimize.Minimize(test.p, []float64{3}, nil, method(nil, nil))
				mustMention(t, err, test.want)
				if r.Status != optimize.Failure || r.FuncEvaluations > 1000 {
					t.Errorf("status %v after %d evaluations", r.Status, r.FuncEvaluations)
				}
			})
		}
	})
}

func TestInvalidMethodSettings(t *testing.T) {
	for field, method := range map[string]optimize.Method{
		"Store":             &optadapter.LBFGSB{Store: -1},
		"GradStopThreshold": &optadapter.LBFGSB{GradStopThreshold: -1},
		"MaxProducts":       &optadapter.TruncatedNewton{MaxProducts: -1},
	} {
		_, err := optimize.Minimize(valley, valleyStart(), nil, method)
		mustMention(t, err, field)
	}
}

func TestMethodSettings(t *testing.T) {
	for _, method := range []optimize.Method{
		&optadapter.LBFGSB{Store: 1, GradStopThreshold: 1e-3},
		&optadapter.TruncatedNewton{MaxProducts: 2, GradStopThreshold: 1e-3},
	} {
		r, err := optimize.Minimize(valley, valleyStart(), nil, method)
		mustConverge(t, r, err)
		if norm := floats.Norm(r.Gradient, math.Inf(1)); r.Status != optimize.GradientThreshold || norm >= 1e-3 || norm < 1e-12 {
			t.Errorf("%T ended by %v with a gradient of %g", method, r.Status, norm)
		}
	}
}

func TestFailingProducts(t *testing.T) {
	failure := errors.New("no product")
	for _, hessianVec := range []func(dst, x, v []float64) error{
		func(_, _, _ []float64) error { return failure },
		func(_, _, _ []float64) error { panic(failure) },
	} {
		r, err := optimize.Minimize(valley, valleyStart(), nil, &optadapter.TruncatedNewton{HessianVec: hessianVec})
		if !errors.Is(err, failure) || !floats.Equal(r.X, valleyStart()) {
			t.Errorf("got %v, %v", r.X, err)
		}
	}
}

func TestMemoryIsProportionalToSize(t *testing.T) {
	const n = 8000
	quartic := optimize.Problem{
		Func: func(x []float64) (f float64) {
			for i, v := range x {
				f += v*v*v*v/4 + v*v/2 - float64(i%50)*v
			}
			return f
		},
		Grad: func(grad, x []float64) {
			for i, v := range x {
				grad[i] = v*v*v + v - float64(i%50)
			}
		},
	}
	x0 := make([]float64, n)
	for vectors, method := range map[uint64]optimize.Method{70: &optadapter.LBFGSB{}, 25: &optadapter.TruncatedNewton{}} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		r, err := optimize.Minimize(quartic, x0, nil, method)
		runtime.ReadMemStats(&after)
		mustConverge(t, r, err)
		got := (after.TotalAlloc - before.TotalAlloc) / (8 * n)
		if got > vectors {
			t.Errorf("%T allocated %d vectors in all; want at most %d", method, got, vectors)
		}
	}
}
