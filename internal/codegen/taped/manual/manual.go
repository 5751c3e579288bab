// Package manual holds the code that docs/generator.md shows.
package manual

import (
	"math"

	"github.com/tapefold/tapefold/tape"
)

//go:generate go tool tapefold gen --func Decay.Cost

// Decay is a series of readings, one time unit apart.
type Decay struct{ Readings []float64 }

// Cost is the misfit of a starting value x[0] and a rate x[1].
func (d Decay) Cost(x []float64) (cost float64) {
	for t, reading := range d.Readings {
		misfit := x[0]*math.Exp(-x[1]*float64(t)) - reading
		cost += misfit * misfit
	}
	return cost
}

//go:generate go tool tapefold gen --func Anomaly

// Anomaly is the square of the eccentric anomaly for the mean anomaly x[0].
func Anomaly(x []float64) float64 { return math.Pow(kepler(x[0], 0.3), 2) }

// kepler solves a - e·sin(a) = m for a.
func kepler(m, e float64) (a float64) {
	for range 100 {
		a = m + e*math.Sin(a)
	}
	return a
}

//tapefold:derivative kepler
func keplerDerivative(m tape.Var, e float64) tape.Var {
	a := kepler(m.Value(), e)
	return tape.Custom(a, []tape.Var{m}, []float64{1 / (1 - e*math.Cos(a))})
}
