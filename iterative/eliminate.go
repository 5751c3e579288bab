package iterative

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
)

// A purpose is what the plans of a pass are for.
type purpose struct {
	folding bool
	width   int  // what it costs to fold a term, in multiplications of scalars
	inOrder bool // rows keep the order in which they were recorded
	boolean bool // the pass finds a pattern, and takes no partials
}

// A planner makes plans: it is the symbolic step. Its tables are sized for the
// longest block, and a plan that it returns lies in them until the next.
type planner struct {
	*Engine
	purpose
	budget *mem.Budget

	shape shape
	plan  plan

	// For each edge, or for the row that it ends.
	owner []int32 // 1 + the position of the assignment that the row is part of
	cell  []int32 // an assignment's cell in the graph, or a temporary's in the work array
	next  []int32 // 1 + the next edge of the same assignment
	own   []bool  // the row's edges are its assignment's own, and not fill-in

	assignments []int32 // their positions, in the order of the graph
	mark        []int32 // for each cell
	marked      []bool  // for each cell of the work array
	local       []simd.Link

	reduced, doubled, collapsed graph
	reach                       []uint64 // for each cell, the exports that depend on it
}

// The owners that are not positions.
const (
	unused = 0  // no result depends on the row
	shared = -1 // more than one assignment reads it
)

func (e *Engine) newPlanner(b *mem.Budget, use purpose) *planner {
	edges, imports := e.analysis.longest, e.analysis.widest
	p := &planner{Engine: e, budget: b, purpose: use}
	p.shape.reserve(b, edges)
	for _, s := range []*[]int32{&p.owner, &p.cell, &p.next, &p.assignments} {
		room(p, s, edges)
	}
	room(p, &p.own, edges)
	room(p, &p.mark, e.lanes()*(imports+edges))
	room(p, &p.local, edges)
	room(p, &p.reduced.terms, edges)
	room(p, &p.reduced.exports, min(edges, e.analysis.live))
	room(p, &p.plan.dying, e.lanes()*imports)
	room(p, &p.plan.importAt, imports)
	return p
}

// room empties *s and sees that it can take n elements.
func room[T any](p *planner, s *[]T, n int) []T {
	*s = (*s)[:0]
	*s = mem.Grow(p.budget, s, n, planWhat)[:0]
	return *s
}

// zeros is room for a table of n zeros.
func zeros[T any](p *planner, s *[]T, n int) []T {
	table := room(p, s, n)[:n]
	clear(table)
	return table
}

// make returns the plan of a block, which must have the shape that s names.
func (p *planner) make(b *block, s step) *plan {
	if p.shape.read(b.from, b.base, p.first) != s.shape() {
		mem.Fail(errChanged)
	}
	pl := &p.plan
	pl.index, pl.edges, pl.inner, pl.fillIn = -1, s.edges(), graph{}, 0
	p.findAssignments(s.exports())
	p.layOut(s.exports())

	pl.graph, pl.dying = p.reduced, pl.dying[:0]
	for i := range p.shape.imports {
		for range p.lanes() {
			pl.dying = append(pl.dying, s.deaths().has(i))
		}
	}
	switch {
	case p.boolean:
		p.markVarying()
	case p.Detail == record.SecondOrder:
		p.double()
	}
	if p.folding {
		p.collapse()
		p.allocateRegisters()
	}
	return pl
}

// findAssignments decides which rows remain. A row is a temporary if all paths
// from it lead through one later row; eliminating it then adds no more entries
// than it frees. The other rows are the assignments.
func (p *planner) findAssignments(exports bitset) {
	refs := p.shape.refs
	n := len(refs)
	owner, cell, next, local := zeros(p, &p.owner, n), p.cell[:n], p.next[:n], p.local[:n]
	own := zeros(p, &p.own, n)

	temporaries := int32(firstTemporary)
	var root, adjoint, row int32
	for k := n - 1; k >= 0; k-- {
		r := refs[k]
		if r&refLast != 0 {
			switch row = int32(k); {
			case exports.has(k), owner[k] == shared, owner[k] != unused && p.Forward:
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
		if r&refImport == 0 {
			operand := r.operand()
			if owner[operand] == unused {
				owner[operand] = root
			} else if owner[operand] != root {
				owner[operand] = shared
			}
			// A row of one edge, such as an output, only renames its operand.
			if r&refLast != 0 && (k == 0 || refs[k-1]&refLast != 0) {
				own[operand] = own[row]
			}
		}
	}
	p.plan.coefs = int(temporaries)
}

// layOut writes the compressed rows of the assignments, and aims each edge's
// link at the entry or the temporary that it adds to. Fill-in thus takes no room
// beside the fill-out: a reduced block is never longer than the recorded one.
func (p *planner) layOut(exports bitset) {
	refs, pl, g := p.shape.refs, &p.plan, &p.reduced
	n := len(refs)
	owner, cell, next, local, own := p.owner[:n], p.cell[:n], p.next[:n], p.local[:n], p.own[:n]
	g.imports, g.cells, g.terms, g.exports = len(p.shape.imports), len(p.shape.imports), g.terms[:0], g.exports[:0]

	assignments := p.assignments[:0]
	pl.importAt = pl.importAt[:0]
	for k, r := range refs {
		if r&refImport != 0 && r.operand() == len(pl.importAt) {
			pl.importAt = append(pl.importAt, int32(k))
		}
		if owner[k] == int32(k+1) {
			assignments = append(assignments, int32(k))
		}
	}
	if p.folding && !p.inOrder && len(assignments) > 2*g.imports {
		p.tile(assignments)
	}

	mark := zeros(p, &p.mark, g.imports+n) // 1 + a cell's latest term
	unchanged := true
	for _, root := range assignments {
		start, row := len(g.terms), int32(g.cells)
		operandOf := func(k int32) (c int32, temporary bool) {
			o := int32(refs[k].operand())
			if refs[k]&refImport != 0 {
				return o, false
			}
			return cell[o], owner[o] != o+1
		}
		for k := cell[root] - 1; k >= 0; k = next[k] - 1 {
			if c, temporary := operandOf(k); !temporary && int(mark[c]) <= start {
				g.terms = append(g.terms, simd.Link{To: c, From: row})
				mark[c] = int32(len(g.terms))
			}
		}
		if p.folding && !p.inOrder {
			p.sortByAge(g.terms[start:], mark, start)
		}
		pl.fillIn += len(g.terms) - start
		for k := cell[root] - 1; k >= 0; k = next[k] - 1 {
			c, temporary := operandOf(k)
			if !temporary {
				term := &g.terms[mark[c]-1]
				if own[k] && term.From == row {
					term.From = -1 // counted
					pl.fillIn--
				}
				c = int32(pl.coefs) + mark[c] - 1
			}
			local[k].To = c
			unchanged = unchanged && c == firstTemporary+k
		}
		for k := start; k < len(g.terms); k++ {
			g.terms[k].From = row
		}
		cell[root] = row
		g.cells++
		if exports.has(int(root)) {
			g.exports = append(g.exports, export{root, row})
		}
	}
	pl.work, pl.local, pl.multiplications = pl.coefs+len(g.terms), local, n
	if unchanged && len(g.terms) == n && !p.boolean && p.Detail != record.SecondOrder {
		pl.local, pl.multiplications = nil, 0
	}
}

// sortByAge puts a short row's operands in the order in which they were made.
// Neighbouring rows of a stencil then share operands that the kernel has loaded.
func (p *planner) sortByAge(row []simd.Link, mark []int32, start int) {
	if len(row) > record.MaxRow {
		return
	}
	age := func(l simd.Link) uint64 {
		if int(l.To) < len(p.shape.imports) {
			return p.shape.imports[l.To]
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
func (p *planner) spread(flags ref) []bool {
	refs, local := p.shape.refs, p.plan.local
	marked := zeros(p, &p.marked, p.plan.work)
	for k := len(refs) - 1; k >= 0; k-- {
		// A mixed partial bends the edge before its own too.
		flagged := refs[k]&flags != 0 || k+1 < len(refs) && refs[k+1]&flags&refCross != 0
		if flagged || marked[local[k].From] {
			marked[local[k].To] = true
		}
	}
	return marked
}

// markVarying finds the terms that depend on the inputs.
func (p *planner) markVarying() {
	pl := &p.plan
	pl.varies = zeros(p, &pl.varies, len(pl.terms))[:len(pl.terms)]
	for k, varies := range p.spread(refVaries)[pl.coefs:] {
		if varies {
			pl.varies[k] = 1
		}
	}
	pl.multiplications = 0
}
