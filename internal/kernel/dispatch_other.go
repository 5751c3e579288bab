package kernel

// Name returns the instruction set that [Fold] runs on: "avx512", "avx2",
// "neon" or "go".
func Name() string { return "go" }

func fold(panel []float64, width int, terms []Term) { foldGo(panel, width, terms) }

func backward(val []float64, links []Link, partials []float64) bool {
	return backwardGo(val, links, partials)
}

func forward(val []float64, links []Link, partials []float64) bool {
	return forwardGo(val, links, partials)
}

func diff(mask []uint64, packed, values, ref []float64) int {
	return diffGo(mask, packed, values, ref)
}

func patch(values []float64, mask []uint64, packed, ref []float64) {
	patchGo(values, mask, packed, ref)
}
