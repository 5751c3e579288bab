package matprog

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/gradient"
)

// TestCompiled compares compiled gradients with recorded ones, for sequences that end with each operation.
func TestCompiled(t *testing.T) {
	smooth := slices.DeleteFunc(slices.Clone(Ops), func(op string) bool { return op == "NaN" })
	total := 0
	for k, op := range Ops {
		count, failed := 0, false
		for seed := 0; seed < 20 && !failed; seed++ {
			p, x, ok := Random(rand.New(rand.NewPCG(uint64(k), uint64(seed))), op, seed%4*4, smooth)
			compiled, err := compare(p, x)
			if ok && compiled {
				count++
			}
			if err == nil {
				continue
			}
			for i := len(p.Steps) - 1; i >= 0; i-- { // keep only the steps that matter
				shorter := Program{slices.Delete(slices.Clone(p.Steps), i, i+1), p.Data}
				if _, still := compare(shorter, x); still != nil {
					p, err = shorter, still
				}
			}
			t.Errorf("%.1600v\n%v", strings.Join(strings.Fields(err.Error()), " "), p.Steps)
			failed = true
		}
		if total += count; count < 2 && !failed && op != "NaN" {
			t.Fatalf("%s was compiled %d times", op, count)
		}
	}
	t.Logf("%d sequences were compiled", total)
}

func compare(p Program, x []float64) (compiled bool, err error) {
	if _, failure := p.Try(x); failure != nil || math.IsNaN(p.Cost(x)) {
		return false, nil
	}
	var gradients [2][]float64
	for i, mode := range []gradient.Mode{gradient.Global, gradient.Auto} {
		e, err := gradient.New(p.CostTape, &gradient.Settings{Mode: mode})
		if err != nil {
			return false, err
		}
		defer e.Close()
		gradients[i] = make([]float64, len(x))
		if _, err := e.Gradient(gradients[i], x); err != nil && i == 0 || !(floats.Norm(gradients[0], 2) < 1e5) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		compiled = e.Stats().Compiled == 1
	}
	if distance := floats.Distance(gradients[0], gradients[1], 2); math.IsNaN(distance) || distance > 1e-7*(1+floats.Norm(gradients[0], 2)) {
		return compiled, fmt.Errorf("got %.4v, want %.4v", gradients[1], gradients[0])
	}
	return compiled, nil
}
