package store

import (
	"errors"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
)

// ErrEnough tells a writer that is writing its stream again that the rest is not
// wanted. It may stop, or go on.
var ErrEnough = errors.New("store: the window is complete")

// ErrDiffers is the error of a stream that came out differently when it was
// written again.
var ErrDiffers = errors.New("store: the stream is not the same as before")

// A window is as many consecutive chunks as the quota holds.
type window struct {
	start, end int64
	hash       uint64 // the sum of those of its chunks
	staged     bool   // it fitted only with compression
}

// A rewriter is the part of a Stack that trades time for room. Whenever the
// quota is used up, it forgets the window that fills it. The reader has the last
// window at hand, and gets each earlier one by having the stream written again.
type rewriter struct {
	rewrite  func() error
	writings int // the most, the first included

	dropped   []window
	window    window // the one that is being written
	rewriting bool
	restored  bool // some window has been

	// After a shortage: the bytes that there was no room for, and those of one chunk.
	lost, sample int64
}

// SetRewrite lets a stack without a disk hold a stream of up to so many times
// its quota. Reading then calls rewrite, once for each window but the last. It
// must write the same stream again from its start, and return nil even after
// [ErrEnough]. Such a stream can be read only once. A nil rewrite turns this off.
func (s *Stack) SetRewrite(rewrite func() error, writings int) {
	s.rewrite, s.writings = rewrite, writings
}

// Windows returns the number of windows that have been written and not yet read.
func (s *Stack) Windows() int { return len(s.dropped) + 1 }

// Need estimates the quota that a stream would have fitted, after a shortage.
// It counts what has been written since.
func (s *Stack) Need() int64 {
	need := s.config.Quota*int64(s.Windows()) + s.lost
	if s.rewrite != nil {
		need /= int64(max(1, s.writings))
	}
	return need + need/16 + 2*int64(s.config.Chunk+slabTrailer)
}

// Size returns the bytes of all chunks that have been begun, before compression.
func (s *Stack) Size() int64 { return s.opened * int64(s.config.Chunk) }

// countTop counts a chunk that there is no room for. The start of a run may compress
// far better than the rest, so it goes on taking samples.
func (s *Stack) countTop() {
	const every = 7
	if s.opened%every == 0 || s.sample == 0 {
		data, _ := s.encode(s.stage)
		s.sample = int64(len(data) + slabTrailer)
	}
	s.lost += s.sample
}

func hashChunk(index int64, chunk []byte) uint64 {
	return simd.Hash(uint64(index), mem.View[uint64](chunk), 0)
}

// noteStaged takes note of the staged chunk, which has just been stored in memory.
// Chunks that lie there as they are need no hash until their window is dropped.
func (s *Stack) noteStaged(how encoding) {
	if s.rewrite == nil || s.rewriting || how == verbatim {
		return
	}
	s.window.staged = true
	s.window.hash += hashChunk(s.opened-1, s.top)
}

// dropWindow empties the slabs for a window that starts at the given chunk, and
// reports whether that was allowed.
func (s *Stack) dropWindow(next int64) bool {
	if s.rewrite == nil || s.rewriting || s.file.disk != nil || s.Windows() >= s.writings || next == s.window.start {
		return false
	}
	s.slabs.rewind()
	for index := next - 1; s.slabs.more(); index-- {
		if data, how := s.slabs.pop(); how == verbatim {
			s.window.hash += hashChunk(index, data)
		}
	}
	s.window.end = next
	s.dropped, s.window = append(s.dropped, s.window), window{start: next}
	s.slabs.reset()
	return true
}

// restoreWindow fills the slabs with the last window that was dropped.
func (s *Stack) restoreWindow() error {
	last := len(s.dropped) - 1
	s.window, s.dropped = s.dropped[last], s.dropped[:last]
	s.slabs.reset()
	s.rewriting, s.restored, s.rewound, s.opened, s.top, s.room = true, true, false, 0, nil, nil

	err := s.rewrite()
	outcome := s.err
	s.rewriting, s.rewound, s.top, s.room, s.err = false, true, nil, nil, nil
	switch {
	case err != nil:
		return err
	case outcome != ErrEnough || s.window.hash != 0:
		return ErrDiffers
	}
	s.slabs.rewind()
	return nil
}

// storeAgain is storeTop while the stream is being written again.
func (s *Stack) storeAgain() error {
	if s.opened <= s.window.start {
		return nil
	}
	s.window.hash -= hashChunk(s.opened-1, s.top)
	if s.inPlace {
		s.slabs.commit(len(s.top), verbatim)
	} else if s.storeStage() != nil {
		return ErrDiffers // it fitted before
	}
	if s.opened == s.window.end {
		return ErrEnough
	}
	return nil
}
