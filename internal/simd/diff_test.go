package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func identical(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }

func TestDiffAndPatch(t *testing.T) {
	word := rapid.OneOf(rapid.Uint64(), rapid.SampledFrom([]uint64{0, math.MaxUint64, 0x9249249249249249, 1 << 63}))
	special := []float64{0, math.NaN(), math.Inf(1), 1}
	checkEachSet(t, func(t *rapid.T) {
		wantMask := rapid.SliceOfN(word, 0, 6).Draw(t, "mask")
		n := maskBits * len(wantMask)
		if n > 0 {
			short := rapid.IntRange(0, maskBits-1).Draw(t, "short")
			n -= short
			wantMask[len(wantMask)-1] &= math.MaxUint64 >> short
		}
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		values, ref := make([]float64, n), make([]float64, n)
		var wantPacked []float64
		for k := range n {
			ref[k] = rng.NormFloat64()
			if rng.IntN(4) == 0 {
				ref[k] = special[rng.IntN(len(special))]
			}
			values[k] = ref[k]
			if wantMask[k/maskBits]>>(k%maskBits)&1 != 0 {
				values[k] = math.Float64frombits(math.Float64bits(ref[k]) ^ 1<<rng.IntN(64))
				wantPacked = append(wantPacked, values[k])
			}
		}

		const guard = 42
		mask := slices.Repeat([]uint64{guard}, len(wantMask))
		packed := slices.Repeat([]float64{guard}, n+1)
		count := Diff(mask, packed[:n], values, ref)
		if !slices.Equal(mask, wantMask) || !slices.EqualFunc(packed[:count], wantPacked, identical) || packed[n] != guard {
			t.Fatalf("Diff gave %x and %v, want %x and %v", mask, packed[:count], wantMask, wantPacked)
		}
		for _, length := range []int{count, n} {
			got := slices.Repeat([]float64{guard}, n+1)
			Patch(got[:n], mask, packed[:length], ref)
			if !slices.EqualFunc(got[:n], values, identical) || got[n] != guard {
				t.Fatalf("Patch gave %v, want %v", got, values)
			}
		}
	})
}

// BenchmarkDiff has every period-th value differ, or none for period 0.
func BenchmarkDiff(b *testing.B) {
	const n = 8192
	for _, period := range []int{0, 1, 3, 5} {
		mask := make([]uint64, n/maskBits)
		values, ref, packed := make([]float64, n), make([]float64, n), make([]float64, n)
		for k := 0; period > 0 && k < n; k += period {
			values[k] = 1
		}
		count := Diff(mask, packed, values, ref)
		benchEachSet(b, fmt.Sprint("Diff/", period), n, func() { Diff(mask, packed, values, ref) })
		benchEachSet(b, fmt.Sprint("Patch/", period), n, func() { Patch(values, mask, packed[:count], ref) })
	}
}
