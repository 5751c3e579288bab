package mpi

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime/debug"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/spill"
)

// An Error is a failure on one rank.
type Error struct {
	Rank int
	Term int // the one that was being loaded or evaluated, or -1

	// Err is the cause. From another rank only its text arrives, and whether it matches
	// the errors of packages gradient, spill and context, or fs.ErrNotExist.
	Err error
}

func (e *Error) Error() string {
	if e.Term < 0 {
		return fmt.Sprintf("mpi: rank %d: %v", e.Rank, e.Err)
	}
	return fmt.Sprintf("mpi: rank %d, term %d: %v", e.Rank, e.Term, e.Err)
}

// Unwrap returns e.Err.
func (e *Error) Unwrap() error { return e.Err }

// sentinels are the errors that keep their identity from rank to rank.
var sentinels = []error{
	context.Canceled, context.DeadlineExceeded, fs.ErrNotExist,
	gradient.ErrBudget, gradient.ErrNotRepeatable, gradient.ErrStaleVar, gradient.ErrPanic,
	spill.ErrDisk, spill.ErrLimit, spill.ErrCorrupt,
}

// A failure is an Error in a form that can be sent.
type failure struct {
	Rank, Term int
	Text       string
	Matches    []int // indices of sentinels

	cause error // on the rank where it happened
}

// failureOf returns nil for a nil error.
func failureOf(rank, term int, err error) *failure {
	if err == nil {
		return nil
	}
	f := &failure{Rank: rank, Term: term, Text: err.Error(), cause: err}
	for i, sentinel := range sentinels {
		if errors.Is(err, sentinel) {
			f.Matches = append(f.Matches, i)
		}
	}
	return f
}

// err returns nil for a nil failure.
func (f *failure) err() error {
	if f == nil {
		return nil
	}
	cause := f.cause
	if cause == nil {
		remote := &remoteError{text: f.Text}
		for _, i := range f.Matches {
			remote.matches = append(remote.matches, sentinels[i])
		}
		cause = remote
	}
	return &Error{f.Rank, f.Term, cause}
}

// A remoteError is what arrives of another rank's error.
type remoteError struct {
	text    string
	matches []error
}

func (e *remoteError) Error() string   { return e.text }
func (e *remoteError) Unwrap() []error { return e.matches }

// contain returns the error of f, even if f panics or ends its goroutine. A rank must
// outlive both, to tell the others.
func contain(f func() error) error {
	result := make(chan error)
	go func() {
		err := errors.New("the function ended its goroutine")
		defer func() {
			if p := recover(); p != nil {
				err = fmt.Errorf("%w: %v\n\n%s", gradient.ErrPanic, p, debug.Stack())
			}
			result <- err
		}()
		err = f()
	}()
	return <-result
}
