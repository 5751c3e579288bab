package iterative

import (
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
)

// A reduced block is one that local elimination is done with.
type reduced struct {
	*plan
	base  uint64    // the key of the block's first edge
	keys  []uint64  // of the imports
	coefs []float64 // of the terms
}

// A consumer takes the reduced blocks of a pass, in order. It folds or keeps them.
type consumer interface {
	begin()
	take(*reduced)
}

// A reducer is the numeric step: it follows each block's plan.
type reducer struct {
	planner  *planner
	plans    planCache
	tangents *tangentCarrier // on second-order passes
	named    bool            // reduced blocks need the keys of their imports

	work            []float64
	adjoints, coefs []float64 // for collapsed blocks
	result          reduced
	gauge           gauge
}

func (e *Engine) newReducer(b *mem.Budget, use purpose) reducer {
	const what = "the active block"
	a := e.analysis
	r := reducer{planner: e.newPlanner(b, use), named: use.folding || e.Detail == record.SecondOrder}
	r.work = mem.Alloc[float64](b, e.lanes()*(firstTemporary+a.longest), what)
	r.result.keys = mem.Alloc[uint64](b, e.lanes()*a.widest, what)
	if e.Detail == record.SecondOrder {
		r.tangents = e.newTangentCarrier(b)
	}
	if e.Mode == job.Auto && a.repeated.blocks > 0 && !use.inOrder && !use.boolean {
		r.gauge = gauge{first: mem.Alloc[float64](b, e.termRoom(), what)}
	}

	// Plans that serve many blocks come first. A kept block without one takes its
	// whole structure along, so there they may have much more.
	share, repeated := min(e.Budget.Limit()/6, 64<<20), e.planBytes(a.repeated.blocks, a.repeated.edges)*2/3
	if use.folding {
		share = max(share, min(repeated, e.Budget.Limit()/6))
	} else {
		share = max(share, min(repeated, (a.room-b.Used())/2))
	}
	r.plans = planCache{
		budget:    b,
		room:      min(share, e.planBytes(a.distinct.blocks, a.distinct.edges)),
		oneOff:    share - repeated,
		reference: !use.folding,
		index:     newTable[int32](b, 4, planWhat),
	}
	return r
}

// reduce returns the reduced form of b, which is good until the next call.
func (r *reducer) reduce(b *block) *reduced {
	e := r.planner.Engine
	p := r.plans.find(b.step.key())
	if p == nil {
		p = r.plans.admit(b.step.key(), r.planner.make(b, b.step), b.repeats)
	}
	lanes, out := uint64(e.lanes()), &r.result
	out.plan, out.base = p, (b.base-e.first)*lanes
	if r.named {
		out.keys = out.keys[:p.imports]
		for i, k := range p.importAt {
			key := (b.from[k]&record.Vertex - e.first) * lanes
			out.keys[uint64(i)*lanes+lanes-1], out.keys[uint64(i)*lanes] = key+1, key
		}
	}

	switch {
	case r.planner.boolean:
		out.coefs = p.varies
	case p.local == nil:
		out.coefs = b.partial
	default:
		work := r.work[:p.work]
		sweepFrom(work, oneCell, p.local, b.partial)
		out.coefs = work[p.coefs:]
	}
	if r.tangents != nil {
		r.tangents.advance(out, b.partial, e.call.V)
		out.coefs = r.tangents.differentiate(p, b, r.work[:2*p.work])
	}
	if r.gauge.first != nil && b.step.key() == e.analysis.commonest {
		r.gauge.measure(p.edges, out.coefs)
	}
	if p.inner.terms != nil {
		out.coefs = r.collapse(p, out.coefs)
	}
	return out
}

// sweepFrom sets val to the adjoints of all cells with respect to one.
func sweepFrom(val []float64, cell int32, links []simd.Link, partials []float64) {
	clear(val)
	if val[cell] = 1; simd.Backward(val, links, partials) {
		clear(val)
		val[cell] = 1
		simd.BackwardCareful(val, links, partials)
	}
}

// collapse returns the coefficients of a collapsed plan from those of its inner graph.
func (r *reducer) collapse(p *plan, inner []float64) []float64 {
	adjoints := room(r.planner, &r.adjoints, p.inner.cells)[:p.inner.cells]
	coefs := room(r.planner, &r.coefs, len(p.terms))
	for _, x := range p.inner.exports {
		sweepFrom(adjoints, x.cell, p.inner.terms, inner)
		for _, term := range p.terms[len(coefs):p.rowEnd(len(coefs))] {
			coefs = append(coefs, adjoints[term.To])
		}
	}
	return coefs
}
