package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// CrossEntropy puts back the terms in which p is zero.
//
//tapefold:model stat.CrossEntropy p
func CrossEntropy(p, q []float64) float64 {
	entropy := stat.CrossEntropy(p, q)
	for i := range p {
		if p[i] == 0 {
			entropy -= vanishing(p[i], math.Log(q[i]))
		}
	}
	return entropy
}

// ChiSquare puts back the terms in which both counts are zero.
//
//tapefold:model stat.ChiSquare
func ChiSquare(observed, expected []float64) float64 {
	sum := stat.ChiSquare(observed, expected)
	for i := range observed {
		if observed[i] == 0 && expected[i] == 0 {
			sum += expected[i] - 2*observed[i]
		}
	}
	return sum
}

// WassersteinDistance keeps tied points apart. The original merges them, which
// gives one of them the slope of all.
//
//tapefold:model stat.WassersteinDistance
func WassersteinDistance(p, q, pWeights, qWeights []float64) float64 {
	distance := stat.WassersteinDistance(p, q, pWeights, qWeights)
	points, masses := slices.Concat(p, q), append(shares(len(p), pWeights, 1), shares(len(q), qWeights, -1)...)
	order := make([]int, len(points))
	floats.ArgsortStable(points, order)
	var surplus, work float64
	for i := 1; i < len(points); i++ {
		surplus += masses[order[i-1]]
		work += math.Abs(surplus) * (points[i] - points[i-1])
	}
	return graft(distance, work)
}

// shares returns n masses in proportion to the weights, which add up to total.
func shares(n int, weights []float64, total float64) []float64 {
	masses := make([]float64, n)
	floats.AddConst(1, masses)
	copy(masses, weights)
	floats.Scale(total/floats.Sum(masses), masses)
	return masses
}
