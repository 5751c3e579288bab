package gradient

import (
	"context"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// A passiveTape is a tape that records nothing, and its sink.
type passiveTape struct {
	record.Tape
	ctx context.Context

	report func(phase string, done, total int64) error // unless nil, it is told of progress
	polls  int64
}

func (b *passiveTape) Full() error { return nil }

func (b *passiveTape) Poll() error {
	const reportEvery = 1 << 20 // operations
	b.polls++
	if done := b.polls * record.PollEvery; b.report != nil && done%reportEvery == 0 {
		if err := b.report("evaluating", done, 0); err != nil {
			return err
		}
	}
	return b.ctx.Err()
}

// value sets y to the outputs at x. Every call has a tape of its own, so that a
// Var that is kept from it is known wherever it turns up.
func (c *core) value(ctx context.Context, y, x []float64) error {
	if ctx == nil {
		return errNilCtx
	}
	var (
		vars    []tape.Var
		outputs []float64
	)
	b := &passiveTape{ctx: ctx}
	if c.mu.TryLock() {
		defer c.mu.Unlock()
		if err := c.resize(len(x)); err != nil {
			return err
		}
		vars, outputs = c.vars, c.y
		if c.Progress != nil { // Only here, since its calls must not overlap.
			b.report = c.report
		}
	} else {
		// Calls that overlap have inputs of their own, as they have their own x.
		if err := c.checkSize(len(x)); err != nil {
			return err
		}
		vars, outputs = make([]tape.Var, len(x)+c.m), make([]float64, c.m)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	b.Begin(b, len(x), record.FirstOrder)
	b.SetPassive()
	if err := job.Run(&b.Tape, c.f, vars, outputs, x); err != nil {
		return err
	}
	copy(y, outputs)
	return nil
}
