package process

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/differences"
	"github.com/tapefold/tapefold/tape"
)

var start = []float64{0, 0, -2}

// problem returns Process on n readings of a sine, and an evaluator of it in 64 MiB.
func problem(t testing.TB, n int, mode gradient.Mode) (plain func([]float64) float64, e *gradient.Evaluator) {
	times, y := make([]float64, n), mat.NewVecDense(n, nil)
	for i := range times {
		times[i] = 0.1 * float64(i)
		y.SetVec(i, math.Sin(times[i]))
	}
	e, err := gradient.New(func(x []tape.Var) tape.Var { return ProcessTape(x, times, y) }, &gradient.Settings{Memory: 64 << 20, Mode: mode})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return func(x []float64) float64 { return Process(x, times, y) }, e
}

func TestReferenceValues(t *testing.T) {
	for _, mode := range []gradient.Mode{gradient.Auto, gradient.Global} {
		plain, e := problem(t, 400, mode)
		g := make([]float64, 3)
		f, err := e.Gradient(g, start)
		if err != nil || math.Abs(f+295.20466982) > 1e-8 || math.Abs(f-plain(start)) > 1e-11 || !floats.EqualApprox(g, []float64{20.721919, -35.931760, 171.92370}, 1e-7) {
			t.Errorf("in mode %v: got %v and %v (%v)", mode, f, g, err)
		}
	}
}

func TestEveryMode(t *testing.T) {
	for _, mode := range []gradient.Mode{gradient.Auto, gradient.Global, gradient.Assignment, gradient.Adaptive, gradient.Block} {
		plain, e := problem(t, 20, mode)
		if checked, err := differences.Compare(rand.New(rand.NewPCG(1, 2)), e, plain, start); err != nil || !checked {
			t.Errorf("in mode %v: checked %t, %v", mode, checked, err)
		}
	}
}

// BenchmarkGradient reports a warm gradient at a new point over the plain function, each at its best.
func BenchmarkGradient(b *testing.B) {
	for _, mode := range []gradient.Mode{gradient.Auto, gradient.Global} {
		b.Run(mode.String(), func(b *testing.B) {
			plain, e := problem(b, 400, mode)
			rng, x, g := rand.New(rand.NewPCG(1, 2)), make([]float64, 3), make([]float64, 3)
			function, derivative := time.Hour, time.Hour
			for b.Loop() {
				for i := range x {
					x[i] = start[i] + 0.001*rng.NormFloat64()
				}
				began := time.Now()
				plain(x)
				between := time.Now()
				if _, err := e.Gradient(g, x); err != nil {
					b.Fatal(err)
				}
				function, derivative = min(function, between.Sub(began)), min(derivative, time.Since(between))
			}
			b.ReportMetric(function.Seconds()*1e3, "ms/plain")
			b.ReportMetric(float64(derivative)/float64(function), "x-plain")
			b.ReportMetric(float64(e.Stats().PeakBytes)/(1<<20), "MiB")
		})
	}
}
