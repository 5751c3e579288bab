package gradient_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/randprog"
	"github.com/tapefold/tapefold/spill"
)

// The budgets are small enough to cut most programs into dozens of blocks.
func TestGradientsOfRandomPrograms(t *testing.T) {
	onDisk := &spill.Settings{Dir: t.TempDir()}
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		p := randprog.New(seed, randprog.Size{Inputs: 8, Outputs: 1, Registers: 20, Times: 600})
		e, err := gradient.New(p.Scalar, &gradient.Settings{
			Mode:   rapid.SampledFrom(allModes).Draw(t, "mode"),
			Memory: rapid.Int64Range(128*kib, 256*kib).Draw(t, "memory"),
			Spill:  onDisk,
		})
		if err != nil {
			t.Fatal(err)
		}
		defer e.Close()
		for point := range uint64(2) { // the second takes other branches
			x, got := p.Point(seed+point), make([]float64, p.Inputs)
			want := p.Oracle(x, x).Jacobian[0]
			if _, err := e.Gradient(got, x); err != nil || !floats.EqualApprox(got, want, 1e-10*(1+floats.Norm(want, math.Inf(1)))) {
				t.Fatalf("got %v, %v, want %v", got, err, want)
			}
		}
	})
}
