package gradient

import (
	"cmp"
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

type partReport = job.PartReport[Stats]

// runPart runs the terms for their results to go to s.part.Add.
func (s *sum) runPart(ctx context.Context, c job.SumCall) (report partReport, term int, err error) {
	switch {
	case len(s.terms) == 0:
		err = ctx.Err()
	case c.Use == job.ForDiagnosis:
		report, err = s.diagnosePart(ctx, c.X)
	default:
		err = s.evaluatePart(ctx, c)
		report.Stats = s.stats()
	}
	if failed, ok := err.(*termError); ok {
		return report, failed.index, failed.err
	}
	return report, -1, err
}

func (s *sum) evaluatePart(ctx context.Context, c job.SumCall) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	q := request{ctx: ctx, use: c.Use, x: c.X, v: c.V, depth: Depth(c.Depth)}
	if c.Use == forHessian || c.Use == forSparsity {
		q.matrix = new(matrixSum)
	}
	err := s.evaluate(q)
	if short := shortageOf(err); short != nil {
		short.Need = short.Need*int64(s.part.Shares) + s.part.Reserved
	}
	return err
}

func (s *sum) diagnosePart(ctx context.Context, x []float64) (partReport, error) {
	d, err := s.diagnosis(ctx, x)
	report := partReport{NonFinite: d.NonFinite, Generated: d.generated}
	for _, n := range d.Notices {
		report.Notices = append(report.Notices, job.Notice{Kind: int(n.Kind), File: n.File, Line: n.Line, Count: n.Count, Message: n.Message})
	}
	return report, err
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
func (s *spreadSum) evaluate(ctx context.Context, c job.SumCall, take func(job.SumResult, []partReport)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case ctx == nil:
		return errNilCtx
	case s.closed:
		return errClosed
	}
	result, reports, err := s.local.part.Evaluate(ctx, c)
	if err == nil {
		take(result, reports)
	}
	if c.Use == forValue || c.Use == job.ForDiagnosis {
		return err
	}
	var all tally
	for _, r := range reports {
		if err == nil {
			all.add(&tally{Stats: r.Stats, longest: r.Stats.Operations})
		}
		all.Analyses, all.PeakBytes = max(all.Analyses, r.Stats.Analyses), max(all.PeakBytes, r.Stats.PeakBytes)
	}
	if s.local.Diagnose && all.NonFinite == "" && slices.ContainsFunc(result.Values, notFinite) {
		all.NonFinite = sumOverflows
	}
	s.statistics.mu.Lock()
	defer s.statistics.mu.Unlock()
	s.last = all.Stats
	return err
}

func (s *spreadSum) value(ctx context.Context, y, x []float64) error {
	return s.evaluate(ctx, job.SumCall{Use: forValue, X: x}, func(r job.SumResult, _ []partReport) { y[0] = r.Values[0] })
}

func (s *spreadSum) derivative(ctx context.Context, k kind, dst, x, v []float64) (f float64, err error) {
	c := job.SumCall{Use: forGradient, X: x, V: v}
	if k == secondOrder {
		c.Use = forProduct
	}
	err = s.evaluate(ctx, c, func(r job.SumResult, _ []partReport) {
		f = r.Values[0]
		copy(dst, r.Values[1:])
	})
	return f, err
}

func (s *spreadSum) hessian(ctx context.Context, x []float64) (h *sparse.CSR, err error) {
	err = s.evaluate(ctx, job.SumCall{Use: forHessian, X: x}, func(r job.SumResult, _ []partReport) { h = r.Matrix })
	return h, err
}

func (s *spreadSum) sparsity(ctx context.Context, x []float64, depth Depth) (Sparsity, error) {
	var counts *sparse.CSR
	err := s.evaluate(ctx, job.SumCall{Use: forSparsity, X: x, Depth: int(depth)}, func(r job.SumResult, _ []partReport) { counts = r.Matrix })
	if err != nil {
		return Sparsity{}, err
	}
	return sparsityOfCounts(counts)
}

func (s *spreadSum) diagnosis(ctx context.Context, x []float64) (all Diagnosis, err error) {
	err = s.evaluate(ctx, job.SumCall{Use: job.ForDiagnosis, X: x}, func(_ job.SumResult, reports []partReport) {
		for _, r := range reports {
			all.NonFinite, all.generated = cmp.Or(all.NonFinite, r.NonFinite), all.generated || r.Generated
			for _, n := range r.Notices {
				all.add(Notice{Kind: NoticeKind(n.Kind), File: n.File, Line: n.Line, Count: n.Count, Message: n.Message})
			}
		}
	})
	return all, err
}

func (s *spreadSum) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.local.close()
}
