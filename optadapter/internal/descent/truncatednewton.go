package descent

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A truncatedNewton solves the Newton equations more exactly as the gradient falls.
type truncatedNewton struct {
	limit  int
	gStart float64 // the first gradient norm
	stride float64 // the inverse of the curvature met on the last step
}

func (s *truncatedNewton) direction(d *descent, p []float64) error {
	norm := floats.Norm(d.at.g, 2)
	if s.gStart == 0 {
		s.gStart = norm
	}
	// A variable that a gradient step would carry to its bound goes straight
	// there. Left in the Newton equations, it would cut every step short.
	landing := func(i int) bool {
		g := d.at.g[i]
		return g != 0 && math.Abs(d.room(i, -g)) <= s.stride*math.Abs(g)*d.unit[i]
	}
	fixed := func(i int) bool { return d.held(i) || landing(i) }
	// This forcing term gives convergence of order 1.5.
	tol := max(min(0.1, math.Sqrt(norm/s.gStart)), vec.RootEps)
	if _, err := d.newtonStep(p, fixed, tol, s.limit); err != nil {
		return err
	}
	for i, g := range d.at.g {
		if landing(i) {
			p[i] = d.room(i, -g) * d.unit[i]
		}
	}
	return nil
}

func (s *truncatedNewton) update(from, to *iterate, unit []float64) {
	var sy, yy float64
	for i := range to.x {
		if step := to.x[i] - from.x[i]; step != 0 {
			y := to.grad[i] - from.grad[i]
			sy += step * y
			yy += y * unit[i] * y * unit[i]
		}
	}
	s.stride = sy / yy
	if s.stride < 0 || !vec.Finite(s.stride) {
		s.stride = 0
	}
}

func (s *truncatedNewton) reset() { s.stride = 0 }
