package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// CovarianceMatrix keeps the slope in a weight that is zero. The original goes
// through the weights' square roots.
//
//tapefold:model stat.CovarianceMatrix weights
func CovarianceMatrix(dst *mat.SymDense, x mat.Matrix, weights []float64) {
	stat.CovarianceMatrix(dst, x, weights)
	if !slices.Contains(weights, 0) {
		return
	}
	centred, total := make([][]float64, dst.SymmetricDim()), floats.Sum(weights)
	for j := range centred {
		centred[j] = mat.Col(nil, j, x)
		floats.AddConst(-stat.Mean(centred[j], weights), centred[j])
		weighted := floats.MulTo(make([]float64, len(weights)), weights, centred[j])
		for i := range j + 1 {
			dst.SetSym(i, j, graft(dst.At(i, j), floats.Dot(centred[i], weighted)/(total-1)))
		}
	}
}
