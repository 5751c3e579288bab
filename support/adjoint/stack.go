package adjoint

import (
	"unsafe"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/store"
)

// Slack is the most bytes that may be pushed between two tests of [Sweep.Full].
const Slack = 112

// A Cursor is a place in the stack. The sweeps keep it in a register, and read
// and write a frame of values at fixed offsets from it, with no checks.
type Cursor struct{ p unsafe.Pointer }

// Next returns the place n bytes further up.
func (c Cursor) Next(n int) Cursor { return Cursor{unsafe.Add(c.p, n)} }

// Back returns the place n bytes further down.
func (c Cursor) Back(n int) Cursor { return Cursor{unsafe.Add(c.p, -n)} }

// SetFloat writes 8 bytes at an offset.
func (c Cursor) SetFloat(at int, v float64) { *(*float64)(unsafe.Add(c.p, at)) = v }

// SetInt writes 8 bytes at an offset.
func (c Cursor) SetInt(at int, v int64) { *(*int64)(unsafe.Add(c.p, at)) = v }

// SetBool writes 1 byte at an offset.
func (c Cursor) SetBool(at int, v bool) { *(*bool)(unsafe.Add(c.p, at)) = v }

// Float reads what SetFloat wrote.
func (c Cursor) Float(at int) float64 { return *(*float64)(unsafe.Add(c.p, at)) }

// Int reads what SetInt wrote.
func (c Cursor) Int(at int) int64 { return *(*int64)(unsafe.Add(c.p, at)) }

// Bool reads what SetBool wrote.
func (c Cursor) Bool(at int) bool { return *(*bool)(unsafe.Add(c.p, at)) }

// A chunk is the part of the stack that a sweep is in. Its last word says how
// many of its bytes are used.
type chunk struct {
	bytes        []byte
	start, limit uintptr // of the bytes, and from where they count as full
}

func chunkOf(bytes []byte) chunk {
	start := uintptr(unsafe.Pointer(&bytes[0]))
	return chunk{bytes, start, start + uintptr(len(bytes)-8-Slack)}
}

func (c *chunk) at(offset int) Cursor  { return Cursor{unsafe.Pointer(&c.bytes[offset])} }
func (c *chunk) offset(top Cursor) int { return int(uintptr(top.p) - c.start) }
func (c *chunk) trailer() Cursor       { return c.at(len(c.bytes) - 8) }

// seal ends the chunk at top. It clears the rest, since chunks are hashed.
func (c *chunk) seal(top Cursor) {
	used := c.offset(top)
	clear(c.bytes[used:])
	c.trailer().SetInt(0, int64(used))
}

// Full reports whether the forward sweep must call Flush.
func (s *Sweep) Full(top Cursor) bool { return uintptr(top.p) > s.limit }

// Empty reports whether the reverse sweep must call Refill.
func (s *Sweep) Empty(top Cursor) bool { return uintptr(top.p) == s.start }

// Flush stores the chunk that ends at top, and returns the start of the next.
//
//go:noinline
func (s *Sweep) Flush(top Cursor) Cursor {
	s.seal(top)
	s.chunks++
	return s.open()
}

func (s *Sweep) open() Cursor {
	bytes, err := s.stack.Next()
	switch {
	case err == store.ErrEnough && !s.call.Writes:
		panic(enough{})
	case err != nil && err != store.ErrEnough && !mem.IsShortage(err):
		s.call.tape.Abort(err)
	}
	s.chunk = chunkOf(bytes)
	s.Poll()
	return s.at(0)
}

// enough is the panic that ends a repeated forward sweep once it has written the
// part of the stack that was wanted.
type enough struct{}

// Refill returns the end of the chunk below the one that is empty at top. At the
// bottom of the stack it returns top.
//
//go:noinline
func (s *Sweep) Refill(top Cursor) Cursor {
	if s.chunks == 0 {
		return top
	}
	s.chunks--
	return s.previous()
}

func (s *Sweep) previous() Cursor {
	bytes, err := s.stack.Previous()
	mem.Check(err)
	s.chunk = chunkOf(bytes)
	s.Poll()
	return s.at(int(s.trailer().Int(0)))
}

// The methods below are for operations that are not compiled into the sweeps.
// Those leave their cursor in Top around a call of one.

func (s *Sweep) advance(n int) {
	s.Top = s.Top.Next(n)
	if s.Full(s.Top) {
		s.Top = s.Flush(s.Top)
	}
}

// retreat moves Top down by at least one word and at most n, and returns how many.
func (s *Sweep) retreat(n int) int {
	if s.Empty(s.Top) {
		s.Top = s.Refill(s.Top)
	}
	n = min(n, s.offset(s.Top)/8)
	s.Top = s.Top.Back(8 * n)
	return n
}

// PushInt pushes an integer or a Ref.
func (s *Sweep) PushInt(v int64) {
	s.Top.SetInt(0, v)
	s.advance(8)
}

// PopInt pops what PushInt pushed.
func (s *Sweep) PopInt() int64 {
	s.retreat(1)
	return s.Top.Int(0)
}

// PushFloat pushes v.
func (s *Sweep) PushFloat(v float64) {
	s.Top.SetFloat(0, v)
	s.advance(8)
}

// PopFloat pops what PushFloat pushed.
func (s *Sweep) PopFloat() float64 {
	s.retreat(1)
	return s.Top.Float(0)
}

// PushFloats pushes the elements of v.
func (s *Sweep) PushFloats(v []float64) {
	for len(v) > 0 {
		room := s.bytes[s.offset(s.Top) : len(s.bytes)-8]
		n := min(len(v), len(room)/8)
		copy(room, mem.Bytes(v[:n]))
		v = v[n:]
		s.advance(8 * n)
	}
}

// PopFloats fills dst with what PushFloats pushed.
func (s *Sweep) PopFloats(dst []float64) {
	for len(dst) > 0 {
		rest := len(dst) - s.retreat(len(dst))
		copy(mem.Bytes(dst[rest:]), s.bytes[s.offset(s.Top):])
		dst = dst[:rest]
	}
}

// PushRange pushes v[start:end], as far as v has those elements.
func (s *Sweep) PushRange(v []float64, start, end int) {
	start = min(max(start, 0), len(v))
	end = min(max(end, start), len(v))
	s.PushFloats(v[start:end])
	s.PushInt(int64(start))
	s.PushInt(int64(end - start))
}

// PopRange pops what PushRange pushed, and the index that it starts at. The
// elements must be given to Release.
func (s *Sweep) PopRange() (v []float64, start int) {
	v = s.Temp(int(s.PopInt()))
	start = int(s.PopInt())
	s.PopFloats(v)
	return v, start
}

// mostKept bounds the slices that a call holds on to by Keep.
const mostKept = 64

// Keep pushes a slice whose elements do not change until the call ends. A large
// one is pushed by reference, unless there are too many.
func (s *Sweep) Keep(v []float64) {
	place := -1
	for i, k := range s.kept {
		if len(k) == len(v) && &k[0] == &v[0] {
			place = i
		}
	}
	if place < 0 && len(v) > 8 && len(s.kept) < mostKept {
		place, s.kept = len(s.kept), append(s.kept, v)
	}
	if place < 0 {
		s.PushFloats(v)
		s.PushInt(int64(len(v)))
	} else {
		s.PushInt(int64(^place))
	}
}

// Kept pops what Keep pushed. The result must only be read, and given to Release.
func (s *Sweep) Kept() []float64 {
	n := int(s.PopInt())
	if n < 0 {
		return s.kept[^n]
	}
	v := s.Temp(n)
	s.PopFloats(v)
	return v
}
