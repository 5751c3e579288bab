package plan

import (
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// A second-order pass differentiates the tangent program: beside each
// assignment u = c·w it has the assignment u̇ = c·ẇ + ċ·w, where the dot is the
// derivative along the call's direction. The gradient of the output's tangent is
// the Hessian-vector product, so folding and keeping work as they do at first
// order. Only the coefficients c and ċ take more work, which this file does.

// double turns the plan of a block into that of its tangent program.
func (p *Planner) double() {
	pl, refs, g, d := &p.plan, p.shape.Refs, &p.reduced, &p.doubled

	pl.tangents, pl.seconds = room(p, &pl.tangents, len(refs))[:len(refs)], room(p, &pl.seconds, 2*len(refs))
	var row int32
	for k := len(refs) - 1; k >= 0; k-- {
		r, operand := refs[k], refs[k].Operand()
		if r&symbolic.Last != 0 {
			row = int32(g.Imports + k)
		}
		if r&symbolic.Import == 0 {
			operand += g.Imports
		}
		pl.tangents[k] = simd.Link{To: int32(operand), From: row}
		if r&symbolic.Square != 0 {
			pl.seconds = append(pl.seconds, secondPartial{int32(k), false})
		}
		if r&symbolic.Cross != 0 {
			pl.seconds = append(pl.seconds, secondPartial{int32(k), true})
		}
	}

	nonlinear := p.spread(symbolic.Square | symbolic.Cross)
	d.Imports, d.Cells = 2*g.Imports, 2*g.Cells
	d.Terms, pl.pick = room(p, &d.Terms, 3*len(g.Terms)), room(p, &pl.pick, 3*len(g.Terms))
	add := func(to, from int32, place int) {
		d.Terms, pl.pick = append(d.Terms, simd.Link{To: to, From: from}), append(pl.pick, int32(place))
	}
	for start := 0; start < len(g.Terms); {
		end := g.RowEnd(start)
		for lane := range int32(2) {
			for k := start; k < end; k++ {
				term, place := g.Terms[k], pl.coefs+k
				add(2*term.To+lane, 2*term.From+lane, place)
				if lane == 1 && nonlinear[place] {
					add(2*term.To, 2*term.From+1, pl.work+place)
				}
			}
		}
		start = end
	}
	d.Exports = room(p, &d.Exports, 2*len(g.Exports))
	for _, x := range g.Exports {
		d.Exports = append(d.Exports, Export{2 * x.At, 2 * x.Cell}, Export{2*x.At + 1, 2*x.Cell + 1})
	}
	pl.Graph = *d
	pl.Multiplications += 2*len(refs) + 4*len(pl.seconds)
}

// CarryTangents sets the tangents of a block's rows. cells starts with those of its imports.
func (p *Plan) CarryTangents(cells, partials []float64) {
	rows := cells[len(p.ImportAt):]
	clear(rows)
	if simd.Forward(cells, p.tangents, partials) {
		clear(rows)
		simd.ForwardCareful(cells, p.tangents, partials)
	}
}

// Differentiate returns the coefficients of the tangent program, after Eliminate and
// CarryTangents. The first half of the work array holds the block's elimination, and the second takes its derivative.
func (r *Reducer) Differentiate(p *Plan, partials, second, tangents []float64) []float64 {
	work := r.work[:2*p.work]
	if len(p.seconds) > 0 {
		value, dot := work[:p.work], work[p.work:]
		p.seed(dot, value, second, tangents)
		if simd.Backward(dot, p.local, partials) {
			p.seed(dot, value, second, tangents)
			simd.BackwardCareful(dot, p.local, partials)
		}
	}
	coefs := r.doubled[:len(p.pick)]
	for k, place := range p.pick {
		coefs[k] = work[place]
	}
	return coefs
}

// seed sets dot to what the changes of the partials add to the elimination.
func (p *Plan) seed(dot, value, second, cells []float64) {
	clear(dot)
	local, tangents := p.local, p.tangents
	for _, s := range p.seconds {
		k := s.edge
		if !s.cross {
			weight := simd.Mul(value[local[k].From], second[2*k])
			dot[local[k].To] += simd.Mul(weight, cells[tangents[k].To])
			continue
		}
		weight := simd.Mul(value[local[k].From], second[2*k+1])
		dot[local[k].To] += simd.Mul(weight, cells[tangents[k-1].To])
		dot[local[k-1].To] += simd.Mul(weight, cells[tangents[k].To])
	}
}
