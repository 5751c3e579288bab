package store

import (
	"encoding/binary"
	"sort"

	"github.com/tapefold/tapefold/internal/mem"
)

const (
	// A chunk in a slab is followed by its length and its encoding, in four
	// bytes each.
	slabTrailer = 8

	// maxSlab bounds the memory that is taken from the budget ahead of need.
	maxSlab = 16 << 20

	// slabEntry covers a slab's place in the list, which grows by doubling.
	slabEntry = 48
)

// slabs hold the chunks that lie in memory. The size of each slab follows from
// the Config alone, so a stream fills reused slabs just as it fills new ones.
type slabs struct {
	budget *mem.Budget
	config Config

	list    [][]byte // the length of a slab is the part in use
	cost    int64    // what list takes from the budget
	entries int64    // the part of cost that is reserved for list itself
	write   int      // the slab being filled
	held    int64    // the sum of the lengths

	read   int    // the slab being read
	unread []byte // its part below the read position
}

// reserve returns the place for a chunk of n bytes, or nil if the quota has no
// room for it.
func (s *slabs) reserve(n int) []byte {
	for i := s.write; i < len(s.list) || s.grow(); i++ {
		if slab := s.list[i]; cap(slab)-len(slab) >= n+slabTrailer {
			s.write = i
			return slab[len(slab):][:n]
		}
	}
	return nil
}

// commit stores the n bytes that were written to the place last reserved.
func (s *slabs) commit(n int, how encoding) {
	slab := s.list[s.write]
	slab = binary.LittleEndian.AppendUint32(slab[:len(slab)+n], uint32(n))
	s.list[s.write] = binary.LittleEndian.AppendUint32(slab, uint32(how))
	s.held += int64(n + slabTrailer)
}

// grow adds a slab of about half the size of all before it, or of what is left
// of the quota, and reports whether it could.
func (s *slabs) grow() bool {
	record := s.config.Chunk + slabTrailer
	want := record * max(2, int(min(s.cost/2, maxSlab))/record)
	left := s.config.Quota - s.cost - slabEntry
	size := sort.Search(want, func(n int) bool { return mem.Cost[byte](n+1) > left })
	if size <= slabTrailer {
		return false
	}
	s.list = append(s.list, mem.Alloc[byte](s.budget, size, s.config.What)[:0])
	s.cost += mem.Cost[byte](size) + slabEntry
	s.budget.Reserve(slabEntry, s.config.What)
	s.entries += slabEntry
	return true
}

func (s *slabs) rewind() { s.read, s.unread = len(s.list), nil }

// more reports whether a chunk lies below the read position.
func (s *slabs) more() bool {
	for len(s.unread) == 0 && s.read > 0 {
		s.read--
		s.unread = s.list[s.read]
	}
	return len(s.unread) > 0
}

// compressedNext reports whether pop would return a chunk that needs decoding.
func (s *slabs) compressedNext() bool {
	if !s.more() {
		return false
	}
	_, how := s.peek()
	return how != verbatim
}

// peek returns the chunk below the read position, after more has found one.
func (s *slabs) peek() ([]byte, encoding) {
	end := len(s.unread) - slabTrailer
	n := int(binary.LittleEndian.Uint32(s.unread[end:]))
	return s.unread[end-n : end], encoding(binary.LittleEndian.Uint32(s.unread[end+4:]))
}

// pop is like peek, and moves the read position below the chunk.
func (s *slabs) pop() ([]byte, encoding) {
	data, how := s.peek()
	s.unread = s.unread[:len(s.unread)-len(data)-slabTrailer]
	return data, how
}

func (s *slabs) reset() {
	for i := range s.list {
		s.list[i] = s.list[i][:0]
	}
	s.write, s.held, s.read, s.unread = 0, 0, 0, nil
}

func (s *slabs) free() {
	for _, slab := range s.list {
		mem.Free(s.budget, slab)
	}
	s.budget.Release(s.entries)
	*s = slabs{budget: s.budget, config: s.config}
}
