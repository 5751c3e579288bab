package leastsq

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/descent"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/optadapter/internal/verify"
)

// verify tests the reason for which the fit is about to end. It returns None if it has
// moved to a lower point, from which the fit is to go on.
func (s *search) verify(reason stop.Reason, last bool) (stop.Reason, error) {
	if !reason.Converged() {
		converged, err := s.crossKinks()
		if err != nil {
			return stop.None, err
		}
		if converged {
			reason = stop.Rounding
		}
	}
	c := s.newCost()
	ordinary := min(1, s.firstNorm)
	if s.at.norm <= 1e-10*ordinary || s.noise > 1e-3 && reason.Converged() {
		return reason, nil // Nothing but rounding is left of the cost.
	}
	claim := verify.Claim{
		X: s.at.x, Gradient: make([]float64, len(s.at.x)), Stalled: !reason.Converged(),
		Scale: math.Pow(ordinary/c.unit, 2), F: c.of(s.at), Least: c.of(s.at) * max(10*s.noise, min(100*s.Tolerance*s.Tolerance, s.Tolerance)),
	}
	for j, cosine := range s.descent {
		claim.Gradient[j] = -2 * cosine * (s.norms[j] / c.unit) * (s.at.norm / c.unit)
	}
	s.verifier.Problem = c
	lower, err := s.verifier.Test(claim)
	if errors.Is(err, stop.ErrNotConverged) {
		reason, s.refusal, err = stop.Refuted, err, nil
	}
	if lower == nil || err != nil {
		return reason, err
	}
	moved, err := s.jump(lower)
	switch {
	case reason == stop.Refuted || err != nil:
		return reason, err
	case !moved:
		return stop.Undefined, nil
	case last:
		return stop.Limit, nil
	}
	return stop.None, nil
}

// jump starts afresh from x, unless the Jacobian is not finite there.
func (s *search) jump(x []float64) (moved bool, err error) {
	copy(s.trial.x, x)
	flaw, err := s.advance()
	if flaw != "" || err != nil {
		return false, err
	}
	s.rescale()
	return true, nil
}

// crossKinks hands a fit that has stalled to L-BFGS-B, which can tell a minimum at a
// kink or at the edge of the domain, and moves to where that ends.
func (s *search) crossKinks() (converged bool, err error) {
	c := s.newCost()
	c.steps = 200
	_, err = descent.Minimize(c, s.at.x, descent.Settings{Box: s.box})
	converged = err == nil
	if c.err != nil || c.best == nil || slices.Equal(c.best, s.at.x) {
		return converged, c.err
	}
	moved, err := s.jump(c.best)
	return converged && moved, err
}

// A cost is the fit's cost as one function, for packages descent and verify.
type cost struct {
	s     *search
	unit  float64 // of the residuals: 1, unless their squares would be out of range
	at    *point
	steps int // left to a descent
	best  []float64
	err   error // the model's
}

func (s *search) newCost() *cost {
	c := &cost{s: s, unit: 1, at: newPoint(len(s.b), len(s.at.x))}
	if s.at.norm < 1e-100 || s.at.norm > 1e100 {
		c.unit = s.at.norm
	}
	return c
}

func (c *cost) of(p *point) float64 { return (p.norm / c.unit) * (p.norm / c.unit) }

// forgive drops a panic of the model at a point that the fit itself did not ask for.
func (c *cost) forgive(err error) (float64, error) {
	if errors.Is(err, gradient.ErrPanic) {
		return math.Inf(1), nil
	}
	c.err = err
	return math.Inf(1), err
}

func (c *cost) Value(x []float64) (float64, error) {
	if err := c.s.model.Residuals(c.at.residuals, x); err != nil {
		return c.forgive(err)
	}
	c.at.weigh(c.s.Loss, c.s.LossScale)
	return c.of(c.at), nil
}

func (c *cost) Evaluate(grad, x []float64, _ float64) (float64, error) {
	s := c.s
	jacobian, err := s.model.Jacobian(c.at.residuals, x)
	if err != nil {
		return c.forgive(err)
	}
	c.at.weigh(s.Loss, s.LossScale)
	for i, r := range c.at.residuals {
		psi, _ := s.Loss.influence(r / s.LossScale)
		s.scratch[i] = 2 * psi * s.LossScale / c.unit
	}
	jacobian.MulVecTrans(grad, s.scratch)
	floats.Scale(1/c.unit, grad)
	return c.of(c.at), nil
}

func (c *cost) Iteration(x []float64, _ float64, _ []float64) error {
	c.best = append(c.best[:0], x...)
	c.steps--
	if c.steps < 0 {
		return stop.ErrNotConverged
	}
	return nil
}

func (c *cost) Refit(x []float64, bounds box.Box) (float64, error) {
	settings := c.s.Settings
	settings.Box, settings.MaxIterations, settings.unverified = bounds, 15, true
	settings.OnIteration = func(int, []float64, float64, float64) error { return nil }
	settings.File = nil
	refit := newSearch(c.s.ctx, c.s.model, len(c.s.b), x, settings)
	flaw, err := refit.advance()
	if flaw == "" && err == nil {
		refit.rescale()
		_, err = refit.run()
	}
	if flaw != "" || err != nil || !vec.Finite(refit.at.norm) {
		return c.forgive(err)
	}
	copy(x, refit.at.x)
	return c.of(refit.at), nil
}

func (c *cost) Constant([]float64) bool { return c.s.a.NNZ() == 0 }

func (c *cost) Diagnose(x []float64) (gradient.Diagnosis, error) { return c.s.model.Diagnose(x) }
