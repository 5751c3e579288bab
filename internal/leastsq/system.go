package leastsq

import "math"

// A system solves the linear problems of one matrix. Steps are zero outside
// free, which must lie within the free parameters of the linear problem.
type system interface {
	// solve sets z to minimise ‖b - a·z‖ among the steps no longer than about
	// radius, and reports whether that limit held it back.
	solve(z, b []float64, free []bool, radius float64) (limited bool)
	// again solves for another b, with the damping of the latest solve.
	again(z, b []float64, free []bool)
}

// solver returns the Solver for the current Jacobian.
func (s *search) solver() Solver {
	m, n := s.a.Dims()
	small := float64(max(m, n))*float64(n)*float64(n) <= 1e8
	dense := float64(m)*float64(n) <= 4*float64(s.a.NNZ()) && n <= 4*m
	switch {
	case s.Solver != Auto:
		return s.Solver
	case small || dense && FitsQR(m, n):
		return QR
	}
	return Iterative
}

// prepare sets the weights and the system for the current linear problem.
func (s *search) prepare() {
	for j := range s.weights {
		if s.weights[j] = 1; s.free[j] {
			s.weights[j] = min(s.scale[j]/s.norms[j], 1e50)
		}
	}
	if s.solver() == QR {
		s.system = s.factor()
		return
	}
	c, ok := s.system.(*cgls)
	if !ok {
		c = newCGLS(s.ctx, &s.linear)
	}
	// Solves grow more exact as the gradient falls.
	gradient := s.steepest() * s.at.norm
	s.peakGradient = max(s.peakGradient, gradient)
	c.forcing = min(1e-4, math.Sqrt(gradient/s.peakGradient))
	s.system = c
}

func (s *search) factor() *qr {
	q, ok := s.system.(*qr)
	if !ok {
		q = newQR(s.ctx, len(s.b), len(s.free))
	}
	q.factor(&s.linear)
	return q
}
