// Package keep is the strategy of reverse mode on reduced blocks.
//
// A block's structure is stored once, in its plan, and so is every coefficient that
// equals that of the plan's first block. What remains is a bit mask and the
// coefficients that differ. A sweep goes back through the blocks, with adjoints for
// the live values only. Time does not grow with the number of inputs, but storage
// grows with the length of the run.
package keep

import (
	"cmp"
	"math"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/internal/store"
	"github.com/tapefold/tapefold/iterative/internal/journal"
	"github.com/tapefold/tapefold/iterative/internal/pass"
	"github.com/tapefold/tapefold/iterative/internal/plan"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
)

// A Keeper stores the reduced blocks of a run, and sweeps them.
type Keeper struct {
	// Run declines if the blocks are projected to take more than Yield bytes and
	// the memory both.
	Yield int64

	r         *run.Runner
	a         *symbolic.Analysis
	budget    *mem.Budget
	pass      *pass.Pass
	structure *journal.Journal // a record for each block
	values    *store.Stack     // the coefficients that differ
	config    store.Config     // of values

	boolean   bool
	runs      int
	light     bool  // the last pass had too little to reduce or store to repay a second core
	done      int64 // edges that have been kept
	projected int64 // bytes that values will come to at this rate

	record []uint64
	packed []float64
	coefs  []float64
	keys   []uint64

	sweeps    *mem.Budget // what is set aside for sweeping
	adjoints  *adjoints
	seeded    bool
	rowSweeps *rowSweeper
	strip     int // outputs that one sweep has had room for; negative for a sweep each
}

const valuesWhat = "the kept partial derivatives"

// A block's record in the structure starts with the index of its plan, and goes
// on with the mask if any coefficient differs. If the plan is not cached, the
// record starts with inline and holds the graph itself.
const inline = 1 << 63

// Options say what a keeper is for.
type Options struct {
	Room       int64   // the most memory that it may take
	SweepShare float64 // the part of what is spare that goes to sweeps from many outputs
	Boolean    bool    // it finds a pattern
}

// New returns a keeper.
func New(r *run.Runner, a *symbolic.Analysis, o Options) (*Keeper, error) {
	k := &Keeper{r: r, a: a, budget: r.Budget.Part(o.Room), boolean: o.Boolean, Yield: math.MaxInt64}
	return run.Opened(k, mem.Try(func() { k.allocate(o) }))
}

func (k *Keeper) allocate(o Options) {
	r, a, b, terms := k.r, k.a, k.budget, k.a.MostTerms()
	k.pass = pass.New(r, a, b, plan.Purpose{Boolean: o.Boolean})
	k.record = mem.Alloc[uint64](b, 2+terms+a.Lanes*min(a.Longest, a.Live), valuesWhat)
	k.packed = mem.Alloc[float64](b, terms, valuesWhat)
	k.coefs = mem.Alloc[float64](b, terms, valuesWhat)
	k.keys = mem.Alloc[uint64](b, a.Widest, valuesWhat)

	// Blocks whose plans the cache cannot hold take as much for their structure as
	// for their coefficients, and reading them back takes a buffer.
	plans, literal, structurePart := &k.pass.Plans, 0, int64(8)
	if plan.Bytes(a.Distinct, a.Lanes) > plans.Room {
		literal, structurePart = len(k.record), 2
	}
	spare, least := k.pass.Spare()-mem.Cost[uint64](literal), sweepBytes(&a.Counts)
	if lacking := least + 2*minStore - spare; lacking > 0 && r.Disk != nil {
		// The disk can stand in for the cache.
		given := min(lacking, plans.Room)
		plans.Room, spare = plans.Room-given, spare+given
	}
	if spare < least+minStore {
		mem.Fail(&mem.Shortage{What: vectors.What, Need: least + minStore})
	}
	k.sweeps = b.Part(least + int64(float64(spare-least-minStore)*o.SweepShare))
	spare -= k.sweeps.Limit()

	k.structure = journal.New(b, r.Disk, r.Codec, spare/structurePart, "the structure of the kept blocks")
	k.structure.Reserve(literal)
	spare -= spare / structurePart

	k.config = store.Config{Chunk: mem.PowerOfTwo(spare/32, 256, 256<<10), Floats: true, Codec: r.Codec, What: valuesWhat}
	k.config.Quota = max(0, spare-store.Overhead(k.config, r.Disk != nil))
	k.values = store.NewStack(b, r.Disk, k.config)
}

// minStore is the least memory in which the stores of a keeper work.
const minStore = 8 << 10

// Close frees the memory and the files.
func (k *Keeper) Close() {
	k.structure.Close()
	if k.values != nil {
		_ = k.values.Close() // The contents no longer matter.
	}
	if k.sweeps != nil {
		k.sweeps.Clear()
	}
	k.budget.Clear()
}

// Run runs the function and keeps its blocks.
func (k *Keeper) Run() error {
	err := mem.Try(k.keep)
	if s, is := err.(*mem.Shortage); is && s.Spill {
		s.Need = int64(float64(k.r.Budget.Limit()) * float64(k.a.Edges) / float64(k.done+1))
		if s.What == valuesWhat {
			// In a small budget, the kept partials have only a small part.
			s.Need = k.projected + min(k.projected, 6<<20)
		}
	}
	return err
}

func (k *Keeper) keep() {
	k.runs++
	k.done, k.projected = 0, 0
	k.empty()
	k.values.SetCompress(false)
	parallelism := 1
	if k.light {
		parallelism = 0
	}
	mem.Check(k.pass.Run("keeping", parallelism, k))
	k.light = k.pass.Multiplications < k.a.Edges/8 && k.values.Held()+k.values.Spilled() == 0
	k.structure.Seal()
	mem.Check(k.values.Rewind())

	report := &k.r.Call.Report
	report.Strategy = job.Keep
	if _, spilled := k.structure.Size(); spilled+k.values.Spilled() > 0 {
		_, analysis := k.a.Size()
		report.Strategy, report.Spilled = job.Spill, max(report.Spilled, analysis+spilled+k.values.Spilled())
	}
}

// empty forgets the blocks, and gives back the disk that they took.
func (k *Keeper) empty() {
	k.structure.Reset()
	mem.Check(k.values.Reset())
}

// Sweep calls sweeps, which may call [mem.Fail], and then forgets the blocks.
func (k *Keeper) Sweep(sweeps func()) error {
	err := mem.Try(sweeps)
	_ = mem.Try(k.empty) // The result stands. If the disk is at fault, the next pass will say so.
	return err
}

// Consume implements [pass.Consumer].
func (k *Keeper) Consume(r *pass.Reduced) error {
	entry, values := append(k.record[:0], uint64(r.Index)), r.Coefs
	switch {
	case r.Index < 0:
		entry = appendGraph(k.record[:0], &r.Graph)
	case r.Pass != k.runs:
		r.Pass, values = k.runs, nil
		copy(r.Reference, r.Coefs)
	default:
		mask := entry[1:][:symbolic.WordsFor(len(r.Coefs))]
		values = k.packed[:simd.Diff(mask, k.packed, r.Coefs, r.Reference)]
		if len(values) > 0 {
			entry = entry[:1+len(mask)]
		}
	}
	k.done += int64(r.Edges)
	k.structure.Put(entry)
	if len(values) == 0 {
		return nil
	}
	return cmp.Or(k.pace(), k.values.Push(mem.Bytes(values)))
}

// pace compresses only while the store fills faster than the run goes by.
func (k *Keeper) pace() error {
	stored, quota, chunk := k.values.Held(), k.config.Quota, int64(k.config.Chunk)
	part := float64(k.done) / float64(k.a.Edges)
	k.values.SetCompress(float64(stored) > 0.9*part*float64(quota))
	// What is on disk depends on when a write ends, so it must not decide anything.
	if k.values.Spilled() > 0 {
		return nil
	}
	k.projected = int64(min(float64(stored+chunk)/part, math.MaxInt64/4))
	if stored > max(quota/8, 4*chunk) && k.projected > max(k.Yield, quota+quota/4) {
		k.r.Call.Varying = math.Inf(1)
		return run.ErrDeclined
	}
	return nil
}

// appendGraph appends an inline record. Cells are stored as differences, which repeat.
func appendGraph(entry []uint64, g *plan.Graph) []uint64 {
	entry = append(entry, inline|uint64(g.Cells)<<32|uint64(len(g.Terms)))
	var row int32
	for _, term := range g.Terms {
		entry = append(entry, uint64(term.From-row)<<32|uint64(term.From-term.To))
		row = term.From
	}
	return append(entry, mem.View[uint64](mem.Bytes(g.Exports))...)
}

// A keptBlock is a block on its way back.
type keptBlock struct {
	plan.Graph
	coefs    []float64
	base     uint64   // the key of its first edge
	vertices []uint64 // that it imports
}

// backwards calls visit on each kept block, the last first.
func (k *Keeper) backwards(visit func(*keptBlock)) {
	a, lanes := k.a, k.a.Lanes
	k.structure.Rewind()
	mem.Check(k.values.Rewind())
	k.r.Begin("sweeping", a.Edges)

	var b keptBlock
	for block := range a.Backwards(k.keys) {
		mem.Check(k.r.Advance(int64(a.OutputKey(a.Outputs) - block.Base)))
		b.base, b.vertices = block.Base*uint64(lanes), block.Imports

		entry, _ := k.structure.Pop()
		if entry[0]&inline != 0 {
			b.Graph = k.graphOf(entry, lanes*len(block.Imports))
			b.coefs = k.popValues(k.coefs[:len(b.Terms)])
		} else {
			p := k.pass.Plans.At(int(entry[0]))
			b.Graph, b.coefs = p.Graph, p.Reference
			if mask := entry[1:]; len(mask) > 0 {
				b.coefs = k.coefs[:len(b.Terms)]
				if n := symbolic.Bitset(mask).Count(); n == len(b.coefs) {
					k.popValues(b.coefs)
				} else {
					simd.Patch(b.coefs, mask, k.popValues(k.packed[:n]), p.Reference)
				}
			}
		}
		visit(&b)
	}
}

func (k *Keeper) popValues(dst []float64) []float64 {
	mem.Check(k.values.Pop(mem.Bytes(dst)))
	return dst
}

// graphOf is the inverse of appendGraph.
func (k *Keeper) graphOf(entry []uint64, imports int) plan.Graph {
	n := int(uint32(entry[0]))
	g := plan.Graph{Imports: imports, Cells: int(entry[0] &^ inline >> 32)}
	g.Terms, g.Exports = mem.View[simd.Link](mem.Bytes(k.record[:n])), mem.View[plan.Export](mem.Bytes(entry[1+n:]))
	var row int32
	for i, word := range entry[1:][:n] {
		row += int32(word >> 32)
		g.Terms[i] = simd.Link{To: row - int32(word), From: row}
	}
	return g
}
