package journal

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/spill"
)

func newTestJournal(limit int64) *Journal {
	b := mem.NewBudget(2 * limit)
	return New(b, nil, spill.S2, limit, "a test")
}

func TestJournalReturnsRecordsInReverse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		j := newTestJournal(1 << 20)
		j.group = j.group[:0:64]
		defer j.budget.Clear()
		j.room = rapid.Int64Range(0, 4<<10).Draw(t, "dictionary")
		record := rapid.SliceOfN(rapid.Uint64Range(0, 3), 1, 4)

		// Stretches of cycles, some longer than a group and some cut short.
		var want [][]uint64
		for range rapid.IntRange(1, 4).Draw(t, "stretches") {
			cycle := rapid.SliceOfN(record, 1, 20).Draw(t, "cycle")
			for i := range rapid.IntRange(1, 3*cap(j.group)).Draw(t, "length") {
				want = append(want, cycle[i%len(cycle)])
				j.Put(cycle[i%len(cycle)])
			}
		}
		j.Seal()
		for range 2 {
			for i, record := range slices.Backward(want) {
				if got, _ := j.Pop(); !slices.Equal(got, record) {
					t.Fatalf("record %d is %v, want %v", i, got, record)
				}
			}
			j.Rewind()
		}
	})
}

func TestJournalOfACycleDoesNotGrow(t *testing.T) {
	j := newTestJournal(64 << 10)
	defer j.budget.Clear()
	var early, held int64
	for i := range uint64(1 << 20) {
		if j.Put([]uint64{i % 23, 7}); i == 1<<12 {
			early, held = j.budget.Used(), j.stack.Held()
		}
	}
	if used := j.budget.Used(); used != early || j.stack.Held() != held {
		t.Errorf("memory went from %d to %d bytes, and stored chunks from %d to %d", early, used, held, j.stack.Held())
	}
}
