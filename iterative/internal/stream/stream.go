// Package stream is the strategy for runs that do not repeat: reverse mode on a
// compact tape, in one pass and with no analysis.
//
// An analysis pays only when it is reused. A stream writes the edges to the store as
// they come, at two bytes each and eight more for a partial that is new. Its sweep
// has adjoints for the live values only, and gives the bits that a whole tape gives.
// With two workers, one encodes while the function records, and decodes while the
// other sweeps.
package stream

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/internal/store"
	"github.com/tapefold/tapefold/iterative/internal/adjoints"
	"github.com/tapefold/tapefold/iterative/internal/pass"
	"github.com/tapefold/tapefold/iterative/internal/pipeline"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

const what = "the streamed tape"

// mostBlock keeps the buffers of a block in the second-level cache.
const mostBlock = 8192

// A Stream is the tape of a run.
type Stream struct {
	r              *run.Runner
	budget, sweeps *mem.Budget
	head, window   uint64 // the keys that have cells of their own, and the farthest that is near
	spare          int64  // memory beside the buffers
	lean           bool   // the store leaves most of that to far adjoints and to operations
	quota          int64
	config         store.Config
	stack          *store.Stack
	probe          *symbolic.Probe
	adjoints       *adjoints.Set
	most           int64 // edges

	// A run for a window comes in the middle of a sweep, so the two share no buffer.
	encoding, sweeping *pipeline.Line
	recorded           [pipeline.Depth]block
	decoded            [pipeline.Depth]decoded
	in                 encoded
	active             *block
	rewriting          bool
	_                  [64]byte

	// These belong to whoever encodes.
	out     encoded
	tally   tally
	fetched uint64
}

// A block is some recorded edges.
type block struct {
	words       []uint64
	partials    []float64
	base, first uint64
}

// A tally counts what has been encoded.
type tally struct {
	blocks, edges, rows, far int64
	hash                     uint64
	distances                uint32 // the bitwise or of the near ones
}

// New returns a stream whose probe looks at so many edges. It is lean from the start
// if the run will borrow memory.
func New(r *run.Runner, probed int64, lean bool) (*Stream, error) {
	s := &Stream{r: r, budget: r.Part(), sweeps: r.Part(), lean: lean, most: math.MaxInt64}
	return run.Opened(s, mem.Try(func() { s.allocate(probed) }))
}

func (s *Stream) allocate(probed int64) {
	r, b, limit := s.r, s.budget, s.r.Budget.Limit()
	size := mem.PowerOfTwo(limit/1024, 4*record.MaxRow, mostBlock)
	for i := range s.recorded {
		s.recorded[i] = block{words: mem.Alloc[uint64](b, size, what), partials: mem.Alloc[float64](b, size, what)}
		s.decoded[i] = decoded{links: mem.Alloc[simd.Link](b, size, what), partials: mem.Alloc[uint64](b, size, what), far: mem.Alloc[uint64](b, size, what)}
	}
	s.in, s.out, s.probe = newEncoded(b, size), newEncoded(b, size), symbolic.NewProbe(r, b, probed)
	s.encoding = pipeline.New(pipeline.Depth, func(i int) error { return s.encode(&s.recorded[i]) })
	s.sweeping = pipeline.New(pipeline.Depth, func(i int) error { s.decoded[i].sweep(s.adjoints); return nil })

	// Parameters that are computed from the inputs come right after them.
	s.head = uint64(r.N+1) + uint64(min(limit/256, 8*int64(r.N)+4096, mostDistance/4))
	s.window = uint64(mem.PowerOfTwo(limit/64, 2*size, 1<<27))
	s.spare = b.Room() - adjoints.Bytes(int(s.head), int(s.window), 0, 0)
	if s.spare < 4<<10 {
		mem.Fail(&mem.Shortage{What: adjoints.What, Need: 8 * int64(r.N)})
	}
	s.config = store.Config{Chunk: mem.PowerOfTwo(s.spare/128, 256, 256<<10), Codec: r.Codec, What: what}
	s.stack = store.NewStack(b, r.Disk, s.config)
	s.stack.SetRewrite(func() error { return r.Rewrite(s.rewrite) }, r.MaxRuns)
}

// Close frees the memory and the files.
func (s *Stream) Close() {
	if s.stack != nil {
		_ = s.stack.Close() // The contents no longer matter.
	}
	s.sweeps.Clear()
	s.budget.Clear()
}

// SetMost makes Run decline a run of more than so many edges.
func (s *Stream) SetMost(edges int64) { s.most = edges }

// Spare implements [run.Lender].
func (s *Stream) Spare(int) int64 {
	return (s.spare - s.quota - store.Overhead(s.config, true)) * 3 / 4
}

// Run runs the function and stores its edges.
func (s *Stream) Run() error {
	report := s.r.Call.Report
	err := mem.Try(s.write)
	if s.leaner(err) {
		s.r.Call.Report = report
		return s.Run()
	}
	return err
}

// leaner reports whether err is a shortage that a leaner store may cure, and makes it so.
func (s *Stream) leaner(err error) bool {
	short, is := err.(*mem.Shortage)
	_, compiled := err.(run.StackShortage)
	if s.lean || !compiled && (!is || short.What == what) {
		return false
	}
	s.lean = true
	return true
}

func (s *Stream) write() {
	s.quota = s.spare * 7 / 8
	if s.lean {
		s.quota = s.spare / 3
	}
	s.quota = max(0, s.quota-store.Overhead(s.config, true))
	mem.Check(s.stack.Reset())
	s.stack.SetQuota(s.quota)
	s.probe.Reset()
	err := s.record("streaming", 0)

	t, report := &s.tally, &s.r.Call.Report
	report.Structure, report.Novelty = t.hash, s.probe.Novelty()
	report.Operations, report.Edges, report.Blocks = t.rows, t.edges, t.blocks
	if err == nil {
		err = s.stack.Rewind()
	}
	if short, is := err.(*mem.Shortage); is && short.What == what {
		short.Need = s.stack.Need()*8/7 + 8*int64(s.r.N)
	}
	mem.Check(err)
	report.Strategy = cmp.Or(report.Strategy, job.Stream)
	s.r.Describe(s.stack, 0)
}

func (s *Stream) rewrite() error {
	first := s.tally
	s.rewriting = true
	defer func() { s.rewriting, s.tally = false, first }()
	if err := s.record(run.Again, first.edges); err != store.ErrEnough {
		return err
	}
	return nil
}

// record runs the function, and returns when all its edges are encoded.
func (s *Stream) record(phase string, total int64) error {
	s.tally, s.active = tally{}, nil
	s.encoding.Start(s.goroutines())
	defer s.encoding.Stop()
	if err := s.r.Run(s, phase, total); err != nil {
		return err
	}
	s.send()
	return s.encoding.Wait()
}

func (s *Stream) goroutines() int {
	if cap(s.out.far) < mostBlock/2 {
		return 1 // such blocks do not repay handing over
	}
	return min(2, s.r.Workers)
}

// Full implements [run.Recorder].
func (s *Stream) Full() error {
	s.send()
	i, err := s.encoding.Next()
	if err != nil {
		return err
	}
	t, b := s.r.Tape, &s.recorded[i]
	b.words, b.partials = b.words[:cap(b.words)], b.partials[:cap(b.words)]
	b.base, b.first, s.active = t.Base, t.First, b
	if s.encoding.Parallel() {
		clear(b.words) // see pass.Walker.Full
		clear(b.partials)
	}
	t.From, t.Partial = b.words, b.partials
	return nil
}

func (s *Stream) send() {
	if t, b := s.r.Tape, s.active; b != nil {
		b.words, b.partials = b.words[:t.N], b.partials[:t.N]
		t.Advance(t.N)
		s.encoding.Send()
	}
}

// encode stores a block.
func (s *Stream) encode(b *block) error {
	t, base := &s.tally, b.base-b.first
	end := base + uint64(len(b.words))
	if s.encoding.Parallel() {
		s.fetched = pass.Fetch(b.words) + uint64(pass.Fetch(b.partials))
	}
	rows, distances := s.out.encodeOperands(b.words, b.first, base, s.head, max(s.head, end-min(end, s.window-uint64(cap(b.words)))))
	s.out.encodePartials(mem.View[uint64](mem.Bytes(b.partials)))
	if slices.ContainsFunc(s.out.far, func(key uint64) bool { return key >= end }) {
		return record.ErrStale
	}
	t.blocks, t.edges, t.rows, t.far = t.blocks+1, t.edges+int64(len(b.words)), t.rows+rows, t.far+int64(len(s.out.far))
	t.distances |= distances

	if !s.rewriting {
		t.hash = simd.Hash(t.hash, b.words, b.first)
		s.probe.Feed(b.words, b.base)
		if t.edges > s.most && s.probe.Done() {
			return run.ErrDeclined
		}
		// Compression takes as long as recording, so it waits until the store looks short.
		s.stack.SetCompress(s.stack.Windows() > 1 || s.stack.Held() > s.quota*3/4)
	}
	for _, list := range s.out.lists() {
		_ = s.stack.Push(list) // An error stays, for the last Push to return.
	}
	h := [1]header{{uint16(len(b.words)), uint16(len(s.out.operands)), uint16(len(s.out.partials)), uint16(len(s.out.far))}}
	err := s.stack.Push(mem.Bytes(h[:]))
	if mem.IsShortage(err) && !s.r.Shared && t.edges < run.LookAhead {
		return nil // the rest is counted, so that the error can say what it needs
	}
	return err
}

// Gradient sets dst to the gradient, and forgets the run.
func (s *Stream) Gradient(dst []float64) error {
	report := s.r.Call.Report
	err := mem.Try(s.sweep)
	if s.leaner(err) {
		s.sweeps.Clear()
		s.adjoints, s.r.Call.Report = nil, report
		if err := s.Run(); err != nil {
			return err
		}
		return s.Gradient(dst)
	}
	if short, is := err.(*mem.Shortage); is {
		short.Need = min(2*s.r.Budget.Limit(), adjoints.FarBytes*s.tally.far)
	}
	if err == nil {
		copy(dst, s.adjoints.Cells)
		s.r.Call.Multiplications += s.tally.edges
		_ = s.stack.Reset() // The result stands. If the disk is at fault, the next pass will say so.
	}
	return err
}

func (s *Stream) sweep() {
	r, t := s.r, s.tally
	ring := min(int(s.window), 1<<bits.Len32(t.distances+uint32(cap(s.out.far))))
	if s.adjoints == nil || s.adjoints.Mask != uint64(ring-1) {
		s.sweeps.Clear()
		s.adjoints = nil
		s.adjoints = adjoints.New(s.sweeps, int(s.head), ring, 0, 0)
	}
	end := uint64(r.N+1) + uint64(t.edges)
	s.adjoints.Reset(end)
	s.adjoints.Add(end-1, 1)

	r.Begin("sweeping", t.edges)
	s.sweeping.Start(s.goroutines())
	defer s.sweeping.Stop()
	for range t.blocks {
		mem.Check(r.Advance(t.edges + int64(r.N+1) - int64(end)))
		var h [1]header
		mem.Check(s.stack.Pop(mem.Bytes(h[:])))
		s.in.resize(h[0])
		lists := s.in.lists()
		for _, list := range slices.Backward(lists[:]) {
			mem.Check(s.stack.Pop(list))
		}
		i, err := s.sweeping.Next()
		mem.Check(err)
		d := &s.decoded[i]
		d.base, d.end = end-uint64(h[0].edges), end
		s.in.decodeOperands(d, s.head, uint64(ring-1))
		s.in.decodePartials(d)
		s.sweeping.Send()
		end = d.base
	}
	mem.Check(s.sweeping.Wait())
}
