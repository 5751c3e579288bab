package store

import (
	"encoding/binary"
	"math/bits"
)

// Partials that vary smoothly have no repeated bytes for a compressor to find,
// but each is close to the line through the two before it. packFloats stores
// only the miss. It works on the bit patterns as integers, which is exact for
// every value, and nearly linear between powers of two.
//
// An assignment with several varying partials interleaves as many smooth
// sequences, so "before" means one and two strides back. The format is
//
//	the stride, in one byte
//	the values before the first full group, as they are
//	each group: a width w in one byte, then groupSize misses of w bits each
//	padding, so that every miss can be read by one 8-byte load
const (
	groupSize = 16
	maxStride = 16
	maxWidth  = 56 // wider misses could span nine bytes, and take 64 bits instead
	padding   = 8
)

// zigzag maps small differences of either sign to small numbers.
func zigzag(d uint64) uint64   { return d<<1 ^ uint64(int64(d)>>63) }
func unzigzag(z uint64) uint64 { return z>>1 ^ -(z & 1) }

// headLength returns how many of n values are stored as they are: at least two
// strides, and so many that whole groups remain.
func headLength(n, stride int) int { return 2*stride + (n-2*stride)%groupSize }

// bestStride returns the stride with the smallest misses on a sample of v.
func bestStride(v []uint64) int {
	longest := min(maxStride, len(v)/16)
	samples := min(64, len(v)/8)
	step := (len(v)-2*longest)/samples - 1 | 1
	best, least := 1, 65*samples
	for stride := 1; stride <= longest; stride++ {
		cost := 0
		for k := range samples {
			i := 2*longest + k*step
			cost += bits.Len64(zigzag(v[i] - 2*v[i-stride] + v[i-2*stride]))
		}
		if cost < least {
			best, least = stride, cost
		}
	}
	return best
}

// packFloats packs v, at least 32 values, into the start of dst, which is as
// long as v in bytes. It reports whether they fit.
func packFloats(dst []byte, v []uint64) ([]byte, bool) {
	stride := bestStride(v)
	head := headLength(len(v), stride)
	out := append(dst[:0], byte(stride))
	for _, x := range v[:head] {
		out = binary.LittleEndian.AppendUint64(out, x)
	}
	n := len(out)
	for i := head; i < len(v); i += groupSize {
		x, x1, x2 := (*[groupSize]uint64)(v[i:]), (*[groupSize]uint64)(v[i-stride:]), (*[groupSize]uint64)(v[i-2*stride:])
		var misses [groupSize]uint64
		var all uint64
		for k := range misses {
			z := zigzag(x[k] - 2*x1[k] + x2[k])
			misses[k] = z
			all |= z
		}
		width := bits.Len64(all)
		if width > maxWidth {
			width = 64
		}
		end := n + 1 + width*groupSize/8
		if end+padding >= len(dst) {
			return nil, false
		}
		dst[n] = byte(width)
		putGroup(dst[n+1:end+padding], &misses, uint(width))
		n = end
	}
	clear(dst[n : n+padding])
	return dst[:n+padding], true
}

// putGroup writes misses to dst, width bits each, and may touch the padding.
func putGroup(dst []byte, misses *[groupSize]uint64, width uint) {
	if width == 64 {
		for k, z := range misses {
			binary.LittleEndian.PutUint64(dst[8*k:], z)
		}
		return
	}
	var pending uint64 // the bits of the last, partly filled byte
	var bit uint
	for _, z := range misses {
		at, used := bit/8, bit%8
		pending |= z << used
		binary.LittleEndian.PutUint64(dst[at:at+8], pending)
		pending >>= (used + width) & 56
		bit += width
	}
}

// unpackFloats fills v from what packFloats wrote.
func unpackFloats(v []uint64, src []byte) error {
	if len(src) == 0 {
		return errSize
	}
	stride := int(src[0])
	head := headLength(len(v), stride)
	if stride < 1 || 2*stride > len(v) || len(src) < 1+8*head+padding {
		return errSize
	}
	for i := range head {
		v[i] = binary.LittleEndian.Uint64(src[1+8*i:])
	}
	src = src[1+8*head:]
	for i := head; i < len(v); i += groupSize {
		width := uint(src[0])
		end := 1 + int(width)*groupSize/8
		if width > maxWidth && width != 64 || end+padding > len(src) {
			return errSize
		}
		x, x1, x2 := (*[groupSize]uint64)(v[i:]), (*[groupSize]uint64)(v[i-stride:]), (*[groupSize]uint64)(v[i-2*stride:])
		mask, bit := uint64(1)<<width-1, uint(8)
		for k := range x {
			z := binary.LittleEndian.Uint64(src[bit/8:bit/8+8]) >> (bit % 8) & mask
			x[k] = unzigzag(z) - x2[k] + 2*x1[k]
			bit += width
		}
		src = src[end:]
	}
	if len(src) != padding {
		return errSize
	}
	return nil
}
