// Package lib is another package of the user's.
package lib

// Shifted returns an objective.
func Shifted(by float64) func([]float64) float64 {
	return func(x []float64) float64 { return (x[0] - by) * (x[0] - by) * x[1] }
}

// An Objective is what a framework might ask for.
type Objective interface{ Eval(x []float64) float64 }

// A Bowl is an Objective.
type Bowl struct{ Depth float64 }

func (b Bowl) Eval(x []float64) float64 { return b.Depth * x[0] * x[0] * x[1] }
