// Package vectors stores sparse vectors, of numbers or of bits, and forms their
// linear combinations.
//
// Every sparse elimination is a sequence of such combinations: a fold makes the
// gradient of a value from those of its operands, a sweep its adjoints from those
// of its readers, and a pattern takes unions in place of sums. A vector that is
// read for the last time hands its storage on, so a running sum costs O(n).
package vectors

import (
	"iter"
	"math"
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
)

// A Vector is a sparse vector in a Store. Its entries are in no order, and a
// column may occur more than once; such entries add up. The zero vector is empty.
type Vector struct {
	place
	Len    int32
	merged int32 // the length when no column last occurred twice
	class  uint8 // of its storage; 0 if it has none
}

// UnitColumn returns the column of a unit vector of numbers.
func (v Vector) UnitColumn() (column int32, is bool) { return v.at, v.class == 0 && v.Len > 0 }

// Bytes returns the size of the vector's storage.
func (v Vector) Bytes() int64 { return mem.SizeOf[Entry]() * int64(capacityOf(v.class)) }

// A place is a slab and an offset in it. A vector of length 1 without storage is a
// unit vector, and keeps its column in at and the bit of a pattern in slab.
type place struct{ slab, at int32 }

// An Entry is a column and the bits of its value.
//
// In a pattern, an entry is a bit vector of 32 columns. The lower half of its
// value says which of them the vector depends on, and the upper half which of those
// derivatives vary. Sums are unions, and a coefficient is 1 if it varies, else 0.
type Entry struct {
	Col int32
	Val uint64
}

// Columns yields the columns in an entry of a pattern, and whether each varies.
func (x Entry) Columns() iter.Seq2[int, bool] {
	return func(yield func(int, bool) bool) {
		for rest := uint32(x.Val); rest != 0; rest &= rest - 1 {
			bit := bits.TrailingZeros32(rest)
			if !yield(int(x.Col)*Bits+bit, x.Val>>(Bits+bit)&1 != 0) {
				return
			}
		}
	}
}

// What names the vectors in a shortage.
const What = "the derivatives of the live values"

// Bits is the number of columns in an entry of a pattern.
const Bits = 32

// A Store holds sparse vectors and forms their linear combinations: calls of Add
// and then one of Sum.
type Store struct {
	arena
	Boolean bool  // the vectors are patterns
	Width   int   // columns
	columns int32 // values of an entry's Col that width takes

	where []int32 // a column's place in terms, if it is there
	terms []Entry // the sum so far, but for base

	// The longest operand that dies gives the sum its storage, so a running sum is
	// updated in place.
	base            Vector
	baseCoef        float64
	operands, units int32

	Work, FillIn int64 // entries that have been multiplied, and made
	scaled       int64 // the part of work that was done in place
	Adds, Ones   int64 // for patterns: the terms, and the entries that their bits stand for
}

// New returns a store of vectors of so many columns, which are patterns if boolean is set.
func New(b *mem.Budget, width int, boolean bool) *Store {
	s := &Store{arena: arena{budget: b}, Boolean: boolean, Width: width, columns: int32(width)}
	if boolean {
		s.columns = int32((width + Bits - 1) / Bits)
	}
	s.where = mem.Alloc[int32](b, int(s.columns), What)
	return s
}

// Reset frees all vectors.
func (s *Store) Reset() {
	s.arena.Reset()
	s.scaled, s.Adds, s.Ones = 0, 0, 0
	s.terms, s.base, s.operands, s.units, s.Work, s.FillIn = s.terms[:0], Vector{}, 0, 0, 0, 0
}

// Effort returns the work so far, in entries that are added to a sum. Scaling one
// in place is several times faster.
func (s *Store) Effort() int64 { return s.Work - s.scaled + s.scaled/4 }

// Unit returns the unit vector of a column.
func (s *Store) Unit(column int) Vector {
	if s.Boolean {
		return Vector{place: place{int32(column % Bits), int32(column / Bits)}, Len: 1}
	}
	return Vector{place: place{at: int32(column)}, Len: 1}
}

// StandIn returns the unit vector of the i'th column beyond the width, by which a
// caller stands in for a vector that it multiplies out later.
func (s *Store) StandIn(i int32) Vector {
	column := s.columns + i
	if int(column) >= len(s.where) {
		mem.Grow(s.budget, &s.where, int(column)+1, What)
	}
	return Vector{place: place{at: column}, Len: 1}
}

// StandsFor returns the argument of StandIn that gave a column, or a negative number.
func (s *Store) StandsFor(column int32) int32 { return column - s.columns }

// Identity returns the coefficient that changes nothing.
func (s *Store) Identity() float64 {
	if s.Boolean {
		return 0
	}
	return 1
}

// CoefOf returns the value of an entry of one column as a coefficient.
func (s *Store) CoefOf(x Entry) float64 {
	if s.Boolean {
		return float64(x.Val >> Bits)
	}
	return math.Float64frombits(x.Val)
}

// Entries returns the entries of a vector that has storage.
func (s *Store) Entries(r *Vector) []Entry {
	if r.class == 0 {
		return nil
	}
	return s.slabs[r.slab][r.at:][:r.Len]
}

// Add adds c·r to the sum. If r dies, it is left empty.
func (s *Store) Add(r *Vector, c float64, dies bool) {
	switch {
	case r.Len == 0:
		return
	case r.class == 0:
		x := Entry{r.at, math.Float64bits(c)}
		if s.Boolean {
			x.Val = (1 | uint64(c)<<Bits) << r.slab
		}
		s.Put(x)
		s.units++
	case dies && r.Len > s.base.Len:
		s.absorbBase()
		s.base, s.baseCoef = *r, c
	default:
		s.scatter(s.Entries(r), c)
		if dies {
			s.Free(r)
		}
	}
	s.Adds++
	s.operands++
	if dies {
		*r = Vector{}
	}
}

func (s *Store) absorbBase() {
	if s.base.Len > 0 {
		s.scatter(s.Entries(&s.base), s.baseCoef)
		s.Free(&s.base)
	}
}

// reserve makes room for n more calls of Put.
func (s *Store) reserve(n int) {
	if have := len(s.terms); have+n > cap(s.terms) && cap(s.terms) < len(s.where) {
		s.insist(func() { s.terms = mem.Grow(s.budget, &s.terms, min(have+n, len(s.where)), What)[:have] })
	}
}

// Put adds one entry to the sum.
func (s *Store) Put(x Entry) {
	s.reserve(1)
	s.put(x)
}

func (s *Store) put(x Entry) {
	k := int(s.where[x.Col])
	switch {
	case k >= len(s.terms) || s.terms[k].Col != x.Col:
		s.where[x.Col] = int32(len(s.terms))
		s.terms = append(s.terms, x)
	case s.Boolean:
		s.terms[k].Val |= x.Val
	default:
		s.terms[k].Val = math.Float64bits(math.Float64frombits(s.terms[k].Val) + math.Float64frombits(x.Val))
	}
}

// Term returns the k'th entry of the sum so far.
func (s *Store) Term(k int) Entry { return s.terms[k] }

// Remove takes a term out of the sum, and puts the last in its place.
func (s *Store) Remove(k int) {
	last := s.terms[len(s.terms)-1]
	s.terms[k], s.where[last.Col] = last, int32(k)
	s.terms = s.terms[:len(s.terms)-1]
}

func (s *Store) scatter(entries []Entry, c float64) {
	s.reserve(len(entries))
	for _, x := range entries {
		s.put(Entry{x.Col, s.times(c, x.Val)})
	}
	s.Work += int64(len(entries))
	if s.Boolean {
		for _, x := range entries {
			s.Ones += int64(bits.OnesCount32(uint32(x.Val)))
		}
	}
}

func (s *Store) times(c float64, val uint64) uint64 {
	if !s.Boolean {
		return math.Float64bits(simd.Mul(c, math.Float64frombits(val)))
	}
	if c != 0 {
		val |= val << Bits
	}
	return val
}

// Sum returns the sum of what has been added, and starts a new one.
func (s *Store) Sum() Vector {
	added := int32(len(s.terms))
	if added > 0 && (s.base.Len < 16 || s.base.Len+added > 2*s.base.merged) {
		s.absorbBase()
	}
	r := s.base
	// The work is counted even where the coefficient is 1, so that choices made by
	// count follow from the structure alone.
	s.scaled += int64(r.Len)
	s.Work += int64(r.Len)
	if s.baseCoef != s.Identity() {
		entries := s.Entries(&r)
		for i := range entries {
			entries[i].Val = s.times(s.baseCoef, entries[i].Val)
		}
	}
	if len(s.terms) > 0 {
		n := int(r.Len) + len(s.terms)
		if r.Len == 0 {
			r.merged = int32(n)
		}
		if n > capacityOf(r.class) {
			old := r
			r.place, r.class = s.allocate(n)
			copy(s.Entries(&r), s.Entries(&old))
			s.Free(&old)
		}
		copy(s.slabs[r.slab][r.at+r.Len:], s.terms)
		r.Len = int32(n)
	}
	if s.operands > 1 { // one operand is only renamed
		s.FillIn += int64(r.Len - s.units)
	}
	s.terms, s.base, s.operands, s.units = s.terms[:0], Vector{}, 0, 0
	return r
}

// Load returns the entries of r, with each column once. They are good until Unload.
func (s *Store) Load(r *Vector) []Entry {
	s.Add(r, s.Identity(), false)
	return s.terms
}

// Find returns a column's value in the sum so far, or in a loaded vector.
func (s *Store) Find(column int32) (val uint64, found bool) {
	if k := int(s.where[column]); k < len(s.terms) && s.terms[k].Col == column {
		return s.terms[k].Val, true
	}
	return 0, false
}

// Unload ends a Load.
func (s *Store) Unload() { s.terms, s.operands, s.units = s.terms[:0], 0, 0 }
