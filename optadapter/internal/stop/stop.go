// Package stop holds the stopping tests that descent and least squares share.
//
// A small gradient proves little, since its size depends on the units. So a run
// goes on until no step gains, and then asks why. If the gain that the derivatives
// promise is lost in the function's rounding [Noise], it has converged. If not,
// something is wrong with the function, and the [Reason] says so.
package stop

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// ErrUnbounded ends a run whose function falls to -Inf, or for as far as x can go.
var ErrUnbounded = errors.New("optadapter: the function has no minimum: it decreases without bound")

// ErrNotConverged is optadapter.ErrNotConverged.
var ErrNotConverged = errors.New("optadapter: not converged")

// BadStart is the error of a start in which the named variable is not finite.
func BadStart(name string, v float64) error {
	return fmt.Errorf("optadapter: the starting point has %s = %g", name, v)
}

// A Reason is why a run ends.
type Reason int

const (
	None      Reason = iota // the run goes on, or an error has ended it
	Tolerance               // the next step is within the tolerance
	Rounding                // rounding allows no more progress
	Stalled                 // no step goes down, though the gradient says one should
	Undefined               // the same, because the steps leave the function's domain
	Refuted                 // the values show that the point is no minimum
	Limit                   // the iterations are used up
)

// Converged reports whether the reason is one that a minimum gives.
func (r Reason) Converged() bool { return r == Tolerance || r == Rounding }

// An Extent holds the largest |x[i]| of a run so far. It says what a small change
// is for a variable that is passing through zero.
type Extent []float64

// Include takes in the point x.
func (e Extent) Include(x []float64) {
	for i, v := range x {
		e[i] = max(e[i], math.Abs(v))
	}
}

// Noise measures the rounding error of a function, which cancellation or an inner
// iteration can make far larger than its last digit, from 13 equally spaced samples.
// Third differences remove the smooth part and leave the error (Moré and Wild,
// "Estimating computational noise", 2011). The three largest are ignored, as one
// kink or jump explains them. It returns 0 if a sample is not finite.
func Noise(sample func(k int) (float64, error)) (noise float64, err error) {
	var f [13]float64
	for k := range f {
		f[k], err = sample(k + 1)
		if err != nil || f[k]-f[k] != 0 {
			return 0, err
		}
	}
	var third [len(f) - 3]float64
	for k := range third {
		third[k] = math.Abs(f[k+3] - f[k] - 3*(f[k+2]-f[k+1]))
	}
	slices.Sort(third[:])
	return third[len(third)-4], nil
}

// Stagnation ends a run that has all but stopped improving, as one on an ill-posed
// problem does long before rounding would stop it. Like gonum's default rule it ignores
// gains below 1e-10, but it lowers that in proportion for a function that starts below 1.
type Stagnation struct {
	Started bool
	Scale   float64 // the smaller of 1 and the first |f|
	Best    float64 // f after the last gain that counted
	Idle    int     // iterations since then
}

// Least returns the gain that is too small to count at the value f.
func (s *Stagnation) Least(f float64) float64 { return 1e-10*s.Scale + 1e-13*math.Abs(f) }

// Observe takes in an iteration; grad may be nil. Nor does a gain count that rounding x
// could undo: beside a pole, a method makes such gains for ever.
func (s *Stagnation) Observe(f float64, x, grad []float64) {
	blur := 0.0
	for i, g := range grad {
		if vec.Finite(g) {
			blur = max(blur, vec.Eps*math.Abs(g*x[i]))
		}
	}
	switch {
	case !(f < math.MaxFloat64):
		s.Idle++
	case !s.Started:
		*s = Stagnation{Started: true, Scale: min(1, math.Abs(f)), Best: f}
	case s.Best-f > max(s.Least(s.Best), blur):
		s.Best, s.Idle = f, 0
	default:
		s.Idle++
	}
}
