package manual

import (
	"context"
	"math"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter"
)

//go:generate go tool tapefold gen --func Fit.cost

// Fit fits a starting value and a rate to readings.
func Fit(ctx context.Context, readings []float64) (*optimize.Result, error) {
	model := func(x []float64, t int) float64 { return x[0] * math.Exp(-x[1]*float64(t)) }
	cost := func(x []float64) (sum float64) {
		for t, reading := range readings {
			sum += math.Pow(model(x, t)-reading, 2)
		}
		return sum
	}
	return optadapter.Minimize(ctx, fitCostTape(cost, &readings), []float64{1, 1}, nil)
}
