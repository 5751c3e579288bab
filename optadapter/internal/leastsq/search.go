package leastsq

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/optadapter/internal/verify"
)

const (
	// firstRadius is the size of the first step beside that of x. A bold first
	// step can throw a parameter onto a plateau that it never leaves.
	firstRadius = 0.1
	// A step is taken if it gains this share of what was predicted. After a poor
	// one the trust region shrinks, and after a good one it grows.
	acceptable, poor, good = 1e-4, 0.25, 0.75
	// recent is for how many moves a trial that was not finite explains a stall.
	recent = 3
)

// search is the state of a fit.
type search struct {
	Settings
	ctx   context.Context
	model Model
	box   box.Box // Settings.Box, but for tightenBounds

	at, trial, other *point
	step, spare      *step
	linear           // at s.at
	system           system
	secant           *mat.SymDense // see secant.go; it may be nil
	verifier         verify.Verifier
	refusal          error
	scratch          []float64 // by residual

	scale        []float64 // the trust region is ‖scale∘move‖ ≤ radius
	radius       float64
	minCurvature float64 // of the loss's quadratic model
	noise        float64 // the share of the cost that may be rounding error

	peakX          stop.Extent
	peakNorms      []float64 // the largest so far
	lastSensitive  []float64 // where each parameter last had a column
	firstNorm      float64
	rescaledNorm   float64 // at the last fresh start
	iterations     int
	reversals      int
	peakGradient   float64
	hiddenGain     float64 // the gain of the last step, if noise hid it; otherwise +Inf
	sinceUndefined int     // moves since a trial was not finite
}

func newSearch(ctx context.Context, model Model, m int, x0 []float64, settings Settings) *search {
	n := len(x0)
	s := &search{
		Settings: settings, ctx: ctx, model: model,
		box: settings.Box.Clone(),
		at:  newPoint(m, n), trial: newPoint(m, n), other: newPoint(m, n),
		step: newStep(m, n), spare: newStep(m, n),
		linear: linear{
			rows: make([]float64, m), norms: make([]float64, n), b: make([]float64, m), descent: make([]float64, n),
			free: make([]bool, n), weights: make([]float64, n),
		},
		scale: make([]float64, n), peakX: make([]float64, n), peakNorms: make([]float64, n),
		scratch: make([]float64, m), hiddenGain: math.Inf(1), sinceUndefined: recent, minCurvature: 1, rescaledNorm: math.Inf(1),
	}
	s.verifier = verify.Verifier{Box: settings.Box, Start: x0}
	copy(s.trial.x, x0)
	s.lastSensitive = slices.Clone(x0)
	return s
}

func (s *search) start() error {
	if s.Saved != nil {
		return s.resume()
	}
	flaw, err := s.advance()
	if flaw != "" {
		return fmt.Errorf("optadapter: %s at the starting point; check the data, or start elsewhere", flaw)
	}
	if err == nil {
		s.firstNorm = s.at.norm
		s.rescale()
	}
	return err
}

// run iterates until there is a reason to stop.
func (s *search) run() (stop.Reason, error) {
	for {
		if err := s.save(); err != nil {
			return stop.None, err
		}
		s.iterations++
		if err := s.OnIteration(s.iterations, s.at.x, s.at.norm*s.at.norm, s.gradientNorm()); err != nil {
			return stop.None, err
		}
		last := s.iterations >= s.MaxIterations
		reason, err := s.iterate(last)
		// The scale remembers the whole path, and may be what blocks the way.
		if reason == stop.Stalled && s.at.norm < 0.999*s.rescaledNorm && (slices.Max(s.weights) > 10 || s.diagnose() != stop.Rounding) {
			s.rescaledNorm = s.at.norm
			s.rescale()
			reason, err = s.iterate(last)
		}
		if reason == stop.Stalled {
			reason, err = s.leavePlateau(last)
		}
		if reason.Converged() && !last {
			did, err := s.reverseLeaps()
			if err != nil {
				return s.fail(err)
			} else if did {
				continue
			}
		}
		if reason != stop.None && reason != stop.Limit && err == nil && !s.unverified {
			reason, err = s.verify(reason, last)
		}
		if reason != stop.None || err != nil {
			return reason, err
		}
	}
}

// iterate tries shorter and shorter steps, and moves by the first that gains. In
// the last iteration it only tests for convergence. It returns Stalled if no step
// can be seen to gain.
func (s *search) iterate(last bool) (stop.Reason, error) {
	if s.at.norm == 0 || !slices.Contains(s.free, true) {
		return stop.Tolerance, nil
	}
	s.prepare()
	const mostTries = 100 // They shorten the step by a factor of 1e60.
	for try := range mostTries {
		s.propose()
		// A region too small to show any gain is no reason to stop.
		for try == 0 && s.step.limited && math.Abs(s.step.gain) <= 100*s.noise && s.radius < 1e20*s.at.norm && s.ctx.Err() == nil {
			s.radius *= 100
			s.propose()
		}
		if err := s.ctx.Err(); err != nil {
			return stop.None, err
		}
		p := s.step
		length := s.length(p.z) * s.at.norm
		hidden := p.gain <= s.noise
		switch {
		case !p.limited && !p.cut && max(vec.Norm(p.change), s.steepest()) <= s.Tolerance:
			return stop.Tolerance, nil
		case p.cut && hidden && math.Pow(s.steepest(), 2) > s.noise && s.radius > vec.Eps*s.at.norm && !s.negligible(p):
			// A shorter step is nearer to steepest descent, which bounds cannot spoil.
			s.radius = min(s.radius, length) / 4
			continue
		case s.negligible(p), hidden && (p.limited || !(p.gain > 0 && p.gain < 0.9*s.hiddenGain)):
			return stop.Stalled, nil
		case last:
			return stop.Limit, nil
		}

		ratio, err := s.try()
		if err != nil {
			return s.fail(err)
		}
		// The cost is blind to the last half of the digits, but the gradient is
		// not. Gauss-Newton steps go on for as long as they clearly shrink.
		if hidden && s.gained(s.trial) >= -s.noise {
			ratio = 0.5
		}
		if ratio > acceptable {
			radius := s.nextRadius(ratio, length)
			// Gaining more than predicted shows that the model is curved too much.
			if ratio > 1.1 {
				s.minCurvature = max(s.minCurvature/4, 1e-6)
			} else if ratio < 0.5 {
				s.minCurvature = min(s.minCurvature*4, 1)
			}
			flaw, err := s.advance()
			if err != nil {
				return s.fail(err)
			}
			if flaw == "" {
				s.radius, s.hiddenGain = radius, math.Inf(1)
				if hidden {
					s.hiddenGain = p.gain
				}
				return stop.None, nil
			}
			s.sinceUndefined = 0
		}
		s.radius = min(s.radius, length) / 4
	}
	return stop.Stalled, nil
}

// fail ends the fit at the better of the current point and the trial.
func (s *search) fail(err error) (stop.Reason, error) {
	if s.trial.norm < s.at.norm {
		s.at = s.trial
	}
	return stop.None, err
}

// nextRadius returns the radius that is to follow a step of the given length.
func (s *search) nextRadius(ratio, length float64) float64 {
	switch {
	case ratio < poor:
		return length / 2
	case ratio <= good:
		return s.radius
	}
	// The more nearly linear the residuals were, the further the next step may go.
	linearity := vec.Norm(s.step.change) / vec.Norm(s.defect())
	return max(s.radius, length*min(max(2, linearity/20), 1000))
}

// negligible reports whether p moves no parameter by more than rounding, or is
// not a number.
func (s *search) negligible(p *step) bool {
	for j, x := range s.at.x {
		if math.Abs(p.x[j]-x) > vec.Eps/2*s.size(j) {
			return false
		}
	}
	return true
}

// size returns |x[j]|, with a floor for a parameter on its way to zero.
func (s *search) size(j int) float64 { return max(math.Abs(s.at.x[j]), 1e-8*s.peakX[j]) }

// rescale forgets the past, and sizes the trust region by x.
func (s *search) rescale() {
	copy(s.scale, s.norms)
	s.radius = firstRadius * vec.Norm(floats.MulTo(make([]float64, len(s.scale)), s.scale, s.at.x))
	if s.radius == 0 || !vec.Finite(s.radius) {
		s.radius = s.at.norm
	}
	s.hiddenGain = math.Inf(1)
}

// terms returns the size of the model's terms, of which the residuals are what is left.
// Each parameter counts as at least the given share of its largest value.
func (s *search) terms(least float64) (size float64) {
	for j, x := range s.at.x {
		size = math.Hypot(size, s.norms[j]*max(math.Abs(x), least*s.peakX[j]))
	}
	return size
}

// unsettled returns the parameters that should still move. It leaves out those
// whose column is all but orthogonal to the residuals, or asks for a change that is
// tiny beside the parameter or beside the terms of the model.
func (s *search) unsettled() (list []int) {
	terms := s.terms(1e-4)
	for j, x := range s.at.x {
		cosine := math.Abs(s.descent[j])
		if s.free[j] && cosine > 1e-4 && cosine*s.unit(j) > 1e-7*math.Abs(x) && cosine*s.at.norm > 1e-10*terms {
			list = append(list, j)
		}
	}
	return list
}

// diagnose says why no step gains. That is only rounding if every parameter has
// settled. A column that has faded, as it does where a residual has a minimum of
// its own, counts at its former size.
func (s *search) diagnose() stop.Reason {
	for _, j := range s.unsettled() {
		switch {
		case s.sinceUndefined < recent:
			return stop.Undefined
		case math.Abs(s.descent[j])*s.norms[j] > 1e-6*s.peakNorms[j]:
			return stop.Stalled
		}
	}
	return stop.Rounding
}
