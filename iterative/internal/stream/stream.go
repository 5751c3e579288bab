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

// With fewRuns or fewer, the part of the store that is not compressed matters to what fits.
const fewRuns = 2

// A Stream is the tape of a run.
type Stream struct {
	r              *run.Runner
	budget, sweeps *mem.Budget
	head, ring     int   // the most cells of the adjoints
	spare          int64 // memory beside the buffers and those cells
	lean           bool  // the store leaves most of that to far adjoints and to operations
	quota          int64
	stored         int64 // the least quota that would have held the last run
	config         store.Config
	stack          *store.Stack
	probe          *symbolic.Probe
	adjoints       *adjoints.Set
	most           int64 // edges

	words     []uint64 // of the active block
	active    *block
	tally     tally
	rewriting bool

	// A run for a window comes in the middle of a sweep, so the two share no buffer.
	storing, sweeping side
}

// A side is the way of blocks to the store, or back.
type side struct {
	_       [64]byte
	line    *pipeline.Line
	blocks  [pipeline.Depth]block
	encoded encoded
	_       [64]byte
	fetched float64
}

// fetch brings over a block that another core has filled.
func (s *side) fetch(b *block) {
	if s.line.Parallel() {
		s.fetched = pass.Fetch(b.partials) + float64(pass.Fetch(b.operands))
	}
}

// A tally counts what a run has recorded.
type tally struct {
	blocks, edges, rows int64
	hash                uint64
	head                uint64 // of the adjoints; it ends between two blocks
	distances           uint64 // the bitwise or of the near ones
}

// New returns a stream whose probe looks at so many edges. It is lean from the start
// if the run will borrow memory.
func New(r *run.Runner, probed int64, lean bool) (*Stream, error) {
	s := &Stream{r: r, budget: r.Part(), sweeps: r.Part(), lean: lean, most: math.MaxInt64}
	return run.Opened(s, mem.Try(func() { s.allocate(probed) }))
}

func (s *Stream) allocate(probed int64) {
	r, b, limit := s.r, s.budget, s.r.Budget.Limit()
	size := mem.PowerOfTwo(limit/2048, 4*record.MaxRow, mostBlock)
	for i := range pipeline.Depth {
		s.storing.blocks[i], s.sweeping.blocks[i] = newBlock(b, size), newBlock(b, size)
		s.sweeping.blocks[i].products = mem.Alloc[float64](b, size, what)
	}
	s.storing.encoded, s.storing.line = newEncoded(b, size), pipeline.New(pipeline.Depth, s.storeBlock)
	s.sweeping.encoded, s.sweeping.line = newEncoded(b, size), pipeline.New(pipeline.Depth, s.sweepBlock)
	s.words, s.probe = mem.Alloc[uint64](b, size, what), symbolic.NewProbe(r, b, probed)

	// Parameters that are computed from the inputs come right after them.
	s.head = r.N + 1 + size + int(min(limit/256, 8*int64(r.N)+4096, 1<<26))
	s.ring = mem.PowerOfTwo(limit/64, 2*size, 1<<27)
	s.spare = b.Room() - adjoints.Bytes(s.head, s.ring, 0, 0)
	if s.spare < 4<<10 {
		mem.Fail(&mem.Shortage{What: adjoints.What, Need: 8 * int64(r.N)})
	}
	s.config = store.Config{Chunk: mem.PowerOfTwo(s.spare/128, 256, 256<<10), Codec: r.Codec, What: what}
	s.stack = store.NewStack(b, r.Disk, s.config)
	s.stack.SetRewrite(func() error { return r.Rewrite(s.rewrite) }, r.MaxRuns)
}

// Budget estimates the budget of a stream whose store needs the given quota, if all
// its live values may be far.
func Budget(quota int64, inputs, live int) int64 {
	quota = min(quota, math.MaxInt64/16)
	far := adjoints.FarBytes * int64(live)
	return min(max(2*quota, 10*far), max(6*quota, 5*far/2)) + 16*int64(inputs) + 32<<10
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
		short.Need, short.Counted = s.stack.Need(), true
		if s.r.MaxRuns <= fewRuns {
			short.Need = min(2*short.Need, max(short.Need, s.stack.Size()))
		}
	}
	mem.Check(err)
	s.stored = (s.stack.Held() + s.quota*int64(s.stack.Windows()-1)) / int64(max(1, s.r.MaxRuns))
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

// record runs the function, and returns when all its edges are stored.
func (s *Stream) record(phase string, total int64) error {
	s.tally, s.active = tally{head: uint64(s.r.N + 1)}, nil
	s.storing.line.Start(s.goroutines())
	defer s.storing.line.Stop()
	if err := s.r.Run(s, phase, total); err != nil {
		return err
	}
	return cmp.Or(s.send(), s.storing.line.Wait())
}

func (s *Stream) goroutines() int {
	if len(s.words) < mostBlock/2 {
		return 1 // such blocks do not repay handing over
	}
	return min(2, s.r.Workers)
}

// Full implements [run.Recorder].
func (s *Stream) Full() error {
	if err := s.send(); err != nil {
		return err
	}
	i, err := s.storing.line.Next()
	if err != nil {
		return err
	}
	b := &s.storing.blocks[i]
	b.partials, s.active = b.partials[:len(s.words)], b
	if s.storing.line.Parallel() {
		clear(b.operands) // see pass.Walker.Full
		clear(b.partials)
	}
	s.r.Tape.From, s.r.Tape.Partial = s.words, b.partials
	return nil
}

// send completes the active block, if there is one, and sends it to be stored.
func (s *Stream) send() error {
	recorded, b, t := s.r.Tape, s.active, &s.tally
	if b == nil {
		return nil
	}
	words := s.words[:recorded.N]
	b.partials, b.base = b.partials[:recorded.N], recorded.Base-recorded.First
	b.end = b.base + uint64(recorded.N)
	if b.base == t.head && b.end <= uint64(s.head) {
		t.head = b.end
	}
	summary := b.setOperands(words, recorded.First, t.head, uint64(s.ring/2))
	if summary.Keys > record.Vertex {
		return record.ErrStale
	}
	t.blocks, t.edges, t.distances = t.blocks+1, t.edges+int64(recorded.N), t.distances|summary.Distances
	if !s.rewriting {
		t.hash, t.rows = simd.Hash(t.hash, words, recorded.First), t.rows+int64(summary.Rows)
		s.probe.Feed(words, recorded.Base)
	}
	recorded.Advance(recorded.N)
	s.storing.line.Send()
	if t.edges > s.most && !s.rewriting && s.probe.Done() {
		return run.ErrDeclined
	}
	return nil
}

func (s *Stream) storeBlock(i int) error {
	b := &s.storing.blocks[i]
	s.storing.fetch(b)
	// Compression takes as long as recording, so it waits until the store looks short.
	plain := s.quota * 3 / 4
	if s.r.MaxRuns <= fewRuns {
		plain = s.quota / 2
	}
	s.stack.SetCompress(s.stack.Windows() > 1 || s.stack.Held() > plain)
	err := s.storing.encoded.push(s.stack, b)
	if mem.IsShortage(err) && !s.r.Shared && b.end < run.LookAhead {
		return nil // the rest is counted, so that the error can say what it needs
	}
	return err
}

func (s *Stream) sweepBlock(i int) error {
	b := &s.sweeping.blocks[i]
	s.sweeping.fetch(b)
	b.sweep(s.adjoints)
	return nil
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
		// The far adjoints did not fit. The tape did, and the advice must leave it room.
		short.Need, short.Counted = s.stored, true
	}
	if err == nil {
		s.r.Call.SaveBefore(s.adjoints.Cells[:len(dst)])
		copy(dst, s.adjoints.Cells)
		s.r.Call.Multiplications += s.tally.edges
		_ = s.stack.Reset() // The result stands. If the disk is at fault, the next pass will say so.
	}
	return err
}

func (s *Stream) sweep() {
	r, t, line := s.r, s.tally, s.sweeping.line
	ring := min(s.ring, 1<<bits.Len64(t.distances+uint64(len(s.words))))
	if s.adjoints == nil || s.adjoints.Mask != uint64(ring-1) {
		s.sweeps.Clear()
		s.adjoints = nil
		s.adjoints = adjoints.New(s.sweeps, s.head, ring, 0, 0)
	}
	end := uint64(r.N+1) + uint64(t.edges)
	s.adjoints.Head = t.head
	s.adjoints.Reset(end)
	s.adjoints.Add(end-1, 1)

	r.Begin("sweeping", t.edges)
	line.Start(s.goroutines())
	defer line.Stop()
	for range t.blocks {
		mem.Check(r.Advance(t.edges + int64(r.N+1) - int64(end)))
		i, err := line.Next()
		mem.Check(err)
		b := &s.sweeping.blocks[i]
		mem.Check(s.sweeping.encoded.pop(s.stack, b, end))
		end = b.base
		line.Send()
	}
	mem.Check(line.Wait())
}
