package iterative

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/internal/mem"
)

func TestTableIsAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := mem.NewBudget(1 << 20)
		defer b.Clear()
		got, want := newTable[int](b, 0, "a test"), map[uint64]int{}
		stride := rapid.SampledFrom([]uint64{1, 16, 4096, 1 << 40}).Draw(t, "stride")
		for i, n := range rapid.SliceOfN(rapid.IntRange(-200, 200), 0, 600).Draw(t, "keys") {
			key := uint64(max(n, -n)) * stride
			old, had := want[key]
			if n > 0 {
				value := got.obtain(key)
				if *value != old {
					t.Fatalf("obtain(%d) = %d, want %d", key, *value, old)
				}
				*value, want[key] = i+1, i+1
				continue
			}
			delete(want, key)
			if value, found := got.remove(key); value != old || found != had {
				t.Fatalf("remove(%d) = %d, %v, want %d, %v", key, value, found, old, had)
			}
		}
		for key, value := range want {
			if slot := got.find(key); *got.at(slot) != value {
				t.Fatalf("key %d has %d, want %d", key, *got.at(slot), value)
			}
		}
	})
}
