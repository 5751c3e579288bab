package optadapter

import (
	"math"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

var _ optimize.Recorder = (*Recorder)(nil)

// An Iteration describes the state of a run at one major iteration.
type Iteration struct {
	// Stats has the counts and the time so far. Methods that use the gradient
	// count the starting point as major iteration 1.
	optimize.Stats

	// F is the value of the function.
	F float64

	// GradientNorm is the largest absolute entry of the gradient, or NaN where
	// there is none, as with a method that uses only values. It does not go to
	// zero at a minimum that lies on a bound.
	GradientNorm float64
}

// A Recorder is an optimize.Recorder that keeps the history of a run and can
// report its progress. Put it in optimize.Settings.Recorder. The zero value is
// ready to use.
//
// It sees each major iteration once, the last one too, and leaves out the
// placeholder with F = +Inf that gonum sends first.
type Recorder struct {
	// OnIteration, if not nil, is called at each major iteration, on the
	// goroutine that called Minimize. It must not change or keep x. An error
	// ends the run and is returned from it.
	OnIteration func(it Iteration, x []float64) error

	// History lists the iterations of the latest run. Read it after the run, or
	// from OnIteration.
	History []Iteration
}

// Init starts a new history, and leaves the slice of the old one as it is.
func (r *Recorder) Init() error {
	r.History = nil
	return nil
}

// Record notes a major iteration and ignores other operations.
func (r *Recorder) Record(loc *optimize.Location, op optimize.Operation, stats *optimize.Stats) error {
	switch op {
	case optimize.MajorIteration:
	case optimize.PostIteration:
		// The iteration that ends a run is reported only in this way.
		if n := len(r.History); n > 0 {
			if last := r.History[n-1]; last.MajorIterations == stats.MajorIterations && last.F == loc.F {
				return nil
			}
		}
	default:
		return nil
	}
	if math.IsInf(loc.F, 1) {
		return nil
	}
	it := Iteration{Stats: *stats, F: loc.F, GradientNorm: math.NaN()}
	if len(loc.Gradient) > 0 {
		it.GradientNorm = vec.MaxAbs(loc.Gradient)
	}
	r.History = append(r.History, it)
	if r.OnIteration == nil {
		return nil
	}
	return r.OnIteration(it, loc.X)
}
