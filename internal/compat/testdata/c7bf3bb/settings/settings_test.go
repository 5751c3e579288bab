// Package settings_test loads the release's config files.
package settings_test

import (
	"context"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

// The files that came with the release keep their meaning, and drive a run.
func TestSuppliedFiles(t *testing.T) {
	for file, want := range map[string]gradient.Settings{
		"default.yaml":    {Memory: 256 << 20},
		"adaptive.yaml":   {Mode: gradient.Adaptive, Memory: 4 << 20},
		"assignment.yaml": {Mode: gradient.Assignment, Memory: 2 << 20},
		"spill.yaml":      {Mode: gradient.Global, Memory: 32 << 20, Spill: &spill.Settings{Limit: 8 << 30, Codec: spill.S2}},
	} {
		c := configs.New()
		if err := c.Load(file); err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(c.Gradient, want) {
			t.Errorf("%s: %+v, want %+v", file, c.Gradient, want)
		}
		settings, err := c.Settings(1)
		if err != nil {
			t.Fatal(err)
		}
		cost := func(x []tape.Var) tape.Var { return tape.Cosh(x[0].AddConst(-3)) }
		result, err := optadapter.Minimize(context.Background(), cost, []float64{0}, settings)
		if err != nil || !(math.Abs(result.X[0]-3) < 1e-6) {
			t.Errorf("%s: the minimum is at 3, but got %v, %v", file, result.X, err)
		}
	}
}

func TestEveryKey(t *testing.T) {
	type model struct {
		Name  string
		Steps int
	}
	wantGradient := gradient.Settings{
		Mode: gradient.Block, Memory: 1.5e9, Workers: 3, LocalOrder: gradient.Forward, Diagnose: true,
		Spill: &spill.Settings{Dir: ".", Limit: 2 << 30, Codec: spill.Zstd},
	}
	want := configs.New().Optimizer // Later keys keep their defaults.
	want.Method, want.Lower, want.Upper = configs.LeastSquares, []float64{math.Inf(-1), 0.5}, []float64{10}
	want.MaxIterations, want.MaxEvaluations, want.MaxTime = 200, 10000, 90*time.Minute
	want.GradientTolerance, want.FunctionTolerance = 1e-8, 0.25
	want.Loss, want.LossScale, want.Solver = optadapter.SoftL1, 2.5, optadapter.QR

	for _, file := range []string{"every.yaml", "every.toml", "every.json"} {
		var m model
		c := configs.New()
		c.Section("model", &m)
		if err := c.Load(file); err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(c.Gradient, wantGradient) || !reflect.DeepEqual(c.Optimizer, want) || m != (model{"bar", 5000}) {
			t.Errorf("%s: %+v, %+v, %+v", file, c.Gradient, c.Optimizer, m)
		}
	}
}
