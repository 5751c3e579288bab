package mpi

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/mpi/internal/comm"
)

// lead calls drive on rank 0, and releases the other ranks however that ends.
func (r *rank) lead(drive func(*gradient.Evaluator) error) (err error) {
	err = errors.New("drive panicked, or ended its goroutine")
	defer func() {
		r.close() // which waits for a call that is under way
		comm.BroadcastMessage(r.comm, order{End: true, Failure: endOf(err)})
	}()
	return drive(r.evaluator)
}

// endOf returns drive's error for the other ranks. It names rank 0, unless it is the
// failure of a term.
func endOf(err error) *failure {
	if e, ok := errors.AsType[*Error](err); ok {
		return failureOf(e.Rank, e.Term, e.Err)
	}
	return failureOf(0, -1, err)
}

// evaluate makes one call on all ranks.
func (r *rank) evaluate(ctx context.Context, c job.SumCall) (job.SumResult, []report, error) {
	if len(c.X) != r.sum.Inputs {
		return job.SumResult{}, nil, fmt.Errorf("mpi: len(x) is %d but must be Sum.Inputs, which is %d", len(c.X), r.sum.Inputs)
	}
	r.announce(c)
	reports, failed := r.supervise(ctx, c)
	if failed != nil || c.Use == job.ForDiagnosis {
		return job.SumResult{}, reports, failed.err()
	}
	return r.tree.Finish(), reports, nil
}

func (r *rank) announce(c job.SumCall) {
	if r.comm.Size() == 1 {
		return
	}
	newX := !bytes.Equal(comm.Bytes(c.X), comm.Bytes(r.x))
	comm.BroadcastMessage(r.comm, order{Use: c.Use, Depth: c.Depth, NewX: newX})
	if newX {
		r.x = append(r.x[:0], c.X...)
		r.comm.Broadcast(comm.Bytes(r.x))
	}
	if c.Use == job.ForProduct {
		r.comm.Broadcast(comm.Bytes(c.V))
	}
}

// supervise computes rank 0's terms, hears every rank's status, and gives the verdict.
// The failure is the first that it hears of, since later ones may be mere halts.
func (r *rank) supervise(ctx context.Context, c job.SumCall) (reports []report, failed *failure) {
	type arrival struct {
		rank int
		status
	}
	ranks := r.comm.Size()
	arrivals := make(chan arrival, ranks)
	own, halt := context.WithCancel(ctx)
	defer halt()
	if r.ctx.Err() != nil {
		halt()
	}
	go func() { arrivals <- arrival{0, r.compute(own, c)} }()
	go func() {
		for range ranks - 1 {
			s, sender := comm.ReceiveMessage[status](r.comm, comm.AnyRank, comm.Control)
			arrivals <- arrival{sender, s}
		}
	}()

	reports, halted := make([]report, ranks), false
	callDone, runDone := ctx.Done(), r.ctx.Done()
	for heard := 0; heard < ranks; {
		select {
		case got := <-arrivals:
			heard++
			reports[got.rank], failed = got.Report, cmp.Or(failed, got.Failure)
		case <-callDone:
		case <-runDone:
		}
		if !halted && (failed != nil || ctx.Err() != nil || r.ctx.Err() != nil) {
			halted, callDone, runDone = true, nil, nil
			halt()
			comm.BroadcastMessage(r.comm, verdict{Halt: true})
		}
	}
	if !halted {
		comm.BroadcastMessage(r.comm, verdict{})
		return reports, nil
	}
	if cause := cmp.Or(ctx.Err(), r.ctx.Err()); cause != nil && (failed == nil || errors.Is(failed.err(), context.Canceled)) {
		failed = cancelled(cause, failed)
	}
	return reports, failed
}

// cancelled returns the failure of rank 0's own context, which has halted the given term
// or none. Another rank cannot tell that from a context of its own.
func cancelled(cause error, halted *failure) *failure {
	switch {
	case halted == nil:
		return failureOf(0, -1, cause)
	case halted.Rank == 0:
		return failureOf(0, halted.Term, cause)
	}
	return failureOf(halted.Rank, halted.Term, fmt.Errorf("halted by rank 0: %w", cause))
}
