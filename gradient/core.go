package gradient

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tapefold/tapefold/internal/colour"
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/store"
	"github.com/tapefold/tapefold/iterative"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

// A core is one function with its budget: what an Evaluator and a Jacobian have
// in common.
//
// Each kind of derivative records the function in its own way, so each has an
// engine. Every engine plans as if the budget were its alone. When one needs
// memory that an idle one holds, the idle one gives it up.
type core struct {
	Settings
	f      tape.VectorFunc
	m      int
	budget *mem.Budget
	disk   *store.Disk
	shared bool // it is a term's, and a shortage gets it a larger share of the sum's budget

	mu      sync.Mutex // held during a call, for the fields below
	closed  bool
	vars    []tape.Var // for the inputs and outputs
	y       []float64
	engines [kinds]keptEngine
	running kind
	call    job.Call
	doubts  record.Doubts // what the call's runs have noted about derivatives that may not exist
	careful atomic.Bool   // the function runs balanced

	statistics
}

// A kind is a use of the function that has an engine of its own.
type kind int

const (
	firstOrder kind = iota
	secondOrder
	matrix       // the Jacobian
	secondMatrix // the Hessian, and its pattern
	product
	transposedProduct
	pattern
	anyOrder // patterns of any degree
	kinds
)

var details = [kinds]record.Detail{
	secondOrder: record.SecondOrder, secondMatrix: record.SecondOrder, pattern: record.Pattern, anyOrder: record.SecondOrder,
}

// A keptEngine is the engine of a kind, or nil, with its count of analyses.
type keptEngine struct {
	engine *iterative.Engine
	changeCount
}

func newCore(f tape.VectorFunc, m int, s *Settings) (*core, error) {
	settings, err := s.resolve()
	if err != nil {
		return nil, err
	}
	c := &core{Settings: settings, m: m, budget: mem.NewBudget(settings.Memory)}
	c.f = c.guarded(c.doubting(f))
	c.budget.Reclaim = c.reclaim
	if c.Spill != nil {
		c.disk = store.NewDisk(*c.Spill)
	}
	return c, nil
}

func (c *core) reclaim() bool {
	for k, t := range c.engines {
		if kind(k) != c.running && t.engine != nil && t.engine.Shed() {
			return true
		}
	}
	return false
}

// fixedBytes returns what any call on n inputs takes: their Vars, and the outputs'.
func (c *core) fixedBytes(n int) int64 {
	return mem.SizeOf[tape.Var]()*int64(n+c.m) + 8*int64(c.m)
}

// resize prepares for n inputs. The engines are for one size, so they go.
func (c *core) resize(n int) error {
	switch {
	case c.closed:
		return errClosed
	case c.vars != nil && len(c.vars) == n+c.m:
		return nil
	}
	c.release()
	if err := c.checkSize(n); err != nil {
		return err
	}
	c.budget.Reserve(c.fixedBytes(n), "the inputs")
	c.vars, c.y = make([]tape.Var, n+c.m), make([]float64, c.m)
	return nil
}

func (c *core) checkSize(n int) error {
	if fixed := c.fixedBytes(n); fixed > c.Memory {
		return &budgetError{mem.Shortage{What: "the inputs and outputs", Need: 2*fixed + 64<<10}, c.Memory}
	}
	if max(n, c.m) > math.MaxInt32/4 {
		return fmt.Errorf("gradient: %d inputs and %d outputs are more than the limit of %d each", n, c.m, math.MaxInt32/4)
	}
	return nil
}

func (c *core) release() {
	for k := range c.engines {
		if t := &c.engines[k]; t.engine != nil {
			t.engine.Close()
			t.engine = nil
		}
	}
	c.budget.Clear()
	c.vars, c.y = nil, nil
}

func (c *core) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	c.release()
}

// engine returns the engine of a kind, which is then the running one.
func (c *core) engine(k kind) *iterative.Engine {
	t := &c.engines[k]
	c.running = k
	if t.engine != nil {
		return t.engine
	}
	n := len(c.vars) - c.m
	config := job.Config{
		F: c.f, N: n, M: c.m, Vars: c.vars, Detail: details[k], AnyOrder: k == anyOrder,
		Mode: job.Mode(c.Mode), Forward: c.LocalOrder == Forward, Workers: c.Workers, Shared: c.shared,
		Budget: c.budget.Part(c.Memory - c.fixedBytes(n)), Disk: c.disk, Codec: spill.S2,
	}
	switch {
	case k == transposedProduct:
		config.F, config.M = c.weighted, 1
	case (k == matrix || k == secondMatrix) && c.Compression != nil:
		s := c.Compression
		config.Compression = &job.Compression{Method: colour.Method(s.Method), Order: colour.Order(s.Order), Constants: s.Constants}
		config.CheckConstants = s.Constants
		if s.Constants && k == matrix {
			config.Detail = record.Pattern
		}
	}
	if c.Mode == Auto && !c.shared {
		config.MaxRuns = c.MaxRuns
	}
	if c.Spill != nil {
		config.Codec = c.Spill.Codec
	}
	if c.Progress != nil {
		config.Progress = c.report
	}
	t.engine = iterative.New(&config)
	return t.engine
}

// evaluate makes one call at x, in the direction v if there is one. compute
// returns the derivatives, for a diagnosis; the outputs are then in c.y, and go to
// y unless that is nil.
func (c *core) evaluate(ctx context.Context, y, x, v []float64, compute func() ([]float64, error)) error {
	if ctx == nil {
		return errNilCtx
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.resize(len(x)); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	c.call = job.Call{Ctx: ctx, X: x, V: v, Y: c.y}
	returned := false
	defer func() {
		c.call = job.Call{}
		if !returned {
			c.release() // runtime.Goexit leaves an engine in any state
		}
	}()
	if c.Diagnose {
		c.call.X = slices.Clone(x) // the result may overwrite x
	}
	c.budget.TakePeak()

	var stats Stats
	derivatives, err := c.soundly(compute)
	returned = true
	if err == nil {
		stats = statsOf(&c.call.Report)
		if c.Diagnose && (slices.ContainsFunc(derivatives, notFinite) || slices.ContainsFunc(c.y, notFinite)) {
			stats.NonFinite = c.nonFinite()
		}
		if c.Diagnose && (c.running == secondOrder || c.running == secondMatrix) {
			stats.Notices = c.notices()
		}
		copy(y, c.y)
	}
	stats.Runs = c.call.Runs
	c.enter(stats, c.budget)
	return err
}

// finish takes the result of a call of the running engine.
func (c *core) finish(err error) error {
	switch err := err.(type) {
	case nil:
		c.follow(&c.engines[c.running].changeCount, c.call.Structure)
	case *mem.Shortage:
		err.Need += c.fixedBytes(len(c.call.X))
		return &budgetError{*err, c.Memory}
	}
	return err
}

func notFinite(x float64) bool { return job.NotFinite(x) }
