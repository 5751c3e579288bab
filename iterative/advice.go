package iterative

import (
	"math"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/census"
	"github.com/tapefold/tapefold/iterative/internal/fold"
	"github.com/tapefold/tapefold/iterative/internal/keep"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/stream"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// advise returns the error of a call that no way fits. Its figure is the least budget
// that some strategy is sure of. What a strategy needed when it gave up is only a
// lower bound, unless it was a store that went on counting.
func (e *Engine) advise(short *mem.Shortage) error {
	f := e.factsOf(&e.task, false)
	need, sure := max(onScheduleBudget(short.Need), 2*f.limit, 64<<10), false
	if f.goal == forGradient && !f.shared {
		e.closeStrategy()
		e.runner.Compiling = run.Recording
		counted, err := census.Take(e.runner)
		if err != nil && !mem.IsShortage(err) {
			return err
		}
		// A log that could not even be begun says nothing of its size.
		log := f.shortages[analyse]
		sure = err == nil && (f.streams || log == nil || log.Spill)
		if sure {
			need = max(f.sureBudget(counted, e.N, e.runner.Lanes()), f.limit+f.limit/8) + e.runner.Call.Charged*5/4
		}
	}
	advice := *short
	advice.Need, advice.Counted = need, sure
	advice.Rerun = sure && short.Counted && short.Spill && f.mode == job.Auto
	return &advice
}

func (f *facts) sureBudget(counted census.Counts, inputs, lanes int) int64 {
	c := f.counts
	var analysis int64
	if c.Blocks == 0 {
		c = symbolic.Counts{Inputs: inputs, Lanes: lanes, Live: counted.Live * 9 / 8, LiveInputs: counted.LiveInputs * 9 / 8, Reach: math.MaxInt32}
		analysis = min(onScheduleBudget(f.needOf(analyse)/2), 16*counted.Edges+64<<10)
		c.Room = f.limit
		if log := f.shortages[analyse]; log != nil && !log.Spill {
			analysis = math.MaxInt64
		}
	}
	onSchedule := func(bytes int64) int64 { return max(analysis, onScheduleBudget(bytes)+2*(f.limit-c.Room)) }
	// stored returns what the store of a way counted, or else a bound.
	stored := func(w way, bound int64) int64 {
		if s := f.shortages[w]; s != nil && s.Counted {
			return s.Need
		}
		if f.disk {
			return 0
		}
		return bound / f.windows
	}

	need := int64(math.MaxInt64 / 2)
	consider := func(when bool, budget int64) {
		if when {
			need = min(need, budget)
		}
	}
	folded := fold.MostBytes(&c, inputs)
	if s := f.shortages[bySparseRows]; s != nil && s.Counted {
		folded = min(folded, s.Need)
	}
	kept := keep.SweepBytes(&c) + stored(byKeeping, (16*counted.Varying+counted.Edges)*int64(2*lanes-1))
	kept += min(4*counted.Edges, 2<<20) / f.windows // longer blocks repeat less in a short run
	consider(f.mode != job.Global, onSchedule(folded))
	consider(!f.mode.Folds() || f.disk, onSchedule(kept))
	consider(f.streams, stream.Budget(stored(byStream, 5*counted.Edges+8*counted.Varying), inputs, c.Live))
	consider(!f.mode.Folds(), (counted.Edges+int64(inputs))*int64(32*lanes-8)*3/2)
	for _, w := range [...]way{compilingPlainly, compilingCompressed} {
		consider(f.shortages[w] != nil && f.shortages[w].Counted, f.needOf(w)*5/4+64*int64(inputs)+16<<10)
	}
	return need
}

func (l *lessons) needOf(w way) int64 {
	if s := l.shortages[w]; s != nil {
		return s.Need
	}
	return 0
}

// onScheduleBudget estimates the budget that leaves so many bytes beside the active
// block, the plans and the analysis, which all grow with it at first.
func onScheduleBudget(bytes int64) int64 {
	bytes = min(bytes, math.MaxInt64/8)
	return bytes + bytes/4 + min(bytes+bytes/2, 12<<20) + 40<<10
}
