package iterative

import (
	"cmp"
	"errors"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/store"
	"github.com/tapefold/tapefold/iterative/internal/fold"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
	"github.com/tapefold/tapefold/spill"
)

// A task is a goal, with what has been learnt of the ways to it.
type task struct {
	goal goal
	seed fold.Seed
	lessons
}

type lessons struct {
	varying  float64 // the sample of the last pass: see [job.Report]
	declined bool    // keeping has been given up once in this call, on a projection

	// The ways that do not fit this structure, and those whose stores overflowed
	// in this call. That depends on how well numbers compress, and so on the point.
	tooLarge, overflowed ways
	shortages            [wayCount]*mem.Shortage // of those
}

// knowledge is what the passes have shown of a run. At the start of a call it is
// that of the last one, and so only a guess.
type knowledge struct {
	fresh      bool            // it all comes from this call
	edges      int64           // at least
	structure  uint64          // the hash by which a strategy without analysis knows the run
	counts     symbolic.Counts // zero until it has been analysed
	longest    int64           // unless 0, the length of its blocks, which the policy chose
	novelty    float64         // of its first blocks
	wasLong    bool            // the last structure was analysed, so this one is likely to be
	compilable bool            // it has calls of compiled adjoints
}

// solve follows the policy until a pass confirms the choice that led to it, and
// then has finish take the result. So a guess from an earlier call can cost a run,
// but it cannot change the bits.
//
// The finish of an entry point may solve further tasks on the analysis. If that
// no longer holds, they leave it to the entry point to begin anew.
func (e *Engine) solve(t *task, finish func(strategy) error) error {
	var (
		call         = e.runner.Call
		report       = call.Report
		outermost    = t == &e.task
		changes      int
		unrepeatable error
	)
	t.overflowed, t.declined = 0, false
	for {
		f := e.factsOf(t, unrepeatable != nil)
		c := choose(&f)
		if c.way == noWay && outermost && !e.known.fresh && unrepeatable == nil {
			e.Close() // what ruled the ways out was learnt of another run
			continue
		}
		if c.way == noWay {
			return cmp.Or(unrepeatable, t.shortage(&f))
		}

		call.Report = report
		warm := e.holds(c, t)
		s, err := e.attempt(c, t)
		if err == nil {
			f = e.factsOf(t, unrepeatable != nil)
			confirmed := choose(&f)
			if c.way == analyse || confirmed.way != c.way {
				continue
			}
			call.Reason = confirmed.reason
			if call.Compiled > 0 && c.way == byWholeTape {
				call.Reason = "calls of generated code ran as compiled adjoints, and what else there is fits a whole tape"
			}
			err = mem.Try(func() { mem.Check(finish(s)) })
		}
		if err == nil {
			return nil
		}

		// A pass that stops half way leaves its buffers and files in any state.
		e.closeStrategy()
		failed := c.way
		if stack, is := err.(run.StackShortage); is {
			failed, err = c.compiling, stack.Shortage
		}
		if err == store.ErrDiffers {
			err = run.NotRepeatable("the function had to run again for lack of memory, and did not do the same as before")
		}
		short, isShort := err.(*mem.Shortage)
		switch {
		case err == run.ErrDeclined:
		case err == record.ErrRecordInstead && c.compiling != noWay:
			t.tooLarge |= 1<<compilingPlainly | 1<<compilingCompressed
		case isShort && warm && (!short.Spill || failed != c.way):
			// What an earlier call left must not decide whether this one fits.
		case isShort:
			t.ruleOut(failed, short)
		case !outermost:
			return err
		case err == run.ErrChanged:
			// After one fresh analysis, a second finds any Var that was kept from it.
			if e.known.fresh {
				changes++
			}
			if changes == 2 {
				unrepeatable = run.NotRepeatable("two runs at the same x did different operations")
			}
			e.Close()
			e.known.wasLong = c.way.followsSchedule() && unrepeatable == nil
		case errors.Is(err, job.ErrNotRepeatable) && !errors.Is(err, job.ErrPanic) && unrepeatable == nil:
			unrepeatable = err
			e.Close()
		case errors.Is(err, spill.ErrDisk) || errors.Is(err, spill.ErrCorrupt) || errors.Is(err, spill.ErrLimit):
			e.Close()
			return err
		default:
			return err
		}
	}
}

func (t *task) ruleOut(w way, s *mem.Shortage) {
	if s.Varies && w != analyse {
		t.overflowed |= 1 << w
	} else {
		t.tooLarge |= 1 << w
	}
	t.shortages[w] = s
}

// shortage returns the error of a task that has no way left.
func (t *task) shortage(f *facts) error {
	s, spill := mem.Shortage{What: "the whole tape"}, false
	for _, short := range t.shortages {
		if short == nil {
			continue
		}
		// A store that overflowed has a cure to name.
		if s.Need == 0 || short.Spill && !s.Spill || short.Spill == s.Spill && short.Need < s.Need {
			s = *short
		}
		spill = spill || short.Spill
	}
	s.Folding = f.mode.Folds() && !f.disk && s.What == vectors.What
	s.Spill, s.Varies = spill || s.Folding, t.overflowed != 0
	return &s
}

// holds reports whether the last strategy serves a choice.
func (e *Engine) holds(c choice, t *task) bool {
	return e.last.strategy != nil && e.last.way == c.way && e.last.task == t && (c.way != byWholeTape || e.last.most == c.most)
}

// attempt makes the pass of a choice, and learns from it.
func (e *Engine) attempt(c choice, t *task) (strategy, error) {
	k, report := &e.known, &e.runner.Call.Report
	e.runner.Compiling = run.Recording
	if c.compiling != noWay {
		e.runner.Compiling = run.Plainly + run.Compiling(c.compiling-compilingPlainly)
	}
	switch {
	case c.way == analyse:
		return nil, e.analyse(c.most)
	case c.way.followsSchedule() && e.analysis == nil:
		// It has made room for a strategy that was no use after all.
		return nil, cmp.Or(e.analyse(k.longest), run.ErrDeclined)
	case c.way.followsSchedule():
		a := e.analysis
		_, spilled := a.Size()
		report.Structure, report.Spilled = a.Hash, max(report.Spilled, spilled)
		report.Operations, report.Edges, report.Blocks, report.Live = a.Rows, a.Edges, a.Blocks, a.Live
	}
	if c.way == byAnalysis {
		return nil, nil
	}

	if !e.holds(c, t) {
		e.closeStrategy()
		if !c.way.followsSchedule() {
			e.closeAnalysis()
		}
		s, err := e.open(c, t)
		if err != nil {
			return nil, err
		}
		e.last.strategy, e.last.way, e.last.most, e.last.task = s, c.way, c.most, t
	}
	if s, declines := e.last.strategy.(interface{ SetMost(int64) }); declines {
		s.SetMost(c.most)
	}
	err := e.last.Run()
	switch {
	case err != nil && err != run.ErrDeclined:
	case c.way.followsSchedule() && err != nil && report.Compilable && c.compiling != noWay:
		err = run.ErrChanged // the analysis met no such call
	case c.way.followsSchedule():
		t.varying, t.declined = report.Varying, t.declined || err != nil
	case err != nil && k.fresh && k.counts.Blocks > 0 && report.Edges > k.edges:
		err = run.ErrChanged // the analysis has just said that it would fit
	default:
		if !k.fresh && (err != nil || k.structure != report.Structure) {
			*k, t.lessons = knowledge{fresh: true}, lessons{}
		}
		k.edges, k.structure, k.novelty = report.Edges, report.Structure, report.Novelty
		k.compilable = k.compilable || report.Compilable
	}
	return e.last.strategy, err
}

// analyse makes the symbolic pass, with blocks of at most so many edges unless that is 0.
func (e *Engine) analyse(longest int64) (err error) {
	if !e.known.fresh {
		e.Close()
		e.known.wasLong = true
		return nil // the choice was a guess, so it is made anew
	}
	e.closeStrategy()
	e.closeAnalysis()
	k := &e.known
	k.longest = longest
	e.analysis, err = symbolic.Analyse(e.runner, int(longest), e.probed())
	k.wasLong = false
	k.compilable = k.compilable || e.runner.Call.Compilable
	if err == nil {
		k.counts, k.edges, k.novelty = e.analysis.Counts, e.analysis.Edges, e.runner.Call.Novelty
	}
	return err
}
