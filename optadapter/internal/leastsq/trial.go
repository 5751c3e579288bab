package leastsq

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/sparse"
)

// try evaluates s.step into s.trial, and returns its gain over the predicted one.
//
// In a curved valley a straight step climbs the wall. What the residuals did
// beyond their linear change measures the curve, so a poor step is bent to undo
// that. It costs an evaluation of the residuals, and saves Jacobians.
func (s *search) try() (ratio float64, err error) {
	const mostBends = 3
	p := s.step
	if err := s.evaluate(s.trial, p.x); err != nil {
		return 0, err
	}
	ratio = s.gained(s.trial) / p.gain
	z, bend := slices.Clone(p.z), make([]float64, len(p.z))
	for range mostBends {
		if ratio > good || p.cut || s.extra != nil || p.gain <= s.noise || math.IsInf(s.trial.norm, 1) {
			break
		}
		s.system.again(bend, s.defect(), s.free)
		s.a.MulVec(s.spare.change, bend)
		floats.Add(s.scratch, s.b) // Now make the defect into b at the trial point.
		floats.Sub(s.scratch, p.change)
		promise := gain(s.scratch, s.spare.change)
		if !(s.length(bend) <= s.length(p.z)/2 && promise > 0.1*p.gain) {
			break
		}
		floats.Add(z, bend)
		s.project(s.spare, z)
		if err := s.evaluate(s.other, s.spare.x); err != nil {
			return 0, err
		}
		if s.other.norm >= s.trial.norm {
			break
		}
		s.trial, s.other = s.other, s.trial
		ratio = s.gained(s.trial) / p.gain
	}
	return ratio, nil
}

// defect returns, in s.scratch, how far the residuals at the trial point fall
// short of their linear change, in the units of b.
func (s *search) defect() []float64 {
	for i, r := range s.trial.residuals {
		s.scratch[i] = s.step.change[i] - s.rows[i]*(r-s.at.residuals[i])/s.at.norm
	}
	return s.scratch
}

// gained returns the share of the cost that moving to p removes.
func (s *search) gained(p *point) float64 {
	if p.norm > 2*s.at.norm {
		return 1 - math.Pow(p.norm/s.at.norm, 2)
	}
	sum := 0.0
	for i, old := range s.at.roots {
		sum += (old - p.roots[i]) / s.at.norm * ((old + p.roots[i]) / s.at.norm)
	}
	return sum
}

func (s *search) evaluate(p *point, x []float64) error {
	copy(p.x, x)
	p.norm = math.Inf(1)
	if vec.FirstNonFinite(x) < 0 {
		if err := s.model.Residuals(p.residuals, p.x); err != nil {
			return err
		}
		p.weigh(s.Loss, s.LossScale)
	}
	if math.IsInf(p.norm, 1) {
		s.sinceUndefined = 0
	}
	return nil
}

// advance moves to s.trial and linearises there, unless something is not finite
// at it, which flaw then names.
func (s *search) advance() (flaw string, err error) {
	p := s.trial
	jacobian, err := s.model.Jacobian(s.other.residuals, p.x)
	if err != nil {
		return "", err
	}
	tightened := s.tightenBounds(jacobian, p.x)
	if tightened {
		return s.advance()
	}
	copy(p.residuals, s.other.residuals)
	if flaw := s.flaw(p.residuals, jacobian); flaw != "" {
		return flaw, nil
	}
	p.weigh(s.Loss, s.LossScale)
	if math.IsInf(p.norm, 1) {
		return "the norm of the residuals overflows", nil
	}
	past := s.beforeMove(p)
	s.at, s.trial = p, s.at
	s.sinceUndefined++
	s.linearise(jacobian)
	s.updateSecant(past)
	return "", nil
}

func (s *search) flaw(residuals []float64, jacobian *sparse.CSR) string {
	if i := vec.FirstNonFinite(residuals); i >= 0 {
		return fmt.Sprintf("residual %d is %g", i, residuals[i])
	}
	for i := range residuals {
		col, val := jacobian.Row(i)
		for k, j := range col {
			if !vec.Finite(val[k]) && !s.box.Fixed(j) {
				return fmt.Sprintf("the derivative of residual %d with respect to %s is %g", i, s.box.Name(j), val[k])
			}
		}
	}
	return ""
}

// tightenBounds deals with a slope that is infinite on a bound, as √x is at 0. It moves
// such bounds, and x with them, a hair's breadth in, and reports whether it did.
func (s *search) tightenBounds(jacobian *sparse.CSR, x []float64) (did bool) {
	_, col, val := jacobian.Arrays()
	for k, j := range col {
		if vec.Finite(val[k]) || s.box.Fixed(j) {
			continue
		}
		switch inside := s.Box.Inside(j, x[j]); {
		case inside > x[j]:
			x[j], s.box.Lower[j], did = inside, inside, true
		case inside < x[j]:
			x[j], s.box.Upper[j], did = inside, inside, true
		}
	}
	return did
}
