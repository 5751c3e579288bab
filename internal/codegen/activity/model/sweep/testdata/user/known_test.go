package sweep

import (
	"math"
	"testing"
)

// TestKnownSlopes has closed forms and published values, as a check on the differences.
func TestKnownSlopes(t *testing.T) {
	const euler = 0.5772156649015329
	known := map[string]struct {
		x             []float64
		output, input int
		want          float64
	}{
		"distuv.Gamma.LogProb":  {[]float64{1, 1, 2.5}, 0, 0, euler + math.Log(2.5)},
		"r3.Rotate":             {[]float64{1, 0, 0, 0, 0, 0, 1}, 1, 3, 1},
		"distuv.StudentsT.CDF":  {[]float64{0, 1, 1, 0}, 0, 0, -1 / math.Pi},
		"mathext.RegIncBeta":    {[]float64{1, 2, 0.5}, 0, 1, math.Ln2 / 4},
		"mathext.GammaIncReg":   {[]float64{1, 3}, 0, 0, -(math.Log(3)+euler)*math.Exp(-3) - 0.013048381094197037}, // E₁(3)
		"stat.CrossEntropy":     {[]float64{0, 0.5, 0.5, 0.25, 0.25, 0.5}, 0, 0, -math.Log(0.25)},
		"distuv.Gamma.Quantile": {[]float64{1, 1, 0.75}, 0, 2, 4},
	}
	for _, c := range calls {
		k, ok := known[c.name]
		if !ok {
			continue
		}
		s, grad := newSweep(t, c), make([]float64, c.inputs)
		s.output = k.output
		if _, err := s.evaluator.Gradient(grad, k.x); err != nil || !(math.Abs(grad[k.input]-k.want) < 1e-13) {
			t.Errorf("%s at %v: got %v, %v; want %v", c.name, k.x, grad[k.input], err, k.want)
		}
	}
}
