package kernel

import "math/bits"

// hashKey and laneKey are the first fractional bits of √2 and √3. Any dense
// bit patterns far from the small integers would do.
const (
	hashKey = 0x6a09e667f3bcc908
	laneKey = 0xbb67ae8584caa73b
)

// Hash continues the running hash h over the words, each less base
// (wrapping), and their count. It depends on their order, and every
// implementation gives the same result. Sequences that were not chosen with
// knowledge of the hash collide by chance alone; it is not cryptographic.
func Hash(h uint64, words []uint64, base uint64) uint64 {
	h = mix(hashKey+uint64(len(words)), h^laneKey)
	for len(words) >= 2 {
		h = mix(words[0]-base+hashKey, (words[1]-base)^h)
		words = words[2:]
	}
	if len(words) == 1 {
		h = mix(words[0]-base+hashKey, h)
	}
	return h
}

// mix folds the 128-bit product of a and b into 64 bits.
func mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return hi ^ lo
}
