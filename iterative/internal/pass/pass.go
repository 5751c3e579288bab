package pass

import (
	"math"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/iterative/internal/plan"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/table"
)

// A Reduced block is one that local elimination is done with.
type Reduced struct {
	*plan.Plan
	Base    uint64    // the key of the block's first edge
	Keys    []uint64  // of the imports
	Coefs   []float64 // of the terms
	Repeats bool      // other blocks have the same plan
}

// A Consumer takes the reduced blocks of a pass, in order. It folds or keeps them,
// and may call [mem.Fail]. A block is good until the next.
type Consumer interface {
	Consume(*Reduced) error
}

// A Pass is a numeric pass, with all its buffers.
type Pass struct {
	*Walker
	Plans plan.Cache
	Named bool // reduced blocks need the keys of their imports

	// These count the work of the current pass. A consumer may add its own.
	Multiplications, FillIn int64

	budget    *mem.Budget
	planner   *plan.Planner
	reducer   plan.Reducer
	tangents  *tangents // at second order
	variation variation
	constants uint64
	reduced   Reduced
	consumer  Consumer
	reduceAll func(*Block) error
}

// BytesPerEdge is about what a pass and its consumer take for each edge of the
// longest block, beside the plans.
func BytesPerEdge(lanes int) int64 { return 192 * int64(2*lanes-1) }

// New returns a pass whose memory is charged to b.
func New(r *run.Runner, a *symbolic.Analysis, b *mem.Budget, use plan.Purpose) *Pass {
	p := &Pass{
		Walker: NewWalker(r, a, b, false), Named: use.Folding || a.Lanes == 2, budget: b,
		planner: plan.NewPlanner(b, &a.Counts, use, r.Forward), reducer: plan.NewReducer(b, &a.Counts),
	}
	p.reduceAll = p.reduce
	p.reduced.Keys = mem.Alloc[uint64](b, a.Lanes*a.Widest, run.ActiveBlock)
	if a.Lanes == 2 {
		p.tangents = newTangents(b, &a.Counts)
	}
	if r.Mode == job.Auto && a.Repeated.Blocks > 0 && !use.InOrder && !use.Boolean {
		p.variation.first = mem.Alloc[float64](b, a.MostTerms(), run.ActiveBlock)
	}
	room, oneOff := plan.CacheRoom(&a.Counts, r.Budget.Limit(), b.Room(), use.Folding)
	p.Plans = plan.NewCache(b, room, oneOff, use.Folding)
	return p
}

// Spare returns the memory that is left for the consumer.
func (p *Pass) Spare() int64 {
	// The planner's tables for folding and for second order grow as they are needed.
	return p.budget.Room() - p.Plans.Room - int64(p.a.MostTerms())*8*int64(p.a.Lanes)
}

// Run is [Walker.Walk] for a consumer. It adds to the call's report.
func (p *Pass) Run(phase string, parallelism int, c Consumer) error {
	p.consumer, p.constants, p.Multiplications, p.FillIn = c, 0, 0, 0
	p.variation = variation{first: p.variation.first}
	if p.tangents != nil {
		p.tangents.live.Reset()
	}
	if err := p.Walk(phase, parallelism, p.reduceAll); err != nil {
		return err
	}
	report := &p.r.Call.Report
	report.Constants, report.Varying = p.constants, p.variation.share()
	report.Multiplications += p.Multiplications
	report.FillIn += p.FillIn
	return nil
}

func (p *Pass) reduce(b *Block) error {
	if p.r.CheckConstants {
		p.constants = run.HashConstants(p.constants, b.From, b.Partial, b.Second)
	}
	pl := p.Plans.Find(b.Step.Key())
	if pl == nil {
		pl = p.planner.Make(b.Step, b.From, b.Base, b.First)
		if pl == nil {
			return run.ErrChanged
		}
		pl = p.Plans.Admit(b.Step.Key(), pl, b.Repeats)
	}
	lanes, out := uint64(p.a.Lanes), &p.reduced
	out.Plan, out.Base, out.Repeats = pl, (b.Base-b.First)*lanes, b.Repeats
	if p.Named {
		out.Keys = out.Keys[:pl.Imports]
		for i, k := range pl.ImportAt {
			key := (b.From[k]&record.Vertex - b.First) * lanes
			out.Keys[uint64(i)*lanes+lanes-1], out.Keys[uint64(i)*lanes] = key+1, key
		}
	}

	out.Coefs = p.reducer.Eliminate(pl, b.Partial)
	if p.tangents != nil {
		if err := p.tangents.advance(out, b.Partial, p.r.Call.V); err != nil {
			return err
		}
		out.Coefs = p.reducer.Differentiate(pl, b.Partial, b.Second, p.tangents.cells)
	}
	if p.variation.first != nil && b.Step.Key() == p.a.Commonest {
		p.variation.measure(pl.Edges, out.Coefs)
	}
	out.Coefs = p.reducer.Collapse(pl, out.Coefs)
	p.Multiplications += int64(pl.Multiplications)
	p.FillIn += int64(pl.FillIn)
	return p.consumer.Consume(out)
}

// tangents are those of the live values, along the call's direction.
type tangents struct {
	live  table.Table[float64]
	slots []int32
	cells []float64 // of the current block
}

func newTangents(b *mem.Budget, c *symbolic.Counts) *tangents {
	const what = "the tangents of the live values"
	return &tangents{table.New[float64](b, c.Live, what), mem.Alloc[int32](b, c.Widest, what), mem.Alloc[float64](b, c.Widest+c.Longest, what)}
}

// advance computes the tangents of a block's rows. v holds those of the inputs.
func (t *tangents) advance(r *Reduced, partials, v []float64) error {
	slots := t.slots[:len(r.ImportAt)]
	cells := t.cells[:len(slots)+len(partials)]
	t.live.Resolve(slots, r.Keys, r.Dying, 2)
	for i, slot := range slots {
		switch vertex := r.Keys[2*i] / 2; {
		case vertex < uint64(len(v)):
			cells[i] = v[vertex]
		case slot == 0 && vertex > uint64(len(v)):
			return run.ErrChanged
		default:
			cells[i] = t.live.Read(slot, r.Dying[2*i])
		}
	}
	r.CarryTangents(cells, partials)
	for i := 0; i < len(r.Exports); i += 2 {
		at := r.Exports[i].At
		*t.live.At(t.live.Insert(r.Base + uint64(at))) = cells[len(slots)+int(at/2)]
	}
	return nil
}

// A variation is a sample of how many coefficients differ from block to block.
//
// That decides whether kept blocks fit, and no analysis knows it. Finding out by
// trying would waste a pass on every call, and going by the last call would make
// the bits depend on it. So every pass, whether it keeps or folds, takes the same
// sample. Plans for the two order a block's coefficients differently, but have the
// same ones.
type variation struct {
	first   []float64 // the coefficients of the first block of the commonest kind
	blocks  int       // of that kind
	edges   int64     // in those that were compared with it
	changed int64     // coefficients that differed
}

const sampleEvery = 32 // blocks

func (v *variation) measure(edges int, coefs []float64) {
	v.blocks++
	switch {
	case v.blocks == 1:
		v.first = append(v.first[:0], coefs...)
	case v.blocks%sampleEvery == 2:
		v.edges += int64(edges)
		for k, c := range coefs {
			if math.Float64bits(c) != math.Float64bits(v.first[k]) {
				v.changed++
			}
		}
	}
}

// share returns the varying coefficients for each recorded edge.
func (v *variation) share() float64 { return float64(v.changed) / float64(max(1, v.edges)) }
