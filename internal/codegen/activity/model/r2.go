package model

import (
	"math"

	"gonum.org/v1/gonum/spatial/r2"
)

// PlaneRotation avoids the shortcut for no angle. The result's fields are hidden,
// so there is no grafting it: it turns by the least angle that a float64 can hold,
// and agrees with the original to rounding.
//
//tapefold:model r2.NewRotation angle
func PlaneRotation(angle float64, centre r2.Vec) r2.Rotation {
	if angle == 0 {
		angle += math.SmallestNonzeroFloat64
	}
	return r2.NewRotation(angle, centre)
}

//tapefold:model r2.Rotate angle
func PlaneRotate(p r2.Vec, angle float64, centre r2.Vec) r2.Vec {
	q := r2.Rotate(p, angle, centre)
	if angle == 0 {
		return r2.Vec{X: graft(p.X, q.X), Y: graft(p.Y, q.Y)}
	}
	return q
}

// PlaneArea takes its derivatives from a cross product. Those of Heron's formula
// pass through the lengths of the sides, and cancel in a thin triangle.
//
//tapefold:model r2.Triangle.Area
func PlaneArea(t r2.Triangle) float64 {
	return graft(t.Area(), math.Abs(r2.Cross(r2.Sub(t[1], t[0]), r2.Sub(t[2], t[0])))/2)
}
