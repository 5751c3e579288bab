// Package symbolic finds out, by running a function once, which of its values are
// live where. Go has no destructors to say that a value is dead.
//
// The run is cut into blocks. A block imports the earlier values that it reads, and
// exports those of its rows that later blocks read. Cuts go where the recent edges
// are most unusual, so they fall into step with a time loop, and the blocks take
// only a few shapes. The imports of each block go into a log. Read backwards, the
// log gives the schedule: a [Step] for each block, which names its shape, its
// exports, and the imports that it is the last to read.
package symbolic

import (
	"iter"
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/journal"
)

// An Analysis holds for every run that records the same structure. Its vertex
// numbers count from the first input. Reading it changes only its read positions.
type Analysis struct {
	Counts
	budget   *mem.Budget
	log      importLog
	schedule *journal.Journal // a step for each block, the first on top

	// The running hash of the recorded words after 1, 2, 4, ... blocks. A numeric
	// pass that differs is found out within twice the work.
	checks [64]uint64
}

// Counts are the figures of an analysis, by which a strategy is chosen and sized.
type Counts struct {
	Inputs, Outputs int
	Lanes           int    // keys that each value has: 2 at second order, or else 1
	Hash            uint64 // of all recorded words

	Blocks, Edges, Rows int64
	Longest             int // edges in the longest block
	Widest              int // imports of the block with the most
	Live                int // most intermediate values that are live between two blocks
	LiveInputs          int // the same, with the inputs that are yet to be read

	// Blocks that need a plan of their own, and those among them whose plan
	// serves others too.
	Distinct, Repeated Tally

	// Imports are either among the first Fixed vertices, and at least half as old as
	// the run so far, or else at most Reach vertices before the end of their block.
	Fixed, Reach uint64

	Commonest uint64 // the key of a step that is likely to be the most frequent
	Room      int64  // of the engine's budget, beside the analysis
}

// A Tally counts some blocks, and their edges.
type Tally struct{ Blocks, Edges int64 }

// Irregular reports whether too little of the run repeats for plans to pay.
func (c *Counts) Irregular() bool { return c.Distinct.Edges > c.Edges/2 }

// OutputKey returns the vertex number of an output: they are the run's last rows.
func (c *Counts) OutputKey(i int) uint64 {
	return uint64(c.Inputs+1) + uint64(c.Edges) - uint64(c.Outputs-i)
}

// ResultKey returns the key of the last output's last lane, whose derivative is a gradient.
func (c *Counts) ResultKey() uint64 { return c.OutputKey(c.Outputs)*uint64(c.Lanes) - 1 }

// MostTerms returns the most terms of a reduced block.
func (c *Counts) MostTerms() int { return (2*c.Lanes - 1) * c.Longest }

// A Block is what the log knows of one.
type Block struct {
	Base    uint64 // the vertex number of its first edge
	Edges   int
	Shape   uint64
	Imports []uint64
}

// Backwards yields the blocks, the last first, with their imports in buffer.
func (a *Analysis) Backwards(buffer []uint64) iter.Seq[Block] {
	return func(yield func(Block) bool) {
		a.log.rewind()
		base := a.OutputKey(a.Outputs)
		for range a.Blocks {
			b := a.log.pop(buffer)
			base -= uint64(b.Edges)
			b.Base = base
			if !yield(b) {
				return
			}
		}
	}
}

// Rewind goes back to the first step of the schedule.
func (a *Analysis) Rewind() { a.schedule.Rewind() }

// Next returns the next step, which is good until the next call, and whether
// other blocks have it too.
func (a *Analysis) Next() (s Step, repeats bool) { return a.schedule.Pop() }

// Allows reports whether a run may have that running hash after so many blocks.
func (a *Analysis) Allows(blocks int64, hash uint64) bool {
	if blocks == a.Blocks {
		return hash == a.Hash
	}
	return blocks&(blocks-1) != 0 || hash == a.checks[bits.Len64(uint64(blocks))-1]
}

// Size returns the bytes of the log and the schedule in memory, and on disk.
func (a *Analysis) Size() (held, spilled int64) {
	held, spilled = a.log.Size()
	h, s := a.schedule.Size()
	return held + h, spilled + s
}

// Close frees the memory and the files.
func (a *Analysis) Close() {
	a.log.Close()
	a.schedule.Close()
	a.budget.Clear()
}
