package gradient

import (
	"context"
	"slices"
	"sync"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/tape"
)

// NewPart is how package mpi spreads a sum over processes; programs use [NewSum] or that
// package. The Evaluator answers through p.Evaluate. The function runs the given terms,
// of which there may be none, until the Evaluator is closed.
func NewPart(terms []tape.Func, s *Settings, p *job.Part[Stats]) (*Evaluator, job.RunPart[Stats], error) {
	local, err := newSum(terms, s)
	if err != nil {
		return nil, nil, err
	}
	local.part = p
	return newEvaluator(&spreadSum{local: local}), local.runPart, nil
}

// runPart runs the terms for their results to go to s.part.Add.
func (s *sum) runPart(ctx context.Context, c job.SumCall) (stats Stats, term int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.terms) == 0 {
		return Stats{}, -1, ctx.Err()
	}
	q := request{ctx: ctx, use: c.Use, x: c.X, v: c.V, depth: Depth(c.Depth)}
	if c.Use == forHessian || c.Use == forSparsity {
		q.matrix = new(matrixSum)
	}
	term, err = -1, s.evaluate(q)
	if failed, ok := err.(*termError); ok {
		term, err = failed.index, failed.err
	}
	if short := shortageOf(err); short != nil {
		short.Need = short.Need*int64(s.part.Shares) + s.part.Reserved
	}
	return s.stats(), term, err
}

// firstTerm returns the index that the first of s.terms has in the whole sum.
func (s *sum) firstTerm() int {
	if s.part != nil {
		return s.part.First
	}
	return 0
}

// allTerms returns the number of terms in the whole sum.
func (s *sum) allTerms() int {
	if s.part != nil {
		return s.part.Total
	}
	return len(s.terms)
}

// reservedBytes returns what the budget holds beside the shares.
func (s *sum) reservedBytes() int64 {
	if s.part != nil {
		return s.resultBytes() + s.part.Reserved
	}
	return s.resultBytes()
}

// passOn gives the results of a share's batch to s.part.
func (s *sum) passOn(sh *share) {
	term := s.part.First + s.round.added*s.round.size
	for values := range slices.Chunk(sh.results, s.width(s.round.use)) {
		s.part.Add(term, job.SumResult{Values: values, Matrix: sh.matrix})
		term++
	}
}

// A spreadSum is an objective whose terms are in several processes.
type spreadSum struct {
	local *sum

	mu     sync.Mutex // held during a call
	closed bool
	statistics
}

// evaluate makes a call, and shows its result to take.
func (s *spreadSum) evaluate(ctx context.Context, c job.SumCall, take func(job.SumResult)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case ctx == nil:
		return errNilCtx
	case s.closed:
		return errClosed
	}
	result, stats, err := s.local.part.Evaluate(ctx, c)
	if err == nil {
		take(result)
	}
	if c.Use != forValue {
		if err == nil && s.local.Diagnose && stats.NonFinite == "" && slices.ContainsFunc(result.Values, notFinite) {
			stats.NonFinite = sumOverflows
		}
		s.statistics.mu.Lock()
		defer s.statistics.mu.Unlock()
		s.last = stats
	}
	return err
}

func (s *spreadSum) value(ctx context.Context, y, x []float64) error {
	return s.evaluate(ctx, job.SumCall{Use: forValue, X: x}, func(r job.SumResult) { y[0] = r.Values[0] })
}

func (s *spreadSum) derivative(ctx context.Context, k kind, dst, x, v []float64) (f float64, err error) {
	c := job.SumCall{Use: forGradient, X: x, V: v}
	if k == secondOrder {
		c.Use = forProduct
	}
	err = s.evaluate(ctx, c, func(r job.SumResult) {
		f = r.Values[0]
		copy(dst, r.Values[1:])
	})
	return f, err
}

func (s *spreadSum) hessian(ctx context.Context, x []float64) (h *sparse.CSR, err error) {
	err = s.evaluate(ctx, job.SumCall{Use: forHessian, X: x}, func(r job.SumResult) { h = r.Matrix })
	return h, err
}

func (s *spreadSum) sparsity(ctx context.Context, x []float64, depth Depth) (Sparsity, error) {
	var counts *sparse.CSR
	err := s.evaluate(ctx, job.SumCall{Use: forSparsity, X: x, Depth: int(depth)}, func(r job.SumResult) { counts = r.Matrix })
	if err != nil {
		return Sparsity{}, err
	}
	return sparsityOfCounts(counts)
}

func (s *spreadSum) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.local.close()
}

// diagnosis covers the terms of this process.
func (s *spreadSum) diagnosis(ctx context.Context, x []float64) (Diagnosis, error) {
	return s.local.diagnosis(ctx, x)
}
