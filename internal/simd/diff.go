package simd

import (
	"math"
	"math/bits"
)

// maskBits is the number of values that one word of a mask covers.
const maskBits = 64

// Diff sets bit k of mask where values[k] and ref[k] differ in their bits, and
// clears the others. It packs the values that differ at the start of packed,
// and returns their count; packed[count:len(values)] is left undefined.
//
// The mask must have (len(values)+63)/64 words, packed and ref must be at
// least as long as values, and packed must overlap neither.
func Diff(mask []uint64, packed, values, ref []float64) int {
	n := len(values)
	return diff(mask[:(n+maskBits-1)/maskBits], packed[:n], values, ref[:n])
}

// Patch is the inverse of [Diff]: it fills values from ref, and from packed
// where mask has a bit set.
//
// The mask must have no bit set past len(values), packed must hold a value for
// each bit set, and values must not overlap packed.
func Patch(values []float64, mask []uint64, packed, ref []float64) {
	n := len(values)
	patch(values, mask[:(n+maskBits-1)/maskBits], packed, ref[:n])
}

func diffGo(mask []uint64, packed, values, ref []float64) int {
	n := 0
	for w := range mask {
		run := values[w*maskBits : min((w+1)*maskBits, len(values))]
		old := ref[w*maskBits:][:len(run)]
		var m uint64
		for k, v := range run {
			if math.Float64bits(v) != math.Float64bits(old[k]) {
				m |= 1 << (k % maskBits)
				packed[n] = v
				n++
			}
		}
		mask[w] = m
	}
	return n
}

func patchGo(values []float64, mask []uint64, packed, ref []float64) {
	copy(values, ref)
	n := 0
	for w, m := range mask {
		run := values[w*maskBits:]
		if m == math.MaxUint64 {
			n += copy(run[:maskBits], packed[n:n+maskBits])
			continue
		}
		for ; m != 0; m &= m - 1 {
			run[bits.TrailingZeros64(m)] = packed[n]
			n++
		}
	}
}
