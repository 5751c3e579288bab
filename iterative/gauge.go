package iterative

import (
	"errors"
	"math"

	"github.com/tapefold/tapefold/internal/mem"
)

// Whether kept blocks fit depends on how many of their coefficients vary, which
// no analysis knows. Finding out by trying would waste a pass on every call, and
// going by the last call would make the bits depend on it. So every pass, whether
// it keeps or folds, measures the variation in the same way. Mode Auto guesses
// the route from the last call, and does the pass again if the gauge says
// otherwise.
type gauge struct {
	first   []float64 // the coefficients of the first block of the commonest kind
	blocks  int       // of that kind
	edges   int64     // in those that were compared with it
	changed int64     // coefficients that differed
}

// errMisjudged ends a pass whose gauge asks for another route.
var errMisjudged = errors.New("iterative: another route is due")

const gaugeEvery = 32 // blocks

func (g *gauge) reset() { g.blocks, g.edges, g.changed = 0, 0, 0 }

// measure takes a block of the commonest kind. Plans for keeping and for folding
// order its coefficients differently, but have the same ones.
func (g *gauge) measure(edges int, coefs []float64) {
	switch g.blocks++; {
	case g.blocks == 1:
		g.first = append(g.first[:0], coefs...)
	case g.blocks%gaugeEvery == 2:
		g.edges += int64(edges)
		for k, c := range coefs {
			if math.Float64bits(c) != math.Float64bits(g.first[k]) {
				g.changed++
			}
		}
	}
}

// yieldAt returns the bytes of kept blocks above which folding is better, if they
// do not fit in memory.
func (e *Engine) yieldAt(columns int) int64 {
	switch {
	case e.denseBytes(columns) > e.analysis.room/2:
		return math.MaxInt64
	case e.Disk == nil:
		return 0
	}
	return int64(float64(e.analysis.edges) * float64(columns) / columnsPerByte)
}

// columnsPerByte is how many columns a recorded edge can be folded over in the
// time that it takes to compress a byte, write it, read it and restore it.
const columnsPerByte = 128

// judge reads the gauge of a pass that has gone the given way, and fails with
// errMisjudged if Auto should have kept and has not tried to, or the reverse.
func (e *Engine) judge(p *pass, way way, g *goal) {
	if !g.gauged {
		return
	}
	// The codecs take about a third off smooth numbers, and the store has about
	// two thirds of the budget.
	bytes := 8 * 2 / 3.0 * float64(p.gauge.changed) / float64(max(1, p.gauge.edges)) * float64(e.analysis.edges)
	guess := g.memory.outgrown
	g.memory.outgrown = bytes > float64(max(e.Budget.Limit()/3*2, e.yieldAt(g.seed.columns)))
	if guess && !g.memory.outgrown || way == byYielding && g.memory.outgrown {
		mem.Fail(errMisjudged)
	}
}
