package model

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// Fixed calls f in sequence, since a tape has one goroutine. An empty range keeps
// the slopes in its ends.
//
//tapefold:model quad.Fixed
func Fixed(f func(float64) float64, from, to float64, n int, rule quad.FixedLocationer, _ int) float64 {
	switch {
	case n <= 0 || from > to:
		return quad.Fixed(nil, constant(from), constant(to), n, nil, 0) // which panics
	case from == to && finite(from):
		return graft(0, (to-from)*f((from+to)/2))
	case from == to:
		return 0
	}
	x, weights := make([]float64, n), make([]float64, n)
	openBelow, openAbove := rule == nil && math.IsInf(from, -1), rule == nil && math.IsInf(to, 1)
	switch {
	case rule != nil:
		rule.FixedLocations(x, weights, from, to)
	case openBelow && openAbove:
		quad.Legendre{}.FixedLocations(x, weights, -1, 1)
	case openBelow || openAbove:
		quad.Legendre{}.FixedLocations(x, weights, 0, 1)
	default:
		quad.Legendre{}.FixedLocations(x, weights, from, to)
	}
	integral := 0.0
	for i, t := range x {
		switch {
		case openBelow && openAbove:
			integral += weights[i] * (f(t/(1-t*t)) * (1 + t*t) / ((1 - t*t) * (1 - t*t)))
		case openAbove:
			integral += weights[i] * (f(from+t/(1-t)) / ((1 - t) * (1 - t)))
		case openBelow:
			integral += weights[i] * (f(to-(1-t)/t) / (t * t))
		default:
			integral += weights[i] * f(t)
		}
	}
	return integral
}

// LegendreFixedLocations leaves the tables of nodes where they are, and moves the nodes with the range.
//
//tapefold:model quad.Legendre.FixedLocations
func LegendreFixedLocations(l quad.Legendre, x, weights []float64, from, to float64) {
	plainX, plainWeights := make([]float64, len(x)), make([]float64, len(weights))
	l.FixedLocations(plainX, plainWeights, constant(from), constant(to))
	for i := range x {
		x[i], weights[i] = stretch(plainX[i], plainWeights[i], from, to)
	}
}

//tapefold:model quad.Legendre.FixedLocationSingle
func LegendreFixedLocationSingle(l quad.Legendre, n, k int, from, to float64) (x, weight float64) {
	plainX, plainWeight := l.FixedLocationSingle(n, k, constant(from), constant(to))
	return stretch(plainX, plainWeight, from, to)
}

// stretch gives a node and its weight their derivatives in the ends of the range.
func stretch(x, weight, from, to float64) (float64, float64) {
	ratio := (to - from) / constant(to-from)
	return graft(x, from+ratio*(x-constant(from))), graft(weight, ratio*weight)
}

// HermiteFixedLocations has an infinite range, which cannot move.
//
//tapefold:model quad.Hermite.FixedLocations
func HermiteFixedLocations(h quad.Hermite, x, weights []float64, from, to float64) {
	plainX, plainWeights := make([]float64, len(x)), make([]float64, len(weights))
	h.FixedLocations(plainX, plainWeights, constant(from), constant(to))
	copy(x, plainX)
	copy(weights, plainWeights)
}
