package adjoint

import (
	"math/bits"
	"unsafe"

	"github.com/tapefold/tapefold/internal/mem"
)

// A Ref is the address of an adjoint. The floats of one slice, array or struct
// have consecutive addresses, and none is used twice in a call. Zero is no address.
//
// Addresses lie in blocks. From the top, a Ref holds the number of bits of an
// offset, the block's size in sixteenths of what those can reach, the block's
// serial number, and the offset. So the reverse sweep can make a block on meeting
// any address in it.
type Ref int64

const (
	shiftAt      = 57
	sixteenthsAt = 53

	pageShift   = 9        // small allocations share blocks of 1<<pageShift floats
	mostSmall   = 1 << 7   // floats in a small allocation
	cacheSize   = 1 << 8   // blocks that are found without a search
	bookkeeping = 12 << 10 // bytes of a call, with its cache
	what        = "the adjoints of the function's slices"
)

// Add returns the address n floats further on.
func (r Ref) Add(n int) Ref { return r + Ref(n) }

func (r Ref) shift() uint { return uint(r>>shiftAt) & 63 }
func (r Ref) block() Ref  { return r >> r.shift() << r.shift() }
func (r Ref) size() int   { return int(r>>sixteenthsAt&15+1) << (r.shift() - 4) }

// slot returns the place of r's block in the cache.
func (r Ref) slot() uint8 { return uint8(r>>r.shift() + r>>shiftAt*37) }

// A Link goes beside a slice or pointer that is kept in memory. At is the address
// of the first float that it refers to, and Links has a Link for each reference
// that it refers to. Only the forward sweep makes them.
type Link struct {
	At    Ref
	Links []Link
}

// An Operand goes beside a matrix or slice that an operation of package mat is given.
type Operand struct {
	// Link.At is the address of the first element. It is zero, or Link is nil, if
	// the elements are passive. An operation that gives a matrix new storage sets it.
	Link *Link
	// Stable says that the elements do not change until the call ends.
	Stable bool
}

// Matrix returns the operand for a matrix with the given Links.
func Matrix(links []Link, stable bool) Operand {
	if len(links) == 0 {
		return Operand{Stable: stable}
	}
	return Operand{&links[0], stable}
}

// Elements returns the operand for a slice whose adjoints are at the address.
func Elements(at Ref, stable bool) Operand { return Operand{&Link{At: at}, stable} }

// At returns the address of the first element, or zero.
func (o Operand) At() Ref {
	if o.Link == nil {
		return 0
	}
	return o.Link.At
}

// Links returns the Links of a matrix.
func (o Operand) Links() []Link {
	if o.Link == nil {
		return nil
	}
	return unsafe.Slice(o.Link, 1)
}

// addresses hands out the addresses of one forward sweep.
type addresses struct {
	next, end Ref       // the unused part of the current page
	serials   [64]int64 // by shift
}

// Alloc returns addresses for n floats, and one beyond. It takes no memory.
func (s *Sweep) Alloc(n int) Ref {
	if r := s.next; r+Ref(n) < s.end && n < mostSmall {
		s.next = r + Ref(n) + 1
		return r
	}
	return s.newBlock(n + 1)
}

func (a *addresses) newBlock(n int) Ref {
	size := n
	if n <= mostSmall {
		size = 1 << pageShift
	}
	shift := bits.Len(uint(size - 1))
	a.serials[shift]++
	r := Ref(shift)<<shiftAt | Ref((size-1)>>(shift-4))<<sixteenthsAt | Ref(a.serials[shift])<<shift
	if n <= mostSmall {
		a.next, a.end = r+Ref(n), r+Ref(size)
	}
	return r
}

// shadows holds the blocks of adjoints that the reverse sweep is using.
type shadows struct {
	budget *mem.Budget
	cache  *[cacheSize]block
	live   map[Ref][]float64
	spare  map[int][][]float64 // by length
	lent   [][]float64         // by Temp
}

type block struct {
	at       Ref
	adjoints []float64
}

// Shadow returns the adjoints from r on. They start as zeros.
func (s *Sweep) Shadow(r Ref) []float64 {
	b := &s.cache[r.slot()]
	if b.at != r.block() {
		s.find(b, r.block())
	}
	return b.adjoints[r-b.at:]
}

// Bars is Shadow for the generated code.
func (s *Sweep) Bars(r Ref) Bars { return barsOf(s.Shadow(r)) }

func (s *shadows) find(b *block, at Ref) {
	adjoints := s.live[at]
	if adjoints == nil && at.shift() != 0 {
		adjoints = s.take(at.size())
		clear(adjoints)
		s.live[at] = adjoints
	}
	*b = block{at, adjoints}
}

// Free is the reverse of the Alloc that returned r.
func (s *Sweep) Free(r Ref) {
	if r&(mostSmall-1) == 0 && r == r.block() {
		s.free(r)
	}
}

func (s *shadows) free(at Ref) {
	if adjoints := s.live[at]; adjoints != nil {
		delete(s.live, at)
		s.cache[at.slot()] = block{}
		s.give(adjoints)
	}
}

// Temp returns n floats of work space, with any values, until Release.
func (s *Sweep) Temp(n int) []float64 {
	grain := 1 << max(5, bits.Len(uint(n))-4)
	v := s.take(n/grain*grain + grain)
	s.lent = append(s.lent, v)
	return v[:n]
}

// Release gives back a slice from Temp or Kept.
func (s *Sweep) Release(v []float64) {
	for i := len(s.lent) - 1; i >= 0 && cap(v) > 0; i-- {
		if lent := s.lent[i]; &lent[0] == &v[:1][0] {
			s.lent = append(s.lent[:i], s.lent[i+1:]...)
			s.give(lent)
			return
		}
	}
}

func (s *shadows) take(n int) []float64 {
	if spare := s.spare[n]; len(spare) > 0 {
		s.spare[n] = spare[:len(spare)-1]
		return spare[len(spare)-1]
	}
	var v []float64
	if mem.Try(func() { v = mem.Alloc[float64](s.budget, n, what) }) != nil {
		s.dropSpare()
		v = mem.Alloc[float64](s.budget, n, what)
	}
	return v
}

func (s *shadows) give(v []float64) { s.spare[len(v)] = append(s.spare[len(v)], v) }

func (s *shadows) dropSpare() {
	for _, spare := range s.spare {
		for _, v := range spare {
			mem.Free(s.budget, v)
		}
	}
	clear(s.spare)
}

// reset makes every block spare.
func (s *shadows) reset(budget *mem.Budget) {
	if s.budget == nil {
		budget.Reserve(bookkeeping, what)
		*s = shadows{budget: budget, cache: new([cacheSize]block), live: map[Ref][]float64{}, spare: map[int][][]float64{}}
	}
	for at := range s.live {
		s.free(at)
	}
	for _, v := range s.lent {
		s.give(v)
	}
	s.lent = s.lent[:0]
}

// CopyReverse is the reverse of a copy of n floats, which may overlap.
func (s *Sweep) CopyReverse(dst, src Ref, n int) {
	if n == 0 || dst == src {
		return
	}
	to := s.Shadow(dst)[:n]
	if src == 0 {
		clear(to)
		return
	}
	from := s.Shadow(src)[:n]
	if src < dst {
		for i, a := range to {
			to[i] = 0
			from[i] += a
		}
		return
	}
	for i := n - 1; i >= 0; i-- {
		a := to[i]
		to[i] = 0
		from[i] += a
	}
}
