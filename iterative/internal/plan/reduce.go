package plan

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// A Reducer is the numeric step: it follows plans. What it returns is good until
// its next block.
type Reducer struct {
	budget                   *mem.Budget
	work                     []float64
	doubled, adjoints, coefs []float64
}

// NewReducer returns a reducer for the blocks of an analysis.
func NewReducer(b *mem.Budget, c *symbolic.Counts) Reducer {
	return Reducer{
		budget:  b,
		work:    mem.Alloc[float64](b, c.Lanes*(firstTemporary+c.Longest), what),
		doubled: mem.Alloc[float64](b, (c.Lanes-1)*c.MostTerms(), what),
	}
}

// Eliminate returns the coefficients of a block's assignments. For a pattern they
// are 1 where a term varies, and else 0.
func (r *Reducer) Eliminate(p *Plan, partials []float64) []float64 {
	switch {
	case p.varies != nil:
		return p.varies
	case p.local == nil:
		return partials
	}
	sweepFrom(r.work[:p.work], oneCell, p.local, partials)
	return r.work[p.coefs:p.work]
}

// Collapse returns the coefficients of the plan's graph from those of the assignments.
func (r *Reducer) Collapse(p *Plan, inner []float64) []float64 {
	if p.inner.Terms == nil {
		return inner
	}
	adjoints := mem.Reuse(r.budget, &r.adjoints, p.inner.Cells, what)[:p.inner.Cells]
	coefs := mem.Reuse(r.budget, &r.coefs, len(p.Terms), what)
	for _, x := range p.inner.Exports {
		sweepFrom(adjoints, x.Cell, p.inner.Terms, inner)
		for _, term := range p.Terms[len(coefs):p.RowEnd(len(coefs))] {
			coefs = append(coefs, adjoints[term.To])
		}
	}
	return coefs
}

// sweepFrom sets val to the adjoints of all cells with respect to one.
func sweepFrom(val []float64, cell int32, links []simd.Link, partials []float64) {
	clear(val)
	val[cell] = 1
	if simd.Backward(val, links, partials) {
		clear(val)
		val[cell] = 1
		simd.BackwardCareful(val, links, partials)
	}
}
