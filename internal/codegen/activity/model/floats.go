package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Norm keeps the slope in the order, which the original loses at 1 and 2. It adds
// a difference whose value is zero, and whose derivatives are those that involve the order.
//
//tapefold:model floats.Norm order
func Norm(s []float64, order float64) float64 {
	norm := floats.Norm(s, order)
	if order == 1 || order == 2 {
		near := math.Nextafter(order, 3)
		norm += vanishing(1, floats.Norm(s, near)-floats.Norm(s, constant(near)))
	}
	return norm
}

// Distance is to floats.Distance as Norm is to floats.Norm.
//
//tapefold:model floats.Distance order
func Distance(s, t []float64, order float64) float64 {
	distance := floats.Distance(s, t, order)
	if order == 1 || order == 2 {
		near := math.Nextafter(order, 3)
		distance += vanishing(1, floats.Distance(s, t, near)-floats.Distance(s, t, constant(near)))
	}
	return distance
}
