// Package mem accounts for every byte that an evaluator holds.
//
// Large buffers are mapped outside the Go heap. On the heap they would raise
// the collector's target, and a function that allocates on every step would
// then double the footprint of the budget.
//
// A request that does not fit panics before any memory is taken. The engine
// allocates in too many inner loops to thread an error through them, so each
// of its entry points turns the panic back into an error with [Catch].
package mem

import (
	"fmt"
	"math"
	"sync"
)

// A Budget is a hard ceiling on memory. It is safe for concurrent use.
type Budget struct {
	// Reclaim, unless nil, is called when a request does not fit. It frees
	// memory that is merely cached, and reports whether there was any. Its calls
	// do not overlap.
	Reclaim    func() bool
	reclaiming sync.Mutex

	limit  int64
	parent *Budget

	mu         sync.Mutex
	used, peak int64
	mapped     map[*byte][]byte
}

// NewBudget returns a budget of limit bytes.
func NewBudget(limit int64) *Budget { return &Budget{limit: limit} }

// Part returns a budget of at most limit bytes whose charges are b's too. It
// groups memory that is freed together, and takes nothing from b in advance.
func (b *Budget) Part(limit int64) *Budget { return &Budget{limit: limit, parent: b} }

// A Shortage is the failure of work that does not fit its budget.
type Shortage struct {
	What    string // what the memory was for
	Need    int64  // the budget that it would take, as far as whoever failed can tell
	Counted bool   // Need covers all of the run, and is not just a lower bound
	Spill   bool   // a spill would avoid the need
	Rerun   bool   // and so would more runs of the function
	Varies  bool   // the need depends on how well numbers compress, and so on the point
	Folding bool   // keeping blocks, which the mode rules out, might too
}

// IsShortage reports whether err is a *[Shortage]. It does not look inside: a
// function's panic may wrap the error of another evaluator.
func IsShortage(err error) bool {
	_, is := err.(*Shortage)
	return is
}

func (e *Shortage) Error() string {
	return fmt.Sprintf("no room for %s: it takes a budget of %s", e.What, Size(e.Need))
}

// Reserve charges n bytes that the caller holds on the Go heap.
// It panics with a *[Shortage] if they do not fit.
func (b *Budget) Reserve(n int64, what string) {
	Check(b.Charge(n, what))
}

// Charge is [Budget.Reserve] that returns the shortage.
func (b *Budget) Charge(n int64, what string) error {
	if need := b.charge(n); need > 0 {
		return &Shortage{What: what, Need: need}
	}
	return nil
}

// charge takes n bytes from b and its parents and returns 0, or takes nothing
// and returns what the budget that refused would have had to be.
func (b *Budget) charge(n int64) (need int64) {
	for {
		b.mu.Lock()
		fits := n <= b.limit-b.used
		need = b.used + min(n, math.MaxInt64-b.used)
		if fits {
			b.used = need
		}
		b.mu.Unlock()
		if fits {
			break
		}
		if !b.makeRoom(n) {
			return need
		}
	}
	need = 0
	if b.parent != nil {
		need = b.parent.charge(n)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if need > 0 {
		b.used -= n
	}
	b.peak = max(b.peak, b.used)
	return need
}

// makeRoom reports whether a request for n bytes is worth another try. Another
// goroutine may have reclaimed all there was while this one waited.
func (b *Budget) makeRoom(n int64) bool {
	if b.Reclaim == nil {
		return false
	}
	b.reclaiming.Lock()
	defer b.reclaiming.Unlock()
	return n <= b.Room() || b.Reclaim()
}

// Release gives back n reserved bytes.
func (b *Budget) Release(n int64) {
	for ; b != nil; b = b.parent {
		b.mu.Lock()
		b.used -= n
		b.mu.Unlock()
	}
}

// Limit returns the size of the budget.
func (b *Budget) Limit() int64 { return b.limit }

// Used returns the bytes in use.
func (b *Budget) Used() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.used
}

// Room returns the bytes that are still free.
func (b *Budget) Room() int64 { return b.limit - b.Used() }

// TakePeak returns the most bytes that were in use since the last call.
func (b *Budget) TakePeak() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	peak := b.peak
	b.peak = b.used
	return peak
}

// Clear frees everything that was allocated or reserved. Its parts must have
// been cleared first, and no slice from [Alloc] may be used afterwards.
func (b *Budget) Clear() {
	b.mu.Lock()
	unmapAll(b.mapped)
	used := b.used
	b.mu.Unlock()
	b.Release(used)
}

// failure carries the error of Fail up the stack.
type failure struct{ err error }

// Fail unwinds to the nearest [Catch], which reports err.
func Fail(err error) { panic(failure{err}) }

// Check fails with err, unless that is nil.
func Check(err error) {
	if err != nil {
		Fail(err)
	}
}

// Try calls f, and returns the error with which it fails.
func Try(f func()) (err error) {
	defer Catch(&err)
	f()
	return nil
}

// Catch, when deferred, stores the error of a [Fail] in *err. Other panics go on.
func Catch(err *error) {
	switch p := recover().(type) {
	case nil:
	case failure:
		*err = p.err
	default:
		panic(p)
	}
}

// FailureOf returns the error in the value of a panic from [Fail], or nil.
func FailureOf(p any) error {
	f, _ := p.(failure)
	return f.err
}

// Size is a number of bytes that prints in binary units.
type Size int64

func (s Size) String() string {
	if s < 1<<10 {
		return fmt.Sprintf("%d B", int64(s))
	}
	v, unit := float64(s)/(1<<10), 0
	for ; v >= 1<<10; v /= 1 << 10 {
		unit++
	}
	if v >= 100 {
		return fmt.Sprintf("%.0f %ciB", v, "KMGTPE"[unit])
	}
	return fmt.Sprintf("%.3g %ciB", v, "KMGTPE"[unit])
}
