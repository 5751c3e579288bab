package gradient

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/tape"
)

// MaxDegree is the highest degree that [Evaluator.TensorPattern] takes.
const MaxDegree = job.MaxDegree

// A TensorEntry is a partial derivative of some degree that can be other than zero.
type TensorEntry struct {
	// Inputs are those that it is taken in, sorted, with one for each degree:
	// [0 0 2] is twice in x[0] and once in x[2]. It stands for all their orders.
	Inputs []int

	// Constant says that it does not depend on the inputs. It is then Value,
	// which may depend on the function's data. Otherwise Value is 0.
	Constant bool
	Value    float64
}

// TensorPattern returns the partial derivatives of the given degree that can be other
// than zero, in order of their inputs, and says which are constant. Degree 1 is the
// gradient, and 2 the Hessian. The result holds at every point where the function does
// the same operations as at x.
//
// It is exact for polynomials, whole powers included, in which no terms cancel. Elsewhere
// it may have more entries, and call a constant one variable, but never the reverse.
//
// The entries must fit the budget while they are found, at about 120 bytes each with
// those of lower degrees. If they do not, the error is [ErrBudget].
func (e *Evaluator) TensorPattern(x []float64, degree int) ([]TensorEntry, error) {
	return e.TensorPatternContext(context.Background(), x, degree)
}

// TensorPatternContext is TensorPattern that stops with the context's error when ctx is done.
func (e *Evaluator) TensorPatternContext(ctx context.Context, x []float64, degree int) ([]TensorEntry, error) {
	defer runtime.KeepAlive(e)
	outputs, err := e.objective.tensorPattern(ctx, x, degree)
	if err != nil {
		return nil, err
	}
	return outputs[0], nil
}

// TensorPattern is [Evaluator.TensorPattern] for each output.
func (j *Jacobian) TensorPattern(x []float64, degree int) ([][]TensorEntry, error) {
	return j.TensorPatternContext(context.Background(), x, degree)
}

// TensorPatternContext is TensorPattern that stops with the context's error when ctx is done.
func (j *Jacobian) TensorPatternContext(ctx context.Context, x []float64, degree int) ([][]TensorEntry, error) {
	defer runtime.KeepAlive(j)
	return j.core.tensorPattern(ctx, x, degree)
}

func (c *core) tensorPattern(ctx context.Context, x []float64, degree int) ([][]TensorEntry, error) {
	if degree < 1 || degree > MaxDegree {
		return nil, fmt.Errorf("gradient: the degree is %d; it must be from 1 to %d", degree, MaxDegree)
	}
	var found [][]job.Entry
	err := c.evaluate(ctx, nil, x, nil, func() (_ []float64, err error) {
		found, err = c.engine(anyOrder).TensorPattern(&c.call, degree)
		return nil, c.finish(err)
	})
	if err != nil {
		return nil, err
	}
	outputs := make([][]TensorEntry, len(found))
	for i, entries := range found {
		outputs[i], found[i] = make([]TensorEntry, len(entries)), nil
		for k, e := range entries {
			outputs[i][k] = TensorEntry(e)
		}
	}
	return outputs, nil
}

// tensorPattern runs the terms one after another, as one function with the whole budget.
func (s *sum) tensorPattern(ctx context.Context, x []float64, degree int) ([][]TensorEntry, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, errClosed
	}
	s.release()
	c := &core{Settings: s.Settings, m: 1, disk: s.disk}
	c.Memory = max(0, c.Memory-mem.SizeOf[tape.Var]()*int64(len(x)))
	c.budget = s.budget.Part(c.Memory)
	c.f = func(y, x []tape.Var) {
		own := make([]tape.Var, len(x)) // a term may overwrite its inputs
		for _, term := range s.terms {
			copy(own, x)
			y[0] = y[0].Add(term(own))
		}
	}
	defer c.close()
	s.budget.TakePeak()
	outputs, err := c.tensorPattern(ctx, x, degree)
	if short := shortageOf(err); short != nil {
		short.Need, short.budget = short.Need+s.Memory-c.Memory, s.Memory
	}
	s.enter(c.stats(), s.budget)
	return outputs, err
}

func (s *spreadSum) tensorPattern(context.Context, []float64, int) ([][]TensorEntry, error) {
	return nil, errors.New("gradient: TensorPattern does not span processes; call it on a NewSum of the same terms")
}
