package record

import (
	"errors"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/store"
)

// ErrRecordInstead aborts a run whose compiled adjoint has met what only recording
// can deal with. The engine runs the function again, and lends no stack.
var ErrRecordInstead = errors.New("record: the call must be recorded")

// A Host lends the evaluator's memory to operations that need more than their rows.
type Host interface {
	// Charge is [Tape.Charge].
	Charge(bytes int64, what string)

	// Lend returns an empty stack for one call of a compiled adjoint, which will
	// record so many edges. It returns nil if this pass must record the call
	// operation by operation. The stack gets the memory that is left, less
	// reserve. again, unless nil, makes the call's forward sweep once more: see
	// [store.Stack.SetRewrite].
	Lend(edges int, reserve int64, again func() error) *store.Stack

	// Budget returns the budget for a compiled call's other buffers. What it holds
	// counts as part of the reserve.
	Budget() *mem.Budget

	// Cache returns a place where compiled calls may keep their state from run to
	// run. The engine empties it, between runs, whenever it clears Budget.
	Cache() *any

	// Poll hears the context and reports progress. A compiled call makes it once
	// for each chunk, and aborts the run with its error.
	Poll() error

	// Return ends the loan, given the error of reading the stack. After a shortage
	// the tape is passive. Any other error aborts the run.
	Return(err error)
}

// Charge counts bytes that an operation holds on the Go heap against the budget,
// until the run ends or a negative charge gives them back. If they do not fit, the
// tape turns passive, and the engine makes room in another run or fails.
func (t *Tape) Charge(bytes int64, what string) {
	if t.Host != nil {
		t.Host.Charge(bytes, what)
	}
}
