package gradient

import (
	"sync"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
)

// A Strategy is the way in which derivatives were computed.
type Strategy int

const (
	// WholeTape records the run as it is and sweeps it in reverse.
	WholeTape = Strategy(job.WholeTape)
	// Keep stores reduced blocks in memory for a reverse sweep.
	Keep = Strategy(job.Keep)
	// Spill is Keep, Stream or Compiled with some of what they store on disk.
	Spill = Strategy(job.Spill)
	// Fold folds each block into the Jacobian of the live values.
	Fold = Strategy(job.Fold)
	// Compress recovers a sparse matrix from one product for each of its colours.
	Compress = Strategy(job.Compress)
	// Stream stores a compact tape for a reverse sweep, in one run and with no analysis.
	Stream = Strategy(job.Stream)
	// Rerun is Keep, Stream or Compiled with room for only a part at a time. The
	// function ran again for each earlier part: see [Settings.MaxRuns].
	Rerun = Strategy(job.Rerun)
	// Compiled runs reverse sweeps that tapefold gen has written as Go, for the
	// function or for some that it calls. Stats.Operations counts what was recorded beside them.
	Compiled = Strategy(job.Compiled)
)

var strategyNames = []string{
	"none", WholeTape: "whole tape", Keep: "keep", Spill: "spill", Fold: "fold", Compress: "compress",
	Stream: "stream", Rerun: "rerun", Compiled: "compiled",
}

// String returns the strategy's name in lower case, or "none" for the zero Strategy.
func (s Strategy) String() string { return nameOf("Strategy", strategyNames, int(s)) }

// Stats describe the last call that computed derivatives, but for Analyses. After
// a call that failed, only Analyses, Runs and PeakBytes are set.
type Stats struct {
	// Analyses is 1 after the first call, and 1 more for each change in what the
	// function does. If it keeps growing, the symbolic work is not being reused.
	Analyses int

	// Runs is how many times the function ran. A gradient takes one, unless the call
	// is the first, the function has changed what it does, or the strategy is Rerun.
	Runs int

	// Compiled is how many calls of generated functions ran as compiled adjoints.
	Compiled int

	// Strategy is how the call went, and Reason says why in words.
	Strategy Strategy
	Reason   string

	// PeakBytes is the most memory that the evaluator held, and SpilledBytes what it
	// had on disk. TapeBytes is what a whole tape of the run takes, or would take.
	PeakBytes, SpilledBytes, TapeBytes int64

	// Operations is the number of rows that the function recorded. An operation on
	// one Var records none, and generated code records one for each assignment.
	Operations int64

	// Blocks is the number of blocks that they were cut into, and Live the most
	// intermediate values that were live between two blocks.
	Blocks int64
	Live   int

	// Multiplications counts those of the elimination, and FillIn the entries
	// that it made in sparse storage.
	Multiplications, FillIn int64

	// Colours is the number of products that a compressed matrix took.
	Colours int

	// NonFinite names the first operation that made a NaN or an Inf, with its file
	// and line, if the result has one and Settings.Diagnose is set.
	NonFinite string

	// Notices names the lines at which the point is special, as [Evaluator.Diagnose]
	// does, after a call for second derivatives with Settings.Diagnose set.
	Notices string
}

// tapeBytesPerEdge is an operand, a partial and a place for an adjoint.
const tapeBytesPerEdge = 24

func statsOf(r *job.Report) Stats {
	return Stats{
		Strategy: Strategy(r.Strategy), Reason: r.Reason,
		SpilledBytes: r.Spilled, TapeBytes: tapeBytesPerEdge * r.Edges,
		Operations: r.Operations, Blocks: r.Blocks, Live: r.Live,
		Multiplications: r.Multiplications, FillIn: r.FillIn, Colours: r.Colours, Compiled: r.Compiled,
	}
}

// statistics are those of the last call, which any goroutine may read
// while the next is under way.
type statistics struct {
	mu       sync.Mutex
	last     Stats
	analyses int // the most that any changeCount has counted
}

// A changeCount follows the structure of the calls of one kind.
type changeCount struct {
	structure uint64
	analyses  int
}

// follow notes a call that has succeeded with the given structure.
func (l *statistics) follow(t *changeCount, structure uint64) {
	if t.analyses == 0 || t.structure != structure {
		*t = changeCount{structure, t.analyses + 1}
		l.analyses = max(l.analyses, t.analyses)
	}
}

// enter completes the statistics of a call that has used b.
func (l *statistics) enter(s Stats, b *mem.Budget) {
	s.Analyses, s.PeakBytes = l.analyses, b.TakePeak()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.last = s
}

func (l *statistics) stats() Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.last
}
