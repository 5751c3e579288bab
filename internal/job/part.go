package job

import (
	"context"

	"github.com/tapefold/tapefold/sparse"
)

// A Part is the run of a sum's terms that one process evaluates. It is what packages
// gradient and mpi have in common; Stats stands for gradient.Stats.
//
// What a term computes depends on its share of the budget, so that share follows from
// Total, Shares and Reserved, which are the same in all processes, and never from First
// or the length of the run.
type Part[Stats any] struct {
	First, Total int   // the index of the run's first term, and the terms of the whole sum
	Shares       int   // into which the budget is cut
	Reserved     int64 // bytes of the budget that the caller holds

	// Add takes the result of each term, in order, and must copy what it keeps. It may
	// be given the run from First again.
	Add func(term int, r SumResult)

	// Evaluate computes the whole sum, over all processes, and returns the report of each.
	Evaluate func(ctx context.Context, c SumCall) (SumResult, []PartReport[Stats], error)
}

// A Use is what the terms of a sum are run for.
type Use int

// The uses.
const (
	ForGradient Use = iota
	ForProduct      // of the Hessian and V
	ForHessian
	ForSparsity // of the Hessian
	ForValue
	ForDiagnosis // which has reports, but no results
)

// A SumCall is one call of a sum.
type SumCall struct {
	Use   Use
	X, V  []float64
	Depth int // for sparsity
}

// A SumResult belongs to one term or to several. Results are added entry by entry.
type SumResult struct {
	Values []float64   // the value, and then any gradient or product
	Matrix *sparse.CSR // the Hessian, or for sparsity a count of the terms in which each entry varies
}

// A PartReport is what one process has to say of a call, in a form that can be sent.
type PartReport[Stats any] struct {
	Stats Stats

	// These are the parts of a gradient.Diagnosis.
	NonFinite string
	Notices   []Notice
	Generated bool
}

// A Notice is a gradient.Notice.
type Notice struct {
	Kind          int
	File, Message string
	Line, Count   int
}

// A RunPart evaluates the terms of a Part. With an error it returns the index of the
// term that failed, or -1.
type RunPart[Stats any] func(ctx context.Context, c SumCall) (report PartReport[Stats], term int, err error)
