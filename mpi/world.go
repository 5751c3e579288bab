package mpi

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/mpi/internal/comm"
	"github.com/tapefold/tapefold/tape"
)

// A World is this process's place among the ranks of a job.
type World struct {
	comm comm.Comm

	mu     sync.Mutex // held by Run
	closed bool
}

// Start joins the job. With the tag mpi a process can do so once, and may not use MPI in
// any other way. Without the tag it fails if a launcher has started several copies.
func Start() (*World, error) {
	c, err := comm.Open()
	if err != nil {
		return nil, fmt.Errorf("mpi: %w", err)
	}
	return &World{comm: c}, nil
}

// Rank returns this process's number, from 0 to Size() - 1.
func (w *World) Rank() int { return w.comm.Rank() }

// Size returns the number of ranks.
func (w *World) Size() int { return w.comm.Size() }

// Close leaves the job, once all ranks have closed. If others call Run meanwhile, they get
// an error that names this rank. A process that ends without Close ends the whole job.
func (w *World) Close() error {
	if !w.mu.TryLock() {
		return errBusy
	}
	defer w.mu.Unlock()
	if w.closed {
		return nil
	}
	w.closed = true
	for !agree(w.comm, greeting{Closing: true}).AllClosing {
	}
	w.comm.Close()
	return nil
}

var (
	errBusy   = errors.New("mpi: the world is running a sum")
	errClosed = errors.New("mpi: the world is closed")
)

// A Sum describes a sum of independent terms, such as experiments or batches of data.
// All ranks must agree on Terms, Inputs and ID.
type Sum struct {
	// Terms is the number of terms, and Inputs the length of x.
	Terms, Inputs int

	// Load returns one term. A rank calls it once for each of its own, which are
	// consecutive, so this is the place to read that term's data.
	Load func(term int) (tape.Func, error)

	// ID is any text that tells this problem from others, such as its settings and the
	// checksums of its files. It may be empty.
	ID string

	// Settings are this rank's own: its budget, workers and spill. Nil means the defaults.
	// Progress counts the rank's own terms. Results have the same bits on any number of
	// ranks and workers, as long as Concurrent and the other settings stay the same.
	Settings *gradient.Settings

	// Concurrent is the most terms that a rank evaluates at a time. Each gets an equal
	// share of the budget, and they must not write to anything that they share. The
	// default is 1, which suits a rank for each core.
	Concurrent int
}

// Run evaluates s for drive. Every rank calls it, but only rank 0 calls drive, with an
// Evaluator of the whole sum that is good until drive returns. Run then returns drive's
// error on all ranks. Ranks that disagree about s, or that cannot load a term, are refused
// before that, with the same error on all of them.
//
// If a term fails or panics on any rank, or that rank's ctx is done, the Evaluator's call
// stops on all ranks and returns an [*Error]. The Evaluator stays usable.
//
// In its Stats, counts of work are totals over all ranks, and PeakBytes is the most of any.
func (w *World) Run(ctx context.Context, s Sum, drive func(e *gradient.Evaluator) error) error {
	if !w.mu.TryLock() {
		return errBusy
	}
	defer w.mu.Unlock()
	if w.closed {
		return errClosed
	}

	// A rank with bad arguments goes on to the agreement too, where the others wait.
	var problem error
	switch {
	case ctx == nil:
		problem = errors.New("the context is nil")
	case drive == nil && w.Rank() == 0:
		problem = errors.New("drive is nil")
	default:
		problem = s.check()
	}
	hello := greeting{Terms: s.Terms, Inputs: s.Inputs, ID: s.ID, Failure: failureOf(w.Rank(), -1, problem)}
	if refusal := agree(w.comm, hello).Failure; refusal != nil {
		return refusal.err()
	}
	r := newRank(ctx, w.comm, s)
	hello.Failure = r.load()
	defer r.close()
	if refusal := agree(w.comm, hello).Failure; refusal != nil {
		return refusal.err()
	}
	if w.Rank() == 0 {
		return r.lead(drive)
	}
	return r.serve()
}

func (s Sum) check() error {
	const mostConcurrent = 1 << 16
	switch {
	case s.Terms < 1:
		return fmt.Errorf("Sum.Terms is %d; a sum needs at least one", s.Terms)
	case s.Inputs < 1:
		return fmt.Errorf("Sum.Inputs is %d; it must be the length of x", s.Inputs)
	case s.Load == nil:
		return errors.New("Sum.Load is nil")
	case s.Concurrent < 0 || s.Concurrent > mostConcurrent:
		return fmt.Errorf("Sum.Concurrent is %d; it must be from 1 to %d, or 0 for the default", s.Concurrent, mostConcurrent)
	}
	return nil
}
