package simd

// An operand of a streamed tape is a number above two flags. The number is the
// operand's distance from its edge, which a loop repeats, or 0 for a far one.
const (
	EndsRow  = 1
	absolute = 2 // the number is a key in the head of the adjoints
	flagBits = 2
)

// vertexMask takes the flags off a recorded word.
const vertexMask = 1<<60 - 1

// An OperandSummary has the number of rows among some edges, and the bitwise or of
// their operands' distances and of their keys.
type OperandSummary struct{ Rows, Distances, Keys uint64 }

// Operands turns recorded words into operands. A key is a vertex number less first.
// The first edge has the key self, and keys below head are absolute. The operand of
// a distance or an absolute key from 2³⁰ on is undefined.
func Operands(dst []uint32, words []uint64, first, self, head uint64) (s OperandSummary) {
	done := operands(dst[:len(words)], words, first, self, head, &s)
	for k := done; k < len(words); k++ {
		key, last := words[k]&vertexMask-first, words[k]>>63
		inHead := uint64(int64(key-head) >> 63)
		distance := (self + uint64(k) - key) &^ inHead
		dst[k] = uint32(distance<<flagBits | (key<<flagBits+absolute)&inHead | last)
		s = OperandSummary{s.Rows + last, s.Distances | distance, s.Keys | key}
	}
	return s
}

// Carry carries adjoints back along edges, of which the last has the key end-1 and
// ends a row. The adjoint of a key is cells[head+key&mask], or cells[key] for an
// absolute one, and those must exist. A zero factor wins. The products for far
// operands go to the start of far, the last first.
func Carry(cells []float64, operands []uint32, partials, far []float64, end, head, mask uint64) {
	if len(operands) > 0 {
		carry(cells, operands, partials[:len(operands)], far[:len(operands)], end, head, mask)
	}
}

func carryGo(cells []float64, operands []uint32, partials, far []float64, self, head, mask uint64) {
	var row uint64
	for k := len(operands) - 1; k >= 0; k-- {
		self--
		operand := uint64(operands[k])
		row ^= (row ^ (head + self&mask)) & -(operand & EndsRow)
		product := Mul(cells[row], partials[k])
		if operand < absolute {
			far[0], far = product, far[1:]
			continue
		}
		number := operand >> flagBits
		cell := head + (self-number)&mask
		cell ^= (cell ^ number) & -(operand >> 1 & 1)
		cells[cell] += product
	}
}

// A code is a place in a dictionary, above a bit that says whether the place must
// first be filled with the next literal.
const placeBits, placeKey = 7, 0x9e3779b97f4a7c15

// Encode sets a code for each value, from a dictionary that starts as zeros, and
// returns the number of literals. So a value that has lately occurred takes one byte.
// Both lists must have room for all values.
func Encode[T uint32 | uint64](codes []uint8, literals, values []T) int {
	return encode(codes[:len(values)], literals[:len(values)], values)
}

func encodeGo[T uint32 | uint64](codes []uint8, literals, values []T) (n int) {
	var dictionary [1 << placeBits]T
	for k, v := range values {
		place, isNew := uint64(v)*placeKey>>(64-placeBits), 0
		if dictionary[place] != v {
			isNew = 1
		}
		dictionary[place], literals[n], codes[k] = v, v, uint8(2*int(place)+isNew)
		n += isNew
	}
	return n
}

// Decode is the inverse of [Encode], and literals must have as much room. To spare
// a branch it stores a literal for every code, where none is due beside its place.
func Decode[T uint32 | uint64](values []T, codes []uint8, literals []T) {
	var dictionary [2 << placeBits]T
	n := 0
	for k, code := range codes[:len(values)] {
		dictionary[code] = literals[n]
		values[k] = dictionary[code|1]
		n += int(code & 1)
	}
}
