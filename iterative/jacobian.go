package iterative

import (
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/compress"
	"github.com/tapefold/tapefold/iterative/internal/fold"
	"github.com/tapefold/tapefold/iterative/internal/keep"
	"github.com/tapefold/tapefold/iterative/internal/pattern"
	"github.com/tapefold/tapefold/iterative/internal/static"
	"github.com/tapefold/tapefold/sparse"
)

// A jacobian is the result that belongs to an analysis, and the way to its values.
type jacobian struct {
	matrix      *sparse.CSR
	budget      *mem.Budget        // of the compression
	compression *compress.Jacobian // nil for elimination
	products    int64              // the most that static storage may take, or 0 if it does not pay

	eliminating, compressing task
}

// Jacobian returns the Jacobian, which is good until the next call. Its pattern is
// found once for each analysis.
func (e *Engine) Jacobian(c *job.Call) (*sparse.CSR, error) {
	err := e.enter(c, forAnalysis, func(strategy) error {
		report := c.Report
		if e.jacobian == nil {
			if err := e.planJacobian(); err != nil {
				return err
			}
			c.Report = report
		}
		if e.jacobian.compression != nil {
			if err := e.compress(); !mem.IsShortage(err) || e.Compression != nil {
				return err
			}
			c.Report = report
		}
		return e.eliminate()
	})
	if err != nil {
		return nil, err
	}
	return e.jacobian.matrix, nil
}

// planJacobian finds the pattern, and from its counts the cheapest way to fill it.
func (e *Engine) planJacobian() error {
	a := e.analysis
	found, err := pattern.Find(e.runner, a, e.prefersReverse())
	if err != nil {
		return err
	}
	entries := found.Pattern.NNZ()
	j := &jacobian{matrix: found.Pattern.Zeros(), budget: e.Budget.Part(a.Room)}
	j.eliminating = task{goal: forElimination, seed: fold.Seed{Columns: e.N}}

	// Static storage must fit with ease, and count less work than panels with a
	// column for each colour could.
	if e.Mode == job.Auto && e.Compression == nil && !found.Reverse && found.Products <= 4*found.Terms &&
		static.Bytes(&a.Counts, found.Terms, found.Products, entries) <= a.Room*2/3 {
		j.products = 4 * (found.Terms + found.Products + int64(entries))
	} else {
		j.compression, err = compress.NewJacobian(e.runner, a, j.budget, found)
	}
	switch c := j.compression; {
	case err != nil:
		j.budget.Clear()
		return err
	case c != nil && c.Rows:
		j.compressing = task{goal: forRows}
	case c != nil:
		j.compressing = task{goal: forColumns, seed: fold.Seed{Columns: c.Count, Colour: c.Of}}
	}
	e.jacobian = j
	return nil
}

// prefersReverse reports whether adjoints should be much shorter rows than
// derivatives with respect to the inputs. Those can fill up panels, which are
// faster, but no panels serve a sweep.
func (e *Engine) prefersReverse() bool {
	return e.Mode == job.Global || e.M <= e.N/fold.DenseSpeedup
}

func (e *Engine) eliminate() error {
	j := e.jacobian
	return e.solve(&j.eliminating, func(s strategy) error { return s.(eliminator).Jacobian(j.matrix) })
}

func (e *Engine) compress() error {
	call, c := e.runner.Call, e.jacobian.compression
	_, _, values := e.jacobian.matrix.Arrays()
	report := call.Report
	err := c.Complete(values, call, e.eliminate, func() error {
		call.Report = report
		return e.solve(&e.jacobian.compressing, func(s strategy) error {
			if c.Rows {
				return c.FromRows(values, s.(*keep.Keeper), &e.analysis.Counts)
			}
			c.FromColumns(values, s.(*fold.Folder))
			return nil
		})
	})
	if err == nil {
		c.Finish(values)
		call.Strategy, call.Reason, call.Colours = job.Compress, c.Reason, c.Count
	}
	return err
}
