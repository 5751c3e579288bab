package plan

import (
	"math/bits"
	"slices"

	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// collapse goes on eliminating in reverse until only the exports are left, if
// that counts fewer multiplications. It does where few values are live and there
// are many inputs: a long row is then folded once per block, not per assignment.
func (p *Planner) collapse() {
	pl := &p.plan
	g := pl.Graph
	if len(g.Exports) > 64 || p.Width <= 1 || p.forward {
		return
	}
	reach := zeros(p, &p.reach, g.Cells)
	for i, x := range g.Exports {
		reach[x.Cell] |= 1 << i
	}
	var before, after int64
	for k := len(g.Terms) - 1; k >= 0; k-- {
		reach[g.Terms[k].To] |= reach[g.Terms[k].From]
		before += p.costOf(g.Terms[k].To, g.Imports)
	}
	entries := 0
	for c, exports := range reach[:g.Imports] {
		entries += bits.OnesCount64(exports)
		after += int64(bits.OnesCount64(exports)) * p.costOf(int32(c), g.Imports)
	}
	sweeps := len(g.Exports) * (len(g.Terms) + g.Cells)
	if after+int64(sweeps) >= before || entries > p.counts.MostTerms() {
		return
	}

	c := &p.collapsed
	c.Imports, c.Cells = g.Imports, g.Imports+len(g.Exports)
	room(p, &c.Terms, entries)
	room(p, &c.Exports, len(g.Exports))
	for i, x := range g.Exports {
		row := int32(g.Imports + i)
		for cell, exports := range reach[:g.Imports] {
			if exports>>i&1 != 0 {
				c.Terms = append(c.Terms, simd.Link{To: int32(cell), From: row})
			}
		}
		c.Exports = append(c.Exports, Export{x.At, row})
	}
	pl.Graph, pl.inner = *c, g
	pl.Multiplications += len(g.Exports) * len(g.Terms)
}

// costOf returns the cost of folding a term that reads the cell. An input's row
// has a single entry.
func (p *Planner) costOf(cell int32, imports int) int64 {
	if int(cell) < imports && p.shape.Imports[int(cell)/p.counts.Lanes] <= uint64(p.counts.Inputs) {
		return 1
	}
	return int64(p.Width)
}

// tileImports is how many imports a tile brings in: with the rows that replace
// them, as many rows of a panel as the first-level cache holds with ease.
const tileImports = 96

// tile orders the assignments so that each comes as soon as the imports that it
// depends on, taken a tile at a time, have come. A block of several time steps is
// then folded piece by piece through all its steps, and each piece of a panel is
// brought into the cache once.
func (p *Planner) tile(assignments []int32) {
	refs := p.shape.Refs
	tiles := zeros(p, &p.mark, len(refs)) // of each row
	var latest int32
	for k, r := range refs {
		if r&symbolic.Import != 0 {
			latest = max(latest, int32(r.Operand()/tileImports))
		} else {
			latest = max(latest, tiles[r.Operand()])
		}
		if r&symbolic.Last != 0 {
			tiles[k], latest = latest, 0
		}
	}
	for i, root := range assignments {
		assignments[i] = tiles[root]*symbolic.MaxBlock + root
	}
	slices.Sort(assignments)
	for i := range assignments {
		assignments[i] %= symbolic.MaxBlock
	}
}

// allocateRegisters gives each row the place of the value that died last, so
// that a value is eliminated at the assignment that last uses it.
func (p *Planner) allocateRegisters() {
	pl := &p.plan
	const (
		dead = iota
		needed
	)
	state := zeros(p, &p.mark, pl.Cells)
	for i, dying := range pl.Dying {
		if !dying {
			state[i] = needed
		}
	}
	for _, x := range pl.Exports {
		state[x.Cell] = needed
	}
	pl.Last = room(p, &pl.Last, len(pl.Terms))[:len(pl.Terms)]
	for k := len(pl.Terms) - 1; k >= 0; k-- {
		operand := pl.Terms[k].To
		pl.Last[k], state[operand] = state[operand] == dead, needed
	}

	// Only rows that nothing uses read the imports that are still dead.
	spare, register := room(p, &pl.Spare, pl.Cells), state
	for i := range int32(pl.Imports) {
		if state[i] == dead {
			spare = append(spare, i)
		}
		register[i] = i
	}
	pl.Registers, pl.Moves = pl.Imports, room(p, &pl.Moves, len(pl.Terms))
	for k, term := range pl.Terms {
		move := simd.Link{To: register[term.To], From: -1}
		if pl.Last[k] {
			spare = append(spare, move.To)
		}
		if k+1 == len(pl.Terms) || pl.Terms[k+1].From != term.From {
			if len(spare) == 0 {
				spare = append(spare, int32(pl.Registers))
				pl.Registers++
			}
			move.From, spare = spare[len(spare)-1], spare[:len(spare)-1]
			register[term.From] = move.From
		}
		pl.Moves = append(pl.Moves, move)
	}
	pl.Spare, pl.Results = spare, room(p, &pl.Results, len(pl.Exports))
	for _, x := range pl.Exports {
		pl.Results = append(pl.Results, register[x.Cell])
	}
}
