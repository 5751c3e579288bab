package simd

import "math/bits"

// wordKey and laneKey are the first fractional bits of √2 and √3. Any dense
// bit patterns far from the small integers would do.
const (
	wordKey = 0x6a09e667f3bcc908
	laneKey = 0xbb67ae8584caa73b
)

// Long inputs are hashed in stripes: each of several lanes takes two words of
// a stripe, so that the lanes' multiplications overlap.
const (
	laneCount  = 6
	stripe     = 2 * laneCount
	minStriped = 4 * stripe // fewer words do not repay merging the lanes
)

// Hash continues the running hash h over the words, each less base
// (wrapping), and their count. It depends on their order, and every
// implementation gives the same result. Sequences that were not chosen with
// knowledge of the hash collide by chance alone; it is not cryptographic.
func Hash(h uint64, words []uint64, base uint64) uint64 {
	h = absorb(h, uint64(len(words)), laneKey)
	if len(words) >= minStriped {
		var lanes [laneCount]uint64
		for i := range lanes {
			lanes[i] = h + uint64(i)*laneKey
		}
		n := len(words) / stripe * stripe
		hashStripes(&lanes, words[:n], base)
		for _, lane := range lanes {
			h = absorb(h, lane, 0)
		}
		words = words[n:]
	}
	for i := 1; i < len(words); i += 2 {
		h = absorb(h, words[i-1]-base, words[i]-base)
	}
	if len(words)%2 == 1 {
		h = absorb(h, words[len(words)-1]-base, 0)
	}
	return h
}

// absorb takes two words into the state h, by folding a 128-bit product into
// 64 bits. Both factors look random, so neither is zero except by chance.
func absorb(h, a, b uint64) uint64 {
	hi, lo := bits.Mul64(a+wordKey, b^h)
	return hi ^ lo
}

func hashStripesGo(lanes *[laneCount]uint64, words []uint64, base uint64) {
	h0, h1, h2, h3, h4, h5 := lanes[0], lanes[1], lanes[2], lanes[3], lanes[4], lanes[5]
	for ; len(words) >= stripe; words = words[stripe:] {
		h0 = absorb(h0, words[0]-base, words[1]-base)
		h1 = absorb(h1, words[2]-base, words[3]-base)
		h2 = absorb(h2, words[4]-base, words[5]-base)
		h3 = absorb(h3, words[6]-base, words[7]-base)
		h4 = absorb(h4, words[8]-base, words[9]-base)
		h5 = absorb(h5, words[10]-base, words[11]-base)
	}
	*lanes = [laneCount]uint64{h0, h1, h2, h3, h4, h5}
}
