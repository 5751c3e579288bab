// Package keep is the strategy of reverse mode on reduced blocks.
//
// A block's structure is stored once, in its plan, and so is every coefficient that
// equals that of the plan's first block. What remains is a bit mask and the
// coefficients that differ. A sweep goes back through the blocks, with adjoints for
// the live values only. Time does not grow with the number of inputs, but storage
// grows with the length of the run.
package keep

import (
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
	r *run.Runner
	a *symbolic.Analysis
	Options
	budget        *mem.Budget
	pass          *pass.Pass
	structure     *journal.Journal // an entry for each block
	values        *store.Stack     // the coefficients that differ
	config        store.Config     // of values
	references    references
	structurePart int64 // of the memory for stores, the structure has one in so many

	most      int64 // bytes that are worth keeping
	passes    int
	rewriting bool  // this pass is for a window of values alone
	light     bool  // the last had too little to reduce or store to repay a second core
	done      int64 // edges that have been kept

	// A pass for a window comes in the middle of a sweep, so the two then share no buffer.
	out, in buffers
	coefs   []float64
	keys    []uint64

	sweeps    *mem.Budget // what is set aside for sweeping
	sizes     sweepSizes
	sweeper   *sweeper
	seeded    bool
	rowSweeps *rowSweeper
	strip     int // outputs that one sweep has had room for; negative for a sweep each
}

type buffers struct {
	entry  []uint64
	packed []float64
}

const valuesWhat = "the kept partial derivatives"

// A block's entry in the structure starts with the index of its plan and, from bit
// 32, the place of its reference. It goes on with the mask if any coefficient differs.
//
// If the plan is not cached, the entry starts with inline and holds the graph itself.
// One that would not repeat may lie among the values instead, where it can be written
// again. The entry is then amongValues, its terms and its length.
const inline, amongValues = 1 << 63, 1 << 62

// Options say what a keeper is for.
type Options struct {
	Room       int64   // the most memory that it may take
	SweepShare float64 // the part of what is spare that goes to sweeps from many outputs
	Boolean    bool    // it finds a pattern
	Windows    int     // if more than 1, there is one sweep, and it may run the function again
}

// New returns a keeper.
func New(r *run.Runner, a *symbolic.Analysis, o Options) (*Keeper, error) {
	k := &Keeper{r: r, a: a, Options: o, budget: r.Budget.Part(o.Room), most: math.MaxInt64}
	return run.Opened(k, mem.Try(k.allocate))
}

func (k *Keeper) newBuffers() buffers {
	a := k.a
	return buffers{
		mem.Alloc[uint64](k.budget, 2+a.MostTerms()+a.Lanes*min(a.Longest, a.Live), valuesWhat),
		mem.Alloc[float64](k.budget, a.MostTerms(), valuesWhat),
	}
}

func (k *Keeper) allocate() {
	r, a, b := k.r, k.a, k.budget
	k.pass = pass.New(r, a, b, plan.Purpose{Boolean: k.Boolean})
	k.out = k.newBuffers()
	k.in = k.out
	if k.Windows > 1 {
		k.in = k.newBuffers()
	}
	k.coefs = mem.Alloc[float64](b, a.MostTerms(), valuesWhat)
	k.keys = mem.Alloc[uint64](b, a.Widest, valuesWhat)

	// Blocks whose plans the cache cannot hold take as much for their structure as
	// for their coefficients, and reading them back takes a buffer.
	plans, literal, structurePart, inStructure := &k.pass.Plans, 0, int64(8), a.Distinct
	if k.Windows > 1 {
		inStructure = a.Repeated
	}
	if plan.Bytes(inStructure, a.Lanes) > plans.Room {
		literal, structurePart = len(k.out.entry), 2
	}
	spare := k.pass.Spare() - mem.Cost[uint64](literal)
	k.sizes = sizesFor(&a.Counts, spare/6)
	least := k.sizes.bytes()
	if lacking := least + 2*minStore - spare; lacking > 0 && r.Disk != nil {
		// The disk can stand in for the cache.
		given := min(lacking, plans.Room)
		plans.Room, spare = plans.Room-given, spare+given
	}
	if spare < least+minStore {
		mem.Fail(&mem.Shortage{What: vectors.What, Need: least + minStore})
	}
	k.sweeps = b.Part(least + int64(float64(spare-least-minStore)*k.SweepShare))
	spare -= k.sweeps.Limit()

	k.structure = journal.New(b, r.Disk, r.Codec, spare/structurePart, "the structure of the kept blocks")
	k.structure.Reserve(literal)
	k.structurePart = structurePart
	spare -= spare / structurePart

	spare -= k.references.allocate(b, &a.Counts, spare/16)

	k.config = store.Config{Chunk: mem.PowerOfTwo(spare/32, 256, 256<<10), Floats: true, Codec: r.Codec, What: valuesWhat}
	k.config.Quota = max(0, spare-store.Overhead(k.config, r.Disk != nil))
	k.values = store.NewStack(b, r.Disk, k.config)
	if k.Windows > 1 {
		k.values.SetRewrite(func() error { return r.Rewrite(k.rewrite) }, k.Windows)
	}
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

// SetMost makes Run decline if the blocks are projected to take more than so many
// bytes and the memory both.
func (k *Keeper) SetMost(bytes int64) { k.most = bytes }

// Run runs the function and keeps its blocks.
func (k *Keeper) Run() error {
	err := mem.Try(k.keep)
	if s, is := err.(*mem.Shortage); is && s.Spill {
		need := k.r.Budget.Limit()
		if s.What == valuesWhat {
			// Plans and structure take their shares of a larger budget too.
			need, s.Counted = k.values.Need()*4/3*k.structurePart/(k.structurePart-1), true
		}
		s.Need, s.Varies = int64(min(float64(need)*float64(k.a.Edges)/float64(k.done+1), math.MaxInt64/4)), true
	}
	return err
}

func (k *Keeper) keep() {
	k.empty()
	k.values.SetCompress(false)
	mem.Check(k.walk("keeping"))
	k.light = k.pass.Multiplications < k.a.Edges/8 && k.values.Held()+k.values.Spilled() == 0
	k.structure.Seal()
	mem.Check(k.values.Rewind())

	report := &k.r.Call.Report
	_, analysis := k.a.Size()
	_, structure := k.structure.Size()
	report.Strategy = job.Keep
	if structure > 0 {
		report.Strategy, report.Spilled = job.Spill, max(report.Spilled, analysis+structure)
	}
	k.r.Describe(k.values, analysis+structure)
}

func (k *Keeper) walk(phase string) error {
	k.passes++
	k.done = 0
	k.references.reset()
	parallelism := 1
	if k.light {
		parallelism = 0
	}
	return k.pass.Run(phase, parallelism, k)
}

// rewrite pushes the values once more. It changes nothing else that the first pass left.
func (k *Keeper) rewrite() error {
	k.rewriting = true
	defer func() { k.rewriting = false }()
	if err := k.walk(run.Again); err != store.ErrEnough {
		return err
	}
	return nil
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
	entry, values := k.out.entry[:0], r.Coefs
	if r.Index >= 0 {
		entry, values = k.compare(r)
	} else {
		entry = appendGraph(entry, &r.Graph)
	}
	if r.Index < 0 && !r.Repeats && k.Windows > 1 {
		_ = k.values.Push(mem.Bytes(entry)) // An error stays, for the next Push to return.
		entry = append(entry[:0], amongValues|uint64(len(values))<<32|uint64(len(entry)))
	}
	k.done += int64(r.Edges)
	if k.rewriting {
		return k.values.Push(mem.Bytes(values))
	}
	k.structure.Put(entry)
	err := k.values.Push(mem.Bytes(values))
	switch {
	case mem.IsShortage(err) && !k.r.Shared && k.done < run.LookAhead:
		return nil // the rest is counted, so that the error can say what it needs
	case err != nil || len(values) == 0:
		return err
	}
	return k.pace()
}

// compare returns the entry of a block whose plan is cached, and the coefficients
// that differ from its reference.
func (k *Keeper) compare(r *pass.Reduced) (entry []uint64, values []float64) {
	place, isNew := 0, r.Pass != k.passes
	if !isNew {
		place, isNew = k.references.choose(r)
	}
	r.Pass = k.passes
	reference := k.references.at(place, r.Plan)
	if isNew && !k.rewriting {
		copy(reference, r.Coefs)
	}
	entry = append(k.out.entry[:0], uint64(place)<<32|uint64(r.Index))
	mask := entry[1:][:symbolic.WordsFor(len(r.Coefs))]
	values = k.out.packed[:simd.Diff(mask, k.out.packed, r.Coefs, reference)]
	if len(values) > 0 {
		entry = entry[:1+len(mask)]
	}
	return entry, values
}

// pace compresses only while the store fills faster than the run goes by.
func (k *Keeper) pace() error {
	stored, quota, chunk := k.values.Held(), k.config.Quota, int64(k.config.Chunk)
	part, outgrown := float64(k.done)/float64(k.a.Edges), k.values.Windows() > 1
	k.values.SetCompress(outgrown || float64(stored) > 0.9*part*float64(quota))
	// What is on disk depends on when a write ends, so it must not decide anything.
	if outgrown || k.values.Spilled() > 0 {
		return nil
	}
	if stored > max(quota/8, 4*chunk) && float64(stored+chunk)/part > float64(max(k.most, quota+quota/4)) {
		k.r.Call.Varying = math.Inf(1)
		return run.ErrDeclined
	}
	return nil
}
