// Package store keeps streams of bytes that are written forwards and read
// backwards, inside a memory budget.
//
// A [Stack] cuts its stream into chunks of one size. The oldest lie in memory,
// in slabs, until the quota is used up; all later ones go to a file. The newest
// chunk stays where it is being filled. Each stored chunk ends in a trailer
// that leads to the one below, so there is no index to grow with the stream.
//
// With no disk, a stream that can be written again may still be longer than the
// quota: see [Stack.SetRewrite].
package store

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/spill"
)

// Mistakes of the caller.
var (
	errRewound    = errors.New("store: Push after Rewind")
	errNotRewound = errors.New("store: Pop before Rewind")
	errReadOnce   = errors.New("store: Rewind of a stream that was rewritten")
	errBottom     = errors.New("store: Pop below the bottom of the stack")
)

// overlapChunk is the smallest chunk that repays waking another thread.
const overlapChunk = 32 << 10

// Config describes a Stack.
type Config struct {
	Chunk  int         // bytes per chunk: a multiple of 8, from 256 B to 1 MiB
	Quota  int64       // most bytes of the budget that stored chunks may take
	Floats bool        // the bytes are float64s
	Codec  spill.Codec // how chunks are compressed
	What   string      // names the contents in errors
}

func (c Config) overlaps() bool { return c.Chunk >= overlapChunk }

// bufferWords is the length of a buffer: a chunk, with room for the framing
// that a codec or a trailer adds to one that does not compress.
func (c Config) bufferWords() int { return (c.Chunk + c.Chunk/4096 + 32) / 8 }

// Overhead returns the most bytes that a Stack takes from the budget beside
// its Quota: three or four buffers of a chunk each, and the codec's tables.
// Writing behind shares its buffer with reading ahead, so a disk adds nothing.
func Overhead(c Config, disk bool) int64 {
	buffers := int64(3)
	if c.overlaps() {
		buffers++
	}
	return buffers*mem.Cost[uint64](c.bufferWords()) + codecState(c)
}

// A Stack is a stream of bytes that is pushed, rewound, and then popped. It
// is not safe for concurrent use. A stream that has no room left fails with a
// *[mem.Shortage]. After a failure, writing and reading return that error until
// Reset. Like all users of a mem.Budget, they panic if it cannot supply Quota
// plus Overhead; Reset and Close work after that too.
//
// At most one task, which writes a chunk behind or reads one ahead, runs beside
// the caller. Its goroutine ends with it, so an idle Stack has none. Close or
// Reset a Stack before its budget's memory is freed.
type Stack struct {
	config Config
	budget *mem.Budget

	err     error
	plain   bool   // compression is off
	rewound bool   // writing has ended
	top     []byte // the newest chunk
	inPlace bool   // top lies in a slab and not in the stage
	room    []byte // the unwritten end of top
	unread  []byte // the part of the current chunk below the read position
	spilled int64  // file.size when the last task ended
	stage   []uint64
	opened  int64 // chunks that the writer has begun
	rewriter

	busy bool       // a task is running, and owns the fields below
	done chan error // its result
	// The tasks' bodies are bound once, so that starting one does not allocate.
	writeTask, readTask func()

	slabs   slabs
	file    chain
	coder   coder
	work    []uint64 // the chunk being written behind, or read ahead into
	scratch []uint64 // packed floats while writing; the current chunk while reading
	coded   []uint64 // a compressed chunk
	fetched []byte   // what was last read
}

// NewStack returns an empty stack, which takes memory from b as it needs it.
// If d is nil, it never touches the disk.
func NewStack(b *mem.Budget, d *Disk, c Config) *Stack {
	if c.Chunk < 256 || c.Chunk > 1<<20 || c.Chunk%8 != 0 {
		panic(fmt.Sprintf("store: invalid chunk size %d", c.Chunk))
	}
	s := &Stack{
		config: c,
		budget: b,
		done:   make(chan error, 1),
		slabs:  slabs{budget: b, config: c},
		file:   chain{disk: d, what: c.What},
		coder:  coder{config: c},
	}
	s.writeTask = func() { s.done <- s.file.push(s.encode(s.work)) }
	s.readTask = func() { s.done <- s.fetch(s.work) }
	return s
}

// SetCompress turns compression on, as it is at first, or off, from the next
// chunk on. While it is off, chunks that fit the quota are written straight
// into their final place. Those that do not fit are compressed regardless.
// Reset leaves the choice as it is.
func (s *Stack) SetCompress(on bool) { s.plain = !on }

// Held returns the bytes of the finished chunks that lie in memory. It depends
// only on the calls since Reset.
func (s *Stack) Held() int64 { return s.slabs.held }

// Spilled returns the bytes on disk. Until Rewind, it may leave out the chunk
// that is being written.
func (s *Stack) Spilled() int64 { return s.spilled }

// SetQuota changes the quota of an empty stack.
func (s *Stack) SetQuota(quota int64) {
	if old := s.config.Quota; quota != old && s.slabs.cost > min(quota, old)/2 {
		s.slabs.free() // their sizes may have been cut to the old quota
	}
	s.config.Quota, s.slabs.config.Quota = quota, quota
}

// Chunk returns the size of a chunk.
func (s *Stack) Chunk() int { return s.config.Chunk }

// Next puts a whole chunk on top of the stack, and returns it for the caller to
// fill. It is Push without the copy. The chunk can be written to even if there is an error.
func (s *Stack) Next() ([]byte, error) {
	s.advance()
	s.room = nil
	return s.top, s.err
}

// Push puts p on top of the stack. A failure of the disk may be reported only
// by a later Push, or by Rewind. A writer may go on to its end after an error,
// so that [Stack.Need] can count all of the stream.
func (s *Stack) Push(p []byte) error {
	for len(p) > len(s.room) {
		p = p[copy(s.room, p):]
		s.advance()
	}
	s.room = s.room[copy(s.room, p):]
	return s.err
}

// advance opens a chunk, which after a failure is only counted.
func (s *Stack) advance() {
	if s.err == nil {
		s.err = s.storeTop()
	}
	if mem.IsShortage(s.err) && !s.rewound {
		s.countTop()
	}
	s.top = nil
	if s.err == nil && s.storesPlain() {
		s.top = s.slabs.reserve(s.config.Chunk)
		if s.top == nil && s.dropWindow(s.opened) {
			s.top = s.slabs.reserve(s.config.Chunk)
		}
	}
	s.inPlace = s.top != nil
	if !s.inPlace {
		s.need(&s.stage)
		s.top = s.chunkOf(s.stage)
	}
	s.room = s.top
	s.opened++
}

// storesPlain reports whether the next chunk should be written in its final place.
func (s *Stack) storesPlain() bool {
	if s.rewriting {
		return !s.window.staged && s.opened >= s.window.start
	}
	return (s.plain || s.config.Codec == spill.None) && s.spilled == 0
}

// storeTop stores the full chunk on top, if there is one.
func (s *Stack) storeTop() error {
	switch {
	case s.rewound:
		return errRewound
	case s.top == nil:
		return nil
	case s.rewriting:
		return s.storeAgain()
	case s.inPlace:
		s.slabs.commit(len(s.top), verbatim)
		return nil
	}
	return s.storeStage()
}

// storeStage compresses the staged chunk into memory or, from the first one
// that does not fit there, onto the disk.
func (s *Stack) storeStage() error {
	if err := s.wait(); err != nil {
		return err
	}
	s.need(&s.scratch)
	s.need(&s.coded)
	s.coder.open(s.budget)

	if s.spilled > 0 && s.config.overlaps() {
		s.need(&s.work)
		s.stage, s.work = s.work, s.stage
		s.start(s.writeTask)
		return nil
	}
	data, how := s.encode(s.stage)
	if s.spilled == 0 {
		place := s.slabs.reserve(len(data))
		if place == nil && s.dropWindow(s.opened-1) {
			place = s.slabs.reserve(len(data))
		}
		if place != nil {
			s.slabs.commit(copy(place, data), how)
			s.noteStaged(how)
			return nil
		}
		if s.file.disk == nil {
			return &mem.Shortage{What: s.config.What, Need: s.config.Quota + int64(len(data)), Spill: true, Varies: s.config.Codec != spill.None}
		}
	}
	err := s.file.push(data, how)
	s.spilled = s.file.size
	return err
}

func (s *Stack) encode(buffer []uint64) ([]byte, encoding) {
	return s.coder.encode(buffer[:s.config.Chunk/8], mem.Bytes(s.coded), mem.Bytes(s.scratch))
}

// Rewind ends writing and puts the read position at the top. It may be called
// again, to read once more, unless the stream has had to be rewritten.
func (s *Stack) Rewind() error {
	s.err = cmp.Or(s.err, s.wait())
	if s.err == nil && s.restored {
		s.err = errReadOnce
	}
	if !s.rewound {
		s.top = s.top[:len(s.top)-len(s.room)]
	}
	s.rewound, s.room, s.unread = true, nil, nil
	if s.err != nil {
		return s.err
	}
	s.slabs.rewind()
	s.file.rewind()
	s.readAhead()
	s.unread = s.top
	return nil
}

// Pop fills p with the len(p) bytes below the read position, in the order in
// which they were pushed, and moves the position below them.
func (s *Stack) Pop(p []byte) error {
	for len(p) > len(s.unread) {
		rest := len(p) - len(s.unread)
		copy(p[rest:], s.unread)
		p, s.unread = p[:rest], nil
		if s.err == nil {
			s.err = s.previousChunk()
		}
		if s.err != nil {
			return s.err
		}
	}
	rest := len(s.unread) - len(p)
	copy(p, s.unread[rest:])
	s.unread = s.unread[:rest]
	return s.err
}

// Previous is the inverse of [Stack.Next]. The chunk is good until the next call,
// and must not be written to.
func (s *Stack) Previous() ([]byte, error) {
	if len(s.unread) == 0 && s.err == nil {
		s.err = s.previousChunk()
	}
	chunk := s.unread
	s.unread = nil
	return chunk, s.err
}

// previousChunk makes the chunk below the current one current.
func (s *Stack) previousChunk() error {
	var err error
	switch {
	case !s.rewound:
		err = errNotRewound
	case !s.busy && !s.slabs.more() && len(s.dropped) > 0:
		err = s.restoreWindow()
		if err == nil {
			err = s.fetch(s.scratch)
		}
	case s.busy:
		err = s.wait()
		s.work, s.scratch = s.scratch, s.work
	default:
		err = s.fetch(s.scratch)
	}
	if err != nil {
		return err
	}
	s.unread = s.fetched
	s.readAhead()
	return nil
}

// readAhead starts to fetch the next chunk, if that takes any work.
func (s *Stack) readAhead() {
	if s.config.overlaps() && (s.file.more() || s.slabs.compressedNext()) {
		s.need(&s.work)
		s.start(s.readTask)
	}
}

// fetch sets s.fetched to the next chunk down, using buffer unless the
// chunk can be read where it lies.
func (s *Stack) fetch(buffer []uint64) (err error) {
	var (
		data []byte
		how  encoding
	)
	switch {
	case s.file.more():
		if data, how, err = s.file.pop(mem.Bytes(s.coded)); err != nil {
			return err
		}
	case s.slabs.more():
		if data, how = s.slabs.pop(); how == verbatim {
			s.fetched = data
			return nil
		}
	default:
		return errBottom
	}
	if err := s.coder.decode(buffer[:s.config.Chunk/8], data, how); err != nil {
		return fmt.Errorf("%w: decoding %s: %v", spill.ErrCorrupt, s.config.What, err)
	}
	s.fetched = s.chunkOf(buffer)
	return nil
}

// Reset empties the stack and clears any failure. It gives back the disk
// space, and keeps the memory for the next stream.
func (s *Stack) Reset() error {
	_ = s.wait() // Nobody wants that chunk any more.
	s.err, s.rewound, s.spilled, s.opened = nil, false, 0, 0
	s.rewriter = rewriter{rewrite: s.rewrite, writings: s.writings, dropped: s.dropped[:0]}
	s.top, s.room, s.unread, s.fetched = nil, nil, nil, nil
	s.slabs.reset()
	return s.file.reset()
}

// Close empties the stack and gives back all that it holds.
func (s *Stack) Close() error {
	err := s.Reset()
	for _, buffer := range []*[]uint64{&s.stage, &s.work, &s.scratch, &s.coded} {
		mem.Drop(s.budget, buffer)
	}
	s.slabs.free()
	s.coder.close(s.budget)
	return err
}

// need allocates a buffer at its first use.
func (s *Stack) need(buffer *[]uint64) {
	if *buffer == nil {
		*buffer = mem.Alloc[uint64](s.budget, s.config.bufferWords(), s.config.What)
	}
}

func (s *Stack) chunkOf(buffer []uint64) []byte { return mem.Bytes(buffer)[:s.config.Chunk] }

func (s *Stack) start(task func()) {
	s.busy = true
	go task()
}

// wait returns the result of the running task, if there is one.
func (s *Stack) wait() error {
	if !s.busy {
		return nil
	}
	err := <-s.done
	s.busy, s.spilled = false, s.file.size
	return err
}
