package leastsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A step is a move within the bounds, and what the linear problem says of it.
type step struct {
	x       []float64 // where it ends
	z       []float64
	change  []float64 // a·z
	gain    float64   // the share of the cost that it should remove
	limited bool      // by the trust region
	cut     bool      // by a bound
}

func newStep(m, n int) *step {
	return &step{x: make([]float64, n), z: make([]float64, n), change: make([]float64, m)}
}

// unit returns how far a step of z[j] = 1 moves parameter j.
func (s *search) unit(j int) float64 { return s.at.norm / s.norms[j] }

// project sets p to the step z, with each parameter stopped at its bounds.
func (s *search) project(p *step, z []float64) {
	p.cut = false
	for j, x := range s.at.x {
		p.x[j], p.z[j] = x, z[j]
		if z[j] == 0 {
			continue
		}
		to := x + z[j]*s.unit(j)
		p.x[j] = s.box.Clamp(j, to)
		if p.x[j] != to {
			p.z[j], p.cut = (p.x[j]-x)/s.unit(j), true
		}
	}
	s.a.MulVec(p.change, p.z)
	p.gain = gain(s.b, p.change) - s.extraCurvature(p.z)
}

// propose sets s.step to a good step within the trust region and the bounds.
//
// Cutting a step at the bounds can spoil it, since the other parameters were
// counting on the ones that stopped. So those are pinned where they stopped, and
// the others are solved for again, until the set of pinned ones settles.
func (s *search) propose() {
	const passes = 30
	z, radius := make([]float64, len(s.at.x)), s.radius/s.at.norm
	limited := s.system.solve(z, s.b, s.free, radius)
	s.project(s.step, z)
	s.step.limited = limited
	if !s.step.cut {
		return
	}
	try := func(z []float64) {
		s.project(s.spare, z)
		if s.spare.gain > s.step.gain {
			s.step, s.spare = s.spare, s.step
			s.step.cut, s.step.limited = true, limited
		}
	}
	moving, pinned, rest := slices.Clone(s.free), make([]float64, len(z)), make([]float64, len(s.b))
	for range passes {
		// Going only as far as the first bound is sure to gain.
		if share := s.withinBounds(z); share > 0 && share < 1 {
			try(floats.ScaleTo(make([]float64, len(z)), share*(1+4*vec.Eps), z))
		}
		changed := s.pin(moving, pinned, z) || s.release(moving, pinned, z)
		if !changed || s.ctx.Err() != nil {
			return
		}
		s.a.MulVec(rest, pinned)
		floats.SubTo(rest, s.b, rest)
		used := min(s.length(pinned)/radius, 0.9)
		limited = s.system.solve(z, rest, moving, radius*math.Sqrt(1-used*used))
		floats.Add(z, pinned)
		try(z)
	}
}

// room returns the z[j] that takes parameter j to the bound on the side of dir.
func (s *search) room(j int, dir float64) float64 {
	return (s.box.Ahead(j, dir) - s.at.x[j]) / s.unit(j)
}

// withinBounds returns the share of the step z that crosses no bound.
func (s *search) withinBounds(z []float64) float64 {
	share := 1.0
	for j, v := range z {
		if v != 0 {
			share = min(share, s.room(j, v)/v)
		}
	}
	return share
}

// pin stops the moving parameters that z takes out of bounds, and reports
// whether there are any. Those that are on their bound already go first and
// alone, since without them the others may stay inside.
func (s *search) pin(moving []bool, pinned, z []float64) (found bool) {
	blocked := s.withinBounds(z) == 0
	for j, v := range z {
		if !moving[j] || v == 0 {
			continue
		}
		if room := s.room(j, v); room == 0 || !blocked && room/v < 1 {
			moving[j], pinned[j], found = false, room*(1+4*vec.Eps), true
		}
	}
	return found
}

// release lets go of the pinned parameters that would move back inside from the
// step z, and reports whether there are any.
func (s *search) release(moving []bool, pinned, z []float64) (found bool) {
	s.a.MulVec(s.scratch, z)
	descent := make([]float64, len(z))
	s.a.MulVecTrans(descent, floats.SubTo(s.scratch, s.b, s.scratch))
	for j, d := range descent {
		if s.free[j] && !moving[j] && d != 0 && d*z[j] <= 0 && s.room(j, d) != 0 {
			moving[j], pinned[j], found = true, 0, true
		}
	}
	return found
}
