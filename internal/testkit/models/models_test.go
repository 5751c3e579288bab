package models

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/gradient"
)

func evaluator(t testing.TB, c Case, s gradient.Settings) *gradient.Evaluator {
	t.Helper()
	e, err := gradient.New(c.Tape, &s)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

// TestCompiled checks each model's compiled adjoint against recording and against differences.
func TestCompiled(t *testing.T) {
	for _, m := range All {
		t.Run(m.Name, func(t *testing.T) {
			c, rng := m.Small(), rand.New(rand.NewPCG(3, 4))
			compiled, recorded := evaluator(t, c, gradient.Settings{}), evaluator(t, c, gradient.Settings{Mode: gradient.Global})
			x, got, want := slices.Clone(c.X), make([]float64, len(c.X)), make([]float64, len(c.X))
			for range 2 {
				c.Move(x, rng)
				value, err1 := compiled.Value(x)
				f, err2 := compiled.Gradient(got, x)
				_, err3 := recorded.Gradient(want, x)
				if err := errors.Join(err1, err2, err3); err != nil {
					t.Fatal(err)
				}
				if s := compiled.Stats(); s.Compiled != 1 || s.Strategy != gradient.Compiled || recorded.Stats().Compiled != 0 {
					t.Errorf("Auto made %d compiled calls, as %v, and Global %d", s.Compiled, s.Strategy, recorded.Stats().Compiled)
				}
				if plain := c.Plain(x); math.Abs(value-plain) > 1e-13*math.Abs(plain) || math.Abs(f-plain) > 1e-13*math.Abs(plain) {
					t.Errorf("the values are %v and %v, want %v", value, f, plain)
				}
				size := floats.Norm(want, math.Inf(1))
				if miss := floats.Distance(got, want, math.Inf(1)); !(miss <= 1e-12*size) {
					t.Errorf("the gradient is %v from the recorded one, of size %v", miss, size)
				}
				fd.Gradient(want, c.Plain, x, &fd.Settings{Formula: fd.Central, Step: 1e-7})
				if miss := floats.Distance(got, want, math.Inf(1)); !(miss <= 1e-3*size) {
					t.Errorf("the gradient is %v from differences, of size %v", miss, size)
				}
			}
		})
	}
}

// BenchmarkModels reports the best time of a gradient, and of a value, over that of the plain function.
func BenchmarkModels(b *testing.B) {
	for _, m := range All {
		b.Run(m.Name, func(b *testing.B) { measure(b, m.Full(), 256<<20) })
	}
	b.Run("Wave/32MiB", func(b *testing.B) { measure(b, All[1].Full(), 32<<20) })
}

func measure(b *testing.B, c Case, memory int64) {
	e, rng := evaluator(b, c, gradient.Settings{Memory: memory}), rand.New(rand.NewPCG(3, 4))
	x, g := slices.Clone(c.X), make([]float64, len(c.X))
	calls := []func() (float64, error){
		func() (float64, error) { return c.Plain(x), nil },
		func() (float64, error) { return e.Value(x) },
		func() (float64, error) { return e.Gradient(g, x) },
	}
	best := slices.Repeat([]float64{math.Inf(1)}, len(calls))
	for b.Loop() {
		c.Move(x, rng)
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
}
