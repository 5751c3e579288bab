package optadapter

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/descent"
)

// A testedFunction is a run's function as package verify sees it. Its evaluations count
// towards the caller's limits.
type testedFunction struct{ *run }

func (t testedFunction) Value(x []float64) (float64, error) {
	return t.evaluate(x, func() (float64, error) { return t.function.e.ValueContext(t.function.ctx, x) })
}

func (t testedFunction) evaluate(x []float64, eval func() (float64, error)) (float64, error) {
	if limit := t.limitReached(); limit == optimize.FunctionEvaluationLimit || limit == optimize.RuntimeLimit {
		return math.Inf(1), errLimit
	}
	t.spent.FuncEvaluations++
	f, err := eval()
	if errors.Is(err, gradient.ErrPanic) || errors.Is(err, gradient.ErrBudget) { // The method itself never asked for this point.
		return math.Inf(1), nil
	}
	if err == nil {
		t.function.observe(x, f)
	}
	return f, err
}

func (t testedFunction) Refit(x []float64, bounds box.Box) (float64, error) {
	// A large problem is a costly one, and should not pay much more for this than for its run.
	gradients := min(max(20, 1000/len(x), t.spent.GradEvaluations/2), 100)
	return refit(x, bounds, gradients, func(grad, x []float64) (float64, error) {
		if t.limitReached() != optimize.NotTerminated {
			return 0, errLimit
		}
		t.spent.GradEvaluations++
		return t.evaluate(x, func() (float64, error) { return t.function.e.GradientContext(t.function.ctx, grad, x) })
	})
}

func (t testedFunction) Constant(x []float64) bool {
	const few = 100 // The pattern is dense.
	if len(x) > few {
		return false
	}
	s, err := t.function.e.SparsityContext(t.function.ctx, x, 0)
	return err == nil && s.Pattern.NNZ() == 0
}

func (t testedFunction) Diagnose(x []float64) (gradient.Diagnosis, error) {
	return t.function.e.DiagnoseContext(t.function.ctx, x)
}

// refit is verify.Problem's Refit, with at most the given number of gradients. It goes
// about it unlike any method's start, so as not to fail where that has.
func refit(x []float64, bounds box.Box, gradients int, gradient func(grad, x []float64) (float64, error)) (float64, error) {
	r := &refitProblem{gradient: gradient, left: gradients, x: x, f: math.Inf(1)}
	_, _ = descent.Minimize(r, x, descent.Settings{Box: bounds, Newton: true, MaxProducts: 10, Relative: true}) // Only how low it gets matters.
	if r.err == errLimit {
		return r.f, nil
	}
	return r.f, r.err
}

// A refitProblem is the descent.Problem of a refit. It keeps the last iteration.
type refitProblem struct {
	gradient func(grad, x []float64) (float64, error)
	left     int
	x        []float64
	f        float64
	err      error
}

func (r *refitProblem) Value(x []float64) (float64, error) {
	return r.Evaluate(make([]float64, len(x)), x, 0)
}

func (r *refitProblem) Evaluate(grad, x []float64, _ float64) (f float64, err error) {
	r.left--
	if r.left < 0 {
		return 0, errLimit
	}
	f, r.err = r.gradient(grad, x)
	return f, r.err
}

func (r *refitProblem) Iteration(x []float64, f float64, _ []float64) error {
	copy(r.x, x)
	r.f = f
	return nil
}
