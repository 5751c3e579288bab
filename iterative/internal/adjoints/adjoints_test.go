package adjoints

import (
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/internal/mem"
)

// Whatever the sizes, each adjoint must have the bits that a plain array gives it.
func TestSetIsAnArray(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const keys = 300
		b := mem.NewBudget(1 << 20)
		defer b.Clear()
		s := New(b, rapid.IntRange(0, 40).Draw(t, "head"), 1<<rapid.IntRange(0, 7).Draw(t, "ring"), 0, 0)
		r, want := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), make([]float64, keys)
		s.Reset(keys)
		for end := uint64(keys); end > 0; {
			s.Slide(end)
			base := end - min(end, 1+r.Uint64N(20))
			for key := base; key < end; key++ {
				if got := s.Take(key); got != want[key] {
					t.Fatalf("key %d has %v, want %v", key, got, want[key])
				}
			}
			end = base
			for i := 0; i < 30 && end > 0; i++ {
				key, v := r.Uint64N(end), r.NormFloat64()
				s.Add(key, v)
				want[key] += v
			}
		}
	})
}
