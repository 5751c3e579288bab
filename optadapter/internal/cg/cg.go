// Package cg minimizes a quadratic y·A·y/2 - b·y by conjugate gradients.
//
// The method needs only products with A, and each iterate is lower and longer than
// the one before. So it can be cut short at any step and still give a way down: a
// Newton method does that to save products, and a trust-region method where the
// iterates leave its region (Steihaug and Toint).
package cg

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A Quadratic supplies the products with A.
type Quadratic interface {
	// Curvature returns d·A·d. A result of NaN ends the solve.
	Curvature(d []float64) (float64, error)
	// Advance subtracts t·A·d from the residual b - A·y, for the latest d.
	Advance(residual []float64, t float64)
}

// Limits say when a solve ends.
type Limits struct {
	Steps     int
	Tolerance float64 // the share of the first residual that may be left
	Radius    float64 // the greatest norm of y; it may be +Inf
}

// A Result describes a solve.
type Result struct {
	Steps     int
	FirstStep float64 // the multiple of b that the first step took
	AtRadius  bool
}

// Solve sets y to an approximate minimum. The residual holds b on entry, and d is
// scratch. A direction of negative curvature is the last, and is followed as far
// as if the curvature had the other sign.
func Solve(q Quadratic, y, residual, d []float64, limits Limits) (r Result, err error) {
	clear(y)
	copy(d, residual)
	squared := floats.Dot(residual, residual)
	enough := limits.Tolerance * limits.Tolerance * squared
	for r.Steps < limits.Steps && !r.AtRadius && squared > enough {
		curvature, err := q.Curvature(d)
		t := squared / math.Abs(curvature)
		if edge := toSphere(y, d, limits.Radius); t > edge {
			t, r.AtRadius = edge, true
		}
		if err != nil || !vec.Finite(t) {
			return r, err
		}
		if r.Steps == 0 {
			r.FirstStep = t
		}
		r.Steps++
		floats.AddScaled(y, t, d)
		if curvature < 0 {
			break
		}
		q.Advance(residual, t)
		previous := squared
		squared = floats.Dot(residual, residual)
		floats.AddScaledTo(d, residual, squared/previous, d)
	}
	return r, nil
}

// toSphere returns the t ≥ 0 at which y + t·d has the norm radius.
func toSphere(y, d []float64, radius float64) float64 {
	if math.IsInf(radius*radius, 1) {
		return math.Inf(1)
	}
	room, along := max(radius*radius-floats.Dot(y, y), 0), floats.Dot(y, d)
	return room / (along + math.Sqrt(along*along+room*floats.Dot(d, d)))
}
