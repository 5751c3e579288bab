package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

var widths = []int{4, 8, 16, 32}

// drawFold draws a panel at any alignment, with a margin on both sides, and
// terms over its rows.
func drawFold(t *rapid.T, number func(*rand.Rand) float64) (memory, panel []float64, width int, terms []Term) {
	width = rapid.SampledFrom(widths).Draw(t, "width")
	rows := rapid.Int32Range(1, 12).Draw(t, "rows")
	margin := rapid.IntRange(1, 8).Draw(t, "margin")
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	memory = make([]float64, int(rows)*width+2*margin)
	for i := range memory {
		memory[i] = number(rng)
	}
	for _, length := range rapid.SliceOfN(rapid.IntRange(1, 6), 0, 10).Draw(t, "row lengths") {
		for range length {
			terms = append(terms, Term{number(rng), rng.Int32N(rows), -1 - rng.Int32()})
		}
		terms[len(terms)-1].Dst = rng.Int32N(rows)
	}
	return memory, memory[margin : len(memory)-margin], width, terms
}

// Small integers make every product and sum exact, fused or not.
func TestFoldMatchesCareful(t *testing.T) {
	checkEachSet(t, func(t *rapid.T) {
		memory, panel, width, terms := drawFold(t, func(r *rand.Rand) float64 { return float64(r.IntN(9) - 4) })
		start := slices.Clone(panel)
		FoldCareful(panel, width, terms)
		want := slices.Clone(memory)
		copy(panel, start)
		Fold(panel, width, terms)
		if !slices.EqualFunc(memory, want, sameBits) {
			t.Fatalf("got %v, want %v", memory, want)
		}
	})
}

func TestVectorFoldsHaveTheBitsOfFusedArithmetic(t *testing.T) {
	checkEachSet(t, func(t *rapid.T) {
		_, panel, width, terms := drawFold(t, (*rand.Rand).NormFloat64)
		want := slices.Clone(panel)
		for col := range width {
			acc := 0.0
			for _, term := range terms {
				acc = math.FMA(term.Coef, want[int(term.Src)*width+col], acc)
				if term.Dst >= 0 {
					want[int(term.Dst)*width+col], acc = acc, 0
				}
			}
		}
		Fold(panel, width, terms)
		same := sameBits
		if active == plainGo { // the compiler may or may not fuse
			same = func(a, b float64) bool { return math.Abs(a-b) <= 1e-10*(1+math.Abs(b)) }
		}
		if !slices.EqualFunc(panel, want, same) {
			t.Fatalf("got %v, want %v", panel, want)
		}
	})
}

func TestFoldCarefulKeepsStructuralZeros(t *testing.T) {
	inf := math.Inf(1)
	panel := []float64{
		1, 0, 0, 0,
		0, 1, math.NaN(), inf,
		0, 2, 0, 0,
	}
	FoldCareful(panel, 4, []Term{{inf, 0, -1}, {0, 1, -1}, {3, 2, 2}})
	if got, want := panel[8:], []float64{inf, 6, 0, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFoldRefusesWhatItCanCheckCheaply(t *testing.T) {
	for name, call := range map[string]func(){
		"width":          func() { Fold(make([]float64, 12), 12, []Term{{1, 0, 0}}) },
		"unfinished row": func() { Fold(make([]float64, 4), 4, []Term{{1, 0, -1}}) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}

// BenchmarkFold runs a three-point stencil over 320 columns. Each result takes
// the row that has just died. An item is one multiplication.
func BenchmarkFold(b *testing.B) {
	const rows, columns, count = 305, 320, 3999
	var terms []Term
	for i := int32(0); len(terms) < count; i++ {
		terms = append(terms, Term{0.25, (i + 2) % rows, -1}, Term{0.5, (i + 1) % rows, -1}, Term{0.25, i % rows, i % rows})
	}
	panels := slices.Repeat([]float64{1}, rows*columns)
	for _, width := range widths {
		benchEachSet(b, fmt.Sprint(width), count*columns, func() {
			for panel := range slices.Chunk(panels, rows*width) {
				Fold(panel, width, terms)
			}
		})
	}
}
