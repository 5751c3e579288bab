package optadapter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/tape"
)

// A Curve is the result of [CurveFit]: a [Fit], which prints as a report, and its model.
type Curve[T any] struct {
	*Fit
	model  func(t T, p []tape.Var) tape.Var
	stdDev float64 // of every measurement, or NaN if they differ
}

// CurveFit finds the parameters p for which model(t[i], p) is nearest to the measurements
// y[i], starting from p0. A nil s means the defaults; s.StdDev gives the measurements'
// standard deviations. T is usually float64, but may be a slice or a struct of several
// predictors. To get a model from a plain Go function, run tapefold gen with --wrt p.
//
// A row with a NaN in t, y or s.StdDev is left out, and listed in Omitted. Residuals has an
// entry for each row: the model minus the measurement, over its standard deviation.
//
// In all else, the result and the error are as for [LeastSquares].
func CurveFit[T any](ctx context.Context, model func(t T, p []tape.Var) tape.Var, t []T, y, p0 []float64, s *FitSettings) (*Curve[T], error) {
	switch {
	case model == nil:
		return nil, errors.New("optadapter: the model is nil")
	case len(t) != len(y):
		return nil, fmt.Errorf("optadapter: t has %d entries and y has %d; each row needs one of each", len(t), len(y))
	case len(y) == 0:
		return nil, errors.New("optadapter: there are no measurements to fit")
	}
	if s == nil {
		s = &FitSettings{}
	}
	rows, err := newRows(s.StdDev, len(y))
	if err != nil {
		return nil, err
	}
	rows.measured = true
	c := &Curve[T]{model: model}
	for i := range y {
		switch stdDev := rows.stdDev[i]; {
		case math.IsNaN(y[i]) || math.IsNaN(stdDev) || hasNaN(reflect.ValueOf(t[i])):
			rows.stdDev[i] = math.NaN()
		case math.IsInf(y[i], 0):
			return nil, fmt.Errorf("optadapter: y[%d] is %g; to leave a row out, make it NaN", i, y[i])
		case c.stdDev == 0:
			c.stdDev = stdDev
		case c.stdDev != stdDev:
			c.stdDev = math.NaN()
		}
	}
	c.Fit, err = fitRows(ctx, func(r, p []tape.Var) {
		c.eachRow(r, p, t, func(i int) bool { return !math.IsNaN(rows.stdDev[i]) })
		for i := range r {
			r[i] = r[i].AddConst(-y[i])
		}
	}, rows, p0, s)
	if c.Fit == nil {
		return nil, err
	}
	if c.isExact(y, rows.stdDev) {
		c.warn("The model matches the data exactly, so the standard errors show only rounding")
	}
	return c, err
}

// isExact reports whether the size of the errors has come from residuals that are
// nothing but the rounding of the measurements.
func (c *Curve[T]) isExact(y, stdDev []float64) bool {
	size := 0.0
	for i, s := range stdDev {
		if !math.IsNaN(s) {
			size = max(size, math.Abs(y[i]/s))
		}
	}
	return !c.AbsoluteStdDev && c.Sigma <= 1e-14*size
}

// eachRow sets y to the model at each t that is wanted. Each call of the model gets its
// own copy of p, which it may change.
func (c *Curve[T]) eachRow(y, p []tape.Var, t []T, wanted func(i int) bool) {
	own := make([]tape.Var, len(p))
	for i := range y {
		y[i] = tape.Const(math.NaN())
		if wanted(i) {
			copy(own, p)
			y[i] = c.model(t[i], own)
		}
	}
}

// hasNaN reports whether v is NaN, or holds a NaN other than behind a pointer.
func hasNaN(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Float32, reflect.Float64:
		return math.IsNaN(v.Float())
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			if hasNaN(v.Index(i)) {
				return true
			}
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if hasNaN(v.Field(i)) {
				return true
			}
		}
	}
	return false
}

// ConfidenceBand returns the fitted curve at each t, with the interval in which the true
// curve lies there. It is [Fit.Derive] for each of those values, except that one which
// only parameters on a bound affect has the error 0, so that the band has no gap.
func (c *Curve[T]) ConfidenceBand(ctx context.Context, t []T) ([]Estimate, error) {
	if c.model == nil {
		return nil, errors.New("optadapter: the Curve has no model; only one that CurveFit has returned has bands")
	}
	return c.derive(ctx, func(y, p []tape.Var) {
		c.eachRow(y, p, t, func(i int) bool { return !hasNaN(reflect.ValueOf(t[i])) })
	}, len(t), 0)
}

// PredictionBand returns the fitted curve at each t, with the interval in which a new
// measurement will lie there. That is wider than the confidence band by the noise.
//
// stdDev has the standard deviations of the new measurements, on the scale of
// FitSettings.StdDev. It may be nil unless those of the fit differed from row to row.
func (c *Curve[T]) PredictionBand(ctx context.Context, t []T, stdDev []float64) ([]Estimate, error) {
	switch {
	case stdDev == nil && math.IsNaN(c.stdDev):
		return nil, errors.New("optadapter: the measurements differ in StdDev, so a prediction needs the standard deviation at each t")
	case stdDev == nil:
		stdDev = vec.Filled(len(t), c.stdDev)
	case len(stdDev) != len(t):
		return nil, fmt.Errorf("optadapter: stdDev has %d entries and t has %d", len(stdDev), len(t))
	}
	if i := slices.IndexFunc(stdDev, func(v float64) bool { return v < 0 }); i >= 0 {
		return nil, fmt.Errorf("optadapter: stdDev[%d] is %g; it must not be negative", i, stdDev[i])
	}
	band, err := c.ConfidenceBand(ctx, t)
	if err != nil {
		return nil, err
	}
	noise, width := c.Sigma, c.halfWidth()
	if c.AbsoluteStdDev {
		noise = 1
	}
	for i, e := range band {
		band[i] = newEstimate(e.Value, math.Hypot(e.StdErr, noise*stdDev[i]), width)
	}
	return band, nil
}
