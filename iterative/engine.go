package iterative

import (
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/fold"
	"github.com/tapefold/tapefold/iterative/internal/hessian"
	"github.com/tapefold/tapefold/iterative/internal/pattern"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/sparse"
)

// An Engine differentiates one function, and reuses its symbolic work from call
// to call. It is not safe for concurrent use.
type Engine struct {
	config
	runner   *run.Runner
	multiply func([]float64) error // hessianProduct, bound once so that a call does not allocate

	// All of this belongs to one structure of the function's run.
	known    knowledge
	task     task // of the entry point; an engine is used for only one
	analysis *symbolic.Analysis
	jacobian *jacobian
	hessian  *hessian.Recovery
	products task // those that make up a Hessian

	// The last strategy, whose memory the next call reuses.
	last struct {
		strategy
		way  way
		most int64
		task *task
	}
}

type config = job.Config

// New returns an engine. It holds no memory until it is used.
func New(c *job.Config) *Engine {
	e := &Engine{config: *c}
	e.runner, e.multiply = run.New(&e.config), e.hessianProduct
	return e
}

// Shed frees some of the memory that the engine holds between calls, what is
// cheapest to rebuild first, and reports whether it held any.
func (e *Engine) Shed() bool {
	held := e.Budget.Used()
	e.closeStrategy()
	if e.Budget.Used() == held {
		e.Close()
	}
	return held > 0
}

// Close frees all memory and files. The engine can still be used.
func (e *Engine) Close() {
	e.closeStrategy()
	e.closeAnalysis()
	e.known, e.task.lessons = knowledge{fresh: true}, lessons{}
}

func (e *Engine) closeStrategy() {
	if e.last.strategy != nil {
		e.last.Close()
		e.last.strategy = nil
	}
	e.runner.CloseLoans()
}

// closeAnalysis frees the analysis, and what was made from it or from a whole tape.
func (e *Engine) closeAnalysis() {
	e.closeHessian()
	if e.jacobian != nil {
		e.jacobian.budget.Clear()
	}
	if e.analysis != nil {
		e.analysis.Close()
	}
	e.analysis, e.jacobian = nil, nil
}

// room returns the memory that an analysis and its colourings leave for a strategy.
func (e *Engine) room() int64 {
	room := e.analysis.Room
	if e.jacobian != nil {
		room -= e.jacobian.budget.Used()
	}
	if e.hessian != nil {
		room -= e.hessian.Bytes()
	}
	return room
}

// Gradient sets dst to the gradient of the function's one output. An engine for
// second order sets it to the product of the Hessian and c.V. After an error dst
// is as it was.
func (e *Engine) Gradient(c *job.Call, dst []float64) error {
	return e.enter(c, forGradient, func(s strategy) error { return s.(gradienter).Gradient(dst) })
}

// Product sets dst to the product of the Jacobian and c.V.
func (e *Engine) Product(c *job.Call, dst []float64) error {
	return e.enter(c, forProduct, func(s strategy) error {
		s.(*fold.Folder).Product(dst)
		return nil
	})
}

// Pattern returns the pattern of the Jacobian, by bit vectors that go forwards or
// in reverse. An engine for patterns also says which of its entries are constant.
func (e *Engine) Pattern(c *job.Call, reverse bool) (p *sparse.Pattern, constant []bool, err error) {
	err = e.enter(c, forAnalysis, func(strategy) error {
		found, err := pattern.Find(e.runner, e.analysis, reverse)
		if err == nil {
			p, constant = found.Pattern, found.Constant
		}
		return err
	})
	return p, constant, err
}

// enter makes a call for an entry point.
func (e *Engine) enter(c *job.Call, g goal, finish func(strategy) error) error {
	e.runner.Call, e.known.fresh = c, e.known.edges == 0 && e.task.lessons == lessons{}
	c.Report = job.Report{}
	e.task.goal, e.task.seed = g, fold.Seed{Columns: e.N}
	if g == forProduct {
		e.task.seed = fold.Seed{Columns: 1, Weight: c.V}
	}
	err := e.solve(&e.task, finish)
	e.task.seed.Weight = nil
	if short, is := err.(*mem.Shortage); is {
		defer e.Close()
		return e.advise(short)
	}
	return err
}
