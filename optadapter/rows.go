package optadapter

import (
	"fmt"
	"math"
	"slices"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/tape"
)

// The rows of a fit say how its residuals are weighted.
type rows struct {
	stdDev   []float64 // NaN for a row that is left out
	measured bool      // each of the others is an observation, even if it is always zero
}

// newRows checks FitSettings.StdDev.
func newRows(stdDev []float64, m int) (rows, error) {
	if stdDev == nil {
		return rows{stdDev: vec.Filled(m, 1)}, nil
	}
	if len(stdDev) != m {
		return rows{}, fmt.Errorf("optadapter: StdDev has %d entries for %d rows", len(stdDev), m)
	}
	for i, v := range stdDev {
		if v <= 0 || math.IsInf(v, 0) || math.IsInf(1/v, 0) {
			return rows{}, fmt.Errorf("optadapter: StdDev[%d] is %g; it must be positive and finite, or NaN to leave the row out", i, v)
		}
	}
	return rows{stdDev: slices.Clone(stdDev)}, nil
}

func (w rows) omitted() (list []int) {
	for i, v := range w.stdDev {
		if math.IsNaN(v) {
			list = append(list, i)
		}
	}
	return list
}

// weigh returns the residuals over their standard deviations, and 0 for the rows left out.
func (w rows) weigh(residuals tape.VectorFunc) tape.VectorFunc {
	if !slices.ContainsFunc(w.stdDev, func(v float64) bool { return v != 1 }) {
		return residuals
	}
	return func(r, x []tape.Var) {
		residuals(r, x)
		for i, v := range w.stdDev {
			if math.IsNaN(v) {
				r[i] = tape.Const(0)
			} else {
				r[i] = r[i].Scale(1 / v)
			}
		}
	}
}
