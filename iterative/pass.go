package iterative

import (
	"errors"
	"math/bits"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
)

// errChanged ends a numeric pass that records another structure than was analysed.
var errChanged = errors.New("iterative: the structure changed")

// A block is the active block, or one that waits to be reduced.
type block struct {
	from            []uint64
	partial, second []float64
	base            uint64 // the vertex number of the first edge
	step            step
	repeats         bool // other blocks have the same step
}

// A pass is the sink of numeric passes. It gives the function room for exactly
// the edges that the schedule expects, and sends each full block through its
// reducer to a consumer. With more than one worker that happens on another
// goroutine, while the function goes on recording.
type pass struct {
	*Engine
	budget *mem.Budget
	reducer
	consumer consumer

	// The buffers are the same for any number of workers, so that what fits the
	// budget does not depend on it.
	ring    [3]block
	workers int    // goroutines besides the function's
	opened  int64  // blocks that the function has been given
	hash    uint64 // of what it has recorded in them
	patient bool   // another route is left, so a failure lets the function finish
	stopped error  // why it was told to finish

	crew     crew
	running  sync.WaitGroup
	helpers  atomic.Int32 // that have taken their numbers
	recorded atomic.Int64
	ended    atomic.Bool
	_        [64]byte
	consumed atomic.Int64
	failure  atomic.Pointer[error]
	_        [64]byte

	// These belong to whoever consumes.
	constants               uint64
	fetched                 float64
	multiplications, fillIn int64

	// The goroutines' bodies are bound once, so that starting one does not allocate.
	consumeAll, helpAll func()
}

func (e *Engine) newPass(b *mem.Budget, use purpose) *pass {
	const what = "the active block"
	a := e.analysis
	p := &pass{Engine: e, budget: b, reducer: e.newReducer(b, use)}
	for i := range min(int64(len(p.ring)), a.blocks) {
		p.ring[i] = block{
			from:    mem.Alloc[uint64](b, a.longest, what),
			partial: mem.Alloc[float64](b, a.longest, what),
			step:    mem.Alloc[uint64](b, stepWords(a.longest, a.widest), what),
		}
		if e.Detail == record.SecondOrder {
			p.ring[i].second = mem.Alloc[float64](b, 2*a.longest, what)
		}
	}
	p.consumeAll = func() {
		defer p.running.Done()
		for done := int64(0); ; done++ {
			p.crew.await(consuming, func() bool { return p.recorded.Load() > done || p.ended.Load() })
			if p.recorded.Load() == done {
				return
			}
			p.consume()
		}
	}
	p.helpAll = func() {
		defer p.running.Done()
		p.crew.await(recording+int(p.helpers.Add(1)), p.ended.Load)
	}
	return p
}

// spare returns the memory that is left for the consumer.
func (p *pass) spare() int64 {
	// The planner's tables for folding and for second order grow as they are needed.
	growth := int64(p.termRoom()) * 8 * int64(p.lanes())
	return p.analysis.room - p.budget.Used() - p.plans.room - growth
}

// overlapEdges is the least work that repays starting a goroutine, and
// overlapBlock the least in a block that repays handing it to one. An edge counts
// once for each panel.
const overlapEdges, overlapBlock = 1 << 18, 1 << 12

// run runs the function once and hands every block to c, which can use so many
// goroutines at a time.
func (p *pass) run(c consumer, parallelism int, patient bool) {
	a := p.analysis
	p.consumer, p.patient, p.stopped, p.opened = c, patient, nil, 0
	p.hash, p.constants, p.multiplications, p.fillIn = 0, 0, 0, 0
	p.recorded.Store(0)
	p.consumed.Store(0)
	p.ended.Store(false)
	p.failure.Store(nil)
	p.total = a.edges
	a.schedule.rewind()
	if p.tangents != nil {
		p.tangents.live.reset()
	}
	p.gauge.reset()
	c.begin()

	p.workers = 0
	if int64(a.longest)*int64(parallelism) >= overlapBlock && a.edges*int64(parallelism) >= overlapEdges {
		p.workers = min(p.Workers-1, runtime.GOMAXPROCS(0)-1, parallelism)
	}
	p.crew.muster(p.workers + 1)
	p.helpers.Store(0)
	p.running.Add(p.workers)
	for i := range p.workers {
		if i == 0 {
			go p.consumeAll()
		} else {
			go p.helpAll()
		}
	}
	defer p.dismiss()

	check(p.Engine.run(p))
	check(p.stopped)
	if p.opened > 0 {
		p.submit()
	}
	p.crew.await(recording, func() bool { return p.consumed.Load() == p.opened })
	p.checkFailure()
	if p.opened != a.blocks || p.hash != a.hash {
		mem.Fail(errChanged)
	}
	p.call.Constants = p.constants
	p.call.Multiplications += p.multiplications
	p.call.FillIn += p.fillIn
}

// dismiss ends the goroutines.
func (p *pass) dismiss() {
	if p.consumed.Load() < p.recorded.Load() {
		p.failure.CompareAndSwap(nil, &errChanged) // any error makes them skip what is left
	}
	p.ended.Store(true)
	p.crew.signal()
	p.running.Wait()
}

// Poll implements [record.Sink].
func (p *pass) Poll() error { return p.pollRecording() }

// Full implements [record.Sink].
func (p *pass) Full() error {
	err := p.turn()
	if errors.Is(err, errChanged) || p.patient && isShortage(err) {
		// Another pass will follow. Unwinding the function is kept for errors that
		// the user gets to see.
		p.stopped = err
		p.tape.SetPassive()
		return nil
	}
	return err
}

// turn sends off the active block, and opens the next.
func (p *pass) turn() (err error) {
	defer mem.Catch(&err)
	t := p.tape
	if p.opened == 0 {
		p.first = t.First
	} else {
		p.submit()
		t.Advance(t.N)
	}
	if p.opened == p.analysis.blocks {
		return errChanged
	}
	p.crew.await(recording, func() bool { return p.opened-p.consumed.Load() < int64(len(p.ring)) })
	p.checkFailure()

	b := p.buffer(p.opened)
	s, repeats := p.analysis.schedule.pop()
	b.step, b.repeats, b.base = append(b.step[:0], s...), repeats, t.Base
	b.from, b.partial = b.from[:b.step.edges()], b.partial[:b.step.edges()]
	if p.workers > 0 {
		// Another core has read these. Taking their cache lines back in bulk is
		// several times faster than store by store.
		clear(b.from)
		clear(b.partial)
		clear(b.second[:min(len(b.second), 2*len(b.from))])
	}
	t.From, t.Partial, t.Second = b.from, b.partial, b.second
	p.opened++
	return p.Poll()
}

func (p *pass) buffer(block int64) *block {
	if p.workers == 0 {
		return &p.ring[0]
	}
	return &p.ring[block%int64(len(p.ring))]
}

// submit checks the active block and sends it off. Between checks of the hash, a
// block of another structure may go through: it gives numbers that are thrown
// away, but reads and writes only where its plan does.
func (p *pass) submit() {
	from, n := p.buffer(p.opened-1).from, uint64(p.opened)
	p.hash = simd.Hash(p.hash, from, p.first)
	if p.tape.N != len(from) || n&(n-1) == 0 && p.hash != p.analysis.checks[bits.Len64(n)-1] {
		mem.Fail(errChanged)
	}
	p.recorded.Store(p.opened)
	if p.workers == 0 {
		p.consume()
	} else {
		p.crew.signal()
	}
}

func (p *pass) checkFailure() {
	if err := p.failure.Load(); err != nil {
		mem.Fail(*err)
	}
}

// consume deals with the oldest block that waits.
func (p *pass) consume() {
	if p.failure.Load() == nil {
		if err := p.process(p.buffer(p.consumed.Load())); err != nil {
			p.failure.Store(new(err))
		}
	}
	p.consumed.Add(1)
	p.crew.signal()
}

func (p *pass) process(b *block) (err error) {
	defer mem.Catch(&err)
	if p.workers > 0 {
		p.fetched = fetch(b.partial)
	}
	if p.CheckConstants {
		p.constants = hashConstants(p.constants, b.from, b.partial, b.second)
	}
	r := p.reduce(b)
	p.multiplications += int64(r.multiplications)
	p.fillIn += int64(r.fillIn)
	p.consumer.take(r)
	return nil
}

// fetch reads a number from each cache line of s, and returns their sum so that
// the compiler keeps the loads. Lines that another core has written come several
// times faster this way than one by one, as elimination asks for them.
func fetch(s []float64) (sum float64) {
	for i := 0; i < len(s); i += 8 {
		sum += s[i]
	}
	return sum
}
