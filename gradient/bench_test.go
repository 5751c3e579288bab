package gradient_test

import (
	"fmt"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/spill"
)

// These benchmarks are for profiling the engine. The command bench compares it
// with a baseline.

func BenchmarkEvaluator(b *testing.B) {
	for _, c := range []struct {
		name     string
		problem  workload.Problem
		settings gradient.Settings
	}{
		{"fold-heat100", workload.Heat(100, 10000), gradient.Settings{Mode: gradient.Adaptive, Memory: 4 << 20}},
		{"fold-heat300", workload.Heat(300, 10000), gradient.Settings{Mode: gradient.Adaptive, Memory: 4 << 20}},
		{"assignment-heat300", workload.Heat(300, 10000), gradient.Settings{Mode: gradient.Assignment, Memory: 2 << 20}},
		{"keep-heat300", workload.Heat(300, 10000), gradient.Settings{}},
		{"keep-burgers300", workload.Burgers(300, 10000), gradient.Settings{}},
		{"keep-pendulums100", workload.Pendulums(100, 10000), gradient.Settings{}},
		{"spill-plate", workload.Plate(128, 400), gradient.Settings{Memory: 32 << 20, Spill: &spill.Settings{Dir: b.TempDir()}}},
		{"whole-rosenbrock", workload.Rosenbrock(10000), gradient.Settings{}},
	} {
		for route, p := range map[string]workload.Problem{"methods": c.problem, "generated": c.problem.Generated()} {
			for c.settings.Workers = 1; c.settings.Workers <= 2; c.settings.Workers++ {
				x, dst := p.Start(), make([]float64, p.Inputs)
				for _, call := range []struct {
					name string
					cold bool
					do   func(*gradient.Evaluator) error
				}{
					{"Value", false, func(e *gradient.Evaluator) error { _, err := e.Value(x); return err }},
					{"First", true, func(e *gradient.Evaluator) error { _, err := e.Gradient(dst, x); return err }},
					{"Gradient", false, func(e *gradient.Evaluator) error { _, err := e.Gradient(dst, x); return err }},
					{"HessianVec", false, func(e *gradient.Evaluator) error { return e.HessianVec(dst, x, x) }},
				} {
					b.Run(fmt.Sprintf("%s/%s/%s/workers=%d", call.name, c.name, route, c.settings.Workers), func(b *testing.B) {
						var e *gradient.Evaluator
						run := func() {
							var err error
							if e == nil || call.cold {
								if e != nil {
									e.Close()
								}
								if e, err = gradient.New(p.Func, &c.settings); err != nil {
									b.Fatal(err)
								}
							}
							if err := call.do(e); err != nil {
								b.Fatal(err)
							}
						}
						run()
						for b.Loop() {
							run()
						}
						e.Close()
						b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(p.Assignments), "ns/assignment")
					})
				}
			}
		}
	}
}

func BenchmarkJacobian(b *testing.B) {
	for _, side := range []int{100, 1000} {
		b.Run(fmt.Sprintf("bratu%d", side), func(b *testing.B) {
			p := workload.Bratu(side)
			j, err := gradient.NewJacobian(p.Func, p.Outputs, &gradient.Settings{Memory: 1 << 30})
			if err != nil {
				b.Fatal(err)
			}
			defer j.Close()
			x, y := p.Start(), make([]float64, p.Outputs)
			eval := func() {
				if _, err := j.Eval(y, x); err != nil {
					b.Fatal(err)
				}
			}
			eval()
			for b.Loop() {
				eval()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(p.Outputs), "ns/output")
		})
	}
}
