package iterative

import (
	"math"
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
)

// A row is a sparse vector in a rowStore. Its entries are in no order, and a
// column may occur more than once; such entries add up. The zero row is empty.
type row struct {
	place
	n      int32
	merged int32 // the length when no column last occurred twice
	class  uint8 // of its storage; 0 if it has none
}

// A place is a slab and an offset in it. A row of length 1 without storage is a
// unit vector, and keeps its column in at and the bit of a pattern in slab.
type place struct{ slab, at int32 }

// An entry is a column and the bits of its value.
//
// In a pattern, an entry is a bit vector of 32 columns. The lower half of its
// value says which of them the row depends on, and the upper half which of those
// derivatives vary. Sums are unions, and a coefficient is 1 if it varies, else 0.
type entry struct {
	col int32
	val uint64
}

const patternBits = 32

// A rowStore holds sparse rows and forms their linear combinations: calls of add
// and then one of sum.
type rowStore struct {
	arena
	boolean bool  // the rows are patterns
	width   int   // columns
	columns int32 // values of an entry's col that width takes

	where []int32 // a column's place in terms, if it is there
	terms []entry // the sum so far, but for heir

	// The longest operand that dies gives the sum its storage, so a running sum is
	// updated in place.
	heir            row
	heirCoef        float64
	operands, units int32

	work, fillIn int64 // entries that have been multiplied, and made
	scaled       int64 // the part of work that was done in place
	adds, ones   int64 // for patterns: the terms, and the entries that their bits stand for
}

func newRowStore(b *mem.Budget, width int, boolean bool) *rowStore {
	s := &rowStore{arena: arena{budget: b}, boolean: boolean, width: width, columns: int32(width)}
	if boolean {
		s.columns = int32((width + patternBits - 1) / patternBits)
	}
	s.where = mem.Alloc[int32](b, int(s.columns), liveWhat)
	return s
}

// reset frees all rows.
func (s *rowStore) reset() {
	s.arena.reset()
	s.scaled, s.adds, s.ones = 0, 0, 0
	s.terms, s.heir, s.operands, s.units, s.work, s.fillIn = s.terms[:0], row{}, 0, 0, 0, 0
}

// effort returns the work so far, in entries that are added to a sum. Scaling one
// in place is several times faster.
func (s *rowStore) effort() int64 { return s.work - s.scaled + s.scaled/4 }

// unit returns the unit vector of a column.
func (s *rowStore) unit(column int) row {
	if s.boolean {
		return row{place: place{int32(column % patternBits), int32(column / patternBits)}, n: 1}
	}
	return row{place: place{at: int32(column)}, n: 1}
}

// identity returns the coefficient that changes nothing.
func (s *rowStore) identity() float64 {
	if s.boolean {
		return 0
	}
	return 1
}

// coefOf returns the value of an entry of one column as a coefficient.
func (s *rowStore) coefOf(x entry) float64 {
	if s.boolean {
		return float64(x.val >> patternBits)
	}
	return math.Float64frombits(x.val)
}

// entries returns the entries of a row that has storage.
func (s *rowStore) entries(r *row) []entry {
	if r.class == 0 {
		return nil
	}
	return s.slabs[r.slab][r.at:][:r.n]
}

// add adds c·r to the sum. If r dies, it is left empty.
func (s *rowStore) add(r *row, c float64, dies bool) {
	switch {
	case r.n == 0:
		return
	case r.class == 0:
		x := entry{r.at, math.Float64bits(c)}
		if s.boolean {
			x.val = (1 | uint64(c)<<patternBits) << r.slab
		}
		s.reserve(1)
		s.put(x)
		s.units++
	case dies && r.n > s.heir.n:
		s.absorbHeir()
		s.heir, s.heirCoef = *r, c
	default:
		s.scatter(s.entries(r), c)
		if dies {
			s.free(r)
		}
	}
	s.adds++
	if s.operands++; dies {
		*r = row{}
	}
}

func (s *rowStore) absorbHeir() {
	if s.heir.n > 0 {
		s.scatter(s.entries(&s.heir), s.heirCoef)
		s.free(&s.heir)
	}
}

// reserve makes room for n more calls of put.
func (s *rowStore) reserve(n int) {
	if have := len(s.terms); have+n > cap(s.terms) && cap(s.terms) < len(s.where) {
		s.insist(func() { s.terms = mem.Grow(s.budget, &s.terms, min(have+n, len(s.where)), liveWhat)[:have] })
	}
}

func (s *rowStore) put(x entry) {
	k := int(s.where[x.col])
	switch {
	case k >= len(s.terms) || s.terms[k].col != x.col:
		s.where[x.col] = int32(len(s.terms))
		s.terms = append(s.terms, x)
	case s.boolean:
		s.terms[k].val |= x.val
	default:
		s.terms[k].val = math.Float64bits(math.Float64frombits(s.terms[k].val) + math.Float64frombits(x.val))
	}
}

// remove takes a term out of the sum, and puts the last in its place.
func (s *rowStore) remove(k int) {
	last := s.terms[len(s.terms)-1]
	s.terms[k], s.where[last.col] = last, int32(k)
	s.terms = s.terms[:len(s.terms)-1]
}

func (s *rowStore) scatter(entries []entry, c float64) {
	s.reserve(len(entries))
	for _, x := range entries {
		s.put(entry{x.col, s.times(c, x.val)})
	}
	if s.work += int64(len(entries)); s.boolean {
		for _, x := range entries {
			s.ones += int64(bits.OnesCount32(uint32(x.val)))
		}
	}
}

func (s *rowStore) times(c float64, val uint64) uint64 {
	if !s.boolean {
		return math.Float64bits(simd.Mul(c, math.Float64frombits(val)))
	}
	if c != 0 {
		val |= val << patternBits
	}
	return val
}

// sum returns the sum of what has been added, and starts a new one.
func (s *rowStore) sum() row {
	added := int32(len(s.terms))
	if added > 0 && (s.heir.n < 16 || s.heir.n+added > 2*s.heir.merged) {
		s.absorbHeir()
	}
	r := s.heir
	// The work is counted even where the coefficient is 1, so that choices made by
	// count follow from the structure alone.
	s.scaled += int64(r.n)
	if s.work += int64(r.n); s.heirCoef != s.identity() {
		entries := s.entries(&r)
		for i := range entries {
			entries[i].val = s.times(s.heirCoef, entries[i].val)
		}
	}
	if len(s.terms) > 0 {
		n := int(r.n) + len(s.terms)
		if r.n == 0 {
			r.merged = int32(n)
		}
		if n > capacityOf(r.class) {
			old := r
			r.place, r.class = s.allocate(n)
			copy(s.entries(&r), s.entries(&old))
			s.free(&old)
		}
		copy(s.slabs[r.slab][r.at+r.n:], s.terms)
		r.n = int32(n)
	}
	if s.operands > 1 { // one operand is only renamed
		s.fillIn += int64(r.n - s.units)
	}
	s.terms, s.heir, s.operands, s.units = s.terms[:0], row{}, 0, 0
	return r
}

// load returns the entries of r, with each column once. They are good until unload.
func (s *rowStore) load(r *row) []entry {
	s.add(r, s.identity(), false)
	return s.terms
}

// find returns a column's value in the sum so far, or in a loaded row.
func (s *rowStore) find(column int32) (val uint64, found bool) {
	if k := int(s.where[column]); k < len(s.terms) && s.terms[k].col == column {
		return s.terms[k].val, true
	}
	return 0, false
}

func (s *rowStore) unload() { s.terms, s.operands, s.units = s.terms[:0], 0, 0 }
