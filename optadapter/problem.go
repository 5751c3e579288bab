package optadapter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// Problem returns the problem of minimizing e's function, for optimize.Minimize.
// Func records nothing, and may be called concurrently. Grad is exact, and so is
// Hess, which costs nothing until a method asks for it.
//
// Where the function is NaN, Func returns +Inf, so that a line search which has
// left the function's domain backs away. An error of e or a panic in the function
// ends the run, and so does a line search that would never return: Status reports
// the error, once, and optimize.Minimize returns it. The problem can then be used
// again, by one run at a time.
//
// optimize.Minimize has habits that no problem can change. It returns X = 0 if it
// stops before the first iteration, and with gonum's line searches it can report
// Failure at a minimum unless Settings.GradientThreshold is set. [Minimize] has
// neither.
func Problem(e *gradient.Evaluator) optimize.Problem {
	return ProblemContext(context.Background(), e)
}

// ProblemContext is like [Problem], but the run also ends, even in the middle of
// an evaluation, when ctx is done.
func ProblemContext(ctx context.Context, e *gradient.Evaluator) optimize.Problem {
	return (&objective{ctx: ctx, e: e}).problem()
}

// worst is the value of an evaluation that failed. It is finite because
// optimize.ListSearch panics, on a goroutine of its own, if its first value is not.
const worst = math.MaxFloat64

// An objective stands between an evaluator, whose calls return errors, and an
// optimize.Problem, whose calls cannot.
type objective struct {
	ctx   context.Context
	e     *gradient.Evaluator
	names box.Box

	mu      sync.Mutex
	err     error   // the first failure that Status has not reported
	note    string  // what was not finite in the latest evaluation, if anything
	latest  float64 // the latest value of the function
	started bool    // whether there has been an evaluation since the last failure
	fresh   bool    // whether there has been one since Status was last called
	cycle   cycleDetector
}

func (o *objective) problem() optimize.Problem {
	return optimize.Problem{Func: o.value, Grad: o.gradient, Hess: o.hessian, Status: o.status}
}

func (o *objective) value(x []float64) float64 {
	return o.valueBy(x, func() (float64, error) { return o.e.ValueContext(o.ctx, x) })
}

// both returns the value and sets grad, from one run of the function. The gradient is
// not needed if the value is above ceiling.
func (o *objective) both(grad, x []float64, ceiling float64) float64 {
	for i := range grad {
		grad[i] = math.NaN() // in case the call fails
	}
	return o.valueBy(x, func() (float64, error) {
		f, err := o.e.GradientContext(o.ctx, grad, x)
		if errors.Is(err, gradient.ErrBudget) { // A wild trial point can make a run longer.
			if f, valueErr := o.e.ValueContext(o.ctx, x); valueErr == nil && !(f <= ceiling) {
				return f, nil
			}
		}
		return f, err
	})
}

func (o *objective) valueBy(x []float64, eval func() (float64, error)) float64 {
	var f float64
	ok := o.evaluate(x, func() (note string, err error) {
		f, err = eval()
		o.mu.Lock()
		o.latest = f
		o.mu.Unlock()
		return o.describeNonFinite(f, nil), err
	})
	switch {
	case !ok:
		return worst
	case math.IsNaN(f):
		return math.Inf(1)
	}
	return f
}

func (o *objective) gradient(dst, x []float64) {
	ok := o.evaluate(x, func() (note string, err error) {
		o.mu.Lock()
		o.cycle.visit(x)
		o.mu.Unlock()
		f, err := o.e.GradientContext(o.ctx, dst, x)
		return o.describeNonFinite(f, dst), err
	})
	if !ok {
		copy(dst, vec.Filled(len(dst), math.NaN()))
	}
}

func (o *objective) hessian(dst *mat.SymDense, x []float64) {
	dst.Zero()
	o.evaluate(x, func() (note string, err error) {
		h, err := o.e.HessianContext(job.WithCopy(o.ctx), x)
		if err != nil {
			return "", err
		}
		h.DoNonZero(func(i, j int, v float64) {
			if i <= j {
				dst.SetSym(i, j, v)
			}
			if !vec.Finite(v) && note == "" {
				note = fmt.Sprintf("entry (%d, %d) of the Hessian was %g", i, j, v)
			}
		})
		return note, nil
	})
}

// evaluate calls eval unless the run is bound to fail, and reports whether it succeeded.
func (o *objective) evaluate(x []float64, eval func() (note string, err error)) bool {
	var note string
	err := o.admit(x)
	if err == nil {
		note, err = eval()
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.fresh = true
	if err != errPending && o.err == nil {
		o.err, o.note = err, note
	}
	return err == nil
}

var (
	errPending      = errors.New("optadapter: an earlier failure has not been reported")
	errNilEvaluator = errors.New("optadapter: the evaluator is nil")
)

// admit returns the reason, if there is one, not to evaluate at x. A point that
// is not finite must end the run: optimize.MoreThuente would ask for it for ever.
func (o *objective) admit(x []float64) error {
	i := vec.FirstNonFinite(x)
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case o.err != nil:
		return errPending
	case o.e == nil:
		return errNilEvaluator
	case i < 0:
		o.started = true
		return o.ctx.Err()
	case !o.started:
		return stop.BadStart(o.names.Name(i), x[i])
	case o.note != "":
		return fmt.Errorf("optadapter: the method asked for %s = %g after %s; "+
			"LBFGSB backs away from such points, and takes bounds (%w)", o.names.Name(i), x[i], o.note, optimize.ErrLinesearcherFailure)
	}
	return fmt.Errorf("optadapter: the method asked for %s = %g; the function may have no minimum (%w)",
		o.names.Name(i), x[i], optimize.ErrLinesearcherFailure)
}

func (o *objective) status() (optimize.Status, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	err := o.err
	if !o.fresh { // optimize.Minimize asks once before it starts.
		o.cycle = cycleDetector{}
	}
	if o.cycle.stuck() && err == nil {
		err = fmt.Errorf("optadapter: the method keeps asking for the same point (%w)", optimize.ErrNoProgress)
	}
	o.err, o.fresh = nil, false
	if err != nil {
		o.started, o.cycle = false, cycleDetector{}
		return optimize.Failure, err
	}
	return optimize.NotTerminated, nil
}

// A cycleDetector notices a method that goes round in a short circle. optimize.MoreThuente
// does so for ever at a jump of the function, or where only rounding is left, and
// no limit on iterations or time can stop it.
type cycleDetector struct {
	x       []float64 // a recent point
	away    int       // points since the method was last there
	back    bool      // whether it has come back since stuck was called
	returns int
}

func (r *cycleDetector) visit(x []float64) {
	const longestCircle = 8
	switch {
	case slices.Equal(x, r.x):
		r.back, r.away = true, 0
	case r.away < longestCircle:
		r.away++
	default:
		*r = cycleDetector{x: append(r.x[:0], x...)}
	}
}

// stuck is called after each step of a run, so calls of Grad outside one do not add up.
func (r *cycleDetector) stuck() bool {
	if r.back {
		r.returns, r.back = r.returns+1, false
	}
	return r.returns >= 20
}

// describeNonFinite describes the first number of an evaluation that is not finite, if any.
func (o *objective) describeNonFinite(f float64, grad []float64) string {
	if !vec.Finite(f) {
		return fmt.Sprintf("the function was %g", f)
	}
	if i := vec.FirstNonFinite(grad); i >= 0 {
		return fmt.Sprintf("the slope in %s was %g", o.names.Name(i), grad[i])
	}
	return ""
}
