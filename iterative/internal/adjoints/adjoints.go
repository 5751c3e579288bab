// Package adjoints holds the adjoints of a reverse sweep, for the live values only,
// and finds nearly all of them without a search.
//
// Most values are read soon after they are made, or else are made at the start and
// read throughout. So the first keys, the head, have a cell each, and the latest
// have one in a ring that slides back with the sweep. What is left is far: it waits
// in a hash table until the ring reaches it. An adjoint moves whole, so the order
// of its additions, and its bits, do not depend on these sizes.
package adjoints

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/table"
)

// What names the adjoints in a shortage.
const What = "the adjoints of the live values"

// FarBytes is about what a far adjoint takes, while their table grows.
const FarBytes = 80

// A Set is the adjoints of one sweep. The cell of a key in the head is Cells[key],
// and that of one in the ring is Cells[Head+key&Mask]. Head may be lowered before a Reset.
type Set struct {
	Cells      []float64
	Head, Mask uint64

	budget *mem.Budget
	low    uint64 // the lowest key in the ring
	far    table.Table[float64]
	queue  []uint64 // the far keys, as a heap with the highest on top
}

// Bytes returns the memory that New takes.
func Bytes(head, ring, far, taken int) int64 {
	return mem.Cost[float64](head+ring) + table.Bytes[float64](far) + mem.Cost[uint64](far+taken)
}

// New returns a set whose ring has a power of two cells. It has room for so many
// far adjoints, of which so many may be taken between two slides. It gets more from b
// if it has to.
func New(b *mem.Budget, head, ring, far, taken int) *Set {
	return &Set{
		Cells: mem.Alloc[float64](b, head+ring, What), Head: uint64(head), Mask: uint64(ring - 1),
		budget: b, far: table.New[float64](b, far, What), queue: mem.Alloc[uint64](b, far+taken, What),
	}
}

// Reset sets all adjoints to zero, for a sweep of the keys below end.
func (s *Set) Reset(end uint64) {
	clear(s.Cells)
	s.far.Reset()
	s.queue = s.queue[:0]
	s.Slide(end)
}

// Slide moves the ring back to end below the given key. The adjoints from there
// on must have been taken or cleared.
func (s *Set) Slide(end uint64) {
	s.low = end - min(end, s.Mask+1)
	for len(s.queue) > 0 && s.queue[0] >= s.low {
		key := s.pop()
		if adjoint, waits := s.far.Remove(key); waits {
			s.Cells[s.Head+key&s.Mask] = adjoint
		}
	}
}

// Add adds to the adjoint of a key.
func (s *Set) Add(key uint64, v float64) {
	switch {
	case key < s.Head:
		s.Cells[key] += v
	case key >= s.low:
		s.Cells[s.Head+key&s.Mask] += v
	default:
		s.addFar(key, v)
	}
}

// AddAll adds to the adjoints of some vertices. Each has so many keys, and a value for each.
func (s *Set) AddAll(vertices []uint64, lanes uint64, values []float64) {
	cells, head, mask, low := s.Cells, s.Head, s.Mask, max(s.low, s.Head)
	for lane := range lanes {
		for i, vertex := range vertices {
			key, v := vertex*lanes+lane, values[uint64(i)*lanes+lane]
			cell := head + key&mask
			cell ^= (cell ^ key) & uint64(int64(key-head)>>63) // key in the head, with no branch
			if key-head < low-head {
				s.addFar(key, v)
				continue
			}
			cells[cell] += v
		}
	}
}

func (s *Set) addFar(key uint64, v float64) {
	slot := s.far.Find(key)
	if slot == 0 {
		slot = s.far.Insert(key)
		s.push(key)
	}
	*s.far.At(slot) += v
}

// Take returns the adjoint of a key, and forgets it.
func (s *Set) Take(key uint64) (v float64) {
	if key >= s.Head {
		if key < s.low {
			v, _ = s.far.Remove(key)
			return v
		}
		key = s.Head + key&s.Mask
	}
	v, s.Cells[key] = s.Cells[key], 0
	return v
}

// Clear forgets the adjoints of a range of keys that the ring covers.
func (s *Set) Clear(from, to uint64) {
	ring := s.Cells[s.Head:][:s.Mask+1]
	for from = max(from, s.Head); from < to; {
		part := ring[from&s.Mask:]
		part = part[:min(uint64(len(part)), to-from)]
		clear(part)
		from += uint64(len(part))
	}
}

func (s *Set) push(key uint64) {
	mem.Append(s.budget, &s.queue, key, What)
	q, i := s.queue, len(s.queue)-1
	for ; i > 0 && q[(i-1)/2] < key; i = (i - 1) / 2 {
		q[i] = q[(i-1)/2]
	}
	q[i] = key
}

func (s *Set) pop() uint64 {
	q, n := s.queue, len(s.queue)-1
	top, last, i := q[0], q[n], 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && q[child+1] > q[child] {
			child++
		}
		if q[child] <= last {
			break
		}
		q[i], i = q[child], child
	}
	q[i], s.queue = last, q[:n]
	return top
}
