package iterative

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
)

// A second-order pass differentiates the tangent program: beside each
// assignment u = c·w it has the assignment u̇ = c·ẇ + ċ·w, where the dot is the
// derivative along the call's direction. The gradient of the output's tangent is
// the Hessian-vector product, so folding and keeping work as they do at first
// order. Only the coefficients c and ċ take more work, which this file does.

// double turns the plan of a block into that of its tangent program.
func (p *planner) double() {
	pl, refs, g, d := &p.plan, p.shape.refs, &p.reduced, &p.doubled

	pl.tangents, pl.bends = room(p, &pl.tangents, len(refs))[:len(refs)], room(p, &pl.bends, 2*len(refs))
	var row int32
	for k := len(refs) - 1; k >= 0; k-- {
		r, operand := refs[k], refs[k].operand()
		if r&refLast != 0 {
			row = int32(g.imports + k)
		}
		if r&refImport == 0 {
			operand += g.imports
		}
		pl.tangents[k] = simd.Link{To: int32(operand), From: row}
		if r&refSquare != 0 {
			pl.bends = append(pl.bends, bend{int32(k), false})
		}
		if r&refCross != 0 {
			pl.bends = append(pl.bends, bend{int32(k), true})
		}
	}

	bent := p.spread(refSquare | refCross)
	d.imports, d.cells = 2*g.imports, 2*g.cells
	d.terms, pl.pick = room(p, &d.terms, 3*len(g.terms)), room(p, &pl.pick, 3*len(g.terms))
	add := func(to, from int32, place int) {
		d.terms, pl.pick = append(d.terms, simd.Link{To: to, From: from}), append(pl.pick, int32(place))
	}
	for start := 0; start < len(g.terms); {
		end := g.rowEnd(start)
		for lane := range int32(2) {
			for k := start; k < end; k++ {
				term, place := g.terms[k], pl.coefs+k
				add(2*term.To+lane, 2*term.From+lane, place)
				if lane == 1 && bent[place] {
					add(2*term.To, 2*term.From+1, pl.work+place)
				}
			}
		}
		start = end
	}
	d.exports = room(p, &d.exports, 2*len(g.exports))
	for _, x := range g.exports {
		d.exports = append(d.exports, export{2 * x.at, 2 * x.cell}, export{2*x.at + 1, 2*x.cell + 1})
	}
	pl.graph = *d
	pl.multiplications += 2*len(refs) + 4*len(pl.bends)
}

// A tangentCarrier holds the tangents of the live values.
type tangentCarrier struct {
	live  table[float64]
	cells []float64 // of the current block
	coefs []float64
}

func (e *Engine) newTangentCarrier(b *mem.Budget) *tangentCarrier {
	const what = "the tangents of the live values"
	a := e.analysis
	return &tangentCarrier{
		live:  newTable[float64](b, a.live, what),
		cells: mem.Alloc[float64](b, a.widest+a.longest, what),
		coefs: mem.Alloc[float64](b, e.termRoom(), what),
	}
}

// advance computes the tangents of a block's rows. v holds those of the inputs.
func (t *tangentCarrier) advance(r *reduced, partials, v []float64) {
	imports, exports := len(r.importAt), r.exports
	cells := t.cells[:imports+len(partials)]
	for i := range imports {
		found := true
		switch vertex := r.keys[2*i] / 2; {
		case vertex < uint64(len(v)):
			cells[i] = v[vertex]
		case vertex == uint64(len(v)):
			cells[i] = 0
		case r.dying[2*i]:
			cells[i], found = t.live.remove(vertex)
		default:
			slot := t.live.find(vertex)
			cells[i], found = *t.live.at(slot), slot != 0
		}
		if !found {
			mem.Fail(errChanged)
		}
	}
	rows := cells[imports:]
	if clear(rows); simd.Forward(cells, r.tangents, partials) {
		clear(rows)
		simd.ForwardCareful(cells, r.tangents, partials)
	}
	for i := 0; i < len(exports); i += 2 {
		at := exports[i].at / 2
		*t.live.at(t.live.insert(r.base/2 + uint64(at))) = rows[at]
	}
}

// differentiate returns the coefficients of the tangent program. The first half
// of work holds the block's elimination, and the second takes its derivative.
func (t *tangentCarrier) differentiate(p *plan, b *block, work []float64) []float64 {
	if len(p.bends) > 0 {
		value, dot := work[:p.work], work[p.work:]
		if t.seed(p, b, value, dot); simd.Backward(dot, p.local, b.partial) {
			t.seed(p, b, value, dot)
			simd.BackwardCareful(dot, p.local, b.partial)
		}
	}
	coefs := t.coefs[:len(p.pick)]
	for k, place := range p.pick {
		coefs[k] = work[place]
	}
	return coefs
}

// seed sets dot to what the changes of the partials add to the elimination.
func (t *tangentCarrier) seed(p *plan, b *block, value, dot []float64) {
	clear(dot)
	local, tangents, cells := p.local, p.tangents, t.cells
	for _, bend := range p.bends {
		k := bend.edge
		if !bend.cross {
			weight := simd.Mul(value[local[k].From], b.second[2*k])
			dot[local[k].To] += simd.Mul(weight, cells[tangents[k].To])
			continue
		}
		weight := simd.Mul(value[local[k].From], b.second[2*k+1])
		dot[local[k].To] += simd.Mul(weight, cells[tangents[k-1].To])
		dot[local[k-1].To] += simd.Mul(weight, cells[tangents[k].To])
	}
}
