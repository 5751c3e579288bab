// Package pipeline lets one goroutine fill buffers while another empties them, in
// order. The function records a block while the one before is being reduced.
//
// With one worker, each buffer is emptied as soon as it is sent. The buffers are
// the caller's, and are the same for any number of workers, so that what fits the
// budget does not depend on it.
package pipeline

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/tapefold/tapefold/internal/mem"
)

// Depth is the most buffers that a line uses.
const Depth = 3

// A Line is used by the goroutine that fills, but for Spread.
type Line struct {
	empty   func(buffer int) error
	buffers int64
	extra   int // goroutines besides the one that fills

	workers workers
	running sync.WaitGroup
	helpers atomic.Int32 // that have taken their numbers
	sent    atomic.Int64
	ended   atomic.Bool
	_       [64]byte
	emptied atomic.Int64
	failure atomic.Pointer[error]
	_       [64]byte

	// The goroutines' bodies are bound once, so that starting one does not allocate.
	emptyAll, helpAll func()
}

// New returns a line over so many buffers. empty may call [mem.Fail].
func New(buffers int, empty func(buffer int) error) *Line {
	l := &Line{empty: empty, buffers: int64(buffers)}
	l.emptyAll = func() {
		defer l.running.Done()
		for done := int64(0); ; done++ {
			l.workers.await(consuming, func() bool { return l.sent.Load() > done || l.ended.Load() })
			if l.sent.Load() == done {
				return
			}
			l.emptyOldest()
		}
	}
	l.helpAll = func() {
		defer l.running.Done()
		l.workers.await(recording+int(l.helpers.Add(1)), l.ended.Load)
	}
	return l
}

// Start begins a stream of buffers on up to so many goroutines, the caller's
// included. Stop must follow.
func (l *Line) Start(goroutines int) {
	l.sent.Store(0)
	l.emptied.Store(0)
	l.ended.Store(false)
	l.failure.Store(nil)
	l.helpers.Store(0)
	l.extra = max(0, min(goroutines, runtime.GOMAXPROCS(0))-1)
	l.workers.resize(l.extra + 1)
	l.running.Add(l.extra)
	for i := range l.extra {
		if i == 0 {
			go l.emptyAll()
		} else {
			go l.helpAll()
		}
	}
}

var errStopped = errors.New("pipeline: stopped")

// Stop ends the goroutines. Buffers that still wait are skipped.
func (l *Line) Stop() {
	l.failure.CompareAndSwap(nil, &errStopped)
	l.ended.Store(true)
	l.workers.signal()
	l.running.Wait()
}

// Next waits for the next buffer to be free, and returns it with the first error of emptying one.
func (l *Line) Next() (buffer int, err error) {
	return l.bufferOf(l.sent.Load()), l.await(l.buffers - 1)
}

// Send hands over the buffer that Next returned.
func (l *Line) Send() {
	l.sent.Add(1)
	if l.extra == 0 {
		l.emptyOldest()
	} else {
		l.workers.signal()
	}
}

// Wait waits for all buffers to be emptied, and returns the first error of that.
func (l *Line) Wait() error { return l.await(0) }

// Parallel reports whether buffers are emptied on another goroutine.
func (l *Line) Parallel() bool { return l.extra > 0 }

// Spread lets whoever empties a buffer run task on each of n panels. It returns when all are done.
func (l *Line) Spread(n int, task func(panel int)) { l.workers.spread(n, task) }

func (l *Line) await(waiting int64) error {
	l.workers.await(recording, func() bool { return l.sent.Load()-l.emptied.Load() <= waiting })
	if err := l.failure.Load(); err != nil {
		return *err
	}
	return nil
}

func (l *Line) bufferOf(index int64) int {
	if l.extra == 0 {
		return 0
	}
	return int(index % l.buffers)
}

func (l *Line) emptyOldest() {
	if l.failure.Load() == nil {
		if err := l.try(l.bufferOf(l.emptied.Load())); err != nil {
			l.failure.Store(new(err))
		}
	}
	l.emptied.Add(1)
	l.workers.signal()
}

func (l *Line) try(buffer int) (err error) {
	defer mem.Catch(&err)
	return l.empty(buffer)
}
