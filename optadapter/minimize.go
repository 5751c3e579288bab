package optadapter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter/internal/descent"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/tape"
)

// ErrNotConverged is wrapped by the error of a run or a fit that reached a limit
// of its settings, or that found no way down from a point that is not a minimum.
// The result that comes with it holds the best point found.
var ErrNotConverged = errors.New("optadapter: not converged")

// Settings configure [Minimize]. A nil *Settings and the zero value mean the defaults.
type Settings struct {
	// Gradient sets the memory budget, the mode and the spill. If it is nil, the
	// defaults of package gradient apply.
	Gradient *gradient.Settings

	// Method is any of gonum's methods or of this package's. If it is nil,
	// [LBFGSB] is used, without bounds.
	Method optimize.Method

	// Optimize holds gonum's limits, stopping rules and Recorder. If it or its
	// Converger is nil, a run goes on until rounding stops it, or until 100
	// iterations gain less than 1e-10 times the smaller of 1 and |f(x0)|.
	Optimize *optimize.Settings
}

// Minimize looks for a local minimum of f, starting from x0, which it does not change.
//
// The result is never nil. The error is nil only if the run has converged. If it
// has reached a limit of s.Optimize, the error is [ErrNotConverged] and Status
// names the limit. Otherwise Status is Failure and the error says why: no step
// went down (ErrNotConverged too), ctx was done, f or the method panicked, the
// gradient did not fit its budget, and so on.
//
// A run that ends early keeps the best point evaluated so far, or x0 with
// F = +Inf if there is none. Gradient is nil if it was not computed there.
//
// gonum's line searches fail in the same way at a minimum as in real trouble.
// Minimize tells the two apart by a few steps of [LBFGSB] from the last point.
func Minimize(ctx context.Context, f tape.Func, x0 []float64, s *Settings) (*optimize.Result, error) {
	var own Settings
	if s != nil {
		own = *s
	}
	e, err := gradient.New(f, own.Gradient)
	if err != nil {
		return unstarted(x0), err
	}
	own.Gradient = nil
	result, err := MinimizeEvaluator(ctx, e, x0, &own)
	closeErr := e.Close()
	if err == nil && closeErr != nil {
		result.Status, err = optimize.Failure, closeErr
	}
	return result, err
}

// MinimizeEvaluator is like [Minimize], but uses e and leaves it open. Use it to
// read e's Stats afterwards, to reuse its analysis in several runs, or to minimize
// a gradient.NewSum. Since e has its settings already, s.Gradient must be nil.
func MinimizeEvaluator(ctx context.Context, e *gradient.Evaluator, x0 []float64, s *Settings) (*optimize.Result, error) {
	if s == nil {
		s = &Settings{}
	}
	switch {
	case s.Gradient != nil:
		return unstarted(x0), errors.New("optadapter: Settings.Gradient cannot apply to an evaluator that exists; give it to gradient.New")
	case len(x0) == 0:
		return unstarted(x0), optimize.ErrZeroDimensional
	}
	start := time.Now()
	method := withProducts(ctx, e, s.Method)
	var settings optimize.Settings
	if s.Optimize != nil {
		settings = *s.Optimize
	}
	if settings.Concurrent < 0 {
		return unstarted(x0), fmt.Errorf("optadapter: Concurrent is %d; it must not be negative", settings.Concurrent)
	}
	if settings.Converger == nil {
		settings.Converger = &stop.Stagnation{}
	}
	o := &objective{ctx: ctx, e: e}
	best := &bestPoint{inner: o.problem(), method: method, at: unstarted(x0).Location}

	result, err := minimizeSafely(best.problem(), x0, &settings, method)
	if result == nil {
		return unstarted(x0), err
	}
	if _, ok := errors.AsType[optimize.ErrFunc](err); ok { // The method saw +Inf in place of NaN.
		err = fmt.Errorf("%w; check the data, or start where the function is defined", optimize.ErrFunc(o.latest))
	}
	confirmed := false
	_, own := method.(interface{ settings() descent.Settings }) // These know a minimum from a failed line search.
	if gaveUp(err) && !own && vec.Finite(result.F) {
		confirmed, err = confirm(best.problem(), result, settings, err)
	}
	result.Runtime = time.Since(start)
	err = best.amend(result, err)
	if err == nil && confirmed && settings.Recorder != nil {
		err = settings.Recorder.Record(&result.Location, optimize.PostIteration, &result.Stats)
	}
	switch {
	case gaveUp(err):
		result.Status, err = optimize.Failure, fmt.Errorf("%w: %w", ErrNotConverged, err)
	case err != nil:
		result.Status = optimize.Failure
	case result.Status.Early():
		err = fmt.Errorf("%w: stopped at %s; raise it, or start nearer", ErrNotConverged, limitOf(result.Status, &settings))
	}
	return result, err
}

// limitOf describes the limit that ended a run with the given status.
func limitOf(status optimize.Status, s *optimize.Settings) string {
	switch status {
	case optimize.IterationLimit:
		return fmt.Sprintf("the limit of %d iterations", s.MajorIterations)
	case optimize.FunctionEvaluationLimit:
		return fmt.Sprintf("the limit of %d evaluations", s.FuncEvaluations)
	case optimize.GradientEvaluationLimit:
		return fmt.Sprintf("the limit of %d gradients", s.GradEvaluations)
	case optimize.HessianEvaluationLimit:
		return fmt.Sprintf("the limit of %d Hessians", s.HessEvaluations)
	case optimize.RuntimeLimit:
		return fmt.Sprintf("the limit of %v", s.Runtime)
	}
	return fmt.Sprintf("a limit of the method's own (%v)", status)
}

// unstarted returns the result of a run that failed before any evaluation.
func unstarted(x0 []float64) *optimize.Result {
	return &optimize.Result{Location: optimize.Location{X: slices.Clone(x0), F: math.Inf(1)}, Status: optimize.Failure}
}

// withProducts returns the method to run: the default for nil, and for a
// TruncatedNewton without Hessian-vector products a copy that has e's.
func withProducts(ctx context.Context, e *gradient.Evaluator, method optimize.Method) optimize.Method {
	if method == nil {
		return &LBFGSB{}
	}
	m, ok := method.(*TruncatedNewton)
	if !ok || m == nil || m.HessianVec != nil {
		return method
	}
	exact := *m
	exact.HessianVec = func(dst, x, v []float64) error { return e.HessianVecContext(ctx, dst, x, v) }
	return &exact
}
