package leastsq

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/optadapter/internal/state"
)

// save writes the state at the start of an iteration, if there is a file.
func (s *search) save() error {
	if s.File == nil {
		return nil
	}
	return s.File.Save(func(f *state.Fields) {
		f.Floats("x", s.at.x)
		f.Float("norm", &s.at.norm)
		s.fields(f)
	})
}

// resume takes the place of start.
func (s *search) resume() error {
	var norm float64
	s.Saved.Floats("x", s.trial.x)
	s.Saved.Float("norm", &norm)
	s.fields(s.Saved) // Some of them shape the linear problem.
	if err := s.File.Check(s.Saved); err != nil {
		return err
	}
	flaw, err := s.advance()
	switch {
	case err != nil:
		return err
	case flaw != "":
		return s.File.Foreign(flaw + " at the saved point")
	case !(math.Abs(s.at.norm-norm) <= min(1e-9+s.noise, 0.5)*norm+1e-12*s.terms(0)):
		return s.File.Foreign(fmt.Sprintf("the cost at the saved point was %.10g, and is now %.10g", norm*norm, s.at.norm*s.at.norm))
	}
	s.fields(s.Saved) // And the move has changed others.
	return nil
}

// fields names all that the next iteration depends on, but for the point itself.
func (s *search) fields(f *state.Fields) {
	s.Counts(f)
	s.verifier.Fields(f)
	f.Int("iterations", &s.iterations)
	f.Floats("fit.lower", s.box.Lower)
	f.Floats("fit.upper", s.box.Upper)
	f.Floats("fit.scale", s.scale)
	f.Floats("fit.extent", s.peakX)
	f.Floats("fit.peak_norms", s.peakNorms)
	f.Floats("fit.last_sensitive", s.lastSensitive)
	f.Float("fit.radius", &s.radius)
	f.Float("fit.min_curvature", &s.minCurvature)
	f.Float("fit.first_norm", &s.firstNorm)
	f.Float("fit.rescaled_norm", &s.rescaledNorm)
	f.Float("fit.peak_gradient", &s.peakGradient)
	f.Float("fit.hidden_gain", &s.hiddenGain)
	f.Int("fit.reversals", &s.reversals)
	f.Int("fit.since_undefined", &s.sinceUndefined)
	if f.Optional("fit.secant", s.secant != nil) {
		used := s.extra != nil
		if f.Loading() {
			s.secant = mat.NewSymDense(len(s.scale), nil)
		}
		f.Floats("fit.secant", s.secant.RawSymmetric().Data)
		f.Bool("fit.secant_used", &used)
		if f.Loading() && used {
			s.extra = squareRoot(s.secant)
		}
	}
}
