package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// A Problem is a sum of squares, in the two forms that methods ask for.
type Problem struct {
	Cost      tape.Func       // the sum
	Residuals tape.VectorFunc // what is squared
	M         int             // the number of residuals
	Start     []float64

	Evaluator *gradient.Evaluator // in place of Cost, for methods that need no residuals
}

// An Outcome says how a minimization ended.
type Outcome struct {
	X []float64 `json:"-"` // the best point found
	F float64   `json:"-"` // the cost there, or +Inf

	Method     configs.Method `json:"method"`
	Converged  bool           `json:"converged"`
	Status     string         `json:"status"`
	Iterations int            `json:"iterations"`
	Seconds    float64        `json:"seconds"`
	Usage

	history []optadapter.Iteration
}

// Usage says what the derivatives took.
type Usage struct {
	Strategy     string `json:"strategy"`
	Analyses     int    `json:"analyses"`
	Runs         int    `json:"runs"`
	Operations   int64  `json:"operations"`
	BudgetBytes  int64  `json:"budget_bytes"`
	PeakBytes    int64  `json:"peak_bytes"`
	TapeBytes    int64  `json:"tape_bytes"`
	SpilledBytes int64  `json:"spilled_bytes"`

	maySpill bool
	compiled bool
}

// NewUsage returns the Usage of no evaluation under the given settings.
func NewUsage(s *gradient.Settings) Usage {
	return Usage{BudgetBytes: s.Memory, maySpill: s.Spill != nil}
}

// Add takes in the statistics of one more evaluation.
func (u *Usage) Add(s gradient.Stats) {
	if s.Operations > 0 {
		u.Strategy, u.compiled = s.Strategy.String(), s.Compiled > 0
	}
	u.Analyses, u.Runs = s.Analyses, max(u.Runs, s.Runs)
	u.Operations = max(u.Operations, s.Operations)
	u.PeakBytes = max(u.PeakBytes, s.PeakBytes)
	u.TapeBytes = max(u.TapeBytes, s.TapeBytes)
	u.SpilledBytes = max(u.SpilledBytes, s.SpilledBytes)
}

// Stage shows what the program is doing, until the next stage or iteration.
func (j *Job) Stage(format string, args ...any) { j.display.begin(fmt.Sprintf(format, args...)) }

// Progress shows how far the stage has come.
func (j *Job) Progress(phase string, done, total int) {
	j.display.within(gradient.Progress{Phase: phase, Done: int64(done), Total: int64(total)})
}

// CheckOptimizer reports what Minimize would refuse in the settings for n variables.
func (j *Job) CheckOptimizer(n int) (err error) {
	if j.Config.Optimizer.Method == configs.LeastSquares {
		_, err = j.Config.FitSettings(n)
	} else {
		_, err = j.Config.Settings(n)
	}
	if err != nil {
		return refusal{err}
	}
	return nil
}

// Minimize solves p by the configured method. A run that was interrupted, or that
// failed after some progress, returns its best point together with the error.
func (j *Job) Minimize(ctx context.Context, p Problem) (*Outcome, error) {
	if err := j.CheckOptimizer(len(p.Start)); err != nil {
		return nil, err
	}
	c := j.Config
	o := &Outcome{X: slices.Clone(p.Start), F: math.Inf(1), Method: c.Optimizer.Method, Usage: NewUsage(&c.Gradient)}
	j.Stage("minimizing by %s", o.Method)
	start := time.Now()
	var err error
	if o.Method == configs.LeastSquares {
		err = j.leastSquares(ctx, p, o)
	} else {
		err = j.descend(ctx, p, o)
	}
	o.Seconds = time.Since(start).Round(time.Millisecond).Seconds()
	switch {
	case err == nil:
	case ctx.Err() != nil:
		o.Converged, o.Status = false, "Interrupted"
	case len(o.history) == 0:
		return nil, err
	default:
		o.Converged, o.Status = false, "Failure"
	}
	j.outcome = o
	return o, err
}

func (j *Job) record(o *Outcome, it optadapter.Iteration) {
	o.history, o.Iterations = append(o.history, it), it.MajorIterations
	j.Stage("iteration %d, cost %.6g", it.MajorIterations, it.F)
}

func (j *Job) descend(ctx context.Context, p Problem, o *Outcome) error {
	e := p.Evaluator
	if e == nil {
		var err error
		if e, err = gradient.New(p.Cost, &j.Config.Gradient); err != nil {
			return err
		}
		defer e.Close()
	}
	j.Config.OnIteration = func(it optadapter.Iteration, _ []float64) error {
		o.Add(e.Stats())
		j.record(o, it)
		return nil
	}
	s, err := j.Config.Settings(len(p.Start))
	if err != nil {
		return err
	}
	s.Gradient = nil // e has them.
	result, err := optadapter.MinimizeEvaluator(ctx, e, p.Start, s)
	o.X, o.F, o.Converged, o.Status = result.X, result.F, !result.Status.Early(), result.Status.String()
	if at := e.Stats().NonFinite; at != "" {
		j.Notef("the gradient is not finite: %s", at)
	}
	if errors.Is(err, optadapter.ErrNotConverged) && result.Status != optimize.Failure {
		return nil // A limit that the user set is no failure, and the report names it.
	}
	return err
}

func (j *Job) leastSquares(ctx context.Context, p Problem, o *Outcome) error {
	j.Config.OnIteration = func(it optadapter.Iteration, _ []float64) error {
		j.record(o, it)
		return nil
	}
	s, err := j.Config.FitSettings(len(p.Start))
	if err != nil {
		return err
	}
	fit, err := optadapter.LeastSquares(ctx, p.Residuals, p.M, p.Start, s)
	if fit == nil {
		return err
	}
	o.X, o.F, o.Converged, o.Status = fit.X, fit.Cost, err == nil, fit.Status.String()
	o.Add(fit.Stats)
	if len(fit.Undetermined) > 0 {
		j.Notef("%s", fit.Message)
	}
	if status := limitReached(j.Config.Optimizer, fit.Counts); errors.Is(err, optadapter.ErrNotConverged) && status != optimize.NotTerminated {
		o.Status, err = status.String(), nil // As with the other methods, a limit is no failure.
	}
	return err
}

func limitReached(limits configs.Optimizer, s optimize.Stats) optimize.Status {
	switch {
	case limits.MaxIterations > 0 && s.MajorIterations >= limits.MaxIterations:
		return optimize.IterationLimit
	case limits.MaxEvaluations > 0 && s.FuncEvaluations >= limits.MaxEvaluations:
		return optimize.FunctionEvaluationLimit
	case limits.MaxTime > 0 && s.Runtime >= limits.MaxTime:
		return optimize.RuntimeLimit
	}
	return optimize.NotTerminated
}

// PrintOptimizer writes the line of a report that says how the run ended.
func (o *Outcome) PrintOptimizer(w io.Writer) {
	end := "converged"
	if !o.Converged {
		end = "not converged\n\t" + o.Status + ": this is the best point so far"
	}
	fmt.Fprintf(w, "optimizer\t%s, %s in %.1f s, %s\n", o.Method, english.Plural(o.Iterations, "iteration", ""), o.Seconds, end)
}

// PrintUsage writes the lines of a report on the derivatives, if any was completed.
func (u Usage) PrintUsage(w io.Writer) {
	if u.Operations == 0 {
		return
	}
	size := func(n int64) string { return humanize.IBytes(uint64(n)) }
	if u.compiled {
		fmt.Fprintf(w, "derivatives\tby compiled code, strategy %q\n", u.Strategy)
	} else {
		fmt.Fprintf(w, "derivatives\t%s operations each, strategy %q\n", humanize.Comma(u.Operations), u.Strategy)
		fmt.Fprintf(w, "analyses\t%s served all iterations\n", english.Plural(u.Analyses, "symbolic analysis", "symbolic analyses"))
	}
	if u.Strategy == gradient.Rerun.String() {
		fmt.Fprintf(w, "\tto fit the budget, the model ran up to %d times for one; more --memory or a --spill avoids that\n", u.Runs)
	}
	fmt.Fprintf(w, "memory\t%s of the %s budget", size(u.PeakBytes), size(u.BudgetBytes))
	if u.SpilledBytes > 0 {
		fmt.Fprintf(w, ", and %s on disk", size(u.SpilledBytes))
	}
	if u.TapeBytes > u.PeakBytes {
		fmt.Fprintf(w, "; a whole tape would take %s", size(u.TapeBytes))
	}
	fmt.Fprintln(w)
	if u.maySpill && u.SpilledBytes == 0 {
		fmt.Fprintln(w, "disk\tnot needed: all that had to be kept fitted in memory")
	}
}
