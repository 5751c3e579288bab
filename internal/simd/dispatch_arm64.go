//go:build !purego

package simd

// supported lists the instruction sets of this processor, fastest first. Go
// runs on no arm64 processor without NEON.
func supported() []instructionSet { return []instructionSet{neon, plainGo} }

func fold(panel []float64, width int, terms []Term) {
	switch {
	case active == plainGo:
		foldGo(panel, width, terms)
	case width == 4:
		foldNEONx4(panel, terms)
	case width == 8:
		foldNEONx8(panel, terms)
	case width == 16:
		foldNEONx16(panel, terms)
	default:
		foldNEONx32(panel, terms)
	}
}

// The folds have the preconditions of Fold, and need at least one term.

//go:noescape
func foldNEONx4(panel []float64, terms []Term)

//go:noescape
func foldNEONx8(panel []float64, terms []Term)

//go:noescape
func foldNEONx16(panel []float64, terms []Term)

//go:noescape
func foldNEONx32(panel []float64, terms []Term)
