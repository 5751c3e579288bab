// Package run runs the user's function for the engine: on one tape, with
// cancellation and progress, and counting how often.
//
// A pass supplies a [Recorder], which takes the rows. When it finds that it cannot
// use the run after all, the function is left to finish on a passive tape. Only an
// error that the user will see unwinds it.
package run

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/store"
)

// A Runner is the function and its settings, with the call that is under way.
type Runner struct {
	*job.Config
	Call *job.Call
	Tape *record.Tape

	// Compiling says how the next runs treat compiled adjoints.
	Compiling Compiling
	host      host

	recorder Recorder
	stopped  error // why the function was left to finish
	phase    string
	total    int64 // edges that the phase has to go through, or 0
	reported int64 // and how many it had at the last report of progress
}

// A Recorder takes the rows of a run.
type Recorder interface {
	// Full is called when a row does not fit the tape. It takes rows from the
	// tape, or gives it more room. It may call [mem.Fail].
	Full() error
}

// The errors that end a pass, but not the call. A shortage is the third.
var (
	// ErrChanged means that the run has another structure than was analysed.
	ErrChanged = errors.New("iterative: the structure changed")
	// ErrDeclined means that the call's report has news which calls for another strategy.
	ErrDeclined = errors.New("iterative: another strategy is due")
)

// NotRepeatable returns the error of runs at one point that differ as described.
func NotRepeatable(how string) error {
	return fmt.Errorf("%w: %s; do not draw random numbers, range over a map or keep state between runs, "+
		"or use mode Auto with a budget that holds the whole run", job.ErrNotRepeatable, how)
}

// LookAhead is how many edges a pass goes on for after its store has overflowed, only
// to count what it needs. They take some seconds.
const LookAhead = 1 << 30

// ActiveBlock names the buffers of a block in a shortage.
const ActiveBlock = "the active block"

// New returns a runner, which holds no memory of the budget.
func New(c *job.Config) *Runner {
	// Every operation writes to the tape, so it shares no cache line with another's.
	padded := new(struct {
		_    [64]byte
		tape record.Tape
		_    [64]byte
	})
	r := &Runner{Config: c, Tape: &padded.tape}
	r.host.init(r)
	return r
}

// Opened returns what a constructor has made or, if it failed, closes that.
func Opened[T interface{ Close() }](made T, err error) (T, error) {
	if err != nil {
		made.Close()
		var none T
		return none, err
	}
	return made, nil
}

// Part returns a budget for memory that is freed together.
func (r *Runner) Part() *mem.Budget { return r.Budget.Part(r.Budget.Limit()) }

// Lanes returns the number of keys that each value has.
func (r *Runner) Lanes() int {
	if r.Detail == record.SecondOrder {
		return 2
	}
	return 1
}

// Run runs the function once, as a phase of so many edges or of an unknown number.
func (r *Runner) Run(recorder Recorder, phase string, total int64) error {
	r.Begin(phase, total)
	r.recorder, r.stopped = recorder, nil
	r.Call.Runs++
	r.Tape.Begin(r, r.N, r.Detail)
	r.Tape.AnyOrder, r.Tape.Host = r.AnyOrder, &r.host
	err := job.Run(r.Tape, r.F, r.Vars, r.Call.Y[:r.M], r.Call.X)
	r.recorder = nil
	if r.stopped != nil && (err == nil || mem.IsShortage(err)) { // a compiled call may unwind after its shortage
		err = r.stopped
	}
	return r.host.end(err)
}

// Rewrite is for [store.Stack.SetRewrite]. It calls pass, which must make one more
// Run, in the middle of a sweep, and sees that the value is the same.
func (r *Runner) Rewrite(pass func() error) error {
	phase, total, reported := r.phase, r.total, r.reported
	report, value := r.Call.Report, r.Call.Y[0]
	err := pass()
	r.phase, r.total, r.reported = phase, total, reported
	report.Multiplications = r.Call.Multiplications
	r.Call.Report = report
	if err == ErrChanged || err == nil && math.Float64bits(r.Call.Y[0]) != math.Float64bits(value) {
		return store.ErrDiffers
	}
	return err
}

// Again is the phase of such a run.
const Again = "running again"

// Describe notes in the call's report if a full stack has spilled, beside so many
// other bytes, or takes further runs.
func (r *Runner) Describe(s *store.Stack, spilled int64) {
	report := &r.Call.Report
	switch {
	case s.Spilled() > 0:
		report.Strategy, report.Spilled = job.Spill, max(report.Spilled, spilled+s.Spilled())
	case s.Windows() > 1:
		report.Strategy = job.Rerun
	}
}

// stop lets the function finish without recording. Run then returns err.
func (r *Runner) stop(err error) {
	r.stopped = cmp.Or(r.stopped, err)
	r.Tape.SetPassive()
}

// Full implements [record.Sink].
func (r *Runner) Full() error {
	err := r.makeRoom()
	switch {
	case err == ErrChanged, err == ErrDeclined, err == store.ErrEnough, mem.IsShortage(err):
		r.stop(err)
		return nil
	case err != nil:
		return err
	}
	return r.Poll()
}

func (r *Runner) makeRoom() (err error) {
	defer mem.Catch(&err)
	return r.recorder.Full()
}

// Poll implements [record.Sink].
func (r *Runner) Poll() error {
	t := r.Tape
	return r.Advance(int64(t.Base-t.First) + int64(t.N-r.N-1) + r.host.work)
}

// Begin starts a phase.
func (r *Runner) Begin(phase string, total int64) { r.phase, r.total, r.reported = phase, total, 0 }

// Advance reports the progress of the phase now and then, and returns the context's error.
func (r *Runner) Advance(done int64) error {
	if r.Progress != nil && done-r.reported >= 1<<20 {
		r.reported = done
		if err := r.Progress(r.phase, done, r.total); err != nil {
			return err
		}
	}
	return r.Err()
}

// Err returns the context's error. Any goroutine may call it.
func (r *Runner) Err() error { return r.Call.Ctx.Err() }
