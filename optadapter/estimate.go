package optadapter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// An Estimate is a number that a fit has determined, with its uncertainty. It prints as
// "5.013 ± 0.024".
type Estimate struct {
	// Value is the best estimate, and StdErr is how much it would typically change if the
	// measurements were made again. StdErr is +Inf or NaN as in [Fit].
	Value, StdErr float64

	// Lower and Upper are the ends of the confidence interval, which holds the true value
	// in the share [Fit.Confidence] of such experiments. It takes no account of bounds.
	Lower, Upper float64
}

func newEstimate(value, stdErr, halfWidth float64) Estimate {
	margin := halfWidth * stdErr
	if stdErr == 0 {
		margin = 0
	}
	return Estimate{value, stdErr, value - margin, value + margin}
}

const defaultConfidence = 0.95

func (f *Fit) checkConfidence() error {
	if f.Confidence > 0 && f.Confidence < 1 {
		return nil
	}
	return fmt.Errorf("optadapter: Confidence is %g; it must lie between 0 and 1, as 0.95 does", f.Confidence)
}

// halfWidth returns the number of standard errors from the middle of an interval to its end.
func (f *Fit) halfWidth() float64 {
	switch p := (1 + f.Confidence) / 2; {
	case !(f.Confidence > 0 && p < 1):
		return math.NaN()
	case f.AbsoluteStdDev:
		return distuv.UnitNormal.Quantile(p)
	case f.freedom() > 0:
		return distuv.StudentsT{Sigma: 1, Nu: float64(f.freedom())}.Quantile(p)
	}
	return math.NaN()
}

// freedom returns the degrees of freedom, or 0 if they are not known.
func (f *Fit) freedom() int {
	if f.Rank < 0 {
		return 0
	}
	return max(f.Observations-f.Rank, 0)
}

// Estimates returns each parameter with its standard error and confidence interval.
func (f *Fit) Estimates() []Estimate {
	list, width := make([]Estimate, len(f.X)), f.halfWidth()
	for j, x := range f.X {
		stdErr := math.NaN()
		if j < len(f.StdErr) {
			stdErr = f.StdErr[j]
		}
		list[j] = newEstimate(x, stdErr, width)
	}
	return list
}

// Derive returns a quantity that is computed from the parameters, such as a half-life from
// a rate. Its standard error comes from its exact gradient and the parameters' covariance.
//
// A parameter on a bound is taken as known, and a quantity that depends on no others has
// the error NaN. One that the data do not determine has +Inf.
func (f *Fit) Derive(ctx context.Context, quantity tape.Func) (Estimate, error) {
	if quantity == nil {
		return Estimate{}, errors.New("optadapter: the quantity is nil")
	}
	list, err := f.derive(ctx, func(y, x []tape.Var) { y[0] = quantity(x) }, 1, math.NaN())
	if err != nil {
		return Estimate{}, err
	}
	return list[0], nil
}

// derive estimates m quantities. Those that only parameters on a bound affect get the error held.
func (f *Fit) derive(ctx context.Context, quantities tape.VectorFunc, m int, held float64) ([]Estimate, error) {
	switch err := f.checkConfidence(); {
	case err != nil:
		return nil, err
	case f.Covariance == nil:
		return nil, fmt.Errorf("optadapter: the fit has no Covariance to derive errors from (%s)", f.Message)
	case m == 0:
		return nil, nil
	}
	j, err := gradient.NewJacobian(quantities, m, f.settings)
	if err != nil {
		return nil, err
	}
	defer j.Close()
	values := make([]float64, m)
	jacobian, err := j.EvalContext(ctx, values, f.X)
	if err != nil {
		return nil, err
	}
	list, width, slopes := make([]Estimate, m), f.halfWidth(), make([]float64, len(f.X))
	for i, v := range values {
		clear(slopes)
		col, val := jacobian.Row(i)
		for k, j := range col {
			slopes[j] = val[k]
		}
		stdErr := math.NaN()
		if !math.IsNaN(v) {
			stdErr = f.propagate(slopes, held)
		}
		list[i] = newEstimate(v, stdErr, width)
	}
	return list, nil
}

// propagate returns the standard error of a quantity with the given gradient, which it spoils.
func (f *Fit) propagate(slopes []float64, held float64) float64 {
	bounded := false
	for _, j := range f.AtBound {
		bounded = bounded || slopes[j] != 0 && f.StdErr[j] != 0
		slopes[j] = 0
	}
	switch {
	case bounded && !slices.ContainsFunc(slopes, func(g float64) bool { return g != 0 }):
		return held
	case f.factor != nil:
		return f.factor.StdErr(slopes)
	case slices.ContainsFunc(f.Undetermined, func(j int) bool { return slopes[j] != 0 }):
		return math.Inf(1)
	}
	variance := 0.0
	for i, a := range slopes {
		if a == 0 {
			continue
		}
		for j, b := range slopes {
			if b != 0 {
				variance += a * f.Covariance.At(i, j) * b
			}
		}
	}
	return math.Sqrt(max(variance, 0))
}

// score sets the measures of how well the model fits. Parameters that were free to vary
// count as fitted, even if they have ended on a bound.
func (f *Fit) score(loss Loss, fixed int) {
	f.ReducedChiSquare, f.AIC, f.BIC = math.NaN(), math.NaN(), math.NaN()
	if loss != Squares || f.Rank < 0 {
		return
	}
	if f.freedom() > 0 {
		f.ReducedChiSquare = f.Cost / float64(f.freedom())
	}
	n, k := float64(f.Observations), float64(f.Rank+len(f.AtBound)-fixed)
	deviance := f.Cost
	if !f.AbsoluteStdDev {
		deviance = n * (2*math.Log(f.Sigma) + math.Log(float64(f.freedom())/n)) // Cost itself may be out of range.
	}
	f.AIC, f.BIC = deviance+2*k, deviance+k*math.Log(n)
}

// implausible reports whether the residuals are larger than absolute standard deviations
// would make them once in a thousand fits.
func (f *Fit) implausible() bool {
	return f.AbsoluteStdDev && f.ReducedChiSquare > 1 && distuv.ChiSquared{K: float64(f.freedom())}.Survival(f.Cost) < 1e-3
}
