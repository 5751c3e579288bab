// Package job holds the types that pass between package gradient, which takes
// the user's requests, and package iterative, which carries them out. They are
// internal so that the engine can be redesigned.
package job

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/colour"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/store"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

// Mode mirrors gradient.Mode.
type Mode int

// The modes.
const (
	Auto Mode = iota
	Adaptive
	Assignment
	Block
	Global
)

// Folds reports whether m asks for folding.
func (m Mode) Folds() bool { return m != Auto && m != Global }

// Strategy mirrors gradient.Strategy.
type Strategy int

// The strategies.
const (
	None Strategy = iota
	WholeTape
	Keep
	Spill
	Fold
	Compress
	Stream
	Rerun
	Compiled
)

// ShortRun is the most edges of a run that is recorded whole for its shortness.
// Beyond it the tape leaves the caches, and reduced blocks are faster.
const ShortRun = 1 << 20

// Config describes the work of one engine: one function, of one size, recorded
// in one detail.
type Config struct {
	F        tape.VectorFunc
	N, M     int           // inputs and outputs
	Vars     []tape.Var    // scratch space for N+M Vars
	Detail   record.Detail // FirstOrder, Pattern or SecondOrder
	AnyOrder bool          // see [record.Tape]
	Mode     Mode
	Forward  bool // eliminate within a block in forward order
	Workers  int
	MaxRuns  int  // windows that a store without a disk may have; 0 is 1
	Shared   bool // a shortage gets the caller a larger budget, which beats any slow way out

	Compression    *Compression // of Jacobians; nil leaves it to the mode
	CheckConstants bool         // fill Report.Constants

	Budget *mem.Budget // the engine's alone
	Disk   *store.Disk // nil without a spill
	Codec  spill.Codec

	Progress func(phase string, done, total int64) error // may be nil
}

// Compression mirrors gradient.Compression.
type Compression struct {
	Method    colour.Method
	Order     colour.Order
	Constants bool
}

// A Call is one evaluation.
type Call struct {
	Ctx context.Context
	X   []float64 // the point
	V   []float64 // the direction, for second-order passes and products
	Y   []float64 // receives the outputs
	Report
	Runs int // of the function so far

	// Dst is the user's slice for the derivatives, if there is one, and Saved is nil or
	// what it held. An engine calls Save before it writes a NaN or an Inf there: the
	// function may then run again, and if that fails the slice must be as it was.
	Dst, Saved []float64
}

// Save keeps what c.Dst holds, unless that has been done.
func (c *Call) Save() {
	if c.Saved == nil {
		c.Saved = slices.Clone(c.Dst)
	}
}

// SaveBefore calls Save unless all the results that are about to be written are finite.
func (c *Call) SaveBefore(results []float64) {
	if slices.ContainsFunc(results, NotFinite) {
		c.Save()
	}
}

// NotFinite reports whether x is a NaN or an Inf.
func NotFinite(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }

// A Report says how an evaluation went.
type Report struct {
	Structure uint64 // a hash of what the function recorded
	Constants uint64 // a hash of the partials that do not depend on the inputs
	Strategy  Strategy
	Reason    string

	Operations, Edges, Blocks int64
	Multiplications, FillIn   int64
	Live, Colours             int
	Spilled                   int64

	// Varying is a sample of the coefficients that differ from block to block, for
	// each recorded edge. It is +Inf where they have been seen to outgrow the store.
	Varying float64
	// Novelty is the part of the run's first blocks whose shapes are new.
	Novelty float64

	Compilable bool  // the function has asked for the stack of a compiled adjoint
	Compiled   int   // and so many calls have had it
	Charged    int64 // the most that operations have held of the budget
}

// ErrNotRepeatable is gradient.ErrNotRepeatable.
var ErrNotRepeatable = errors.New("gradient: the function is not repeatable")
