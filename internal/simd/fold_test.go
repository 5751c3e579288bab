package simd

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
	banded := rapid.Bool().Draw(t, "banded")
	for i, length := range rapid.SliceOfN(rapid.IntRange(1, 6), 0, 10).Draw(t, "row lengths") {
		for k := range length {
			src := int32(i+k) % rows
			if !banded || rng.IntN(8) == 0 {
				src = rng.Int32N(rows)
			}
			terms = append(terms, Term{number(rng), src, -1 - rng.Int32()})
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

// A row that the assembly holds in registers may be overwritten in the panel.
func TestFoldRereadsOverwrittenRows(t *testing.T) {
	const rows = 5
	eachSet(func() {
		for _, width := range widths {
			for c := range int32(rows * rows) {
				terms := []Term{{1, 0, -1}, {2, 1, -1}, {3, 2, c % rows}, {5, 4, c / rows}, {7, 1, -1}, {11, 2, -1}, {13, 3, 4}}
				got := make([]float64, rows*width)
				for i := range got {
					got[i] = float64(i + 1)
				}
				want := slices.Clone(got)
				FoldCareful(want, width, terms)
				if Fold(got, width, terms); !slices.Equal(got, want) {
					t.Fatalf("%s, terms %v: got %v, want %v", Name(), terms, got, want)
				}
			}
		}
	})
}

// BenchmarkFold runs stencils over 320 columns. Each result takes the row that
// has just died. An item is one multiplication.
func BenchmarkFold(b *testing.B) {
	const rows, columns, count = 305, 320, 6000
	for _, c := range []struct {
		name    string
		offsets []int32
		entry   float64
		skew    int // from a 64-byte boundary
	}{
		{"band", []int32{0, 1, 2}, 1, 0},
		{"shuffled", []int32{1, 2, 0}, 1, 0},
		{"pair", []int32{0, 1}, 1, 0},
		{"plane", []int32{0, 16, 17, 18, 34}, 1, 0},
		{"subnormal", []int32{0, 1, 2}, 0x1p-1040, 0},
		{"unaligned", []int32{0, 1, 2}, 1, 1},
	} {
		var terms []Term
		for i := int32(0); len(terms) < count; i++ {
			for _, k := range c.offsets {
				terms = append(terms, Term{1 / float64(len(c.offsets)), (i + k) % rows, -1})
			}
			terms[len(terms)-1].Dst = i % rows
		}
		panels := slices.Repeat([]float64{c.entry}, c.skew+rows*columns)[c.skew:]
		for _, width := range widths {
			benchEachSet(b, fmt.Sprint(c.name, "/", width), count*columns, func() {
				for panel := range slices.Chunk(panels, rows*width) {
					Fold(panel, width, terms)
				}
			})
		}
	}
}
