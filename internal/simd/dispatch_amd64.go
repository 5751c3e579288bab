//go:build !purego

package simd

import "golang.org/x/sys/cpu"

// supported lists the instruction sets of this processor, fastest first.
func supported() []instructionSet {
	switch x := &cpu.X86; {
	case !x.HasAVX2 || !x.HasFMA || !x.HasBMI2 || !x.HasPOPCNT:
		return []instructionSet{plainGo}
	case !x.HasAVX512F:
		return []instructionSet{avx2, plainGo}
	}
	return []instructionSet{avx512, avx2, plainGo}
}

func fold(panel []float64, width int, terms []Term) {
	switch {
	case active == plainGo:
		foldGo(panel, width, terms)
	case width == 4: // half an AVX-512 register
		foldAVX2x4(panel, terms)
	case width == 8 && active == avx2:
		foldAVX2x8(panel, terms)
	case width == 8:
		foldAVX512x8(panel, terms)
	case width == 16 && active == avx2:
		foldAVX2x16(panel, terms)
	case width == 16:
		foldAVX512x16(panel, terms)
	case active == avx2:
		foldAVX2x32(panel, terms)
	default:
		foldAVX512x32(panel, terms)
	}
}

func backward(val []float64, links []Link, partials []float64) bool {
	if active == plainGo {
		return backwardGo(val, links, partials)
	}
	return backwardAVX(val, links, partials)
}

func forward(val []float64, links []Link, partials []float64) bool {
	if active == plainGo {
		return forwardGo(val, links, partials)
	}
	return forwardAVX(val, links, partials)
}

func hashStripes(lanes *[laneCount]uint64, words []uint64, base uint64) {
	if active == plainGo {
		hashStripesGo(lanes, words, base)
		return
	}
	hashStripesBMI2(lanes, words, base)
}

func diff(mask []uint64, packed, values, ref []float64) int {
	if active == plainGo {
		return diffGo(mask, packed, values, ref)
	}
	words := len(values) / maskBits
	n := diffAVX2(mask[:words], packed, values, ref)
	done := words * maskBits
	return n + diffGo(mask[words:], packed[n:], values[done:], ref[done:])
}

// operands returns how many it has done.
func operands(dst []uint32, words []uint64, first, self, head uint64, s *OperandSummary) (done int) {
	if active == plainGo || len(words) < 4 {
		return 0
	}
	done = len(words) &^ 3
	operandsAVX2(dst, words[:done], first, self, head, s)
	return done
}

func carry(cells []float64, operands []uint32, partials, far []float64, end, head, mask uint64) {
	if active == plainGo {
		carryGo(cells, operands, partials, far, end, head, mask)
		return
	}
	carryAVX(cells, operands, partials, far, end, head, mask)
}

func encode[T uint32 | uint64](codes []uint8, literals, values []T) int {
	if active == plainGo || len(values) == 0 {
		return encodeGo(codes, literals, values)
	}
	if narrow, is := any(values).([]uint32); is {
		return encode32AVX2(codes, any(literals).([]uint32), narrow)
	}
	return encode64AVX2(codes, any(literals).([]uint64), any(values).([]uint64))
}

func patch(values []float64, mask []uint64, packed, ref []float64) {
	words, n := 0, 0
	if active != plainGo {
		words, n = patchAVX2(values, mask[:len(values)/maskBits], packed, ref)
	}
	done := words * maskBits
	patchGo(values[done:], mask[words:], packed[n:], ref[done:])
}

// packOrder[m] is the permutation that moves to the front those of four
// float64s whose bit is set in m, and unpackOrder[m] moves them back. Both
// count in 32-bit halves, as VPERMD does.
//
//lint:ignore U1000 Only the assembly reads them.
var packOrder, unpackOrder = func() (pack, unpack [16][8]uint32) {
	for m := range pack {
		var n uint32
		for k := range uint32(4) {
			if m>>k&1 != 0 {
				pack[m][2*n], pack[m][2*n+1] = 2*k, 2*k+1
				// The top bit tells VBLENDVPD to take this element.
				unpack[m][2*k], unpack[m][2*k+1] = 2*n, (2*n+1)|1<<31
				n++
			}
		}
	}
	return pack, unpack
}()

//go:noescape
func backwardAVX(val []float64, links []Link, partials []float64) (suspect bool)

//go:noescape
func forwardAVX(val []float64, links []Link, partials []float64) (suspect bool)

// hashStripesBMI2 needs a whole number of stripes, and at least one.
//
//go:noescape
func hashStripesBMI2(lanes *[laneCount]uint64, words []uint64, base uint64)

// diffAVX2 needs 64 values for every word of mask.
//
//go:noescape
func diffAVX2(mask []uint64, packed, values, ref []float64) int

// patchAVX2 needs 64 values for every word of mask. It stops at the first word
// for which a vector load could pass the end of packed, and returns the number
// of words and of packed values that it used.
//
//go:noescape
func patchAVX2(values []float64, mask []uint64, packed, ref []float64) (words, n int)

// These need at least one edge or value, and operandsAVX2 a multiple of four.

//go:noescape
func operandsAVX2(dst []uint32, words []uint64, first, self, head uint64, s *OperandSummary)

//go:noescape
func carryAVX(cells []float64, operands []uint32, partials, far []float64, end, head, mask uint64)

//go:noescape
func encode32AVX2(codes []uint8, literals, values []uint32) int

//go:noescape
func encode64AVX2(codes []uint8, literals, values []uint64) int

// The folds have the preconditions of Fold, and need at least one term.

//go:noescape
func foldAVX2x4(panel []float64, terms []Term)

//go:noescape
func foldAVX2x8(panel []float64, terms []Term)

//go:noescape
func foldAVX2x16(panel []float64, terms []Term)

//go:noescape
func foldAVX2x32(panel []float64, terms []Term)

//go:noescape
func foldAVX512x8(panel []float64, terms []Term)

//go:noescape
func foldAVX512x16(panel []float64, terms []Term)

//go:noescape
func foldAVX512x32(panel []float64, terms []Term)
