package job

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// Run runs f once at x on the begun tape t, and ends the tape. It returns the
// error that aborted the run, or the function's panic as an error.
func Run(t *record.Tape, f tape.VectorFunc, vars []tape.Var, y, x []float64) (err error) {
	defer func() {
		p := recover()
		aborted, ok := p.(record.Aborted)
		switch {
		case t.Err != nil:
			err = t.Err
		case ok:
			err = aborted.Err
		case mem.FailureOf(p) != nil: // in memory that an operation has borrowed
			err = mem.FailureOf(p)
		case p != nil:
			err = panicked(p)
		}
		if t.Overwritten && errors.Is(err, record.ErrStale) {
			err = record.ErrRecordInstead
		}
		t.End()
	}()
	tape.Run(t, f, vars, y, x)
	return nil
}

// ErrPanic is gradient.ErrPanic.
var ErrPanic = errors.New("gradient: the function panicked")

// panicked must be called while the panicking stack is still there.
func panicked(p any) error {
	if err, ok := p.(error); ok {
		return fmt.Errorf("%w: %w\n\n%s", ErrPanic, err, debug.Stack())
	}
	return fmt.Errorf("%w: %v\n\n%s", ErrPanic, p, debug.Stack())
}
