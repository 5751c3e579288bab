package gradient

import (
	"cmp"
	"context"
	"runtime"

	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/tape"
)

// An Evaluator computes the value and the derivatives of a scalar function.
//
// Its methods are safe for concurrent use. Calls of Value run side by side, and
// the others take turns; for derivatives in parallel use one Evaluator each.
//
// A call that fails leaves its destination as it was, and the Evaluator usable.
// A panic in the function is returned as an error, with its stack. NaN and Inf
// are results and not errors: see [Settings.Diagnose].
type Evaluator struct {
	objective objective
}

// An objective is one function, or a sum of them.
type objective interface {
	value(ctx context.Context, y, x []float64) error
	// derivative sets dst to the gradient or, at second order, to the Hessian times v.
	derivative(ctx context.Context, k kind, dst, x, v []float64) (float64, error)
	hessian(ctx context.Context, x []float64) (*sparse.CSR, error)
	sparsity(ctx context.Context, x []float64, depth Depth) (Sparsity, error)
	tensorPattern(ctx context.Context, x []float64, degree int) ([][]TensorEntry, error)
	diagnosis(ctx context.Context, x []float64) (Diagnosis, error)
	stats() Stats
	close()
}

// New returns an Evaluator of f. A nil s means the defaults.
func New(f tape.Func, s *Settings) (*Evaluator, error) {
	if f == nil {
		return nil, errNilFunc
	}
	c, err := newCore(oneOutput(f), 1, s)
	if err != nil {
		return nil, err
	}
	return newEvaluator(c), nil
}

func oneOutput(f tape.Func) tape.VectorFunc {
	return func(y, x []tape.Var) { y[0] = f(x) }
}

func newEvaluator(o objective) *Evaluator { return &Evaluator{objective: o} }

// Value returns the function's value at x. It records nothing.
func (e *Evaluator) Value(x []float64) (float64, error) {
	return e.ValueContext(context.Background(), x)
}

// ValueContext is Value that stops with the context's error when ctx is done.
func (e *Evaluator) ValueContext(ctx context.Context, x []float64) (float64, error) {
	defer runtime.KeepAlive(e)
	var y [1]float64
	err := e.objective.value(ctx, y[:], x)
	return y[0], err
}

// Gradient sets dst, which must be as long as x, to the gradient at x, and
// returns the function's value there.
func (e *Evaluator) Gradient(dst, x []float64) (float64, error) {
	return e.GradientContext(context.Background(), dst, x)
}

// GradientContext is Gradient that stops with the context's error when ctx is done.
func (e *Evaluator) GradientContext(ctx context.Context, dst, x []float64) (float64, error) {
	defer runtime.KeepAlive(e)
	if err := checkLength("dst", len(dst), "len(x)", len(x)); err != nil {
		return 0, err
	}
	return e.objective.derivative(ctx, firstOrder, dst, x, nil)
}

// HessianVec sets dst to the product of the Hessian at x and v, without forming
// the Hessian. All three slices must have one length.
func (e *Evaluator) HessianVec(dst, x, v []float64) error {
	return e.HessianVecContext(context.Background(), dst, x, v)
}

// HessianVecContext is HessianVec that stops with the context's error when ctx is done.
func (e *Evaluator) HessianVecContext(ctx context.Context, dst, x, v []float64) error {
	defer runtime.KeepAlive(e)
	if err := cmp.Or(checkLength("dst", len(dst), "len(x)", len(x)), checkLength("v", len(v), "len(x)", len(x))); err != nil {
		return err
	}
	_, err := e.objective.derivative(ctx, secondOrder, dst, x, v)
	return err
}

// Hessian returns the Hessian at x, which is valid until the next call. It is
// exactly symmetric, and stores each entry of both triangles that the function's
// structure allows, even one that is zero at x. It costs a product for each colour
// of that pattern: see [Settings.Compression].
func (e *Evaluator) Hessian(x []float64) (*sparse.CSR, error) {
	return e.HessianContext(context.Background(), x)
}

// HessianContext is Hessian that stops with the context's error when ctx is done.
func (e *Evaluator) HessianContext(ctx context.Context, x []float64) (*sparse.CSR, error) {
	defer runtime.KeepAlive(e)
	return e.objective.hessian(ctx, x)
}

// Stats describes the last call that computed derivatives.
func (e *Evaluator) Stats() Stats { return e.objective.stats() }

// Close frees the memory and any files, after waiting for a call that is under way.
// Later calls fail, but for Stats and Close. An Evaluator that is dropped without
// Close is cleaned up when the garbage collector finds it.
func (e *Evaluator) Close() error {
	e.objective.close()
	return nil
}

func (c *core) derivative(ctx context.Context, k kind, dst, x, v []float64) (float64, error) {
	var y [1]float64
	err := c.evaluate(ctx, y[:], apart(x, dst), apart(v, dst), func() ([]float64, error) {
		c.call.Dst = dst
		return dst, c.finish(c.engine(k).Gradient(&c.call, dst))
	})
	return y[0], err
}
