package iterative

import (
	"math"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/iterative/internal/fold"
	"github.com/tapefold/tapefold/iterative/internal/keep"
	"github.com/tapefold/tapefold/iterative/internal/pass"
	"github.com/tapefold/tapefold/iterative/internal/plan"
	"github.com/tapefold/tapefold/iterative/internal/static"
	"github.com/tapefold/tapefold/iterative/internal/stream"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/whole"
	"github.com/tapefold/tapefold/sparse"
)

// A strategy is a way to take one run of the function.
type strategy interface {
	// Run runs the function once, and fills in the call's report. If the strategy
	// does not serve, it returns a shortage, [run.ErrChanged] or [run.ErrDeclined].
	Run() error
	// Close frees its memory and files.
	Close()
}

// After Run, a strategy gives the results of the goals that it is chosen for.
type (
	gradienter interface{ Gradient(dst []float64) error }
	eliminator interface{ Jacobian(*sparse.CSR) error }
)

// A goal is what a task is for.
type goal uint8

const (
	forGradient goal = iota // or, at second order, a product with the Hessian
	forProduct              // with the Jacobian
	forAnalysis             // an analysis, on which the entry point goes on
	forHessian              // the same, or a whole tape

	// These start from an analysis.
	forHessianProduct
	forElimination // of a Jacobian
	forColumns     // its products with a colouring of the columns
	forRows        // or of the rows
)

// A way is a strategy, or a step towards choosing one.
type way uint8

const (
	noWay way = iota
	analyse
	byWholeTape
	byStream

	// These go with one of the two above: see [run.Compiling].
	compilingPlainly
	compilingCompressed

	// These follow the schedule of an analysis.
	byAnalysis // nothing more
	byKeeping
	byPanels
	bySparseRows
	byStatic

	wayCount
)

// ways is a set of them.
type ways uint16

func (w way) followsSchedule() bool { return w >= byAnalysis }

// A choice is what the policy decides.
type choice struct {
	way    way
	reason string
	// The most edges of a whole tape, of a stream or of an analysis's blocks, or the
	// most bytes of kept blocks that are worth going on for.
	most      int64
	compiling way // or noWay, to record the calls of compiled adjoints
}

// open returns the strategy of a choice.
func (e *Engine) open(c choice, t *task) (strategy, error) {
	r, a := e.runner, e.analysis
	switch c.way {
	case byWholeTape:
		return whole.New(r, c.most), nil
	case byStream:
		return stream.New(r, e.probed(), e.known.compilable && c.compiling != noWay)
	case byPanels:
		return fold.New(r, a, e.room(), fold.Dense, &t.seed)
	case bySparseRows:
		return fold.New(r, a, e.room(), fold.Sparse, &t.seed)
	case byStatic:
		return static.New(r, a, e.room(), e.jacobian.matrix, e.jacobian.products)
	}
	o := keep.Options{Room: e.room()}
	switch t.goal {
	case forElimination:
		o.SweepShare = 0.5
	case forGradient, forHessianProduct:
		o.Windows = e.windows()
	}
	return keep.New(r, a, o)
}

// windows returns how many times its memory a store may hold, by running the function again.
func (e *Engine) windows() int {
	if e.Disk != nil {
		return 1
	}
	return max(1, e.MaxRuns)
}

// probed returns how many edges show the novelty of a run. They must be the same for
// every strategy, so they are those that a short tape has when it overflows.
func (e *Engine) probed() int64 {
	if f := e.factsOf(&e.task, false); f.streams {
		return whole.Probed(f.shortTape)
	}
	return 0
}

// facts are all that the policy goes by. They are counts, never timings and never
// what is cached, so that one configuration at one point always gives the same bits.
type facts struct {
	mode    job.Mode
	disk    bool
	shared  bool
	windows int64
	limit   int64
	goal    goal
	columns int  // of a fold
	sweeps  bool // count less work than a fold of several panels
	static  bool // storage would pay
	streams bool // the goal is a gradient, which a stream or a compiled adjoint can give

	// The most edges of a whole tape that is taken for being short, and of any.
	shortTape, longTape int64

	knowledge
	lessons
	unrepeatable bool
}

func (e *Engine) factsOf(t *task, unrepeatable bool) facts {
	f := facts{
		mode: e.Mode, disk: e.Disk != nil, limit: e.Budget.Limit(), goal: t.goal, columns: t.seed.Columns,
		sweeps: t.goal != forElimination || e.prefersReverse(), static: t.goal == forElimination && e.jacobian.products > 0,
		shared: e.Shared, windows: int64(e.windows()), streams: t.goal == forGradient && e.runner.Lanes() == 1 && !e.Mode.Folds(),
		knowledge: e.known, lessons: t.lessons, unrepeatable: unrepeatable,
	}
	if t != &e.task {
		f.counts.Room = e.room()
	}
	switch tape := whole.MostEdges(f.limit, e.N, e.runner.Lanes()); {
	case e.Mode.Folds():
	case t.goal == forGradient:
		f.shortTape, f.longTape = min(tape, job.ShortRun), tape
	case t.goal == forHessian:
		f.shortTape, f.longTape = hessianTapes(tape, e.N)
	}
	return f
}

// choose is the policy: the first of these ways that has not been ruled out.
func choose(f *facts) choice {
	const always = math.MaxInt64
	c := choice{compiling: f.compiling()}
	prefer := func(when bool, w way, most int64, reason string) {
		if when && c.way == noWay && !f.ruledOut(w) {
			c.way, c.most, c.reason = w, most, reason
		}
	}
	if f.shared && f.ruledOut(compilingPlainly) && !f.ruledOut(compilingCompressed) {
		return choice{} // a larger share beats every way below
	}
	fitsWhole, analysed := f.longTape > 0 && f.edges <= f.longTape, f.counts.Blocks > 0

	prefer(f.wasLong && !f.compilable, analyse, 0, "")
	prefer(f.shortTape > 0 && f.edges <= f.shortTape, byWholeTape, f.shortTape, "the run is short")
	prefer(f.streams && f.compilable && c.compiling != noWay, byStream, always, "the run has compiled calls among many recorded operations")
	if !f.unrepeatable {
		prefer(f.streams && f.edges < f.worthStreaming(f.novelty), byStream, f.worthStreaming(f.novelty), "the first blocks of the run do not repeat")
		prefer(!analysed, analyse, 0, "")
	}
	if analysed && !f.unrepeatable {
		const irregular = "too little of the run repeats for blocks to pay"
		prefer(f.counts.Irregular() && f.streams && f.edges < f.worthStreaming(1), byStream, always, irregular)
		prefer(f.counts.Irregular() && f.goal == forGradient && fitsWhole, byWholeTape, f.longTape, irregular)
		prefer(f.shorterBlocks() > 0, analyse, f.shorterBlocks(), "")
		f.onSchedule(prefer)
	}
	prefer(f.streams, byStream, always, "blocks did not serve")
	prefer(fitsWhole, byWholeTape, f.longTape, "blocks did not serve, and the whole tape fits")
	return c
}

func (f *facts) ruledOut(w way) bool { return (f.tooLarge|f.overflowed)>>w&1 != 0 }

// compiling returns the way for calls of compiled adjoints. With few inputs, folding
// what they record is faster than many windows of a compressed stack.
func (f *facts) compiling() way {
	folds := f.columns <= fold.MaxPanel && !f.ruledOut(analyse) && !(f.ruledOut(byPanels) && f.ruledOut(bySparseRows))
	switch {
	case f.mode != job.Auto || !f.streams || f.compilable && f.ruledOut(byStream):
	case !f.ruledOut(compilingPlainly):
		return compilingPlainly
	case !f.ruledOut(compilingCompressed) && !folds:
		return compilingCompressed
	}
	return noWay
}

// worthStreaming returns the edges below which a run is streamed, given the part of
// its blocks that have new shapes. A few may be the start of a long time step, so an
// analysis decides unless the stream is likely to fit, at 3 bytes an edge. If most are
// new, some more runs or the disk still cost less than a plan for each.
func (f *facts) worthStreaming(novelty float64) int64 {
	switch {
	case novelty < 0.1:
		return 0
	case novelty < 0.75:
		return f.limit / 3
	case f.disk:
		return math.MaxInt64
	}
	return f.limit / 3 * min(f.windows, 6)
}

// onSchedule is the part of the policy that chooses among the ways of an analysis.
func (f *facts) onSchedule(prefer func(when bool, w way, most int64, reason string)) {
	const (
		noRoom  = "the Jacobian of the live values does not fit the budget"
		cheaper = "a reverse sweep counts fewer multiplications than folding"
	)
	narrow := f.columns <= fold.MaxPanel
	keeping := func(when bool, reason string) { prefer(when, byKeeping, math.MaxInt64, reason) }
	folding := func(reason string) {
		prefer(narrow, byPanels, 0, reason)
		prefer(true, bySparseRows, 0, reason)
		prefer(true, byPanels, 0, reason)
	}

	prefer(f.static, byStatic, 0, "the function is shallow enough for all fill-in to be laid out in advance")
	switch {
	case f.goal == forAnalysis || f.goal == forHessian:
		prefer(true, byAnalysis, 0, "")
	case f.goal == forProduct || f.goal == forColumns:
		prefer(true, byPanels, 0, "a product with the Jacobian is a fold of one column")
	case f.goal == forRows || f.mode == job.Global:
		keeping(true, "the mode keeps")
	case f.mode.Folds():
		folding("the mode folds")
		keeping(f.disk, noRoom)
	case narrow:
		folding("with so few inputs, folding costs no more than keeping and stores nothing")
		keeping(true, noRoom)
	case !f.sweeps:
		folding("folding counts fewer multiplications than reverse sweeps")
		keeping(true, noRoom)
	default:
		// The codecs take about a third off smooth numbers.
		kept, most := 8*2/3.0*f.varying*float64(f.edges), f.worthKeeping()
		prefer(kept <= float64(most) && !f.declined, byKeeping, most, cheaper)
		keeping(kept <= float64(most), cheaper)
		folding("the kept blocks outgrow the budget")
		keeping(true, cheaper)
	}
}

// spare estimates what a pass on blocks of so many edges leaves of the budget.
func (f *facts) spare(longest int) int64 {
	plans, _ := plan.CacheRoom(&f.counts, f.limit, f.counts.Room, true)
	return f.counts.Room - plans - int64(longest)*pass.BytesPerEdge(f.counts.Lanes)
}

// shorterBlocks returns the length of blocks beside which panels would fit, if they
// do not beside the present ones, and otherwise 0.
func (f *facts) shorterBlocks() int64 {
	c := &f.counts
	dense := fold.DenseBytes(c, f.columns)
	if f.mode != job.Auto || f.goal > forHessian || f.longest > 0 || c.Longest <= symbolic.ShortestBlock ||
		dense <= f.spare(c.Longest) || dense >= c.Room {
		return 0
	}
	return max(symbolic.ShortestBlock, (f.spare(0)-dense)/pass.BytesPerEdge(c.Lanes)/2)
}

// columnsPerByte is how many columns a recorded edge can be folded over in the
// time that it takes to compress a byte, write it, read it and restore it.
const columnsPerByte = 128

// memoryToKeep estimates the bytes of kept blocks that fit the budget.
func (f *facts) memoryToKeep() int64 { return max(0, f.spare(f.counts.Longest)) * 3 / 4 }

// columnsPerRun is how many make a fold clearly slower than one more run of the function.
const columnsPerRun = 512

// worthKeeping returns the bytes of kept blocks above which folding is better.
func (f *facts) worthKeeping() int64 {
	spare, memory := f.spare(f.counts.Longest), f.memoryToKeep()
	switch {
	case !f.disk:
		return memory * min(max(1, int64(f.columns)/columnsPerRun), f.windows)
	case fold.DenseBytes(&f.counts, f.columns) > spare:
		return math.MaxInt64
	}
	return max(memory, int64(float64(f.edges)*float64(f.columns)/columnsPerByte))
}
