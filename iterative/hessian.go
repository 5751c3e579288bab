package iterative

import (
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/fold"
	"github.com/tapefold/tapefold/iterative/internal/hessian"
	"github.com/tapefold/tapefold/iterative/internal/whole"
	"github.com/tapefold/tapefold/sparse"
)

// Hessian returns the Hessian, which is good until the next call. Its pattern is
// found and coloured once for each structure. The engine must be for second order.
func (e *Engine) Hessian(c *job.Call) (matrix *sparse.CSR, err error) {
	err = e.onHessianRun(c, func(r hessian.Run) (degraded bool, err error) {
		if e.hessian == nil || e.hessian.Structure != c.Structure {
			if err := e.planHessian(r); err != nil {
				return false, err
			}
		}
		h, report := e.hessian, c.Report
		err = h.Evaluate(r.Whole, e.multiply)
		if mem.IsShortage(err) && h.DropColourings() {
			// The products may fit where the colouring was.
			degraded, c.Report, e.products.lessons = true, report, lessons{}
			err = h.Evaluate(r.Whole, e.multiply)
		}
		matrix = h.Matrix
		return degraded, err
	})
	if err != nil {
		return nil, err
	}
	return matrix, nil
}

// HessianPattern returns the pattern of the Hessian to the given depth, and which
// of its entries are constant. The engine must be for second order.
func (e *Engine) HessianPattern(c *job.Call, levels int) (p *sparse.Pattern, constant []bool, err error) {
	if e.hessian != nil {
		e.Close() // its memory must not decide how fine the pattern is
	}
	err = e.onHessianRun(c, func(r hessian.Run) (_ bool, err error) {
		p, constant, err = hessian.FindPattern(r, levels)
		return false, err
	})
	return p, constant, err
}

// onHessianRun calls use with the function's run at hand. If what fitted has
// depended on the point, the next call starts with nothing, as this one did.
func (e *Engine) onHessianRun(c *job.Call, use func(hessian.Run) (degraded bool, err error)) error {
	forget := false
	err := e.enter(c, forHessian, func(s strategy) error {
		r := hessian.Run{Runner: e.runner, Analysis: e.analysis}
		r.Whole, _ = s.(*whole.Tape)
		switch short := e.factsOf(&e.task, false).shortTape; {
		case r.Whole == nil:
			r.Room = e.analysis.Room
		case c.Edges <= short:
			r.Room = e.Budget.Limit() - whole.SecondOrderBytes(e.N, int(short))
		default:
			r.Room, forget = e.Budget.Limit()-whole.SecondOrderBytes(e.N, r.Whole.Room()), true
		}
		degraded, err := use(r)
		forget = forget || degraded
		return err
	})
	if forget {
		e.Close()
	}
	return err
}

// fewInputs is the most inputs for which a long run is recorded whole. So much
// work on so few of them seldom leaves a Hessian that takes few colours.
const fewInputs = job.ShortRun / 64

// hessianTapes returns the bounds of [facts], given the longest tape that fits. A
// short tape leaves half of the budget for the pattern and the colouring. A long one
// leaves room for a vector and little else.
func hessianTapes(most int64, inputs int) (short, long int64) {
	vector := mem.Cost[float64](inputs)/56 + 1
	long = min(most-vector, int64(hessian.MaxCells-inputs-1))
	short = min(most/2, long)
	if inputs > fewInputs {
		short = min(short, job.ShortRun)
	}
	return short, long
}

func (e *Engine) planHessian(r hessian.Run) (err error) {
	e.closeHessian()
	if r.Whole == nil {
		e.closeStrategy()
	}
	e.products = task{goal: forHessianProduct, seed: fold.Seed{Columns: e.N}}
	e.hessian, err = hessian.NewRecovery(r)
	return err
}

func (e *Engine) hessianProduct(dst []float64) error {
	if e.analysis == nil {
		return e.last.strategy.(gradienter).Gradient(dst)
	}
	return e.solve(&e.products, func(s strategy) error { return s.(gradienter).Gradient(dst) })
}

func (e *Engine) closeHessian() {
	if e.hessian != nil {
		e.hessian.Close()
		e.hessian = nil
	}
}
