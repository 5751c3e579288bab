package optadapter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/leastsq"
	"github.com/tapefold/tapefold/optadapter/internal/state"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/tape"
)

// LeastSquares looks for the parameters that minimize the sum of the squares of m
// residuals, starting from x0, which it does not change. A nil s means the
// defaults. It is a scaled trust-region Levenberg-Marquardt method on exact
// Jacobians, so the parameters may be in any units. Where a residual or its
// derivative is NaN or infinite, it backs away.
//
// The error is nil only if the fit has converged. That includes a fit whose
// parameters the data do not determine: see [Fit.Undetermined].
//
// The Fit is nil only if the arguments or the state file are wrong, or the start cannot be evaluated.
// With any other error it holds the best point found: when ctx is done, when the
// function panics, and with [ErrNotConverged].
func LeastSquares(ctx context.Context, residuals tape.VectorFunc, m int, x0 []float64, s *FitSettings) (*Fit, error) {
	if s == nil {
		s = &FitSettings{}
	}
	switch {
	case residuals == nil:
		return nil, errors.New("optadapter: the residual function is nil")
	case m < 1:
		return nil, fmt.Errorf("optadapter: m is %d; a fit needs at least one residual", m)
	}
	rows, err := newRows(s.StdDev, m)
	if err != nil {
		return nil, err
	}
	return fitRows(ctx, residuals, rows, x0, s)
}

func fitRows(ctx context.Context, residuals tape.VectorFunc, rows rows, x0 []float64, s *FitSettings) (fit *Fit, err error) {
	m, omitted := len(rows.stdDev), rows.omitted()
	switch {
	case len(x0) == 0:
		return nil, errors.New("optadapter: the starting point is empty; a fit needs at least one parameter")
	case len(omitted) == m:
		return nil, fmt.Errorf("optadapter: each of the %d rows has a NaN, so there is nothing to fit", m)
	}
	bounds, err := newBox(s.Parameters.list(), s.Lower, s.Upper, x0)
	if err != nil {
		return nil, err
	}
	if j := vec.FirstNonFinite(x0); j >= 0 {
		return nil, fmt.Errorf("optadapter: %s is %g; the start must be finite", strings.Replace(bounds.Name(j), "x[", "x0[", 1), x0[j])
	}
	settings, err := s.resolve(m, len(x0), bounds)
	if err != nil {
		return nil, err
	}
	settings.Omitted, settings.AllObserved = omitted, rows.measured
	jacobian, err := gradient.NewJacobian(rows.weigh(residuals), m, s.Gradient)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, jacobian.Close()) }()

	run := &fitRun{ctx: ctx, box: bounds, jacobian: jacobian, settings: s, omitted: omitted, limit: settings.MaxIterations, started: time.Now()}
	settings.OnIteration = run.iteration
	x := slices.Clone(x0)
	bounds.Project(x)
	if s.StateFile != "" {
		problem := fmt.Sprintf("LeastSquares of %d parameters and %d residuals with the loss %v at scale %g", len(x), m, s.Loss, settings.LossScale)
		settings.Counts = func(f *state.Fields) { evaluationFields(f, &run.stats) }
		settings.File, settings.Saved, err = state.Open(s.StateFile, problem, x, bounds)
		if err != nil {
			return nil, err
		}
	}
	result, err := leastsq.Solve(ctx, run, m, x, settings)
	if result == nil {
		return nil, err
	}
	return run.finish(result, err)
}

// resolve checks the settings, bounds aside, and fills in the defaults.
func (s *FitSettings) resolve(m, n int, bounds box.Box) (leastsq.Settings, error) {
	err := cmp.Or(lossNames.check(s.Loss), solverNames.check(s.Solver))
	switch {
	case s.LossScale < 0 || !vec.Finite(s.LossScale):
		err = fmt.Errorf("optadapter: LossScale is %g; it must be positive and finite", s.LossScale)
	case !(s.Tolerance >= 0 && s.Tolerance < 1):
		err = fmt.Errorf("optadapter: Tolerance is %g; it must lie between 0 and 1", s.Tolerance)
	case s.MaxIterations < 0:
		err = fmt.Errorf("optadapter: MaxIterations is %d; it must not be negative", s.MaxIterations)
	case s.Solver == QR && !leastsq.FitsQR(m, n):
		err = fmt.Errorf("optadapter: a %d×%d Jacobian is too large for the QR solver; use Iterative", m, n)
	}
	return leastsq.Settings{
		Box:           bounds,
		UnitNoise:     s.AbsoluteStdDev,
		Loss:          leastsq.Loss(s.Loss),
		LossScale:     cmp.Or(s.LossScale, 1),
		Solver:        leastsq.Solver(s.Solver),
		Tolerance:     cmp.Or(s.Tolerance, 1e-9),
		MaxIterations: cmp.Or(s.MaxIterations, 2000),
	}, err
}

// A fitRun is the leastsq.Model of one call of LeastSquares, and keeps its counts.
type fitRun struct {
	ctx      context.Context
	box      box.Box
	jacobian *gradient.Jacobian
	settings *FitSettings
	omitted  []int
	limit    int // on iterations
	started  time.Time
	stats    optimize.Stats
	last     gradient.Stats
}

func (r *fitRun) Residuals(y, x []float64) error {
	r.stats.FuncEvaluations++
	return r.jacobian.ValueContext(r.ctx, y, x)
}

func (r *fitRun) Jacobian(y, x []float64) (*sparse.CSR, error) {
	r.stats.GradEvaluations++
	jacobian, err := r.jacobian.EvalContext(r.ctx, y, x)
	r.last = r.jacobian.Stats()
	return jacobian, err
}

func (r *fitRun) Diagnose(x []float64) (gradient.Diagnosis, error) {
	return r.jacobian.DiagnoseContext(r.ctx, x)
}

func (r *fitRun) iteration(count int, x []float64, cost, gradientNorm float64) error {
	r.stats.MajorIterations = count
	if r.settings.OnIteration == nil {
		return nil
	}
	r.stats.Runtime = time.Since(r.started)
	return r.settings.OnIteration(Iteration{Stats: r.stats, F: cost, GradientNorm: gradientNorm}, x)
}

// finish turns the solver's result and error into those of LeastSquares.
func (r *fitRun) finish(result *leastsq.Result, err error) (*Fit, error) {
	r.stats.Runtime = time.Since(r.started)
	fit := &Fit{
		X:            result.X,
		StdErr:       result.StdErr,
		Covariance:   result.Covariance,
		Residuals:    result.Residuals,
		Cost:         result.Cost,
		Sigma:        result.Sigma,
		Observations: len(result.Residuals) - len(result.Blank),
		Rank:         result.Rank,
		Undetermined: result.Undetermined,
		AtBound:      result.AtBound,
		Status:       optimize.Failure,
		Solver:       Solver(result.Solver),
		Counts:       r.stats,
		Stats:        r.last,

		Names: r.box.Names, Omitted: r.omitted, Confidence: defaultConfidence, AbsoluteStdDev: r.settings.AbsoluteStdDev,
		factor: result.Factor, settings: r.settings.Gradient,
	}
	for _, i := range r.omitted {
		fit.Residuals[i] = math.NaN()
	}
	fixed := 0
	for j := range fit.X {
		if r.box.Fixed(j) {
			fixed++
		}
	}
	fit.score(r.settings.Loss, fixed)
	var why string
	switch {
	case err != nil:
		why = "stopped: " + err.Error()
	case result.Stop == stop.Tolerance:
		fit.Status, why = optimize.FunctionConvergence, "converged to the tolerance"
	case result.Stop == stop.Rounding:
		fit.Status, why = optimize.StepConvergence, "converged as far as rounding allows"
	case result.Stop == stop.Limit:
		fit.Status, why = optimize.IterationLimit, fmt.Sprintf("stopped at the limit of %s; raise MaxIterations, or start nearer", plural(r.limit, "iteration"))
	case result.Stop == stop.Refuted:
		err = result.Refusal
		why = "stopped: " + strings.TrimPrefix(err.Error(), ErrNotConverged.Error()+": ")
	case result.Stop == stop.Undefined:
		why = "stopped where the way down leads to residuals or derivatives that are not finite; set bounds that keep the model defined"
	default:
		why = "stopped where no step lowers the cost, though the gradient says one should; the residuals may have a jump, many kinks, noise or a wrong custom derivative"
	}
	if err == nil && fit.Status.Early() {
		err = fmt.Errorf("%w: %s", ErrNotConverged, why)
	}

	fit.Message = why
	r.addWarnings(fit, result)
	return fit, err
}

func (f *Fit) warn(warning string) {
	f.Warnings = append(f.Warnings, warning)
	f.Message += ". " + warning
}

func (r *fitRun) addWarnings(fit *Fit, result *leastsq.Result) {
	if len(fit.Undetermined) > 0 {
		fit.warn("The fit is rank-deficient: the data do not determine " + entries(r.box.Name, fit.Undetermined) +
			"; if they should, start nearer")
	}
	parameters := r.settings.Parameters.list()
	onBound := slices.DeleteFunc(slices.Clone(fit.AtBound), func(j int) bool { return len(parameters) > 0 && parameters[j].Fixed })
	if len(onBound) > 0 {
		fit.warn("On a bound: " + entries(r.box.Name, onBound))
	}
	blank := slices.DeleteFunc(slices.Clone(result.Blank), func(i int) bool { return math.IsNaN(fit.Residuals[i]) })
	if len(blank) > 0 {
		name := func(i int) string { return fmt.Sprintf("r[%d]", i) }
		fit.warn("Not counted as observations, being zero whatever the parameters (is m too large?): " + entries(name, blank))
	}
	if result.Missing != "" {
		fit.warn("No standard errors: " + result.Missing)
	}
	if fit.implausible() {
		fit.warn("The residuals are too large for their standard deviations, so the model is wrong or the errors are too small")
	}
}

// entries names the first few of the listed entries of a vector.
func entries(name func(int) string, list []int) string {
	const few = 8
	var names []string
	for _, j := range list[:min(len(list), few)] {
		names = append(names, name(j))
	}
	if len(list) > few {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(list)-few)
	}
	return strings.Join(names, ", ")
}
