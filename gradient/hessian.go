package gradient

import (
	"context"
	"fmt"
	"math"
	"runtime"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/sparse"
)

// A Depth is how many levels of nonlinear operations [Evaluator.Sparsity] goes
// down from the result. An operation at the last level is taken to couple all of
// its inputs, by entries that vary. So the pattern of one depth contains those of
// greater ones, and the depth 0 couples all inputs that are used.
type Depth int

const (
	// Conservative takes each outermost nonlinear term to couple all of its inputs.
	Conservative Depth = 1
	// Exact follows every operation. It is the pattern of [Evaluator.Hessian].
	Exact Depth = math.MaxInt32
)

// Sparsity returns the structure of the Hessian at x, without computing derivatives.
//
// If the budget is too small for the pattern that was asked for, the result has
// more entries, never fewer, and Stats.Reason says so.
func (e *Evaluator) Sparsity(x []float64, depth Depth) (Sparsity, error) {
	return e.SparsityContext(context.Background(), x, depth)
}

// SparsityContext is Sparsity that stops with the context's error when ctx is done.
func (e *Evaluator) SparsityContext(ctx context.Context, x []float64, depth Depth) (Sparsity, error) {
	defer runtime.KeepAlive(e)
	if depth < 0 {
		return Sparsity{}, fmt.Errorf("gradient: the depth is %d; it must be Conservative, Exact or a number of levels", depth)
	}
	return e.objective.sparsity(ctx, x, depth)
}

func (c *core) sparsity(ctx context.Context, x []float64, depth Depth) (s Sparsity, err error) {
	err = c.evaluate(ctx, nil, x, nil, func() ([]float64, error) {
		p, constant, err := c.engine(secondMatrix).HessianPattern(&c.call, int(min(depth, Exact)))
		if err == nil {
			s, err = sparsityOf(p, constant)
		}
		return nil, c.finish(err)
	})
	return s, err
}

func (c *core) hessian(ctx context.Context, x []float64) (h *sparse.CSR, err error) {
	err = c.evaluate(ctx, nil, x, nil, func() (values []float64, err error) {
		h, err = c.engine(secondMatrix).Hessian(&c.call)
		if err == nil && job.WantsCopy(ctx) {
			h = h.Clone()
		}
		if err == nil {
			_, _, values = h.Arrays()
		}
		return values, c.finish(err)
	})
	if err != nil {
		return nil, err
	}
	return h, nil
}
