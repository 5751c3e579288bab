package leastsq

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// A system solves the linear problems of one matrix. Steps are zero outside
// free, which must lie within the free parameters of the linear problem.
type system interface {
	// solve sets z to minimise ‖b - a·z‖ among the steps no longer than about
	// radius, and reports whether that limit held it back.
	solve(z, b []float64, free []bool, radius float64) (limited bool)
	// again solves for another b, with the damping of the latest solve.
	again(z, b []float64, free []bool)
}

// damp raises the damping, from the one given, until the step z is about as short
// as radius, and reports whether it had to.
//
// solve sets z to minimise ‖b - a·z‖² + ‖damping·weights∘z‖², and returns its length.
// rate returns the root of uᵀM⁻¹u, for that problem's normal matrix M and
// u = weights²∘z/length.
func damp(ctx context.Context, z []float64, damping, radius float64, solve, rate func(float64) float64) (limited bool) {
	for try := 0; ; try++ {
		length := solve(damping)
		if length <= 1.1*radius {
			return try > 0
		}
		if try == 30 || ctx.Err() != nil {
			floats.Scale(radius/length, z)
			return true
		}
		// 1/length is concave and nearly linear in damping², so Newton's method
		// rises to the root in a few steps, and never passes it.
		damping = math.Hypot(damping, math.Sqrt(length/radius-1)/rate(length))
	}
}

// solver returns the Solver for the current Jacobian.
func (s *search) solver() Solver {
	m, n := s.a.Dims()
	small := s.workOfQR() <= 3e7
	dense := float64(m)*float64(n) <= 4*float64(s.a.NNZ()) && n <= 4*m
	switch {
	case s.Solver != Auto:
		return s.Solver
	case small || dense && FitsQR(m, n):
		return QR
	}
	return Iterative
}

// workOfQR returns about how many multiplications the QR solver takes for a step.
func (s *search) workOfQR() float64 {
	m, n := s.a.Dims()
	return float64(max(m, n)) * float64(n) * float64(n)
}

// prepare sets the weights and the system for the current linear problem.
func (s *search) prepare() {
	for j := range s.weights {
		s.weights[j] = 1
		if s.free[j] {
			s.weights[j] = min(s.scale[j]/s.norms[j], 1e50)
		}
	}
	if s.solver() == QR {
		s.system = s.factor()
		return
	}
	c, ok := s.system.(*iterative)
	if !ok || c.matrix != s.a {
		c = newIterative(s.ctx, &s.linear, func(z []float64) bool { return s.withinBounds(z) == 1 })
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
		rows := len(s.b)
		if len(s.free) <= largestSecant {
			rows += len(s.free)
		}
		q = newQR(s.ctx, rows, len(s.free))
	}
	q.factor(&s.linear)
	return q
}
