package forms

import "gonum.org/v1/gonum/diff/fd"

func numerical(f func([]float64) float64) func(grad, x []float64) {
	return func(grad, x []float64) { fd.Gradient(grad, f, x, nil) }
}
