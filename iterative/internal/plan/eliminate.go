package plan

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// A Purpose is what the plans of a pass are for.
type Purpose struct {
	Folding bool
	Width   int  // what it costs to fold a term, in multiplications of scalars
	InOrder bool // rows keep the order in which they were recorded
	Boolean bool // the pass finds a pattern, and takes no partials
}

// A Planner makes plans: it is the symbolic step. Its tables are sized for the
// longest block, and a plan that it returns lies in them until the next.
type Planner struct {
	Purpose
	counts  *symbolic.Counts
	forward bool // every row that is used remains, as in forward elimination
	budget  *mem.Budget

	shape symbolic.Shape
	plan  Plan

	// For each edge, or for the row that it ends.
	owner []int32 // 1 + the position of the assignment that the row is part of
	cell  []int32 // an assignment's cell in the graph, or a temporary's in the work array
	next  []int32 // 1 + the next edge of the same assignment
	own   []bool  // the row's edges are its assignment's own, and not fill-in

	assignments []int32 // their positions, in the order of the graph
	mark        []int32 // for each cell
	marked      []bool  // for each cell of the work array
	local       []simd.Link

	reduced, doubled, collapsed Graph
	reach                       []uint64 // for each cell, the exports that depend on it
}

// The owners that are not positions.
const (
	unused = 0  // no result depends on the row
	shared = -1 // more than one assignment reads it
)

// NewPlanner returns a planner for the blocks of an analysis.
func NewPlanner(b *mem.Budget, c *symbolic.Counts, use Purpose, forward bool) *Planner {
	edges, imports := c.Longest, c.Widest
	p := &Planner{Purpose: use, counts: c, forward: forward, budget: b}
	p.shape.Reserve(b, edges)
	for _, s := range []*[]int32{&p.owner, &p.cell, &p.next, &p.assignments} {
		room(p, s, edges)
	}
	room(p, &p.own, edges)
	room(p, &p.mark, c.Lanes*(imports+edges))
	room(p, &p.local, edges)
	room(p, &p.reduced.Terms, edges)
	room(p, &p.reduced.Exports, min(edges, c.Live))
	room(p, &p.plan.Dying, c.Lanes*imports)
	room(p, &p.plan.ImportAt, imports)
	return p
}

// room empties *s and sees that it can take n elements.
func room[T any](p *Planner, s *[]T, n int) []T { return mem.Reuse(p.budget, s, n, what) }

// zeros is room for a table of n zeros.
func zeros[T any](p *Planner, s *[]T, n int) []T {
	z := room(p, s, n)[:n]
	clear(z)
	return z
}

// Make returns the plan of a block, or nil if it has not the shape that s names.
// The other arguments are those of [symbolic.Shape.Read].
func (p *Planner) Make(s symbolic.Step, words []uint64, base, first uint64) *Plan {
	if p.shape.Read(words, base, first) != s.Shape() {
		return nil
	}
	pl := &p.plan
	pl.Index, pl.Edges, pl.inner, pl.FillIn = -1, s.Edges(), Graph{}, 0
	p.findAssignments(s.Exports())
	p.layOut(s.Exports())

	pl.Graph, pl.Dying = p.reduced, pl.Dying[:0]
	for i := range p.shape.Imports {
		for range p.counts.Lanes {
			pl.Dying = append(pl.Dying, s.Deaths().Has(i))
		}
	}
	switch {
	case p.Boolean:
		p.markVarying()
	case p.counts.Lanes == 2:
		p.double()
	}
	if p.Folding {
		p.collapse()
		p.allocateRegisters()
	}
	return pl
}

// findAssignments decides which rows remain. A row is a temporary if all paths
// from it lead through one later row; eliminating it then adds no more entries
// than it frees. The other rows are the assignments.
func (p *Planner) findAssignments(exports symbolic.Bitset) {
	refs := p.shape.Refs
	n := len(refs)
	owner, cell, next, local := zeros(p, &p.owner, n), p.cell[:n], p.next[:n], p.local[:n]
	own := zeros(p, &p.own, n)

	temporaries := int32(firstTemporary)
	var root, adjoint, row int32
	for k := n - 1; k >= 0; k-- {
		r := refs[k]
		if r&symbolic.Last != 0 {
			row = int32(k)
			switch {
			case exports.Has(k), owner[k] == shared, owner[k] != unused && p.forward:
				owner[k], adjoint, own[k] = row+1, oneCell, true
				cell[k] = 0 // for now, the head of the list of its edges
			case owner[k] == unused:
				adjoint = zeroCell
			default:
				cell[k], adjoint = temporaries, temporaries
				temporaries++
			}
			root = owner[k]
		}
		local[k] = simd.Link{To: trashCell, From: adjoint}
		if root == unused {
			continue
		}
		own[k] = own[row]
		next[k], cell[root-1] = cell[root-1], int32(k+1)
		if r&symbolic.Import == 0 {
			operand := r.Operand()
			if owner[operand] == unused {
				owner[operand] = root
			} else if owner[operand] != root {
				owner[operand] = shared
			}
			// A row of one edge, such as an output, only renames its operand.
			if r&symbolic.Last != 0 && (k == 0 || refs[k-1]&symbolic.Last != 0) {
				own[operand] = own[row]
			}
		}
	}
	p.plan.coefs = int(temporaries)
}

// layOut writes the compressed rows of the assignments, and aims each edge's
// link at the entry or the temporary that it adds to. Fill-in thus takes no room
// beside the fill-out: a reduced block is never longer than the recorded one.
func (p *Planner) layOut(exports symbolic.Bitset) {
	refs, pl, g := p.shape.Refs, &p.plan, &p.reduced
	n := len(refs)
	owner, cell, next, local, own := p.owner[:n], p.cell[:n], p.next[:n], p.local[:n], p.own[:n]
	g.Imports, g.Cells, g.Terms, g.Exports = len(p.shape.Imports), len(p.shape.Imports), g.Terms[:0], g.Exports[:0]

	assignments := p.assignments[:0]
	pl.ImportAt = pl.ImportAt[:0]
	for k, r := range refs {
		if r&symbolic.Import != 0 && r.Operand() == len(pl.ImportAt) {
			pl.ImportAt = append(pl.ImportAt, int32(k))
		}
		if owner[k] == int32(k+1) {
			assignments = append(assignments, int32(k))
		}
	}
	if p.Folding && !p.InOrder && len(assignments) > 2*g.Imports {
		p.tile(assignments)
	}

	mark := zeros(p, &p.mark, g.Imports+n) // 1 + a cell's latest term
	unchanged := true
	for _, root := range assignments {
		start, row := len(g.Terms), int32(g.Cells)
		operandOf := func(k int32) (c int32, temporary bool) {
			o := int32(refs[k].Operand())
			if refs[k]&symbolic.Import != 0 {
				return o, false
			}
			return cell[o], owner[o] != o+1
		}
		for k := cell[root] - 1; k >= 0; k = next[k] - 1 {
			if c, temporary := operandOf(k); !temporary && int(mark[c]) <= start {
				g.Terms = append(g.Terms, simd.Link{To: c, From: row})
				mark[c] = int32(len(g.Terms))
			}
		}
		if p.Folding && !p.InOrder {
			p.sortByAge(g.Terms[start:], mark, start)
		}
		pl.FillIn += len(g.Terms) - start
		for k := cell[root] - 1; k >= 0; k = next[k] - 1 {
			c, temporary := operandOf(k)
			if !temporary {
				term := &g.Terms[mark[c]-1]
				if own[k] && term.From == row {
					term.From = -1 // counted
					pl.FillIn--
				}
				c = int32(pl.coefs) + mark[c] - 1
			}
			local[k].To = c
			unchanged = unchanged && c == firstTemporary+k
		}
		for k := start; k < len(g.Terms); k++ {
			g.Terms[k].From = row
		}
		cell[root] = row
		g.Cells++
		if exports.Has(int(root)) {
			g.Exports = append(g.Exports, Export{root, row})
		}
	}
	pl.work, pl.local, pl.Multiplications = pl.coefs+len(g.Terms), local, n
	if unchanged && len(g.Terms) == n && !p.Boolean && p.counts.Lanes == 1 {
		pl.local, pl.Multiplications = nil, 0
	}
}

// sortByAge puts a short row's operands in the order in which they were made.
// Neighbouring rows of a stencil then share operands that the kernel has loaded.
func (p *Planner) sortByAge(row []simd.Link, mark []int32, start int) {
	if len(row) > record.MaxRow {
		return
	}
	age := func(l simd.Link) uint64 {
		if int(l.To) < len(p.shape.Imports) {
			return p.shape.Imports[l.To]
		}
		return record.Vertex + uint64(l.To)
	}
	for i := 1; i < len(row); i++ {
		for j := i; j > 0 && age(row[j]) < age(row[j-1]); j-- {
			row[j], row[j-1] = row[j-1], row[j]
		}
	}
	for i, l := range row {
		mark[l.To] = int32(start + i + 1)
	}
}

// spread marks the cells of the work array that have an edge with one of the
// flags on a path into them.
func (p *Planner) spread(flags symbolic.Ref) []bool {
	refs, local := p.shape.Refs, p.plan.local
	marked := zeros(p, &p.marked, p.plan.work)
	for k := len(refs) - 1; k >= 0; k-- {
		// A mixed partial bends the edge before its own too.
		flagged := refs[k]&flags != 0 || k+1 < len(refs) && refs[k+1]&flags&symbolic.Cross != 0
		if flagged || marked[local[k].From] {
			marked[local[k].To] = true
		}
	}
	return marked
}

// markVarying finds the terms that depend on the inputs.
func (p *Planner) markVarying() {
	pl := &p.plan
	pl.varies = zeros(p, &pl.varies, len(pl.Terms))[:len(pl.Terms)]
	for k, varies := range p.spread(symbolic.Varies)[pl.coefs:] {
		if varies {
			pl.varies[k] = 1
		}
	}
	pl.Multiplications = 0
}
