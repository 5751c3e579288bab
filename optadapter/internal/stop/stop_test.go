package stop

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestNoiseSeesNeitherCurveNorKink(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, level := range []float64{0, 1e-9, 1e-3} {
		got, err := Noise(func(k int) (float64, error) {
			x := float64(k)
			return x*x + math.Abs(x-5.5) + level*rng.NormFloat64(), nil
		})
		if err != nil || got < level || got > 20*level {
			t.Errorf("noise of %g measures %g, %v", level, got, err)
		}
	}
}

func TestStagnationFollowsSmallFunctions(t *testing.T) {
	for _, first := range []float64{1, 1e-30} {
		var s Stagnation
		k := 0
		for ; s.Idle < 100; k++ {
			s.Observe(first*math.Pow(0.5, float64(k)), nil, nil)
		}
		if k < 130 || k > 138 { // 2⁻³³ is 1e-10.
			t.Errorf("from %g: stopped after %d halvings", first, k)
		}
	}
}
