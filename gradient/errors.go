package gradient

import (
	"errors"
	"fmt"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
)

// Errors to test for with [errors.Is]. The evaluator stays usable after them.
var (
	// ErrBudget means that the work does not fit Settings.Memory. The error's text
	// names a budget that would do, and says what to change.
	ErrBudget = errors.New("gradient: the memory budget is too small")

	// ErrNotRepeatable means that two runs of the function at one point did
	// different operations, or gave different numbers where the result needs both.
	ErrNotRepeatable = job.ErrNotRepeatable

	// ErrStaleVar means that the function used a tape.Var from an earlier run, or
	// from another evaluator.
	ErrStaleVar = record.ErrStale

	// ErrNoDerivative means that the result depends on something that has no
	// derivative at this point, such as eigenvectors whose values are tied, or a
	// solver's result that is not a simple root. The error's text has the line.
	ErrNoDerivative = record.ErrNoDerivative

	// ErrPanic means that the function panicked. The error's text has the stack,
	// and it wraps the panic's value if that is an error.
	ErrPanic = job.ErrPanic
)

var (
	errClosed  = errors.New("gradient: the evaluator is closed")
	errNilFunc = errors.New("gradient: the function is nil")
	errNilCtx  = errors.New("gradient: the context is nil")
)

// A budgetError is an ErrBudget with its details.
type budgetError struct {
	mem.Shortage
	budget int64
}

func (e *budgetError) Unwrap() error { return ErrBudget }

func (e *budgetError) Error() string {
	cure := "raise Settings.Memory"
	if e.Folding {
		cure += ", or use mode Auto, which can keep blocks instead of folding them"
	}
	if e.Spill {
		cure += ", or set Settings.Spill to let the run spill to disk"
	}
	if e.Rerun {
		cure += ", or raise Settings.MaxRuns to let the function run more often"
	}
	need := mem.Size(e.Need).String()
	if !e.Counted {
		need += " or more"
	}
	return fmt.Sprintf("%v: %s has no room for %s; the run needs a budget of about %s; %s",
		ErrBudget, mem.Size(e.budget), e.What, need, cure)
}

// checkLength returns an error unless a slice has the length of another.
func checkLength(name string, n int, other string, want int) error {
	if n != want {
		return fmt.Errorf("gradient: len(%s) is %d but must be %s, which is %d", name, n, other, want)
	}
	return nil
}
