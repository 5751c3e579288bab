package symbolic

import (
	"cmp"
	"math/bits"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/journal"
	"github.com/tapefold/tapefold/iterative/internal/pipeline"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/table"
)

// A cutter is the recorder of the symbolic pass. It cuts the run into blocks and
// logs them.
type cutter struct {
	r       *run.Runner
	a       *Analysis
	scratch *mem.Budget

	// The function records in pieces, which a worker gathers and cuts.
	line     *pipeline.Line
	pieces   [pipeline.Depth][]uint64
	active   *[]uint64
	partials []float64 // written by the function, and never read
	_        [64]byte

	size, most  int // edges that a block may have now, and ever
	words       []uint64
	base, first uint64 // the vertex numbers of the first word, and of the run's first input
	shape       Shape
	probed      int64
	probe       *Probe

	known    table.Table[knownShape]
	previous int32 // the slot in known of the last block's shape
	history  int   // words of the log's history that are handed out

	overflowed int64 // edges at which the log was full, or 0
}

// A knownShape is a shape that the cutter has met.
type knownShape struct {
	nextShape uint64 // of the block that followed it last time
	nextEdges int32
	place     int32 // of its history in the log
}

// Analyse makes the symbolic pass. Unless longest is 0, it bounds the edges of a block.
// It reports the novelty of the first probed edges.
func Analyse(r *run.Runner, longest int, probed int64) (*Analysis, error) {
	a := &Analysis{Counts: Counts{Inputs: r.N, Outputs: r.M, Lanes: r.Lanes()}, budget: r.Part()}
	s := &cutter{r: r, a: a, scratch: r.Part(), probed: probed}
	s.size, s.most = blockSizes(r, longest)
	err := mem.Try(s.analyse)
	s.scratch.Clear()
	// Numeric passes read the schedule, which takes buffers that are not there yet.
	a.Room = r.Budget.Room() - r.Call.Charged - 8*int64(StepWords(a.Longest, a.Widest))*5/2
	return run.Opened(a, err)
}

func (s *cutter) analyse() {
	r, a := s.r, s.a
	a.log = importLog{Journal: journal.New(a.budget, r.Disk, r.Codec, logRoom(r), logWhat), budget: a.budget}
	s.known = table.New[knownShape](s.scratch, 4, logWhat)
	s.probe = NewProbe(r, s.scratch, s.probed)
	mem.Check(s.record())
	if s.overflowed == 0 {
		s.cutOne(len(s.words), s.shape.Read(s.words, s.base, s.first))
	}
	if s.overflowed > 0 {
		mem.Fail(s.shortage())
	}
	r.Call.Novelty = s.probe.Novelty()
	a.log.seal()
	a.Reach = max(a.Reach, uint64(a.Outputs)) // they are all read at the end
	s.scratch.Clear()
	a.findLiveness(r, s.scratch)
}

func (s *cutter) record() error {
	const longPiece = 4096 // edges that repay handing over
	size, goroutines := min(longPiece, max(s.most/2, 2*record.MaxRow)), 1
	if size == longPiece {
		goroutines = min(2, s.r.Workers)
	}
	for i := range s.pieces {
		s.pieces[i] = mem.Alloc[uint64](s.scratch, size, run.ActiveBlock)
	}
	s.partials, s.line = mem.Alloc[float64](s.scratch, size, run.ActiveBlock), pipeline.New(pipeline.Depth, s.gather)
	s.line.Start(goroutines)
	defer s.line.Stop()
	if err := s.r.Run(s, "analysing", 0); err != nil {
		return err
	}
	s.send()
	return s.line.Wait()
}

// logRoom returns the memory that the log may take. The schedule may take half as
// much. With a disk to turn to, they leave more for the numeric pass.
func logRoom(r *run.Runner) int64 {
	if r.Disk != nil {
		return r.Budget.Limit() / 8
	}
	return r.Budget.Limit() / 4
}

// ShortestBlock is the edges in a block of mode Assignment. Shorter ones save little.
const ShortestBlock = 512

// blockSizes returns the most edges in the first block, and in any.
func blockSizes(r *run.Runner, longest int) (first, most int) {
	// An edge of the active block takes about a third of this, with its share of
	// the buffers and of the symbolic step's tables.
	perEdge := int64(512)
	if r.Detail == record.SecondOrder {
		perEdge *= 3
	}
	most = int(min(max(r.Budget.Limit()/perEdge, 4*record.MaxRow), MaxBlock))
	most = min(most, cmp.Or(longest, most))
	switch {
	case r.Mode == job.Block:
		return most, most
	case r.Mode == job.Assignment:
		most = min(most, ShortestBlock)
		return most, most
	case r.Mode == job.Adaptive:
		most = min(most, MaxBlock/2)
		return min(most, 2048), most
	}
	// A block and its plan should stay in the second-level cache.
	most = min(most, MaxBlock/2)
	return most, most
}

// Full implements [run.Recorder].
func (s *cutter) Full() error {
	s.send()
	i, err := s.line.Next()
	if err != nil {
		return err
	}
	s.active = &s.pieces[i]
	if s.line.Parallel() {
		clear((*s.active)[:len(s.partials)]) // see pass.Walker.Full
	}
	s.r.Tape.From, s.r.Tape.Partial = (*s.active)[:len(s.partials)], s.partials
	return nil
}

func (s *cutter) send() {
	t := s.r.Tape
	if s.active == nil {
		s.first, s.base = t.First, t.Base
		return
	}
	*s.active = (*s.active)[:t.N]
	t.Advance(t.N)
	s.line.Send()
}

// gather adds a piece of the run to the words, and cuts blocks off them.
func (s *cutter) gather(piece int) error {
	for rest := s.pieces[piece]; len(rest) > 0; {
		if s.overflowed > 0 {
			s.a.Edges += int64(len(rest))
			if s.a.Edges > run.LookAhead {
				return s.shortage()
			}
			return nil
		}
		if len(s.words) == s.size {
			s.cutOne(s.nextBlock(s.words))
		}
		have, n := len(s.words), min(len(rest), s.size-len(s.words))
		copy(mem.Grow(s.scratch, &s.words, s.size, run.ActiveBlock)[have:], rest[:n])
		s.words, rest = s.words[:have+n], rest[n:]
		if cap(s.shape.Imports) < s.size {
			s.shape.Reserve(s.scratch, s.size)
		}
	}
	return nil
}

// cutOne takes a block off the words. When the log is full, the run is only counted.
func (s *cutter) cutOne(n int, hash uint64) {
	if err := mem.Try(func() { s.cut(n, hash) }); mem.IsShortage(err) {
		s.a.Edges += int64(n)
		s.overflowed = s.a.Edges
	} else {
		mem.Check(err)
	}
	s.words, s.base = s.words[:copy(s.words, s.words[n:])], s.base+uint64(n)
}

func (s *cutter) shortage() error {
	need := float64(s.r.Budget.Limit()) * float64(s.a.Edges) / float64(s.overflowed)
	return &mem.Shortage{What: logWhat, Need: int64(need), Spill: true}
}

// nextBlock finds the end of the block that starts words, and leaves its shape
// in s.shape. It tries first what followed the previous shape last time.
func (s *cutter) nextBlock(words []uint64) (edges int, hash uint64) {
	guess := s.known.At(s.previous)
	if n := int(guess.nextEdges); len(words)/2 < n && n <= len(words) {
		if s.shape.hash == guess.nextShape && s.shape.follows(words[:n], s.base, s.first) ||
			s.shape.Read(words[:n], s.base, s.first) == guess.nextShape {
			return n, guess.nextShape
		}
	}
	n := cutOf(words, s.base, uint64(s.size))
	return n, s.shape.Read(words[:n], s.base, s.first)
}

// cut logs the first n edges as a block, whose shape has just been read.
func (s *cutter) cut(n int, hash uint64) {
	imports := s.shape.Imports
	s.probe.Feed(s.words[:n], s.base)
	// One shape may import a fixed boundary value here and a moving value there. The
	// two must not share a history, or their difference would never repeat. What was
	// made in the first half of the run so far counts as fixed.
	kind, old, carried := hash, (s.base-s.first+uint64(s.r.N))/2, 0
	fixed, oldest := s.a.Fixed, s.base-s.first
	for i, vertex := range imports {
		if vertex >= s.base-s.first {
			mem.Fail(record.ErrStale)
		}
		if vertex > uint64(s.r.N) {
			carried++
		}
		if vertex <= old {
			kind, fixed = (kind+uint64(i))*table.Golden, max(fixed, vertex+1)
		} else {
			oldest = min(oldest, vertex)
		}
	}
	s.a.Fixed, s.a.Reach = fixed, max(s.a.Reach, s.base-s.first+uint64(n)-oldest)
	s.a.log.put(Block{Edges: n, Shape: hash, Imports: imports}, s.placeOf(n, hash, kind))

	s.a.Hash = simd.Hash(s.a.Hash, s.words[:n], s.first)
	s.a.Blocks++
	if s.a.Blocks&(s.a.Blocks-1) == 0 {
		s.a.checks[bits.Len64(uint64(s.a.Blocks))-1] = s.a.Hash
	}
	s.a.Edges += int64(n)
	s.a.Longest, s.a.Widest = max(s.a.Longest, n), max(s.a.Widest, len(imports))
	s.a.Rows += record.CountRows(s.words[:n])

	// The adaptive block stays much longer than the list of values that enter it,
	// as in the thesis's equation 2.24, so that naming them costs little.
	if s.size < s.most && s.size < 32*carried {
		s.size = min(64*carried, s.most)
	}
}

// placeOf notes that a block of the given shape and kind has come, and returns the
// place of that kind's history. When there are too many kinds it forgets them all.
func (s *cutter) placeOf(edges int, hash, kind uint64) int {
	if s.previous != 0 {
		previous := s.known.At(s.previous)
		previous.nextEdges, previous.nextShape = int32(edges), hash
	}
	s.previous = s.known.Find(kind)
	if s.previous == 0 {
		limit, imports := min(s.r.Budget.Limit(), 1<<28), len(s.shape.Imports)
		if int64(s.history+imports) > limit/128 || int64(s.known.Slots()) > max(8, limit/4096) {
			s.known.Reset()
			s.history = 0
		}
		s.previous = s.known.Insert(kind)
		s.known.At(s.previous).place = int32(s.history)
		s.history += imports
	}
	return int(s.known.At(s.previous).place)
}

// cutOf returns the number of edges at which to end a block of at most
// len(words). It takes the row in the second half whose recent past is the most
// unusual, which in a time-stepping code lies at a fixed place in the step. The
// cuts then fall into step with the loop, and the blocks take only a few shapes.
func cutOf(words []uint64, base uint64, reach uint64) int {
	const usual = 255 // a past is unusual if it has not occurred in this many edges
	var (
		last [512]struct{ tag, at uint32 }
		past uint64 // a rolling hash of the last 64 edges
		far  = base // the last operand out of reach
		best uint64
		cut  int
	)
	half := len(words) / 2
	for k := max(0, half-2*usual); k < len(words); k++ {
		// The distance to a long-lived value grows for ever, so a far operand is
		// described by its distance from the far operand before it.
		vertex := words[k] & record.Vertex
		distance := base + uint64(k) - vertex
		if distance > reach {
			distance, far = reach+1+min(vertex-far+reach, 2*reach), vertex
		}
		past = past<<1 + (distance|words[k]&^record.Vertex>>32)*table.Golden
		if words[k]&record.Last == 0 {
			continue
		}
		hash := past * table.Golden
		seen, gap := &last[hash>>55], uint32(usual)
		if seen.tag == uint32(hash>>16) {
			gap = min(gap, uint32(k)-seen.at)
		}
		seen.tag, seen.at = uint32(hash>>16), uint32(k)
		if rank := uint64(bits.Len32(gap))<<60 | hash>>4; k >= half && rank >= best {
			best, cut = rank, k+1
		}
	}
	return cut
}
