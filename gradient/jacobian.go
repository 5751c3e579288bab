package gradient

import (
	"cmp"
	"context"
	"fmt"
	"runtime"

	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/tape"
)

// A Jacobian computes the outputs and the sparse Jacobian of a vector function.
// It treats concurrent calls, failures, NaN and Inf as an [Evaluator] does.
type Jacobian struct {
	core *core
}

// NewJacobian returns a Jacobian of f, which has m outputs. A nil s means the defaults.
func NewJacobian(f tape.VectorFunc, m int, s *Settings) (*Jacobian, error) {
	if f == nil {
		return nil, errNilFunc
	}
	if m < 1 {
		return nil, fmt.Errorf("gradient: the number of outputs is %d but must be at least 1", m)
	}
	c, err := newCore(f, m, s)
	if err != nil {
		return nil, err
	}
	if s := c.Compression; s != nil && s.Method != sparse.Columns && s.Method != sparse.Rows {
		return nil, fmt.Errorf("gradient: %v colouring is for Hessians; compress a Jacobian by columns or rows", s.Method)
	}
	return &Jacobian{core: c}, nil
}

// Value sets y to the outputs at x. It records nothing.
func (j *Jacobian) Value(y, x []float64) error { return j.ValueContext(context.Background(), y, x) }

// ValueContext is Value that stops with the context's error when ctx is done.
func (j *Jacobian) ValueContext(ctx context.Context, y, x []float64) error {
	defer runtime.KeepAlive(j)
	if err := j.checkOutputs("y", y); err != nil {
		return err
	}
	return j.core.value(ctx, y, x)
}

// Eval sets y to the outputs at x, and returns their Jacobian, which is valid
// until the next call. It stores each entry that the function's structure allows,
// even one that is zero at x.
func (j *Jacobian) Eval(y, x []float64) (*sparse.CSR, error) {
	return j.EvalContext(context.Background(), y, x)
}

// EvalContext is Eval that stops with the context's error when ctx is done.
func (j *Jacobian) EvalContext(ctx context.Context, y, x []float64) (result *sparse.CSR, err error) {
	defer runtime.KeepAlive(j)
	if err := j.checkOutputs("y", y); err != nil {
		return nil, err
	}
	c := j.core
	err = c.evaluate(ctx, y, x, nil, func() (values []float64, err error) {
		result, err = c.engine(matrix).Jacobian(&c.call)
		if err == nil {
			_, _, values = result.Arrays()
		}
		return values, c.finish(err)
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// MulVec sets dst to the product of the Jacobian at x and v, without forming the
// Jacobian. dst has an element for each output, and v for each input.
func (j *Jacobian) MulVec(dst, x, v []float64) error {
	return j.MulVecContext(context.Background(), dst, x, v)
}

// MulVecContext is MulVec that stops with the context's error when ctx is done.
func (j *Jacobian) MulVecContext(ctx context.Context, dst, x, v []float64) error {
	defer runtime.KeepAlive(j)
	if err := cmp.Or(j.checkOutputs("dst", dst), checkLength("v", len(v), "len(x)", len(x))); err != nil {
		return err
	}
	c := j.core
	return c.evaluate(ctx, nil, apart(x, dst), apart(v, dst), func() ([]float64, error) {
		c.call.Dst = dst
		return dst, c.finish(c.engine(product).Product(&c.call, dst))
	})
}

// MulVecTrans sets dst to the product of the transposed Jacobian at x and w, at the
// cost of one gradient. dst has an element for each input, and w for each output.
func (j *Jacobian) MulVecTrans(dst, x, w []float64) error {
	return j.MulVecTransContext(context.Background(), dst, x, w)
}

// MulVecTransContext is MulVecTrans that stops with the context's error when ctx is done.
func (j *Jacobian) MulVecTransContext(ctx context.Context, dst, x, w []float64) error {
	defer runtime.KeepAlive(j)
	if err := cmp.Or(j.checkOutputs("w", w), checkLength("dst", len(dst), "len(x)", len(x))); err != nil {
		return err
	}
	c := j.core
	return c.evaluate(ctx, nil, apart(x, dst), apart(w, dst), func() ([]float64, error) {
		c.call.Dst = dst
		return dst, c.finish(c.engine(transposedProduct).Gradient(&c.call, dst))
	})
}

// weighted is the function whose gradient is the transposed product. It is
// handed the first of the outputs' Vars, and borrows the rest.
func (c *core) weighted(sum, x []tape.Var) {
	y := c.vars[len(x):][:c.m:c.m]
	clear(y)
	c.f(y, x)
	sum[0] = tape.Linear(c.call.V, y)
}

// Sparsity returns the structure of the Jacobian at x, without computing any
// derivative. It carries bit vectors through the function in the given direction.
// Forward suits few inputs or narrow rows, and Reverse few outputs or short
// columns; the result is the same.
func (j *Jacobian) Sparsity(x []float64, d Direction) (Sparsity, error) {
	return j.SparsityContext(context.Background(), x, d)
}

// SparsityContext is Sparsity that stops with the context's error when ctx is done.
func (j *Jacobian) SparsityContext(ctx context.Context, x []float64, d Direction) (s Sparsity, err error) {
	defer runtime.KeepAlive(j)
	if err := checkChoice("Direction", directionNames, int(d)); err != nil {
		return s, err
	}
	c := j.core
	err = c.evaluate(ctx, nil, x, nil, func() ([]float64, error) {
		p, constant, err := c.engine(pattern).Pattern(&c.call, d == Reverse)
		if err == nil {
			s, err = sparsityOf(p, constant)
		}
		return nil, c.finish(err)
	})
	return s, err
}

// Stats describes the last call that computed derivatives.
func (j *Jacobian) Stats() Stats { return j.core.stats() }

// Close is as [Evaluator.Close].
func (j *Jacobian) Close() error {
	j.core.close()
	return nil
}

func (j *Jacobian) checkOutputs(name string, s []float64) error {
	return checkLength(name, len(s), "the number of outputs", j.core.m)
}
