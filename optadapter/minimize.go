package optadapter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/optadapter/internal/verify"
	"github.com/tapefold/tapefold/tape"
)

// ErrNotConverged is wrapped by the error of a run or a fit that reached a limit
// of its settings, or that ended at a point that is not a minimum. The rest of the
// error's text says why. The result that comes with it holds the best point found.
var ErrNotConverged = stop.ErrNotConverged

// Settings configure [Minimize]. A nil *Settings and the zero value mean the defaults.
type Settings struct {
	// Gradient sets the memory budget, the mode and the spill. If it is nil, the
	// defaults of package gradient apply.
	Gradient *gradient.Settings

	// Method is any of gonum's methods or of this package's. If it is nil,
	// [LBFGSB] is used, without bounds.
	Method optimize.Method

	// Optimize holds gonum's limits, stopping rules and Recorder. If it or its
	// Converger is nil, a run goes on until rounding stops it, or until it has
	// all but stopped gaining.
	Optimize *optimize.Settings

	// Parameters names, bounds or fixes the variables. It is nil, or has an entry
	// for each. Bounds need [LBFGSB] or [TruncatedNewton].
	Parameters *Parameters

	// StateFile, if not empty, names a file in which the run is saved at each
	// iteration. If the file exists, the run goes on from it, so a program that was
	// killed only has to be started again. A file that is damaged, or from another
	// problem, is an error and is left alone. The file stays when the run ends.
	StateFile string
}

// Minimize looks for a local minimum of f, starting from x0, which it does not change.
//
// The result is never nil. The error is nil only if the run has converged. If it
// has reached a limit of s.Optimize, the error is [ErrNotConverged] and Status
// names the limit. Otherwise Status is Failure and the error says why: the point
// is no minimum (ErrNotConverged too), ctx was done, f or the method panicked, the
// gradient did not fit its budget, and so on.
//
// A run that ends early keeps the best point evaluated so far, or x0 with
// F = +Inf if there is none. Gradient is nil if it was not computed there.
//
// Before it reports success, Minimize looks around the result by the values of f
// alone, and goes on if it finds a lower point. It does not second-guess a stopping
// rule that the caller has set, a search through given points (GuessAndCheck,
// ListSearch), or a Method from another package, whose constraints it cannot know.
func Minimize(ctx context.Context, f tape.Func, x0 []float64, s *Settings) (*optimize.Result, error) {
	var own Settings
	if s != nil {
		own = *s
	}
	r, err := newRun(x0, &own)
	if err != nil {
		return r.unstarted(), err
	}
	e, err := gradient.New(f, own.Gradient)
	if err != nil {
		return r.unstarted(), err
	}
	result, err := r.on(ctx, e)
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
	r, err := newRun(x0, s)
	if s.Gradient != nil {
		err = errors.New("optadapter: Settings.Gradient cannot apply to an evaluator that exists; give it to gradient.New")
	}
	if err != nil {
		return r.unstarted(), err
	}
	return r.on(ctx, e)
}

// newRun checks the settings. The run has its start even if there is an error.
func newRun(x0 []float64, s *Settings) (r *run, err error) {
	r = &run{method: s.Method, start: slices.Clone(x0), began: time.Now(), passed: math.Inf(1), saving: saving{path: s.StateFile}}
	if s.Optimize != nil {
		r.settings = *s.Optimize
	}
	if r.method == nil {
		r.method = &LBFGSB{}
	}
	if v := reflect.ValueOf(r.method); v.Kind() == reflect.Pointer && v.IsNil() {
		return r, fmt.Errorf("optadapter: Method is a nil %T", r.method)
	}
	if len(x0) == 0 {
		return r, optimize.ErrZeroDimensional
	}
	r.traits = traitsOf(r.method, len(x0))
	var given box.Box
	if m, ok := r.method.(ownMethod); ok { // which a method that embeds one is too
		given = m.settings().Box
	}
	r.box, err = newBox(s.Parameters.list(), given.Lower, given.Upper, x0)
	if err != nil {
		return r, err
	}
	r.box.Project(r.start)
	if !slices.Equal(r.start, x0) && vec.FirstNonFinite(x0) < 0 {
		r.settings.InitValues = nil
	}
	if i := vec.FirstNonFinite(r.start); i >= 0 && r.traits.local {
		return r, stop.BadStart(r.box.Name(i), r.start[i])
	}
	if r.settings.Concurrent < 0 {
		return r, fmt.Errorf("optadapter: Concurrent is %d; it must not be negative", r.settings.Concurrent)
	}
	r.function = &tracker{best: r.unstarted().Location}
	_, r.function.capped = r.method.(*optimize.ListSearch)
	if r.traits.own {
		return r, nil
	}
	for i, p := range s.Parameters.list() {
		switch lo, hi := r.box.Bounds(i); {
		case lo == hi:
			r.function.pinned = append(r.function.pinned, pin{i, lo})
		case p.Lower != nil && !math.IsInf(*p.Lower, -1) || p.Upper != nil && !math.IsInf(*p.Upper, 1):
			return r, fmt.Errorf("optadapter: %s has a bound, which the method %T cannot keep; use LBFGSB or TruncatedNewton", r.box.Name(i), r.method)
		}
	}
	return r, nil
}

// on carries out the run on e.
func (r *run) on(ctx context.Context, e *gradient.Evaluator) (*optimize.Result, error) {
	r.function.objective = &objective{ctx: ctx, e: e, names: r.box}
	r.verifier = verify.Verifier{Problem: testedFunction{r}, Box: r.box, Start: r.start}
	if e == nil {
		return r.unstarted(), errNilEvaluator
	}
	x, err := r.resume()
	if err != nil {
		return r.unstarted(), err
	}
	result, err := r.finish(r.minimize(x))
	if m, ok := r.method.(ownMethod); ok {
		m.ended(result.Status, err)
	}
	return result, err
}

// unstarted returns the result of a run that has failed before any evaluation.
func (r *run) unstarted() *optimize.Result {
	return &optimize.Result{Location: optimize.Location{X: slices.Clone(r.start), F: math.Inf(1)}, Status: optimize.Failure}
}
