package optadapter

import (
	"github.com/tapefold/tapefold/internal/attach"
	"github.com/tapefold/tapefold/tape"
)

// WithTape returns a function that calls f, and that carries taped, which is f on
// tape.Var. It is for a closure or a method value that is handed to other code,
// which makes the problem:
//
//	minimize(optadapter.WithTape(cost, mainCostTape(cost, &data)), x0)
//
// Nothing can read what such a function captures. So the code that tapefold gen
// writes for minimize's parameter looks for the tape function here.
func WithTape[X ~[]float64](f func(X) float64, taped tape.Func) func(X) float64 {
	if f == nil {
		return nil
	}
	return attach.To(f, taped)
}
