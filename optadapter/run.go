package optadapter

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/descent"
	"github.com/tapefold/tapefold/optadapter/internal/state"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/optadapter/internal/verify"
)

// A run is one call of Minimize. It is made of legs, each a call of optimize.Minimize.
// A leg that ends in a claim of success is tested, and if the test finds a lower point
// the next leg starts there. The caller's limits, Converger and Recorder see one run.
type run struct {
	settings optimize.Settings // the caller's
	method   optimize.Method
	traits   traits
	box      box.Box
	start    []float64 // within the box
	function *tracker
	verifier verify.Verifier
	saving   saving

	began      time.Time
	spent      optimize.Stats // by all but the leg under way
	legs       int
	stagnation stop.Stagnation
	endedBy    rule    // which Converger ended the last leg, if any
	passed     float64 // the value at the last claim that passed its test, or +Inf
	recorded   int     // the last iteration that the Recorder has seen
}

// A rule is a kind of Converger.
type rule int

const (
	noRule rule = iota
	callersRule
	stagnationRule
)

// errLimit ends a test that has used up a limit of the caller's.
var errLimit = errors.New("optadapter: a limit was reached")

// minimize carries out the run from x. A limit is no error here.
func (r *run) minimize(x []float64) (*optimize.Result, error) {
	method := r.method
	if m, ok := method.(*optimize.NelderMead); ok && r.saving.saved != nil {
		method = restarted(m, m.SimplexSize, len(x))
	}
	for {
		result, err := r.leg(method, x, 0)
		if !r.traits.own && vec.Finite(result.F) && (gaveUp(err) || err == nil && r.misledByUnits(result)) {
			result, err = r.confirm(result, err)
		}
		if !r.isClaim(result, err) {
			return result, err
		}
		claim := verify.Claim{X: result.X, F: result.F, Gradient: result.Gradient, Scale: r.stagnation.Scale, Stalled: err != nil}
		if r.endedBy == stagnationRule {
			claim.Crawled, claim.Least = true, r.stagnation.Least(result.F)
			if !r.traits.valuesOnly && len(x) <= 20 { // With so few variables the cause is a narrow valley, not an ill-posed problem.
				claim.Least *= 1e-6
			}
		}
		lower, testErr := r.verifier.Test(claim)
		if testErr != nil && testErr != errLimit {
			return result, testErr
		}
		distance := 0.0
		if lower != nil {
			distance = floats.Distance(lower, result.X, math.Inf(1))
		} else if m, ok := r.method.(*optimize.NelderMead); ok && err == nil && r.mayHaveCollapsed(result.F) {
			lower, distance = result.X, m.SimplexSize
		} else {
			return result, err
		}
		if limit := r.limitReached(); limit != optimize.NotTerminated {
			result.Status = limit
			return result, nil
		}
		if err := r.recordLast(result); err != nil {
			return result, err
		}
		x, method = lower, restarted(method, distance, len(x))
	}
}

// mayHaveCollapsed reports whether to start NelderMead afresh at a claim that has passed its
// test. Its simplex can flatten at a kink, where the test's few lines see no way down either.
// So its result stands only when a new simplex has gained nothing.
func (r *run) mayHaveCollapsed(f float64) bool {
	const mostLegs = 50
	gained := r.passed-f > 10*r.stagnation.Least(f)
	r.passed = f
	return gained && r.legs < mostLegs && r.limitReached() == optimize.NotTerminated
}

// isClaim reports whether a leg has ended in a way that is to be tested: in a stall, or
// in a success that no rule of the caller's declared.
func (r *run) isClaim(result *optimize.Result, err error) bool {
	switch {
	case !r.traits.local || !(math.Abs(result.F) < worst):
		return false
	case err != nil:
		return gaveUp(err)
	case result.Status == optimize.GradientThreshold && (r.settings.GradientThreshold > 0 || r.traits.tolerance):
		for i, g := range result.Gradient { // At exactly zero, the method would have stopped with no such rule.
			if g != 0 && !r.box.Holds(i, result.X[i], g) {
				return false
			}
		}
	case result.Status == optimize.MethodConverge && r.traits.tolerance:
		return false
	}
	return !result.Status.Early() && r.endedBy != callersRule
}

// leg runs a method from x, within what is left of the limits, and for at most the given
// iterations if that is not 0. The result is never nil.
func (r *run) leg(method optimize.Method, x []float64, iterations int) (*optimize.Result, error) {
	left := func(limit, spent int) int {
		if limit <= 0 {
			return 0
		}
		return max(1, limit-spent)
	}
	s := r.settings
	s.MajorIterations = left(s.MajorIterations, r.spent.MajorIterations)
	s.FuncEvaluations = left(s.FuncEvaluations, r.spent.FuncEvaluations)
	s.GradEvaluations = left(s.GradEvaluations, r.spent.GradEvaluations)
	s.HessEvaluations = left(s.HessEvaluations, r.spent.HessEvaluations)
	if iterations > 0 {
		s.MajorIterations = min(iterations, cmp.Or(s.MajorIterations, iterations))
	}
	if s.Runtime > 0 {
		s.Runtime = max(1, s.Runtime-time.Since(r.began))
	}
	if r.legs > 0 {
		s.InitValues = nil
	}
	s.Converger, s.Recorder = legConverger{r}, legRecorder{r}
	if traitsOf(method, len(x)).own {
		method = r.function.joined(r.descentSettings(method.(ownMethod)))
	}
	r.endedBy, r.saving.counted = noRule, r.spent
	if r.legs > 0 {
		r.stagnation.Idle = 0
	}

	result, err := minimizeSafely(r.function.problem(), x, &s, method)
	r.legs++
	if result == nil {
		return r.unstarted(), err
	}
	r.spent = r.total(&result.Stats)
	if _, ok := errors.AsType[optimize.ErrFunc](err); ok { // The method saw +Inf in place of NaN.
		err = fmt.Errorf("%w; check the data, or start where the function is defined", optimize.ErrFunc(r.function.latest))
	}
	if e, ok := errors.AsType[optimize.ErrGrad](err); ok && r.legs > 1 { // This start is not the caller's.
		err = fmt.Errorf("%w: the way down leads to %s = %.4g, where the slope is %g, so the function may have no minimum; bound %[2]s away from there",
			ErrNotConverged, r.box.Name(e.Index), x[e.Index], e.Grad)
	} else if ok && r.box.Names != nil {
		err = fmt.Errorf("%w (%s)", err, r.box.Name(e.Index))
	}
	r.function.pin(result.X)
	if r.traits.valuesOnly && !math.IsInf(result.F, -1) { // CmaEsChol can report a point that it never evaluated.
		result.Location = r.function.lowest()
	}
	return result, cmp.Or(r.function.failure, err)
}

// descentSettings returns the settings of one of this package's methods for the next leg.
func (r *run) descentSettings(m ownMethod) descent.Settings {
	s := m.settings()
	s.Box = r.box
	s.BeforeIteration = func(fields func(*state.Fields)) { r.saving.method = fields }
	if saved := r.saving.saved; saved != nil && r.traits.own {
		r.saving.saved = nil
		s.Resume = func(fields func(*state.Fields)) error {
			fields(saved)
			saved.Release()
			return r.saving.file.Check(saved)
		}
	}
	return s
}

// gaveUp reports whether err is one with which gonum's line searches end when
// rounding has stopped them, among other causes.
func gaveUp(err error) bool {
	return errors.Is(err, optimize.ErrLinesearcherFailure) ||
		errors.Is(err, optimize.ErrNoProgress) ||
		errors.Is(err, optimize.ErrNonDescentDirection)
}

// misledByUnits reports whether one of gonum's methods has stopped at its default threshold
// for the gradient, 1e-12, though that is not small beside the function and its variables.
func (r *run) misledByUnits(result *optimize.Result) bool {
	if result.Status != optimize.GradientThreshold || !r.isClaim(result, nil) {
		return false
	}
	change := 0.0
	for i, g := range result.Gradient {
		change += math.Abs(g * cmp.Or(result.X[i], 1))
	}
	f := math.Abs(result.F)
	return change > 1e-8*f && (f > 1e-20*r.stagnation.Scale || result.MajorIterations <= 1)
}

// confirm hands a leg that has ended in doubt, with the error cause if any, to LBFGSB. The
// leg had converged if that soon stops or gains next to nothing. Otherwise LBFGSB goes on
// to the end, unless the method is another package's, which may have constraints.
func (r *run) confirm(result *optimize.Result, cause error) (*optimize.Result, error) {
	const (
		iterations = 20
		nothing    = 1e-10 // a relative gain
	)
	if limit := r.limitReached(); limit != optimize.NotTerminated {
		result.Status = limit
		return result, nil
	}
	last, err := r.leg(&LBFGSB{}, result.X, iterations)
	switch {
	case err != nil || last.Status != optimize.IterationLimit || r.limitReached() != optimize.NotTerminated:
		return last, err
	case result.F-last.F <= nothing*math.Abs(result.F):
		last.Status = optimize.FunctionConvergence
		return last, nil
	case !r.traits.local:
		return last, cause
	}
	if err := r.recordLast(last); err != nil {
		return last, err
	}
	return r.leg(&LBFGSB{}, last.X, 0)
}

// total returns the counts of the whole run, given those of the leg under way.
func (r *run) total(leg *optimize.Stats) optimize.Stats {
	return optimize.Stats{
		MajorIterations: r.spent.MajorIterations + leg.MajorIterations,
		FuncEvaluations: r.spent.FuncEvaluations + leg.FuncEvaluations,
		GradEvaluations: r.spent.GradEvaluations + leg.GradEvaluations,
		HessEvaluations: r.spent.HessEvaluations + leg.HessEvaluations,
		Runtime:         time.Since(r.began),
	}
}

// limitReached returns the status of a limit that is used up, between legs.
func (r *run) limitReached() optimize.Status {
	reached := func(limit, spent int) bool { return limit > 0 && spent >= limit }
	switch s := &r.settings; {
	case reached(s.FuncEvaluations, r.spent.FuncEvaluations):
		return optimize.FunctionEvaluationLimit
	case reached(s.GradEvaluations, r.spent.GradEvaluations):
		return optimize.GradientEvaluationLimit
	case reached(s.HessEvaluations, r.spent.HessEvaluations):
		return optimize.HessianEvaluationLimit
	case reached(s.MajorIterations, r.spent.MajorIterations):
		return optimize.IterationLimit
	case s.Runtime > 0 && time.Since(r.began) >= s.Runtime:
		return optimize.RuntimeLimit
	}
	return optimize.NotTerminated
}

// finish turns the last leg's result and error into those of Minimize.
func (r *run) finish(result *optimize.Result, err error) (*optimize.Result, error) {
	result.Stats = r.total(&optimize.Stats{})
	switch {
	case err != nil, result.Status.Early():
	case math.IsInf(result.F, -1):
		err = stop.ErrUnbounded
	case result.F >= worst:
		err = errors.New("optadapter: the function is NaN or +Inf at every point that the method tried")
	}
	best := r.function.lowest()
	if (err != nil || result.Status.Early()) && (best.F < result.F || !(math.Abs(result.F) < worst)) {
		result.Location = best
	}
	if err == nil && r.settings.Recorder != nil {
		err = r.settings.Recorder.Record(&result.Location, optimize.PostIteration, &result.Stats)
	}
	switch {
	case gaveUp(err):
		why := strings.TrimPrefix(err.Error(), "optadapter: ")
		result.Status, err = optimize.Failure, fmt.Errorf("%w: %s%.0w", ErrNotConverged, why, err) // The last verb wraps, and prints nothing.
	case err != nil:
		result.Status = optimize.Failure
	case result.Status.Early():
		err = fmt.Errorf("%w: stopped at %s; raise it, or start nearer", ErrNotConverged, limitOf(result.Status, &r.settings))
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

// A legConverger applies the caller's Converger, or else the default rule, across legs.
type legConverger struct{ *run }

func (c legConverger) Init(dim int) {
	if c.legs == 0 && c.settings.Converger != nil {
		c.settings.Converger.Init(dim)
	}
}

func (c legConverger) Converged(loc *optimize.Location) optimize.Status {
	if c.invented(loc) {
		return optimize.NotTerminated
	}
	if err := c.save(loc); err != nil {
		c.function.failure = cmp.Or(c.function.failure, err)
		return optimize.Failure
	}
	c.stagnation.Observe(loc.F, loc.X, loc.Gradient)
	status, by := optimize.NotTerminated, stagnationRule
	if c.settings.Converger != nil {
		status, by = c.settings.Converger.Converged(loc), callersRule
	} else if c.stagnation.Idle >= c.traits.patience {
		status = optimize.FunctionConvergence
	}
	if status != optimize.NotTerminated {
		c.endedBy = by
	}
	return status
}

// invented reports whether an iteration has a value that the function never gave, as the
// last one of CmaEsChol has if it is stopped within its first generation.
func (r *run) invented(loc *optimize.Location) bool {
	return r.traits.valuesOnly && !math.IsInf(loc.F, -1) && loc.F < r.function.lowestValue()
}

// A legRecorder passes the operations of each leg to the caller's Recorder as part of one run.
type legRecorder struct{ *run }

func (l legRecorder) Init() error {
	if l.legs > 0 || l.settings.Recorder == nil {
		return nil
	}
	return l.settings.Recorder.Init()
}

func (l legRecorder) Record(loc *optimize.Location, op optimize.Operation, stats *optimize.Stats) error {
	total := l.total(stats)
	l.saving.counted = total
	switch {
	case l.settings.Recorder == nil, op == optimize.PostIteration, op == optimize.InitIteration && l.legs > 0:
		return nil
	case op == optimize.MajorIteration && l.invented(loc):
		return nil
	}
	if op == optimize.MajorIteration {
		l.recorded = total.MajorIterations
	}
	if l.function.pinned != nil && loc != nil {
		shown := *loc
		shown.X = slices.Clone(loc.X)
		l.function.pin(shown.X)
		loc = &shown
	}
	return l.settings.Recorder.Record(loc, op, &total)
}

// recordLast tells the Recorder of an iteration that ended a leg, which gonum does not.
func (r *run) recordLast(result *optimize.Result) error {
	if r.recorded == r.spent.MajorIterations {
		return nil
	}
	return legRecorder{r}.Record(&result.Location, optimize.MajorIteration, &optimize.Stats{})
}
