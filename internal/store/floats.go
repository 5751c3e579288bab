package store

import (
	"encoding/binary"
	"math/bits"
)

// Partials that vary smoothly have no repeated bytes for a compressor to find,
// but each is close to the line through the two before it. packFloats stores
// only the miss. It works on the bit patterns as integers, which is exact for
// every value, and linear between powers of two.
//
// An assignment with several varying partials interleaves as many smooth
// sequences, so "before" means one and two strides back. The format is
//
//	the stride, in one byte
//	the values before the first group, as they are
//	each group: a width in one byte, then groupSize misses of that many bytes
//	padding, so that every miss can be moved as a whole word
const (
	groupSize = 16
	maxStride = 16
	padding   = 8
)

type group = [groupSize]uint64

// A span covers the widest group and its padding. Offsets into it are taken
// modulo the widest group, which changes none and spares their bounds checks.
type span = [8*groupSize + padding]byte

// magnitude returns a number with as many bits as the signed miss d needs.
func magnitude(d uint64) uint64 { return d ^ d<<1 }

// field returns the mask of a miss of the given width, and the bias that makes
// it non-negative.
func field(width uint) (mask, bias uint64) {
	mask = 1<<(8*width) - 1
	return mask, mask - mask>>1
}

// headLength returns how many of n values are stored as they are: at least two
// strides, and so many that whole groups remain.
func headLength(n, stride int) int { return 2*stride + (n-2*stride)%groupSize }

// bestStride returns the stride with the smallest misses on a sample of v.
func bestStride(v []uint64) int {
	longest := min(maxStride, len(v)/16)
	samples := min(64, len(v)/8)
	step := ((len(v)-2*longest)/samples - 1) | 1
	best, least := 1, 65*samples
	for stride := 1; stride <= longest; stride++ {
		cost := 0
		for k := range samples {
			i := 2*longest + k*step
			cost += bits.Len64(magnitude(v[i] - 2*v[i-stride] + v[i-2*stride]))
		}
		if cost < least {
			best, least = stride, cost
		}
	}
	return best
}

// packFloats packs v, at least 32 values, into the start of dst, which is as
// long as v in bytes. It reports whether they fit; it gives up a span early.
func packFloats(dst []byte, v []uint64) ([]byte, bool) {
	stride := bestStride(v)
	head := headLength(len(v), stride)
	out := append(dst[:0], byte(stride))
	for _, x := range v[:head] {
		out = binary.LittleEndian.AppendUint64(out, x)
	}
	n := len(out)
	for i := head; i < len(v); i += groupSize {
		if n+1+len(span{}) > len(dst) {
			return nil, false
		}
		width := packGroup((*span)(dst[n+1:]), (*group)(v[i:]), (*group)(v[i-stride:]), (*group)(v[i-2*stride:]))
		dst[n] = byte(width)
		n += 1 + int(width)*groupSize
	}
	clear(dst[n : n+padding])
	return dst[:n+padding], true
}

// packGroup writes the misses of x, given the values one and two strides back,
// and returns their width. Unrolling its loops saves a quarter of the time.
func packGroup(dst *span, x, x1, x2 *group) uint {
	var misses group
	var all uint64
	for k := 0; k <= groupSize-4; k += 4 {
		a := x[k] - 2*x1[k] + x2[k]
		b := x[k+1] - 2*x1[k+1] + x2[k+1]
		c := x[k+2] - 2*x1[k+2] + x2[k+2]
		d := x[k+3] - 2*x1[k+3] + x2[k+3]
		misses[k], misses[k+1], misses[k+2], misses[k+3] = a, b, c, d
		all |= magnitude(a) | magnitude(b) | magnitude(c) | magnitude(d)
	}
	width := uint(bits.Len64(all)+7) / 8
	_, bias := field(width)
	for k, at := 0, uint(0); k <= groupSize-4; k, at = k+4, at+4*width {
		binary.LittleEndian.PutUint64(dst[at%(8*groupSize):], misses[k]+bias)
		binary.LittleEndian.PutUint64(dst[(at+width)%(8*groupSize):], misses[k+1]+bias)
		binary.LittleEndian.PutUint64(dst[(at+2*width)%(8*groupSize):], misses[k+2]+bias)
		binary.LittleEndian.PutUint64(dst[(at+3*width)%(8*groupSize):], misses[k+3]+bias)
	}
	return width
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
	var last span
	for i := head; i < len(v); i += groupSize {
		width := uint(src[0])
		end := 1 + int(width)*groupSize
		if width > 8 || end+padding > len(src) {
			return errSize
		}
		if len(src) > len(last) {
			unpackGroup((*group)(v[i:]), (*span)(src[1:]), width)
		} else {
			copy(last[:], src[1:])
			unpackGroup((*group)(v[i:]), &last, width)
		}
		src = src[end:]
	}
	if len(src) != padding {
		return errSize
	}
	// One sequence at a time, so that the two values before stay in registers.
	for first := head; first < head+stride && first < len(v); first++ {
		x, slope := v[first-stride], v[first-stride]-v[first-2*stride]
		for i := uint(first); i < uint(len(v)); i += uint(stride) {
			slope += v[i]
			x += slope
			v[i] = x
		}
	}
	return nil
}

func unpackGroup(misses *group, src *span, width uint) {
	mask, bias := field(width)
	at := uint(0)
	for k := range misses {
		misses[k] = binary.LittleEndian.Uint64(src[at%(8*groupSize):])&mask - bias
		at += width
	}
}
