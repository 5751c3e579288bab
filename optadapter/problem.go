package optadapter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
)

// Problem returns the problem of minimizing e's function, for optimize.Minimize.
// Func records nothing, and may be called concurrently. Grad is exact, and so is
// Hess, which costs nothing until a method asks for it.
//
// Where the function is NaN, Func returns +Inf, so that a line search which has
// left the function's domain backs away. An error of e, a panic in the function
// and a request for a point that is not finite each end the run: Status reports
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
	ctx context.Context
	e   *gradient.Evaluator

	mu      sync.Mutex
	err     error  // the first failure that Status has not reported
	oddity  string // what was not finite in the latest evaluation, if anything
	started bool   // whether there has been an evaluation
}

func (o *objective) problem() optimize.Problem {
	return optimize.Problem{Func: o.value, Grad: o.gradient, Hess: o.hessian, Status: o.status}
}

func (o *objective) value(x []float64) float64 {
	var f float64
	ok := o.evaluate(x, func() (oddity string, err error) {
		f, err = o.e.ValueContext(o.ctx, x)
		return oddityOf(f, nil), err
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
	ok := o.evaluate(x, func() (oddity string, err error) {
		f, err := o.e.GradientContext(o.ctx, dst, x)
		return oddityOf(f, dst), err
	})
	if !ok {
		for i := range dst {
			dst[i] = math.NaN()
		}
	}
}

func (o *objective) hessian(dst *mat.SymDense, x []float64) {
	dst.Zero()
	o.evaluate(x, func() (oddity string, err error) {
		h, err := o.e.HessianContext(o.ctx, x)
		if err != nil {
			return "", err
		}
		h.DoNonZero(func(i, j int, v float64) {
			if i <= j {
				dst.SetSym(i, j, v)
			}
			if nonFinite(v) && oddity == "" {
				oddity = fmt.Sprintf("entry (%d, %d) of the Hessian was %g", i, j, v)
			}
		})
		return oddity, nil
	})
}

// evaluate calls eval unless the run is bound to fail, and reports whether it succeeded.
func (o *objective) evaluate(x []float64, eval func() (oddity string, err error)) bool {
	var oddity string
	err := o.admit(x)
	if err == nil {
		oddity, err = eval()
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if err != errPending && o.err == nil {
		o.err, o.oddity = err, oddity
	}
	return err == nil
}

var errPending = errors.New("optadapter: an earlier failure has not been reported")

// admit returns the reason, if there is one, not to evaluate at x. A point that
// is not finite must end the run: optimize.MoreThuente would ask for it for ever.
func (o *objective) admit(x []float64) error {
	i := firstNonFinite(x)
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case o.err != nil:
		return errPending
	case o.e == nil:
		return errors.New("optadapter: the evaluator is nil")
	case i < 0:
		o.started = true
		return o.ctx.Err()
	case !o.started:
		return errStart(x, i)
	case o.oddity != "":
		return fmt.Errorf("optadapter: the method asked for x[%d] = %g after %s; "+
			"LBFGSB backs away from such points, and takes bounds (%w)", i, x[i], o.oddity, optimize.ErrLinesearcherFailure)
	}
	return fmt.Errorf("optadapter: the method asked for x[%d] = %g; the function may have no minimum (%w)",
		i, x[i], optimize.ErrLinesearcherFailure)
}

func (o *objective) status() (optimize.Status, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if err := o.err; err != nil {
		o.err, o.started = nil, false
		return optimize.Failure, err
	}
	return optimize.NotTerminated, nil
}

// oddityOf describes the first number of an evaluation that is not finite, if any.
func oddityOf(f float64, grad []float64) string {
	if nonFinite(f) {
		return fmt.Sprintf("the function was %g", f)
	}
	if i := firstNonFinite(grad); i >= 0 {
		return fmt.Sprintf("entry %d of the gradient was %g", i, grad[i])
	}
	return ""
}

func errStart(x []float64, i int) error {
	return fmt.Errorf("optadapter: the starting point has x[%d] = %g", i, x[i])
}
