// Package check runs the generated code.
package check

import (
	"errors"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// A kind is a function of package kinds and its generated twin.
type kind struct {
	name  string
	plain func([]float64, int) float64
	tape  func([]tape.Var, int) tape.Var
}

func (k kind) sized(size int) tape.Func {
	return func(x []tape.Var) tape.Var { return k.tape(x, size) }
}

func point(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = math.Sin(float64(1+i*i)) * 0.9
	}
	return x
}

func evaluator(t testing.TB, f tape.Func, s gradient.Settings) *gradient.Evaluator {
	t.Helper()
	e, err := gradient.New(f, &s)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

// agree checks that Auto makes so many compiled calls, and gives what recording does.
func agree(t *testing.T, f tape.Func, x []float64, calls int) (value float64) {
	t.Helper()
	auto, got, want := evaluator(t, f, gradient.Settings{}), make([]float64, len(x)), make([]float64, len(x))
	value, err1 := auto.Value(x)
	compiled, err2 := auto.Gradient(got, x)
	recorded, err3 := evaluator(t, f, gradient.Settings{Mode: gradient.Global}).Gradient(want, x)
	if err := errors.Join(err1, err2, err3); err != nil {
		t.Fatal(err)
	}
	if stats := auto.Stats(); stats.Compiled != calls {
		t.Errorf("%d calls were compiled, want %d: %s", stats.Compiled, calls, stats.Reason)
	}
	if !floats.EqualApprox([]float64{value, compiled}, []float64{recorded, recorded}, 1e-11) {
		t.Errorf("the values are %v and %v, want %v", value, compiled, recorded)
	}
	if !floats.Same(got, want) && !(floats.Distance(got, want, 2) <= 1e-10*floats.Norm(want, 2)) {
		t.Errorf("the gradient is %v, want %v", got, want)
	}
	return value
}

func TestKinds(t *testing.T) {
	for _, k := range all {
		t.Run(k.name, func(t *testing.T) {
			got, want := agree(t, k.sized(2), point(30), 1), k.plain(point(30), 2)
			if !(math.Abs(got-want) <= 1e-12*math.Abs(want)) {
				t.Errorf("the value is %v, want %v", got, want)
			}
		})
	}
}

// BenchmarkKinds reports the best time of a gradient, and of a value, over that of the plain function.
func BenchmarkKinds(b *testing.B) {
	for _, k := range all {
		b.Run(k.name, func(b *testing.B) {
			const size = 100
			e, x, g := evaluator(b, k.sized(size), gradient.Settings{Memory: 256 << 20}), point(1000), make([]float64, 1000)
			calls := []func() (float64, error){
				func() (float64, error) { return k.plain(x, size), nil },
				func() (float64, error) { return e.Value(x) },
				func() (float64, error) { return e.Gradient(g, x) },
			}
			best := []float64{math.Inf(1), math.Inf(1), math.Inf(1)}
			for b.Loop() {
				floats.Scale(1.0001, x)
				for i, call := range calls {
					start := time.Now()
					if _, err := call(); err != nil {
						b.Fatal(err)
					}
					best[i] = min(best[i], time.Since(start).Seconds())
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(1e3*best[0], "ms/plain")
			b.ReportMetric(best[1]/best[0], "value/plain")
			b.ReportMetric(best[2]/best[0], "gradient/plain")
			b.ReportMetric(float64(e.Stats().PeakBytes)/(1<<20), "MiB")
		})
	}
}
