package stream

import (
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/internal/store"
	"github.com/tapefold/tapefold/iterative/internal/adjoints"
)

// A block is some consecutive edges, on their way to the store or back.
type block struct {
	operands  []uint32
	partials  []float64
	far       []uint64  // the keys of the far operands, the last first
	products  []float64 // what a sweep adds to them
	base, end uint64    // the keys of the first edge, and of the next block's
}

func newBlock(b *mem.Budget, edges int) block {
	return block{operands: mem.Alloc[uint32](b, edges, what), partials: mem.Alloc[float64](b, edges, what), far: mem.Alloc[uint64](b, edges, what)}
}

// setOperands takes the recorded words, in a run whose first input has the vertex
// number first. Those at a distance of about near, a power of two, are far.
func (b *block) setOperands(words []uint64, first, head, near uint64) simd.OperandSummary {
	b.operands, b.far = b.operands[:len(words)], b.far[:0]
	summary := simd.Operands(b.operands, words, first, b.base, head)
	if summary.Distances < near {
		return summary
	}
	low := max(head, b.end-min(b.end, near))
	for k, word := range slices.Backward(words) {
		if key := word&record.Vertex - first; key-head < low-head {
			b.operands[k], b.far = b.operands[k]&simd.EndsRow, append(b.far, key)
		}
	}
	summary.Distances = near - 1
	return summary
}

// sweep carries the adjoints back through the block.
func (b *block) sweep(s *adjoints.Set) {
	s.Slide(b.end)
	if b.base < s.Head {
		simd.Carry(s.Cells, b.operands, b.partials, b.products, b.end, 0, math.MaxUint64)
		return
	}
	simd.Carry(s.Cells, b.operands, b.partials, b.products, b.end, s.Head, s.Mask)
	for i, key := range b.far {
		s.Add(key, b.products[i])
	}
	s.Clear(b.base, b.end)
}

// An encoded block has each kind of thing in a list of its own, which compresses better.
type encoded struct {
	operandCodes, partialCodes []uint8
	operands                   []uint32
	partials                   []uint64
}

// A header lies above the lists of a block, and gives their lengths.
type header struct{ edges, operands, partials, far uint16 }

func newEncoded(b *mem.Budget, edges int) encoded {
	return encoded{mem.Alloc[uint8](b, edges, what), mem.Alloc[uint8](b, edges, what), mem.Alloc[uint32](b, edges, what), mem.Alloc[uint64](b, edges, what)}
}

func (e *encoded) lists(h header, b *block) [5][]byte {
	return [...][]byte{
		mem.Bytes(e.partials[:h.partials]), mem.Bytes(b.far[:h.far]), mem.Bytes(e.operands[:h.operands]),
		e.operandCodes[:h.edges], e.partialCodes[:h.edges],
	}
}

// push puts a block on a stack, by way of e.
func (e *encoded) push(s *store.Stack, b *block) error {
	h := [1]header{{
		edges: uint16(len(b.operands)), far: uint16(len(b.far)),
		operands: uint16(simd.Encode(e.operandCodes, e.operands, b.operands)),
		partials: uint16(simd.Encode(e.partialCodes, e.partials, bitsOf(b.partials))),
	}}
	for _, list := range e.lists(h[0], b) {
		_ = s.Push(list) // An error stays, for the last Push to return.
	}
	return s.Push(mem.Bytes(h[:]))
}

// pop is the inverse of push, for the block that ends at the given key.
func (e *encoded) pop(s *store.Stack, b *block, end uint64) error {
	var h [1]header
	if err := s.Pop(mem.Bytes(h[:])); err != nil {
		return err
	}
	lists, n := e.lists(h[0], b), h[0].edges
	for _, list := range slices.Backward(lists[:]) {
		if err := s.Pop(list); err != nil {
			return err
		}
	}
	b.operands, b.partials, b.far, b.base, b.end = b.operands[:n], b.partials[:n], b.far[:h[0].far], end-uint64(n), end
	clear(b.operands) // see pass.Walker.Full
	clear(b.partials)
	simd.Decode(b.operands, e.operandCodes, e.operands)
	simd.Decode(bitsOf(b.partials), e.partialCodes, e.partials)
	return nil
}

func bitsOf(s []float64) []uint64 { return mem.View[uint64](mem.Bytes(s)) }
