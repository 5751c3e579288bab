package iterative

import (
	"math/bits"
	"slices"

	"github.com/tapefold/tapefold/internal/simd"
)

// collapse goes on eliminating in reverse until only the exports are left, if
// that counts fewer multiplications. It does where few values are live and there
// are many inputs: a long row is then folded once per block, not per assignment.
func (p *planner) collapse() {
	pl := &p.plan
	g := pl.graph
	if len(g.exports) > 64 || p.width <= 1 || p.Forward {
		return
	}
	reach := zeros(p, &p.reach, g.cells)
	for i, x := range g.exports {
		reach[x.cell] |= 1 << i
	}
	var before, after int64
	for k := len(g.terms) - 1; k >= 0; k-- {
		reach[g.terms[k].To] |= reach[g.terms[k].From]
		before += p.costOf(g.terms[k].To, g.imports)
	}
	entries := 0
	for c, exports := range reach[:g.imports] {
		entries += bits.OnesCount64(exports)
		after += int64(bits.OnesCount64(exports)) * p.costOf(int32(c), g.imports)
	}
	sweeps := len(g.exports) * (len(g.terms) + g.cells)
	if after+int64(sweeps) >= before || entries > p.termRoom() {
		return
	}

	c := &p.collapsed
	c.imports, c.cells = g.imports, g.imports+len(g.exports)
	room(p, &c.terms, entries)
	room(p, &c.exports, len(g.exports))
	for i, x := range g.exports {
		row := int32(g.imports + i)
		for cell, exports := range reach[:g.imports] {
			if exports>>i&1 != 0 {
				c.terms = append(c.terms, simd.Link{To: int32(cell), From: row})
			}
		}
		c.exports = append(c.exports, export{x.at, row})
	}
	pl.graph, pl.inner = *c, g
	pl.multiplications += len(g.exports) * len(g.terms)
}

// termRoom is the most terms in a plan's graph.
func (e *Engine) termRoom() int { return (2*e.lanes() - 1) * e.analysis.longest }

// costOf returns the cost of folding a term that reads the cell. An input's row
// has a single entry.
func (p *planner) costOf(cell int32, imports int) int64 {
	if int(cell) < imports && p.shape.imports[int(cell)/p.lanes()] <= uint64(p.N) {
		return 1
	}
	return int64(p.width)
}

// tileImports is how many imports a tile brings in: with the rows that replace
// them, as many rows of a panel as the first-level cache holds with ease.
const tileImports = 96

// tile orders the assignments so that each comes as soon as the imports that it
// depends on, taken a tile at a time, have come. A block of several time steps is
// then folded piece by piece through all its steps, and each piece of a panel is
// brought into the cache once.
func (p *planner) tile(assignments []int32) {
	refs := p.shape.refs
	tiles := zeros(p, &p.mark, len(refs)) // of each row
	var latest int32
	for k, r := range refs {
		if r&refImport != 0 {
			latest = max(latest, int32(r.operand()/tileImports))
		} else {
			latest = max(latest, tiles[r.operand()])
		}
		if r&refLast != 0 {
			tiles[k], latest = latest, 0
		}
	}
	for i, root := range assignments {
		assignments[i] = tiles[root]*maxBlock + root
	}
	slices.Sort(assignments)
	for i := range assignments {
		assignments[i] %= maxBlock
	}
}

// allocateRegisters gives each row the place of the value that died last, so
// that a value is eliminated at the assignment that last uses it.
func (p *planner) allocateRegisters() {
	pl := &p.plan
	const (
		dead = iota
		needed
	)
	state := zeros(p, &p.mark, pl.cells)
	for i, dying := range pl.dying {
		if !dying {
			state[i] = needed
		}
	}
	for _, x := range pl.exports {
		state[x.cell] = needed
	}
	pl.last = room(p, &pl.last, len(pl.terms))[:len(pl.terms)]
	for k := len(pl.terms) - 1; k >= 0; k-- {
		operand := pl.terms[k].To
		pl.last[k], state[operand] = state[operand] == dead, needed
	}

	// Only rows that nothing uses read the imports that are still dead.
	spare, register := room(p, &pl.spare, pl.cells), state
	for i := range int32(pl.imports) {
		if state[i] == dead {
			spare = append(spare, i)
		}
		register[i] = i
	}
	pl.registers, pl.moves = pl.imports, room(p, &pl.moves, len(pl.terms))
	for k, term := range pl.terms {
		move := simd.Link{To: register[term.To], From: -1}
		if pl.last[k] {
			spare = append(spare, move.To)
		}
		if k+1 == len(pl.terms) || pl.terms[k+1].From != term.From {
			if len(spare) == 0 {
				spare = append(spare, int32(pl.registers))
				pl.registers++
			}
			move.From, spare = spare[len(spare)-1], spare[:len(spare)-1]
			register[term.From] = move.From
		}
		pl.moves = append(pl.moves, move)
	}
	pl.spare, pl.results = spare, room(p, &pl.results, len(pl.exports))
	for _, x := range pl.exports {
		pl.results = append(pl.results, register[x.cell])
	}
}
