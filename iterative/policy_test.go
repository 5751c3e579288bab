package iterative

import (
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

func TestPolicy(t *testing.T) {
	const mib = 1 << 20
	// A regular run of ten million edges on a state of 300 values, under 64 MiB.
	regular := func() facts {
		return facts{
			limit: 64 * mib, windows: 1, goal: forGradient, columns: 300, sweeps: true, shortTape: job.ShortRun, longTape: 2 * mib,
			knowledge: knowledge{edges: 1e7, counts: symbolic.Counts{
				Inputs: 300, Outputs: 1, Lanes: 1, Blocks: 700, Edges: 1e7, Longest: 16000, Widest: 300, Live: 300, LiveInputs: 300,
				Distinct: symbolic.Tally{Blocks: 3, Edges: 48000}, Repeated: symbolic.Tally{Blocks: 1, Edges: 16000}, Room: 63 * mib,
			}},
		}
	}
	type change = func(*facts)
	var (
		unknown   = func(f *facts) { f.knowledge = knowledge{} }
		long      = func(f *facts) { f.knowledge = knowledge{edges: job.ShortRun + 1} }
		narrow    = func(f *facts) { f.columns = 4 }
		wide      = func(f *facts) { f.columns, f.counts.LiveInputs = 16384, 16384 }
		varying   = func(f *facts) { f.varying = 1 }
		disk      = func(f *facts) { f.disk = true }
		irregular = func(f *facts) { f.edges, f.counts.Edges, f.counts.Distinct.Edges = 2e6, 2e6, 2e6 }
		tight     = func(f *facts) { f.columns, f.counts.LiveInputs = 2800, 2800 }
		random    = func(f *facts) { f.unrepeatable = true }
		streams   = func(f *facts) { f.streams = true }
		novel     = func(part float64) change { return func(f *facts) { f.streams, f.novelty = true, part } }
		again     = func(f *facts) { f.windows = 32 }
		huge      = func(f *facts) { f.edges = 1e8 }
		compiled  = func(f *facts) { f.streams, f.compilable = true, true }
		mode      = func(m job.Mode) change {
			return func(f *facts) {
				f.mode = m
				if m.Folds() {
					f.shortTape, f.longTape = 0, 0
				}
			}
		}
		aim = func(g goal) change { return func(f *facts) { f.goal, f.shortTape, f.longTape = g, 0, 0 } }
		not = func(w way) change { return func(f *facts) { f.tooLarge |= 1 << w } }
	)
	for _, c := range []struct {
		name    string
		changes []change
		want    way
	}{
		{"a first call", []change{unknown}, byWholeTape},
		{"a first call that must fold", []change{unknown, mode(job.Block)}, analyse},
		{"a long run", []change{long}, analyse},
		{"no room to analyse", []change{long, not(analyse)}, byWholeTape},
		{"many inputs", nil, byKeeping},
		{"few inputs", []change{narrow}, byPanels},
		{"few inputs in Global", []change{narrow, mode(job.Global)}, byKeeping},
		{"few inputs and too many live values", []change{narrow, not(byPanels), not(bySparseRows)}, byKeeping},
		{"blocks that outgrow the memory", []change{varying}, bySparseRows},
		{"the same, where folding beats the disk", []change{varying, disk}, bySparseRows},
		{"the same, too wide to fold", []change{varying, disk, wide}, byKeeping},
		{"rows that do not fit", []change{varying, not(bySparseRows)}, byPanels},
		{"panels that need shorter blocks", []change{tight}, analyse},
		{"blocks that have been shortened", []change{tight, func(f *facts) { f.longest = 512 }}, byKeeping},
		{"little that repeats", []change{irregular}, byWholeTape},
		{"a function that is not repeatable", []change{long, random}, byWholeTape},
		{"the same, too long", []change{random}, noWay},
		{"a folding mode", []change{mode(job.Adaptive)}, bySparseRows},
		{"a folding mode with no room", []change{mode(job.Adaptive), not(byPanels), not(bySparseRows)}, noWay},
		{"the same with a disk", []change{mode(job.Adaptive), not(byPanels), not(bySparseRows), disk}, byKeeping},
		{"first blocks that do not repeat", []change{long, novel(0.3)}, byStream},
		{"the same, too long to fit", []change{long, novel(0.3), huge, again}, analyse},
		{"first blocks that are all new", []change{long, novel(1), huge, again}, byStream},
		{"an analysis that finds little repeating", []change{irregular, streams}, byStream},
		{"a long run that is not repeatable", []change{random, streams}, byStream},
		{"nothing else left", []change{streams, not(byKeeping), not(byPanels), not(bySparseRows)}, byStream},
		{"folding before running again", []change{varying, again}, bySparseRows},
		{"running again before a wide fold", []change{varying, again, wide}, byKeeping},
		{"a changed structure", []change{unknown, func(f *facts) { f.wasLong = true }}, analyse},
		{"compiled calls in a long run", []change{long, compiled}, byStream},
		{"a stack too long, and few inputs", []change{compiled, narrow, not(compilingPlainly)}, byPanels},
		{"a stack too long, and many inputs", []change{compiled, not(compilingPlainly)}, byStream},
		{"a stack too long for a share", []change{compiled, not(compilingPlainly), func(f *facts) { f.shared = true }}, noWay},
		{"a product", []change{aim(forProduct), narrow, mode(job.Global)}, byPanels},
		{"a pattern", []change{aim(forAnalysis)}, byAnalysis},
		{"a shallow Jacobian", []change{aim(forElimination), func(f *facts) { f.static = true }}, byStatic},
		{"a Jacobian of many outputs", []change{aim(forElimination), func(f *facts) { f.sweeps = false }}, bySparseRows},
		{"colours of rows", []change{aim(forRows), mode(job.Block)}, byKeeping},
	} {
		f := regular()
		for _, change := range c.changes {
			change(&f)
		}
		if got := choose(&f); got.way != c.want {
			t.Errorf("%s: the choice is %+v, want the way %d", c.name, got, c.want)
		}
	}
}
