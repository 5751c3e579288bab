package simd

import (
	"fmt"
	"math/bits"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestHashIsTheSameOnEverySetAndBase(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(0, 200).Draw(t, "n")
		words := rapid.SliceOfN(rapid.Uint64(), n, n).Draw(t, "words")
		h, base := rapid.Uint64().Draw(t, "h"), rapid.Uint64().Draw(t, "base")
		want := Hash(h, words, 0)
		for i := range words {
			words[i] += base
		}
		eachSet(func() {
			if got := Hash(h, words, base); got != want {
				t.Fatalf("%s: got %#x, want %#x", Name(), got, want)
			}
		})
	})
}

// stencilWords imitates recorded edges: nearby vertex numbers, every third
// with a flag.
func stencilWords(n int) []uint64 {
	words := make([]uint64, n)
	for i := range words {
		words[i] = uint64(i/3+i%3) | uint64(i%3/2)<<63
	}
	return words
}

// Collisions of all 64 bits are too rare to count. Each half of the hash must
// instead collide no more often than random numbers do, over sequences that
// differ in one or two small ways.
func TestHashSeparatesSimilarSequences(t *testing.T) {
	edits := []uint64{1, 2, 1<<64 - 1, 300, 1 << 32, 1 << 60, 1 << 61, 1 << 62, 1 << 63}
	for _, words := range [][]uint64{stencilWords(41), stencilWords(77), make([]uint64, 77)} {
		var hashes []uint64
		for i := range words {
			for _, a := range edits {
				words[i] += a
				hashes = append(hashes, Hash(0, words, 0))
				for j := range i {
					for _, b := range edits {
						words[j] += b
						hashes = append(hashes, Hash(0, words, 0))
						words[j] -= b
					}
				}
				words[i] -= a
			}
		}
		n := float64(len(hashes))
		limit := int(2*n*n/(1<<33)) + 6
		if full, high, low := collisions(hashes, 1<<64-1), collisions(hashes, 1<<64-1<<32), collisions(hashes, 1<<32-1); full > 0 || high > limit || low > limit {
			t.Errorf("%d words: %d collisions, %d in the high half and %d in the low; want 0, and at most %d", len(words), full, high, low, limit)
		}
	}
}

// collisions counts the hashes that repeat another in the bits of mask.
func collisions(hashes []uint64, mask uint64) int {
	masked := make([]uint64, len(hashes))
	for i, h := range hashes {
		masked[i] = h & mask
	}
	slices.Sort(masked)
	return len(hashes) - len(slices.Compact(masked))
}

func TestHashDependsOnOrderCountAndHistory(t *testing.T) {
	seen := map[uint64]string{}
	add := func(h uint64, what string) {
		if other, ok := seen[h]; ok {
			t.Errorf("%s collides with %s", what, other)
		}
		seen[h] = what
	}
	zeros := make([]uint64, 100)
	for n := range zeros {
		for h := range uint64(50) {
			add(Hash(h, zeros[:n], 0), fmt.Sprintf("%d zeros after %d", n, h))
		}
		add(Hash(Hash(0, zeros[:n], 0), zeros[n:], 0), fmt.Sprintf("zeros split at %d", n))
	}
	words := make([]uint64, 65)
	for i := range words {
		words[i] = uint64(i)
	}
	for i := range words {
		for j := range i {
			words[i], words[j] = words[j], words[i]
			add(Hash(0, words, 0), fmt.Sprintf("%d swapped with %d", i, j))
			words[i], words[j] = words[j], words[i]
		}
	}
}

func TestHashSpreadsEachBit(t *testing.T) {
	for _, n := range []int{1, 2, 20, 60} {
		words := stencilWords(n)
		for i := range words {
			for bit := range 64 {
				flipped := 0
				for h := range uint64(16) {
					before := Hash(h, words, 0)
					words[i] ^= 1 << bit
					flipped += bits.OnesCount64(before ^ Hash(h, words, 0))
				}
				if mean := flipped / 16; mean < 24 || mean > 40 {
					t.Errorf("bit %d of word %d of %d flips %d bits on average", bit, i, n, mean)
				}
			}
		}
	}
}

func BenchmarkHash(b *testing.B) {
	for _, n := range []int{20, 8192} {
		words := stencilWords(n)
		benchEachSet(b, fmt.Sprint(n), n, func() { Hash(1, words, 7) })
	}
}
