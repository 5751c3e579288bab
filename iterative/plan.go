package iterative

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
)

// A graph is a reduced block in compressed row storage, without its
// coefficients. Its cells are the block's imports and then its rows.
type graph struct {
	imports, cells int
	terms          []simd.Link // row after row: To is an operand's cell, From the row's
	exports        []export
}

// An export is a row that later blocks read.
type export struct {
	at   int32 // its key, less that of the block's first edge
	cell int32
}

// A plan is the symbolic work on one kind of block. All that is left to do with
// each block of the kind is arithmetic.
//
// On second-order passes a value has two lanes, itself and its tangent, and the
// graph has a cell for each: its first-order derivatives are the second-order
// ones of the block. A lane's key is lanes·vertex + lane.
type plan struct {
	graph
	edges    int     // of the block
	dying    []bool  // for each import of the graph, whether this block is its last reader
	importAt []int32 // for each import of the block, an edge that reads it

	// local is the local reverse elimination, as one link per edge between the
	// cells of a work array; nil if the partials are the coefficients already.
	// The array holds the adjoints of temporaries, and from coefs on the result.
	local       []simd.Link
	coefs, work int

	// For pattern passes, in place of local: 1 for a varying term, or else 0.
	varies []float64

	// For second-order passes.
	tangents []simd.Link // the recorded edges; a row's cell follows the imports by its position
	bends    []bend
	pick     []int32 // each term's place in the work array, or in its tangent after it

	// inner, unless empty, is the reduced block, and the plan's graph is its
	// Jacobian: one row over the imports for each export.
	inner graph

	// For folding.
	last      []bool      // whether a term is the last to read a value that dies
	moves     []simd.Link // each term's source register, and its row's register or -1
	registers int         // the imports are the first
	results   []int32     // the register of each export
	spare     []int32     // the registers that hold nothing at the end

	// For keeping.
	index     int       // the place in the cache, or -1
	reference []float64 // the coefficients of the first such block
	run       int       // the pass that set them

	multiplications, fillIn int
}

// A bend is an edge that has a second partial.
type bend struct {
	edge  int32
	cross bool // mixed with the edge before, and not the edge's square
}

// The first cells of a plan's work array.
const (
	oneCell   = iota // the adjoint of the row being reduced
	zeroCell         // the adjoint of a row that nothing uses
	trashCell        // what such a row contributes
	firstTemporary
)

const planWhat = "the plans of blocks"

// A planCache holds plans for as long as their analysis holds. It admits them
// as they come, and so has the same ones on every pass.
type planCache struct {
	budget    *mem.Budget
	room      int64
	oneOff    int64 // the part of room that is open to plans of single blocks
	reference bool  // plans need room for reference coefficients
	index     table[int32]
	plans     []*plan
}

// planBytes estimates the memory of the plans of so many blocks and edges.
func (e *Engine) planBytes(blocks, edges int64) int64 {
	return blocks*(planOverhead+32<<10*min(1, edges/(blocks+1)>>10)) + edges*32*int64(e.lanes()*e.lanes())
}

// planOverhead covers a plan's struct and its place in the cache.
const planOverhead = 640

func (c *planCache) find(key uint64) *plan {
	if slot := c.index.find(key); slot != 0 {
		return c.plans[*c.index.at(slot)]
	}
	return nil
}

// admit returns a cached copy of p, or p itself if there is no room for one.
func (c *planCache) admit(key uint64, p *plan, repeats bool) *plan {
	size := planOverhead + p.graph.bytes() + p.inner.bytes() + cost(p.dying) + cost(p.importAt) + cost(p.local) +
		cost(p.varies) + cost(p.tangents) + cost(p.bends) + cost(p.pick) +
		cost(p.last) + cost(p.moves) + cost(p.results) + cost(p.spare)
	if c.reference {
		size += mem.Cost[float64](len(p.terms))
	}
	if size > c.room || !repeats && size > c.oneOff {
		return p
	}
	if c.room -= size; !repeats {
		c.oneOff -= size
	}

	b := c.budget
	b.Reserve(planOverhead-64, planWhat) // the index takes the rest
	q := *p
	q.graph, q.inner = p.graph.clone(b), p.inner.clone(b)
	q.dying, q.importAt, q.local = clone(b, p.dying), clone(b, p.importAt), clone(b, p.local)
	q.varies, q.tangents, q.bends, q.pick = clone(b, p.varies), clone(b, p.tangents), clone(b, p.bends), clone(b, p.pick)
	q.last, q.moves, q.results, q.spare = clone(b, p.last), clone(b, p.moves), clone(b, p.results), clone(b, p.spare)
	if c.reference {
		q.reference = mem.Alloc[float64](b, len(p.terms), planWhat)
	}
	q.index = len(c.plans)
	*c.index.obtain(key) = int32(q.index)
	c.plans = append(c.plans, &q)
	return &q
}

func (g graph) bytes() int64 { return cost(g.terms) + cost(g.exports) }

func (g graph) clone(b *mem.Budget) graph {
	g.terms, g.exports = clone(b, g.terms), clone(b, g.exports)
	return g
}

func cost[T any](s []T) int64               { return mem.Cost[T](len(s)) }
func clone[T any](b *mem.Budget, s []T) []T { return mem.Clone(b, s, planWhat) }

// rowEnd returns the end of the row whose terms start at k.
func (g *graph) rowEnd(k int) int {
	row := g.terms[k].From
	for k++; k < len(g.terms) && g.terms[k].From == row; k++ {
	}
	return k
}
