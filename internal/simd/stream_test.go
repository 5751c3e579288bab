package simd

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// A sweep over operands must do what one over the keys themselves does.
func TestCarryFollowsTheRecordedWords(t *testing.T) {
	checkEachSet(t, func(t *rapid.T) {
		const first, head, base, ring = 1 << 40, 5, 70, 128
		number := rapid.SampledFrom([]float64{0, 1, -0.3, 2.5, math.Inf(1), math.NaN()})
		partials := rapid.SliceOfN(number, 1, 50).Draw(t, "partials")
		words, start := make([]uint64, len(partials)), 0
		for k := range words {
			words[k] = first + rapid.Uint64Range(0, base+uint64(start)-1).Draw(t, "key")
			if k == len(words)-1 || rapid.Bool().Draw(t, "last") {
				words[k], start = words[k]|1<<63, k+1
			}
		}
		operands := make([]uint32, len(words))
		summary := Operands(operands, words, first, base, head)
		far := rapid.IntRange(0, len(words)).Draw(t, "far")
		if far < len(words) {
			operands[far] &= EndsRow
		}

		want := rapid.SliceOfN(number, ring, ring).Draw(t, "adjoints")
		cells, products := slices.Concat(want[:head], want), make([]float64, len(words))
		Carry(cells, operands, partials, products, base+uint64(len(words)), head, ring-1)
		var row int
		for k, word := range slices.Backward(words) {
			if word>>63 != 0 {
				row = base + k
				summary.Rows--
			}
			if product := Mul(want[row], partials[k]); k != far {
				want[word&vertexMask-first] += product
			} else if !sameBits(product, products[0]) {
				t.Fatalf("the far product is %v, want %v", products[0], product)
			}
		}
		got := slices.Concat(cells[:head], cells[2*head:])
		if !slices.EqualFunc(got, want, sameBits) || summary.Rows != 0 || max(summary.Distances, summary.Keys) >= ring {
			t.Fatalf("%+v\n got %v\nwant %v", summary, got, want)
		}
	})
}

func roundTrip[T uint32 | uint64](t *rapid.T, anyValue *rapid.Generator[T]) {
	values := rapid.SliceOf(rapid.OneOf(anyValue, rapid.SampledFrom([]T{0, 1, 77}))).Draw(t, "values")
	codes, literals, got := make([]uint8, len(values)), make([]T, len(values)), make([]T, len(values))
	n := Encode(codes, literals, values)
	clear(literals[n:])
	Decode(got, codes, literals)
	if want := encodeGo(codes, literals, values); !slices.Equal(got, values) || n != want {
		t.Fatalf("got %v from %d literals, want %v from %d", got, n, values, want)
	}
}

func TestDecodeUndoesEncode(t *testing.T) {
	checkEachSet(t, func(t *rapid.T) {
		roundTrip(t, rapid.Uint32())
		roundTrip(t, rapid.Uint64())
	})
}
