package iterative

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
)

func newTestJournal(limit int64) *journal {
	b := mem.NewBudget(2 * limit)
	return New(&job.Config{Budget: b}).newJournal(b, limit, "a test")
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
				j.put(cycle[i%len(cycle)])
			}
		}
		j.seal()
		for range 2 {
			for i, record := range slices.Backward(want) {
				if got, _ := j.pop(); !slices.Equal(got, record) {
					t.Fatalf("record %d is %v, want %v", i, got, record)
				}
			}
			j.rewind()
		}
	})
}

func TestJournalOfACycleDoesNotGrow(t *testing.T) {
	j := newTestJournal(64 << 10)
	defer j.budget.Clear()
	var early, held int64
	for i := range uint64(1 << 20) {
		if j.put([]uint64{i % 23, 7}); i == 1<<12 {
			early, held = j.budget.Used(), j.stack.Held()
		}
	}
	if used := j.budget.Used(); used != early || j.stack.Held() != held {
		t.Errorf("memory went from %d to %d bytes, and stored chunks from %d to %d", early, used, held, j.stack.Held())
	}
}

func TestImportLogReturnsImportsInReverse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := importLog{journal: newTestJournal(4 << 20)}
		defer l.budget.Clear()
		var want []logEntry
		for i := range rapid.IntRange(1, 20).Draw(t, "blocks") {
			b := logEntry{edges: i + 1, shape: rapid.Uint64().Draw(t, "shape")}
			first := rapid.Uint64Range(0, 1<<50).Draw(t, "first")
			for k := range rapid.Uint64Range(0, 600).Draw(t, "run") {
				b.imports = append(b.imports, first+k)
			}
			b.imports = append(b.imports, rapid.SliceOf(rapid.Uint64Range(0, 1<<50)).Draw(t, "others")...)
			l.put(b, rapid.IntRange(0, 2).Draw(t, "place")*300) // histories may overlap
			want = append(want, b)
		}
		l.seal()
		for range 2 {
			for _, b := range slices.Backward(want) {
				if got := l.pop(nil); got.edges != b.edges || got.shape != b.shape || !slices.Equal(got.imports, b.imports) {
					t.Fatalf("got %v, want %v", got, b)
				}
			}
			l.rewind()
		}
	})
}
