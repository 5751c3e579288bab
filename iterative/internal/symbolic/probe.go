package symbolic

import (
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/table"
)

// A Probe looks at the first blocks of a run, to see whether an analysis would pay.
// It cuts as the symbolic pass does, but tells shapes apart only roughly, for a
// fraction of the cost. What it finds does not depend on how it is fed.
type Probe struct {
	words  []uint64 // the block that is being gathered
	base   uint64   // the vertex number of its first edge
	size   int      // of a block
	length int64    // edges to look at
	left   int64
	shapes []uint64
	seen   [probeBlocks]uint64
}

const probeBlocks = 48

// NewProbe returns a probe of at most so many edges.
func NewProbe(r *run.Runner, b *mem.Budget, edges int64) *Probe {
	size, _ := blockSizes(r, 0)
	p := &Probe{words: mem.Alloc[uint64](b, int(min(int64(size), edges)), run.ActiveBlock), size: size, length: edges}
	p.Reset()
	return p
}

// Reset prepares for another run.
func (p *Probe) Reset() { p.words, p.shapes, p.left = p.words[:0], p.seen[:0], p.length }

// Feed takes the next words, the first of which has the vertex number base.
func (p *Probe) Feed(words []uint64, base uint64) {
	words = words[:min(int64(len(words)), p.left)]
	p.left -= int64(len(words))
	for len(words) > 0 && len(p.shapes) < probeBlocks {
		p.base = base - uint64(len(p.words))
		n := min(len(words), cap(p.words)-len(p.words))
		p.words, words, base = append(p.words, words[:n]...), words[n:], base+uint64(n)
		if len(p.words) == p.size {
			n := cutOf(p.words, p.base, uint64(len(p.words)))
			p.shapes = append(p.shapes, roughShape(p.words[:n], p.base))
			p.words = p.words[:copy(p.words, p.words[n:])]
		}
	}
}

// roughShape hashes the rows' lengths, the operands within the block, and the small
// steps from one import to the next.
func roughShape(words []uint64, base uint64) (hash uint64) {
	var last uint64
	for _, word := range words {
		vertex := word & record.Vertex
		operand := vertex - base
		if vertex < base {
			operand, last = MaxBlock+min(vertex-last+16, 32), vertex
		}
		hash = (hash + operand + word>>63<<20) * table.Golden
		hash ^= hash >> 32
	}
	return hash
}

// Done reports whether the probe has seen all that it wants to.
func (p *Probe) Done() bool { return p.left == 0 || len(p.shapes) == probeBlocks }

// Novelty returns the part of the later half of the blocks whose shapes were new.
// The earlier half is for a loop to get under way. A small budget shows too few blocks
// for that, so there the result is 0, or a half if nearly all were new.
func (p *Probe) Novelty() float64 {
	half, novel := len(p.shapes)/2, 0
	for i, shape := range p.shapes[half:] {
		if !slices.Contains(p.shapes[:half+i], shape) {
			novel++
		}
	}
	novelty := float64(novel) / float64(max(1, len(p.shapes)-half))
	if len(p.shapes) < probeBlocks {
		return math.Floor(novelty+0.1) / 2
	}
	return novelty
}
