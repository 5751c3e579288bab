package iterative

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// A crew coordinates the goroutines of one pass. Whoever has to wait helps with
// the panels of the current block in the meantime. A block takes only some tens
// of microseconds, so a goroutine with nothing to do spins for a while before it
// sleeps.
//
// Members have numbers: 0 consumes the blocks, 1 is the function's goroutine, and
// the rest only help.
type crew struct {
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

// muster prepares for so many members.
func (c *crew) muster(members int) {
	if c.wake.L = &c.mu; len(c.shares) != members {
		c.shares = make([]share, members)
	}
}

// spread runs task on each of n panels, and returns when all are done. The
// function's goroutine has no share, but takes from the others when it is ahead.
func (c *crew) spread(n int, task func(panel int)) {
	c.task = task
	c.left.Store(int32(n))
	owners, owner := max(1, len(c.shares)-1), 0
	for member := range c.shares {
		if member != recording {
			c.shares[member].pending.Store(uint64(n*(owner+1)/owners)<<32 | uint64(n*owner/owners))
			owner++
		}
	}
	c.signal()
	c.await(consuming, func() bool { return c.left.Load() == 0 })
}

// help does the panels that it can claim: the member's own from the front, and
// then others' from the back. It reports whether there were any.
func (c *crew) help(member int) bool {
	var done int32
	for i := range c.shares {
		from := &c.shares[(member+i)%len(c.shares)].pending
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
				c.task(int(panel))
				done++
			}
		}
	}
	if done > 0 && c.left.Add(-done) == 0 {
		c.signal()
	}
	return done > 0
}

// await returns when ready is true. Whoever makes it true must call signal.
func (c *crew) await(member int, ready func() bool) {
	for idle := 1; !ready(); idle++ {
		switch {
		case c.help(member):
			idle = 0
		case idle == spins:
			c.sleep(ready)
			idle = 0
		case idle%256 == 0:
			runtime.Gosched()
		}
	}
}

// sleep waits for a signal. It may sleep through panels that have just come, but
// whoever spreads them also takes them.
func (c *crew) sleep(ready func() bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sleepers.Add(1)
	if !ready() {
		c.wake.Wait()
	}
	c.sleepers.Add(-1)
}

func (c *crew) signal() {
	if c.sleepers.Load() > 0 {
		c.mu.Lock()
		c.wake.Broadcast()
		c.mu.Unlock()
	}
}
