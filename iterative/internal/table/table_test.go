package table

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/internal/mem"
)

func TestTableIsAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := mem.NewBudget(1 << 20)
		defer b.Clear()
		got, want := New[int](b, 0, "a test"), map[uint64]int{}
		stride := rapid.SampledFrom([]uint64{1, 16, 4096, 1 << 40}).Draw(t, "stride")
		for i, n := range rapid.SliceOfN(rapid.IntRange(-200, 200), 0, 600).Draw(t, "keys") {
			key := uint64(max(n, -n)) * stride
			old, had := want[key]
			if n > 0 {
				value := got.Obtain(key)
				if *value != old {
					t.Fatalf("obtain(%d) = %d, want %d", key, *value, old)
				}
				*value, want[key] = i+1, i+1
				continue
			}
			delete(want, key)
			if value, found := got.Remove(key); value != old || found != had {
				t.Fatalf("remove(%d) = %d, %v, want %d, %v", key, value, found, old, had)
			}
		}
		for key, value := range want {
			if slot := got.Find(key); *got.At(slot) != value {
				t.Fatalf("key %d has %d, want %d", key, *got.At(slot), value)
			}
		}
	})
}

func TestResolveMissesASecondImportOfADyingValue(t *testing.T) {
	live := New[int](mem.NewBudget(1<<10), 4, "a test")
	*live.Obtain(7), *live.Obtain(8) = 70, 80
	slots := make([]int32, 3)
	live.Resolve(slots, []uint64{7, 8, 7}, []bool{false, false, true}, 1)
	if slots[0] != 0 || live.Read(slots[1], false) != 80 || live.Read(slots[2], true) != 70 || live.Find(7) != 0 || live.Find(8) == 0 {
		t.Errorf("the slots are %v", slots)
	}
}
