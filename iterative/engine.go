package iterative

import (
	"errors"
	"fmt"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
)

// An Engine differentiates one function, and reuses its symbolic work from call
// to call. It is not safe for concurrent use.
//
// Inside, failures travel as panics from [mem.Fail] to the [mem.Catch] of the
// nearest entry point, sink or worker.
type Engine struct {
	config
	tape *record.Tape

	whole    wholeTape
	analysis *analysis // nil until a symbolic pass is needed
	tight    bool      // it has the shortest blocks, as the last resort of one call
	fresh    bool      // it was made in this call
	work     work      // what the last route left for the next call
	hessian  *hessian  // nil until it is asked for

	call     *job.Call
	dst      []float64 // of the gradient
	first    uint64    // the vertex number of the first input of a numeric pass
	phase    string
	total    int64 // edges that the phase has to go through, or 0
	reported int64 // and how many it had at the last report of progress
}

type config = job.Config

// New returns an engine. It holds no memory until it is used.
func New(c *job.Config) *Engine {
	// Every operation writes to the tape, so it shares no cache line with another's.
	padded := new(struct {
		_    [64]byte
		tape record.Tape
		_    [64]byte
	})
	e := &Engine{config: *c, tape: &padded.tape}
	e.whole = wholeTape{Engine: e, budget: e.Budget.Part(e.Budget.Limit())}
	e.work.budget = e.Budget.Part(e.Budget.Limit())
	return e
}

// Shed frees some of the memory that the engine holds between calls, what is
// cheapest to rebuild first, and reports whether it held any.
func (e *Engine) Shed() bool {
	held := e.Budget.Used()
	e.whole.drop()
	if e.work.drop(); e.Budget.Used() == held {
		e.forget()
	}
	return held > 0
}

// Close frees all memory and files. The engine can still be used.
func (e *Engine) Close() {
	e.whole.drop()
	e.forget()
}

// forget drops the analysis and all that depends on it.
func (e *Engine) forget() {
	e.forgetHessian()
	e.work.drop()
	if e.analysis != nil {
		e.analysis.close()
		e.analysis = nil
	}
	e.tight = false
}

// lanes returns the number of keys that each value has.
func (e *Engine) lanes() int {
	if e.Detail == record.SecondOrder {
		return 2
	}
	return 1
}

// run runs the function once.
func (e *Engine) run(sink record.Sink) error {
	e.reported = 0
	e.tape.Begin(sink, e.N, e.Detail)
	return job.Run(e.tape, e.F, e.Vars, e.call.Y[:e.M], e.call.X)
}

// poll reports progress now and then, and returns the context's error.
func (e *Engine) poll(done int64) error {
	if e.Progress != nil && (done < e.reported || done-e.reported >= 1<<20) {
		e.reported = done
		if err := e.Progress(e.phase, done, e.total); err != nil {
			return err
		}
	}
	return e.call.Ctx.Err()
}

// pollRecording is poll while the function runs.
func (e *Engine) pollRecording() error {
	t := e.tape
	return e.poll(int64(t.Base-t.First) + int64(t.N-e.N-1))
}

// analysed calls try until it has worked on an analysis that fits the run.
func (e *Engine) analysed(try func()) error {
	if e.tight {
		e.forget() // so that this call does not depend on how the last one went
	}
	var roomy error // the shortage that made the blocks tight, which has the better advice
	for made := 0; ; {
		if e.fresh = e.analysis == nil; e.fresh {
			made++
			e.whole.drop()
			if err := e.analyse(); err != nil {
				e.forget()
				return e.explain(err)
			}
		}
		a := e.analysis
		e.call.Report = job.Report{
			Structure: a.hash, Operations: a.rows, Edges: a.edges, Blocks: a.blocks, Live: a.live,
			Spilled: a.log.stack.Spilled() + a.schedule.stack.Spilled(),
		}
		err := catch(try)
		if err == nil {
			return nil
		}
		// A run that stops half way leaves rows and files in any state.
		e.work.drop()
		changed := errors.Is(err, errChanged)
		if !changed && !isShortage(err) && !isDiskFault(err) {
			return err
		}
		tighter := e.Mode == job.Auto && !e.tight && e.fresh && isShortage(err) &&
			a.longest > shortestBlock && e.denseBytes(e.N) < e.Budget.Limit()
		tight := e.tight
		e.forget()
		switch {
		case tighter:
			// Panels may fit beside shorter blocks.
			e.tight, made, roomy = true, 0, e.explain(err)
		case changed && made == 2:
			return errNotRepeatable
		case changed:
			// After a fresh analysis, a second one finds any Var that was kept from it.
			e.tight = tight
		case tight && isShortage(err):
			return roomy
		case e.fresh || isDiskFault(err):
			return e.explain(err)
		}
		// A shortage may have come of following an analysis that no longer holds.
	}
}

var errNotRepeatable = fmt.Errorf("%w: two runs at the same x did different operations; "+
	"do not draw random numbers, range over a map or keep state between runs, "+
	"or use mode Auto with a budget that holds the whole tape", job.ErrNotRepeatable)

func catch(f func()) (err error) {
	defer mem.Catch(&err)
	f()
	return nil
}

func check(err error) {
	if err != nil {
		mem.Fail(err)
	}
}
