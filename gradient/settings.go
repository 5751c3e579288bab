package gradient

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/spill"
)

// A Mode says what happens to a block of operations once it has been reduced.
//
// A block that is folded goes into the Jacobian of the live values, and is
// forgotten. Where the operations repeat, memory then does not grow with the length
// of the run, but time and memory both grow with the number of inputs that a live
// value depends on. A block that is kept waits for one reverse sweep, which is fast
// for any number of inputs and takes storage in proportion to the run.
type Mode int

const (
	// Auto takes the fastest strategy that fits, judged by counts.
	Auto = Mode(job.Auto)
	// Adaptive folds blocks whose length follows the number of live values.
	Adaptive = Mode(job.Adaptive)
	// Assignment folds the shortest blocks. It usually takes the least memory.
	Assignment = Mode(job.Assignment)
	// Block folds blocks that take a fixed share of the budget.
	Block = Mode(job.Block)
	// Global keeps everything for one reverse sweep.
	Global = Mode(job.Global)
)

var modeNames = []string{Auto: "auto", Adaptive: "adaptive", Assignment: "assignment", Block: "block", Global: "global"}

// String returns the mode's name in lower case.
func (m Mode) String() string { return nameOf("Mode", modeNames, int(m)) }

// MarshalText returns the mode's name, or an error if m is not a mode.
func (m Mode) MarshalText() ([]byte, error) {
	return []byte(m.String()), checkChoice("Mode", modeNames, int(m))
}

// UnmarshalText sets m to the mode of that name, in any letter case.
func (m *Mode) UnmarshalText(text []byte) error {
	i := slices.Index(modeNames, strings.ToLower(string(text)))
	if i < 0 {
		return fmt.Errorf("gradient: unknown mode %q; the modes are %s", text, strings.Join(modeNames, ", "))
	}
	*m = Mode(i)
	return nil
}

// A Direction is the way in which a function's operations are gone through, by
// the elimination within a block and by [Jacobian.Sparsity].
type Direction int

const (
	// Reverse goes from the results back.
	Reverse Direction = iota
	// Forward goes in the order in which the values were computed.
	Forward
)

var directionNames = []string{Reverse: "reverse", Forward: "forward"}

// String returns "reverse" or "forward".
func (d Direction) String() string { return nameOf("Direction", directionNames, int(d)) }

func nameOf(kind string, names []string, i int) string {
	if i < 0 || i >= len(names) {
		return fmt.Sprintf("%s(%d)", kind, i)
	}
	return names[i]
}

func checkChoice(kind string, names []string, i int) error {
	if i < 0 || i >= len(names) {
		return fmt.Errorf("gradient: %s is not one of %s", nameOf(kind, names, i), strings.Join(names, ", "))
	}
	return nil
}

// Settings configure an [Evaluator] or a [Jacobian]. The zero value is ready to use.
type Settings struct {
	// Mode defaults to Auto.
	Mode Mode

	// Memory bounds, in bytes, all that the evaluator holds. Only the function's
	// own data and the results are outside it. It is a ceiling and not an
	// allocation. The default is 256 MiB.
	Memory int64

	// Workers is the most goroutines that compute at a time. It never changes a
	// result. The default is GOMAXPROCS.
	Workers int

	// Spill lets a run that does not fit the budget go on to a temporary file.
	// The default, nil, is never to touch the disk.
	Spill *spill.Settings

	// MaxRuns bounds the runs of the function for one gradient, or one product with
	// the Hessian, when mode Auto has no room for the whole run and no Spill. It then
	// stores a part at a time, and runs the function again for each earlier part. The
	// runs that find this out are not counted. The default is 32, and 1 turns it off.
	MaxRuns int

	// LocalOrder is the order of elimination within a block. The default, Reverse,
	// is almost always the cheaper.
	LocalOrder Direction

	// Compression says how to compress Jacobians and Hessians. With the default,
	// nil, a Hessian is star-coloured, and a Jacobian is compressed only in mode
	// Auto, where that counts less work than elimination.
	Compression *Compression

	// Diagnose makes a call whose result has a NaN or an Inf run the function once
	// more, to name the operation that made the first one in Stats.NonFinite.
	// A call for second derivatives runs it once more to fill Stats.Notices.
	Diagnose bool

	// Progress, unless nil, is called every few milliseconds during a long call.
	// Its calls do not overlap. It must not use the evaluator, except for Stats.
	Progress func(Progress)
}

// Progress says how far a pass over the function has come. A call may make
// several passes.
type Progress struct {
	// Phase names the pass, for display: "analysing", "folding" or "running again", for example.
	Phase string
	// Done and Total count its work. Total is 0 where it is not known.
	Done, Total int64
}

// report calls s.Progress, and returns its panic as an error.
func (s *Settings) report(phase string, done, total int64) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("gradient: Settings.Progress panicked: %v\n\n%s", p, debug.Stack())
		}
	}()
	s.Progress(Progress{phase, done, total})
	return nil
}

const defaultMemory, defaultMaxRuns = 256 << 20, 32

// resolve returns a checked copy of s with the defaults filled in.
func (s *Settings) resolve() (Settings, error) {
	var r Settings
	if s != nil {
		r = *s
	}
	switch {
	case r.Memory < 0:
		return r, fmt.Errorf("gradient: Settings.Memory is %d; it must be a number of bytes, or 0 for the default", r.Memory)
	case r.MaxRuns < 0:
		return r, fmt.Errorf("gradient: Settings.MaxRuns is %d; it must be positive, or 0 for the default", r.MaxRuns)
	case r.Workers < 0:
		return r, fmt.Errorf("gradient: Settings.Workers is %d; it must be positive, or 0 for the default", r.Workers)
	}
	if r.Spill != nil {
		r.Spill = new(*r.Spill)
		if r.Spill.Limit < 0 {
			return r, fmt.Errorf("gradient: Settings.Spill.Limit is %d; it must be a number of bytes, or 0 for none", r.Spill.Limit)
		}
		if _, err := r.Spill.Codec.MarshalText(); err != nil {
			return r, fmt.Errorf("gradient: Settings.Spill.Codec: %w", err)
		}
	}
	if r.Compression != nil {
		r.Compression = new(*r.Compression)
		if c := r.Compression; c.Method < 0 || c.Method > sparse.Acyclic || c.Order < 0 || c.Order > sparse.Saturation {
			return r, fmt.Errorf("gradient: Settings.Compression has no such method and order as %v and %v", c.Method, c.Order)
		}
	}
	r.MaxRuns = cmp.Or(r.MaxRuns, defaultMaxRuns)
	r.Memory, r.Workers = cmp.Or(r.Memory, defaultMemory), cmp.Or(r.Workers, runtime.GOMAXPROCS(0))
	return r, cmp.Or(checkChoice("Mode", modeNames, int(r.Mode)), checkChoice("Direction", directionNames, int(r.LocalOrder)))
}
