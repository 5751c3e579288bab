package stream

import (
	"math"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/adjoints"
	"github.com/tapefold/tapefold/iterative/internal/table"
)

// A block is stored as two codes of one byte for each edge, its operand's and its
// partial's. A code is a place in a small dictionary, which starts empty in each
// block, and a bit that says whether the place must first be filled from a list of
// literals. So constants, and distances that a loop repeats, take one byte, and
// neither direction has a branch that depends on them. Both go from the last edge
// to the first, as the sweep does.

// An operand is a number above two flags.
const (
	endsRow  = 1
	absolute = 2 // the number is a key in the head, and not a distance from the edge
	flagBits = 2

	// The distance 0 stands for the next key in a list of far ones.
	mostDistance = 1<<(32-flagBits) - 1
)

const placeBits = 7

// An encoded block has each kind of thing in a list of its own, which compresses better.
type encoded struct {
	operandCodes, partialCodes []uint8
	operands                   []uint32
	partials, far              []uint64
}

// A header follows the lists of a block, and gives their lengths.
type header struct{ edges, operands, partials, far uint16 }

func newEncoded(b *mem.Budget, edges int) encoded {
	return encoded{
		mem.Alloc[uint8](b, edges, what), mem.Alloc[uint8](b, edges, what),
		mem.Alloc[uint32](b, edges, what), mem.Alloc[uint64](b, edges, what), mem.Alloc[uint64](b, edges, what),
	}
}

func (e *encoded) resize(h header) {
	e.operandCodes, e.partialCodes = e.operandCodes[:h.edges], e.partialCodes[:h.edges]
	e.operands, e.partials, e.far = e.operands[:h.operands], e.partials[:h.partials], e.far[:h.far]
}

// lists returns the memory of the lists, in the order in which they are pushed.
func (e *encoded) lists() [5][]byte {
	return [...][]byte{mem.Bytes(e.partials), mem.Bytes(e.far), mem.Bytes(e.operands), e.operandCodes, e.partialCodes}
}

// encodeOperands encodes the words of a block whose first edge has the key base.
// Operands from head up to low are far. It returns the number of rows, and the
// bitwise or of all distances.
func (e *encoded) encodeOperands(words []uint64, first, base, head, low uint64) (rows int64, distances uint32) {
	var (
		dictionary [1 << placeBits]uint32
		codes      = e.operandCodes[:len(words)]
		literals   = e.operands[:len(words)]
		n          int
	)
	e.far = e.far[:0]
	for k := len(words) - 1; k >= 0; k-- {
		word := words[k]
		key, last := word&record.Vertex-first, uint32(word>>63)
		distance := uint32(base + uint64(k) - key)
		if key-head < low-head || key >= base+uint64(k) {
			e.far, distance = append(e.far, key), 0
		}
		operand := distance << flagBits
		if key < head {
			operand, distance = uint32(key)<<flagBits|absolute, 0
		}
		operand |= last
		rows, distances = rows+int64(last), distances|distance

		place, miss := operand*0x9e3779b1>>(32-placeBits), 0
		if dictionary[place] != operand {
			miss = 1
		}
		dictionary[place], literals[n], codes[k] = operand, operand, uint8(place<<1)|uint8(miss)
		n += miss
	}
	e.operandCodes, e.operands = codes, literals[:n]
	return rows, distances
}

func (e *encoded) encodePartials(partials []uint64) {
	var (
		dictionary [1 << placeBits]uint64
		codes      = e.partialCodes[:len(partials)]
		literals   = e.partials[:len(partials)]
		n          int
	)
	for k := len(partials) - 1; k >= 0; k-- {
		partial := partials[k]
		place, miss := partial*table.Golden>>(64-placeBits), 0
		if dictionary[place] != partial {
			miss = 1
		}
		dictionary[place], literals[n], codes[k] = partial, partial, uint8(place<<1)|uint8(miss)
		n += miss
	}
	e.partialCodes, e.partials = codes, literals[:n]
}

// A decoded block has, for each edge, the cells of its operand and of its row.
// The cell of a far operand is -1.
type decoded struct {
	links     []simd.Link
	partials  []uint64
	far       []uint64
	base, end uint64
}

// decodeOperands sets the links of a block, for adjoints of the given head and mask.
func (e *encoded) decodeOperands(d *decoded, head, mask uint64) {
	var (
		dictionary [1 << placeBits]uint32
		codes      = e.operandCodes
		literals   = e.operands[:len(codes)]
		links      = d.links[:len(codes)]
		base       = d.base
		n          int
		row        uint64
	)
	for k := len(codes) - 1; k >= 0; k-- {
		code := codes[k]
		operand, literal := dictionary[code>>1], literals[n]
		if code&1 != 0 {
			operand = literal
		}
		dictionary[code>>1] = operand
		n += int(code & 1)

		self, number := base+uint64(k), uint64(operand>>flagBits)
		own, cell := head+self&mask, head+(self-number)&mask
		if self < head {
			own = self
		}
		if operand&endsRow != 0 {
			row = own
		}
		if operand&absolute != 0 {
			cell = number
		}
		if operand < absolute {
			cell = math.MaxUint32
		}
		links[k] = simd.Link{To: int32(cell), From: int32(row)}
	}
	d.links, d.far = links, append(d.far[:0], e.far...)
}

func (e *encoded) decodePartials(d *decoded) {
	var (
		dictionary [1 << placeBits]uint64
		codes      = e.partialCodes
		literals   = e.partials[:len(codes)]
		partials   = d.partials[:len(codes)]
		n          int
	)
	for k := len(codes) - 1; k >= 0; k-- {
		code := codes[k]
		partial, literal := dictionary[code>>1], literals[n]
		if code&1 != 0 {
			partial = literal
		}
		dictionary[code>>1], partials[k] = partial, partial
		n += int(code & 1)
	}
	d.partials = partials
}

// sweep carries the adjoints back through a block.
func (d *decoded) sweep(s *adjoints.Set) {
	s.Slide(d.end)
	cells, links, far := s.Cells, d.links, d.far
	partials := mem.View[float64](mem.Bytes(d.partials))[:len(links)]
	for k := len(links) - 1; k >= 0; k-- {
		link := links[k]
		product := simd.Mul(cells[link.From], partials[k])
		if uint(link.To) < uint(len(cells)) {
			cells[link.To] += product
		} else {
			s.Add(far[0], product)
			far = far[1:]
		}
	}
	s.Clear(d.base, d.end)
}
