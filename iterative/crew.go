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
type crew struct {
	task    func(panel int)
	_       [64]byte      // keeps what is polled apart from what is only read
	pending atomic.Uint64 // the unclaimed panels: the first, and from bit 32 the end
	left    atomic.Int32  // panels that are not finished
	_       [64]byte

	sleepers atomic.Int32
	mu       sync.Mutex
	wake     sync.Cond
}

// spins is about a tenth of a millisecond of polling.
const spins = 1 << 14

// share runs task on each of n panels, and returns when all are done. The caller
// takes them from the front and helpers from the back, so that most stay in the
// cache of one core.
func (c *crew) share(n int, task func(panel int)) {
	c.task = task
	c.left.Store(int32(n))
	c.pending.Store(uint64(n) << 32)
	if n > 1 {
		c.signal()
	}
	for c.help(true) {
	}
	c.await(func() bool { return c.left.Load() == 0 })
}

// help does one panel, and reports whether there may be more.
func (c *crew) help(front bool) bool {
	pending := c.pending.Load()
	first, end := uint32(pending), uint32(pending>>32)
	if first == end {
		return false
	}
	panel, rest := first, pending+1
	if !front {
		panel, rest = end-1, pending-1<<32
	}
	if c.pending.CompareAndSwap(pending, rest) {
		c.task(int(panel))
		if c.left.Add(-1) == 0 {
			c.signal()
		}
	}
	return true
}

// await returns when ready is true. Whoever makes it true must call signal.
func (c *crew) await(ready func() bool) {
	for idle := 1; !ready(); idle++ {
		switch {
		case c.help(false):
			idle = 0
		case idle == spins:
			c.sleep(ready)
			idle = 0
		case idle%256 == 0:
			runtime.Gosched()
		}
	}
}

func (c *crew) sleep(ready func() bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.wake.L = &c.mu
	c.sleepers.Add(1)
	if pending := c.pending.Load(); !ready() && uint32(pending) == uint32(pending>>32) {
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
