package vectors

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/internal/mem"
)

func TestCombinationsMatchDenseOnes(t *testing.T) {
	const width = 50
	rapid.Check(t, func(t *rapid.T) {
		b := mem.NewBudget(1 << 20)
		defer b.Clear()
		s, got, want := New(b, width, false), make([]Vector, width), make([][width]float64, width)
		for i := range got {
			got[i], want[i][i] = s.Unit(i), 1
		}
		index := rapid.IntRange(0, width-1)
		for range 100 {
			// The target is read last, and dies.
			target, sum := index.Draw(t, "target"), [width]float64{}
			for _, i := range append(rapid.SliceOfN(index.Filter(func(i int) bool { return i != target }), 0, 3).Draw(t, "operands"), target) {
				s.Add(&got[i], 0.5, i == target)
				floats.AddScaled(sum[:], 0.5, want[i][:])
			}
			got[target], want[target] = s.Sum(), sum
		}
		for i := range got {
			var dense [width]float64
			for _, x := range s.Load(&got[i]) {
				dense[x.Col] = s.CoefOf(x)
			}
			s.Unload()
			if !floats.EqualApprox(dense[:], want[i][:], 1e-12) {
				t.Fatalf("vector %d is %v, want %v", i, dense, want[i])
			}
		}
	})
}

func TestRunningSumIsUpdatedInPlace(t *testing.T) {
	const n = 20_000
	b := mem.NewBudget(4 << 20)
	defer b.Clear()
	s, sum := New(b, n, false), Vector{}
	for i := range n {
		s.Add(&sum, 1, true)
		s.Add(new(s.Unit(i)), 1, true)
		sum = s.Sum()
	}
	if copied := s.Work - s.scaled; sum.Len != n || copied > 4*n {
		t.Errorf("the sum has %d entries, and %d were copied", sum.Len, copied)
	}
}
