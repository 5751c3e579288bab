package run

import (
	"math"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
)

// HashConstants continues the hash h over the partials of a block that do not
// depend on the inputs: those of edges that do not vary and, if second is there,
// those of bilinear rows. They change only when the function's data does.
func HashConstants(h uint64, from []uint64, partial, second []float64) uint64 {
	var batch [240]uint64
	words := batch[:0]
	for k, word := range from {
		switch {
		case word&record.Varies == 0:
			words = append(words, math.Float64bits(partial[k]))
		case second != nil && k > 0 && word&record.Cross != 0 && (word|from[k-1])&record.Square == 0:
			words = append(words, math.Float64bits(second[2*k+1]))
		}
		if len(words) == len(batch) {
			h, words = simd.Hash(h, words, 0), batch[:0]
		}
	}
	return simd.Hash(h, words, 0)
}
