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

	"gonum.org/v1/gonum/optimize"
)

// ErrUnbounded ends a run whose function falls to -Inf, or for as far as x can go.
var ErrUnbounded = errors.New("optadapter: the function has no minimum: it decreases without bound")

// BadStart is the error of a start whose entry i is not finite.
func BadStart(x []float64, i int) error {
	return fmt.Errorf("optadapter: the starting point has x[%d] = %g", i, x[i])
}

// A Reason is why a run ends.
type Reason int

const (
	None      Reason = iota // the run goes on, or an error has ended it
	Tolerance               // the next step is within the tolerance
	Rounding                // rounding allows no more progress
	Stalled                 // no step goes down, though the gradient says one should
	Undefined               // the same, because the steps leave the function's domain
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
// problem does long before rounding would stop it. It is gonum's default rule,
// which ignores gains below 1e-10 in 100 iterations, with that threshold lowered
// in proportion for a function that starts below 1.
type Stagnation struct{ rule optimize.FunctionConverge }

func (s *Stagnation) Init(dim int) {
	s.rule = optimize.FunctionConverge{Relative: 1e-13}
	s.rule.Init(dim)
}

func (s *Stagnation) Converged(loc *optimize.Location) optimize.Status {
	if s.rule.Iterations == 0 {
		s.rule.Iterations, s.rule.Absolute = 100, 1e-10*min(1, math.Abs(loc.F))
	}
	return s.rule.Converged(loc)
}
