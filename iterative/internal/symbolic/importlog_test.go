package symbolic

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/journal"
	"github.com/tapefold/tapefold/spill"
)

func TestImportLogReturnsImportsInReverse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		budget := mem.NewBudget(8 << 20)
		l := importLog{Journal: journal.New(budget, nil, spill.S2, 4<<20, "a test"), budget: budget}
		defer l.budget.Clear()
		var want []Block
		for i := range rapid.IntRange(1, 20).Draw(t, "blocks") {
			b := Block{Edges: i + 1, Shape: rapid.Uint64().Draw(t, "shape")}
			first := rapid.Uint64Range(0, 1<<50).Draw(t, "first")
			for k := range rapid.Uint64Range(0, 600).Draw(t, "run") {
				b.Imports = append(b.Imports, first+k)
			}
			b.Imports = append(b.Imports, rapid.SliceOf(rapid.Uint64Range(0, 1<<50)).Draw(t, "others")...)
			l.put(b, rapid.IntRange(0, 2).Draw(t, "place")*300) // histories may overlap
			want = append(want, b)
		}
		l.seal()
		for range 2 {
			for _, b := range slices.Backward(want) {
				if got := l.pop(nil); got.Edges != b.Edges || got.Shape != b.Shape || !slices.Equal(got.Imports, b.Imports) {
					t.Fatalf("got %v, want %v", got, b)
				}
			}
			l.rewind()
		}
	})
}
