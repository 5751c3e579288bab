package run

import (
	"cmp"
	"errors"
	"sync"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/store"
	"github.com/tapefold/tapefold/spill"
)

// Compiling is a way to treat the calls of compiled adjoints.
type Compiling uint8

const (
	// Recording has them record their operations.
	Recording Compiling = iota
	// Plainly lends them a stack that is not compressed in memory, for a few windows
	// at most. Whether that fits depends on the control flow alone.
	Plainly
	// Compressing lends them one that is, for all the windows that are allowed.
	Compressing
)

// plainWindows is where compression or folding begins to cost less than running again.
const plainWindows = 12

// A Lender is a [Recorder] that needs no analysis, and so can take the one row of
// a compiled call.
type Lender interface {
	// Spare returns the memory that it leaves when it has so many more edges.
	Spare(edges int) int64
}

// A StackShortage is the error of a run whose compiled call did not fit.
type StackShortage struct{ *mem.Shortage }

const stackWhat = "the stack of a compiled adjoint"

// A host is the [record.Host] of a runner.
type host struct {
	r                        *Runner
	charges, buffers, stacks *mem.Budget
	cache                    any

	demand  int64 // what is charged now, whether or not it fitted
	refusal *mem.Shortage
	work    int64 // of compiled calls in this run, for reports of progress

	config  store.Config
	reserve int64
	again   func() error
	rewrite func() error // forwardAgain, bound once

	mu    sync.Mutex // another goroutine of the pass may reclaim the stack
	stack *store.Stack
	lent  bool
}

func (h *host) init(r *Runner) {
	h.r, h.charges, h.buffers, h.stacks, h.rewrite = r, r.Part(), r.Part(), r.Part(), h.forwardAgain
	r.Budget.Reclaim = h.reclaim
}

// reclaim frees the stack, unless it is in use.
func (h *host) reclaim() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.lent || h.stacks.Used() == 0 {
		return false
	}
	_ = h.stack.Close() // It is empty.
	return true
}

// CloseLoans frees what compiled calls keep between runs.
func (r *Runner) CloseLoans() {
	r.host.reclaim()
	r.host.buffers.Clear()
	r.host.cache = nil
}

// Charge implements [record.Host].
func (h *host) Charge(bytes int64, what string) {
	r := h.r
	h.demand = max(0, h.demand+bytes)
	r.Call.Charged = max(r.Call.Charged, h.demand)
	switch more := h.demand - h.charges.Used(); {
	case more < 0:
		h.charges.Release(-more)
	case !r.Tape.Passive && h.charges.Charge(more, what) != nil:
		h.refusal = &mem.Shortage{What: what}
		r.stop(h.refusal)
	}
}

// Lend implements [record.Host].
func (h *host) Lend(edges int, reserve int64, again func() error) *store.Stack {
	r := h.r
	if r.Tape.Passive || r.Tape.Detail != record.FirstOrder || h.lent {
		return nil
	}
	r.Call.Compilable = true
	lender, can := r.recorder.(Lender)
	if r.Compiling != Recording && !can {
		r.stop(ErrDeclined)
	}
	if r.Compiling == Recording || !can {
		return nil
	}

	h.reserve = max(reserve, h.buffers.Used()) + h.demand
	spare, windows := lender.Spare(edges)-h.reserve, r.MaxRuns
	c := store.Config{Chunk: mem.PowerOfTwo(min(r.Budget.Limit()/64, spare/16), 256, 256<<10), Floats: true, Codec: r.Codec, What: stackWhat}
	if r.Compiling == Plainly && r.Disk == nil {
		c.Codec, windows = spill.None, min(windows, plainWindows)
	}
	if c != h.config {
		h.reclaim()
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if c != h.config {
		h.config, h.stack = c, store.NewStack(h.stacks, r.Disk, c)
	}
	h.stack.SetQuota(max(0, spare-store.Overhead(c, r.Disk != nil)))
	h.stack.SetCompress(r.Compiling == Compressing)
	h.stack.SetRewrite(nil, 0)
	if again != nil {
		h.stack.SetRewrite(h.rewrite, windows)
	}
	h.again, h.lent = again, true
	r.Call.Strategy = cmp.Or(r.Call.Strategy, job.Compiled)
	return h.stack
}

func (h *host) forwardAgain() error {
	r := h.r
	r.Call.Runs++
	r.Call.Strategy, r.phase = job.Rerun, Again
	return h.again()
}

// Budget implements [record.Host].
func (h *host) Budget() *mem.Budget { return h.buffers }

// Cache implements [record.Host].
func (h *host) Cache() *any { return &h.cache }

// Poll implements [record.Host].
func (h *host) Poll() error {
	h.work += 32 << 10
	return h.r.Poll()
}

// Return implements [record.Host].
func (h *host) Return(err error) {
	r := h.r
	if s, is := err.(*mem.Shortage); is {
		short := *s
		if s.What == stackWhat {
			short.Need, short.Counted = h.stack.Need()+h.reserve, true
		}
		r.stop(StackShortage{&short})
		err = nil
	}
	r.Call.Compiled++
	r.Describe(h.stack, 0)
	if err := cmp.Or(err, h.takeBack()); err != nil {
		r.Tape.Abort(err)
	}
}

// takeBack empties the stack, if it is lent.
func (h *host) takeBack() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.lent {
		return nil
	}
	h.lent, h.again = false, nil
	return h.stack.Reset()
}

// end takes back what a run has borrowed, and completes its error.
func (h *host) end(err error) error {
	r, compiled := h.r, h.lent || h.r.Call.Compiled > 0
	if s, is := err.(*mem.Shortage); is && h.lent {
		err = StackShortage{s}
	}
	if h.refusal != nil {
		h.refusal.Need = r.Call.Charged
	}
	_ = h.takeBack() // Only a failed run leaves it lent.
	h.charges.Clear()
	h.demand, h.refusal, h.work = 0, nil, 0
	if compiled && errors.Is(err, job.ErrPanic) {
		// Compiled code has its helpers inlined, so a panic's stack says more without it.
		r.Call.Runs++
		r.Tape.Begin(r, r.N, record.FirstOrder)
		r.Tape.SetPassive()
		r.Tape.Interpret = true
		return cmp.Or(job.Run(r.Tape, r.F, r.Vars, r.Call.Y[:r.M], r.Call.X), err)
	}
	return err
}
