package keep

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/plan"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// appendGraph appends an inline record. Cells are stored as differences, which repeat.
func appendGraph(entry []uint64, g *plan.Graph) []uint64 {
	entry = append(entry, inline|uint64(g.Cells)<<32|uint64(len(g.Terms)))
	var row int32
	for _, term := range g.Terms {
		entry = append(entry, uint64(term.From-row)<<32|uint64(term.From-term.To))
		row = term.From
	}
	return append(entry, mem.View[uint64](mem.Bytes(g.Exports))...)
}

// A keptBlock is a block on its way back.
type keptBlock struct {
	plan.Graph
	coefs     []float64
	base, end uint64   // the keys of its first edge, and of the next block's
	vertices  []uint64 // that it imports
}

// backwards calls visit on each kept block, the last first.
func (k *Keeper) backwards(visit func(*keptBlock)) {
	a, lanes := k.a, k.a.Lanes
	k.structure.Rewind()
	mem.Check(k.values.Rewind())
	k.r.Begin("sweeping", a.Edges)

	var b keptBlock
	for block := range a.Backwards(k.keys) {
		mem.Check(k.r.Advance(int64(a.OutputKey(a.Outputs) - block.Base)))
		b.base, b.end, b.vertices = block.Base*uint64(lanes), (block.Base+uint64(block.Edges))*uint64(lanes), block.Imports

		entry, _ := k.structure.Pop()
		switch {
		case entry[0]&inline != 0:
			b.Graph = k.graphOf(entry, lanes*len(block.Imports))
			b.coefs = k.popValues(k.coefs[:len(b.Terms)])
		case entry[0]&amongValues != 0:
			b.coefs = k.popValues(k.coefs[:entry[0]&^amongValues>>32])
			entry = k.in.entry[:uint32(entry[0])]
			mem.Check(k.values.Pop(mem.Bytes(entry)))
			b.Graph = k.graphOf(entry, lanes*len(block.Imports))
		default:
			p := k.pass.Plans.At(int(uint32(entry[0])))
			b.Graph, b.coefs = p.Graph, k.restore(k.references.at(int(entry[0]>>32), p), entry[1:])
		}
		visit(&b)
	}
}

// restore is the inverse of compare.
func (k *Keeper) restore(reference []float64, mask symbolic.Bitset) []float64 {
	coefs := k.coefs[:len(reference)]
	switch n := mask.Count(); n {
	case 0:
		return reference
	case len(coefs):
		k.popValues(coefs)
	default:
		simd.Patch(coefs, mask, k.popValues(k.in.packed[:n]), reference)
	}
	return coefs
}

func (k *Keeper) popValues(dst []float64) []float64 {
	mem.Check(k.values.Pop(mem.Bytes(dst)))
	return dst
}

// graphOf is the inverse of appendGraph. It may work in place.
func (k *Keeper) graphOf(entry []uint64, imports int) plan.Graph {
	n := int(uint32(entry[0]))
	g := plan.Graph{Imports: imports, Cells: int(entry[0] &^ inline >> 32)}
	g.Terms, g.Exports = mem.View[simd.Link](mem.Bytes(k.in.entry[:n])), mem.View[plan.Export](mem.Bytes(entry[1+n:]))
	var row int32
	for i, word := range entry[1:][:n] {
		row += int32(word >> 32)
		g.Terms[i] = simd.Link{To: row - int32(word), From: row}
	}
	return g
}
