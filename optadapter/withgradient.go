package optadapter

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// WithGradient returns p with an exact Grad and Hess, in place of any that it has.
// f is p.Func on tape.Var, as tapefold gen writes it, and s holds the memory
// budget; nil means the defaults. This is the call that tapefold fix adds:
//
//	problem = optadapter.WithGradient(problem, CostTape, nil)
//	result, err := optimize.Minimize(problem, x0, nil, nil)
//
// Values still come from p.Func, with +Inf in place of NaN so that a line search
// backs away. Hess costs nothing until a method asks for it. There is nothing
// to close: the memory is released when the problem is garbage.
//
// The result's Status calls p's, and must not be replaced. Through it, an error
// in a derivative or in s ends the run, and optimize.Minimize returns that error.
// And where gonum's line search would fail at a minimum, because only rounding is
// left, Status tests the point as [Minimize] does and reports FunctionConvergence.
//
// Give each concurrent run a problem of its own. Runs that share one have right
// derivatives, but no such test, and an error may reach the wrong run.
func WithGradient(p optimize.Problem, f tape.Func, s *gradient.Settings) optimize.Problem {
	e, err := gradient.New(f, s)
	if p.Func == nil {
		err = errors.New("optadapter: WithGradient needs a problem whose Func is set")
	}
	if err != nil {
		p = Problem(nil)
		p.Status = func() (optimize.Status, error) { return optimize.Failure, err }
		return p
	}
	d := &dropIn{objective: &objective{ctx: context.Background(), e: e}, user: p}
	p.Func, p.Grad, p.Hess, p.Status = d.value, d.gradient, d.hessian, d.status
	return p
}

// A dropIn is an objective whose values come from the user's own problem.
type dropIn struct {
	*objective
	user  optimize.Problem
	floor floor
}

func (d *dropIn) value(x []float64) float64 {
	f := d.user.Func(slices.Clone(x)) // One that writes to x did no harm while Grad was not called with it.
	d.valueBy(x, func() (float64, error) { return f, nil })
	d.floor.sawValue(x, f)
	if math.IsNaN(f) {
		return math.Inf(1)
	}
	return f
}

func (d *dropIn) gradient(dst, x []float64) {
	d.objective.gradient(dst, x)
	d.floor.sawGradient(x, dst)
}

func (d *dropIn) hessian(dst *mat.SymDense, x []float64) {
	d.objective.hessian(dst, x)
	d.floor.sawHessian(x, dst)
}

func (d *dropIn) status() (optimize.Status, error) {
	claim := d.floor.endStep()
	status, err := d.objective.status()
	if err == nil && d.user.Status != nil {
		status, err = d.user.Status()
	}
	if status == optimize.NotTerminated && err == nil && claim != nil && d.isMinimum(*claim) {
		return optimize.FunctionConvergence, nil
	}
	return status, err
}
