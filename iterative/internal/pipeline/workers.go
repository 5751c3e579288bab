package pipeline

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// The workers are the goroutines of one pass. Whoever has to wait helps with
// the panels of the current block in the meantime. A block takes only some tens
// of microseconds, so a goroutine with nothing to do spins for a while before it
// sleeps.
//
// Members have numbers: 0 consumes the blocks, 1 is the function's goroutine, and
// the rest only help.
type workers struct {
	task   func(panel int)
	shares []share // one for each member
	_      [64]byte
	left   atomic.Int32 // panels that are not finished
	_      [64]byte

	sleepers atomic.Int32
	mu       sync.Mutex
	wake     sync.Cond
}

// A share is the panels that fall to one member. They are the same from block to
// block, so that they stay in the cache of its core.
type share struct {
	pending atomic.Uint64 // the first that is unclaimed, and from bit 32 the end
	_       [56]byte
}

const (
	consuming = 0
	recording = 1
)

// spins is about a tenth of a millisecond of polling.
const spins = 1 << 14

// resize prepares for so many members.
func (w *workers) resize(members int) {
	w.wake.L = &w.mu
	if len(w.shares) != members {
		w.shares = make([]share, members)
	}
}

// spread runs task on each of n panels, and returns when all are done. The
// function's goroutine has no share, but takes from the others when it is ahead.
func (w *workers) spread(n int, task func(panel int)) {
	w.task = task
	w.left.Store(int32(n))
	owners, owner := max(1, len(w.shares)-1), 0
	for member := range w.shares {
		if member != recording {
			w.shares[member].pending.Store(uint64(n*(owner+1)/owners)<<32 | uint64(n*owner/owners))
			owner++
		}
	}
	w.signal()
	w.await(consuming, func() bool { return w.left.Load() == 0 })
}

// help does the panels that it can claim: the member's own from the front, and
// then others' from the back. It reports whether there were any.
func (w *workers) help(member int) bool {
	var done int32
	for i := range w.shares {
		from := &w.shares[(member+i)%len(w.shares)].pending
		for {
			pending := from.Load()
			first, end := uint32(pending), uint32(pending>>32)
			if first == end {
				break
			}
			panel, rest := first, pending+1
			if i > 0 {
				panel, rest = end-1, pending-1<<32
			}
			if from.CompareAndSwap(pending, rest) {
				w.task(int(panel))
				done++
			}
		}
	}
	if done > 0 && w.left.Add(-done) == 0 {
		w.signal()
	}
	return done > 0
}

// await returns when ready is true. Whoever makes it true must call signal.
func (w *workers) await(member int, ready func() bool) {
	for idle := 1; !ready(); idle++ {
		switch {
		case w.help(member):
			idle = 0
		case idle == spins:
			w.sleep(ready)
			idle = 0
		case idle%256 == 0:
			runtime.Gosched()
		}
	}
}

// sleep waits for a signal. It may sleep through panels that have just come, but
// whoever spreads them also takes them.
func (w *workers) sleep(ready func() bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sleepers.Add(1)
	if !ready() {
		w.wake.Wait()
	}
	w.sleepers.Add(-1)
}

func (w *workers) signal() {
	if w.sleepers.Load() > 0 {
		w.mu.Lock()
		w.wake.Broadcast()
		w.mu.Unlock()
	}
}
