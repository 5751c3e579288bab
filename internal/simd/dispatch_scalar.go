//go:build purego || !amd64

package simd

// These kernels have assembly on amd64 alone.

func backward(val []float64, links []Link, partials []float64) bool {
	return backwardGo(val, links, partials)
}

func forward(val []float64, links []Link, partials []float64) bool {
	return forwardGo(val, links, partials)
}

func hashStripes(lanes *[laneCount]uint64, words []uint64, base uint64) {
	hashStripesGo(lanes, words, base)
}

func diff(mask []uint64, packed, values, ref []float64) int {
	return diffGo(mask, packed, values, ref)
}

func patch(values []float64, mask []uint64, packed, ref []float64) {
	patchGo(values, mask, packed, ref)
}

func operands([]uint32, []uint64, uint64, uint64, uint64, *OperandSummary) (done int) { return 0 }

func carry(cells []float64, operands []uint32, partials, far []float64, end, head, mask uint64) {
	carryGo(cells, operands, partials, far, end, head, mask)
}

func encode[T uint32 | uint64](codes []uint8, literals, values []T) int {
	return encodeGo(codes, literals, values)
}
