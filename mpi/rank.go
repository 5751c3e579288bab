package mpi

import (
	"context"
	"errors"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/mpi/internal/comm"
	"github.com/tapefold/tapefold/mpi/internal/tree"
	"github.com/tapefold/tapefold/tape"
)

// One call of the Evaluator is this exchange:
//
//	rank 0 to all   an order, then x unless it is the last call's, then v for a product
//	each to rank 0  a status, when its terms are done, have failed or were halted
//	rank 0 to all   a verdict: halt, as soon as one fails; or go on, when all are done
//	up the tree     the results, unless the verdict was to halt
//
// Every rank takes part in every step, whatever goes wrong, so none is left waiting.

type report = job.PartReport[gradient.Stats]

// An order starts a call, or ends the Run.
type order struct {
	Use   job.Use
	Depth int
	NewX  bool

	End     bool
	Failure *failure // of drive, at the end
}

// A status is how a rank's terms went.
type status struct {
	Report  report
	Failure *failure
}

type verdict struct{ Halt bool }

// A rank is this process's side of one Run.
type rank struct {
	ctx  context.Context // of the Run
	comm comm.Comm
	sum  Sum

	first, end int // of its terms
	next       int // the first of them that is not in the tree
	tree       *tree.Sum
	x          []float64 // of the last call

	evaluator *gradient.Evaluator
	run       job.RunPart[gradient.Stats]
}

func newRank(ctx context.Context, c comm.Comm, s Sum) *rank {
	r := &rank{ctx: ctx, comm: c, sum: s, tree: tree.New(c, s.Terms)}
	r.first, r.end = tree.Terms(c.Rank(), c.Size(), s.Terms)
	return r
}

// load gets the rank's terms ready.
func (r *rank) load() *failure {
	terms := make([]tape.Func, r.end-r.first)
	for i := range terms {
		err := r.ctx.Err()
		if err == nil {
			err = contain(func() (err error) {
				terms[i], err = r.sum.Load(r.first + i)
				return err
			})
		}
		if err == nil && terms[i] == nil {
			err = errors.New("Sum.Load returned a nil function")
		}
		if err != nil {
			return failureOf(r.comm.Rank(), r.first+i, err)
		}
	}
	vectors := tree.MostVectors(r.sum.Terms) + 2 // and x and v
	var err error
	r.evaluator, r.run, err = gradient.NewPart(terms, r.sum.Settings, &job.Part[gradient.Stats]{
		First: r.first, Total: r.sum.Terms,
		Shares:   min(max(r.sum.Concurrent, 1), r.sum.Terms),
		Reserved: int64(vectors) * 8 * int64(r.sum.Inputs+1),
		Add:      r.add, Evaluate: r.evaluate,
	})
	return failureOf(r.comm.Rank(), -1, err)
}

func (r *rank) close() {
	if r.evaluator != nil {
		r.evaluator.Close()
	}
}

func (r *rank) add(term int, result job.SumResult) {
	if term == r.first {
		r.tree.Reset()
	}
	r.tree.Add(term, result)
	r.next = term + 1
}

// compute evaluates the rank's terms into its tree.
func (r *rank) compute(ctx context.Context, c job.SumCall) (s status) {
	r.next = r.first
	term := -1
	err := contain(func() (err error) {
		s.Report, term, err = r.run(ctx, c)
		return err
	})
	if term < 0 && r.next < r.end {
		term = r.next
	}
	s.Failure = failureOf(r.comm.Rank(), term, err)
	return s
}

// serve answers rank 0's calls until it ends the Run.
func (r *rank) serve() error {
	r.x = make([]float64, r.sum.Inputs)
	var v []float64
	for {
		o := comm.BroadcastMessage(r.comm, order{})
		if o.End {
			return o.Failure.err()
		}
		call := job.SumCall{Use: o.Use, X: r.x, Depth: o.Depth}
		if o.NewX {
			r.comm.Broadcast(comm.Bytes(r.x))
		}
		if o.Use == job.ForProduct {
			if v == nil {
				v = make([]float64, r.sum.Inputs)
			}
			call.V = v
			r.comm.Broadcast(comm.Bytes(v))
		}

		ctx, halt := context.WithCancel(r.ctx)
		heard := make(chan verdict, 1)
		go func() {
			heard <- comm.BroadcastMessage(r.comm, verdict{})
			halt()
		}()
		comm.SendMessage(r.comm, 0, comm.Control, r.compute(ctx, call))
		halted := (<-heard).Halt
		if !halted && o.Use != job.ForDiagnosis {
			r.tree.Finish()
		}
	}
}
