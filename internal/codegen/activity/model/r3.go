package model

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// SpaceNorm avoids Hypot(Y, Z) at its kink, which the norm does not have.
//
//tapefold:model r3.Norm
func SpaceNorm(p r3.Vec) float64 {
	if p.Y == 0 && p.Z == 0 {
		return math.Hypot(math.Hypot(p.X, p.Y), p.Z)
	}
	return r3.Norm(p)
}

//tapefold:model r3.NewRotation angle
func SpaceRotation(angle float64, axis r3.Vec) r3.Rotation {
	r := r3.NewRotation(angle, axis)
	if angle != 0 {
		return r
	}
	near := r3.NewRotation(angle+nudge, axis)
	return r3.Rotation{Real: graft(r.Real, near.Real), Imag: graft(r.Imag, near.Imag), Jmag: graft(r.Jmag, near.Jmag), Kmag: graft(r.Kmag, near.Kmag)}
}

//tapefold:model r3.Rotation.Rotate r
func SpaceRotate(r r3.Rotation, p r3.Vec) r3.Vec {
	if r.Real != 1 || r.Imag != 0 || r.Jmag != 0 || r.Kmag != 0 {
		return r.Rotate(p)
	}
	r.Imag += nudge
	near := r.Rotate(p)
	return r3.Vec{X: graft(p.X, near.X), Y: graft(p.Y, near.Y), Z: graft(p.Z, near.Z)}
}

// SpaceArea is [PlaneArea] in space.
//
//tapefold:model r3.Triangle.Area
func SpaceArea(t r3.Triangle) float64 { return graft(t.Area(), r3.Norm(t.Normal())/2) }
