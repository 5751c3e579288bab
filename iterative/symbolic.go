package iterative

import (
	"math/bits"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
)

// An analysis is what the symbolic pass learns of a run. It holds for every run
// that records the same structure. Its vertex numbers count from the first input.
type analysis struct {
	budget   *mem.Budget
	log      importLog
	schedule *journal // a step for each block, the first on top

	blocks, edges, rows int64
	longest             int // edges in the longest block
	widest              int // imports of the block with the most

	// The running hash of the recorded words after 1, 2, 4, ... blocks, and after
	// all. A numeric pass that differs is found out within twice the work.
	checks [64]uint64
	hash   uint64

	live       int // most intermediate values that are live between two blocks
	liveInputs int // the same, with the inputs that are yet to be read

	// Blocks that need a plan of their own, and those among them whose plan
	// serves others too.
	distinct, repeated struct{ blocks, edges int64 }

	commonest uint64 // the key of a step that is likely to be the most frequent

	room int64 // of the engine's budget, beside the analysis

	routes   routeMemory
	jacobian *jacobian // nil until it is asked for
}

// irregular reports whether too little of the run repeats for plans to pay.
func (a *analysis) irregular() bool { return a.distinct.edges > a.edges/2 }

// outputKey returns the vertex number of an output: they are the run's last rows.
func (e *Engine) outputKey(i int) uint64 {
	return uint64(e.N+1) + uint64(e.analysis.edges) - uint64(e.M-i)
}

func (a *analysis) close() {
	a.log.close()
	a.schedule.close()
	a.budget.Clear()
}

// A surveyor is the sink of the symbolic pass. It cuts the run into blocks and
// logs them.
type surveyor struct {
	*Engine
	*analysis
	scratch *mem.Budget

	size, most int // edges that a block may have now, and ever
	words      []uint64
	partials   []float64 // written by the function, and never read
	shape      shape

	known    table[knownShape]
	previous int32 // the slot in known of the last block's shape
	history  int   // words of the log's history that are handed out

	overflowed int64 // edges at which the log was full, or 0
}

// A knownShape is a shape that the surveyor has met.
type knownShape struct {
	nextShape uint64 // of the block that followed it last time
	nextEdges int32
	place     int32 // of its history in the log
}

// analyse makes the symbolic pass.
func (e *Engine) analyse() (err error) {
	limit := e.Budget.Limit()
	a := &analysis{budget: e.Budget.Part(limit)}
	s := &surveyor{Engine: e, analysis: a, scratch: e.Budget.Part(limit)}
	defer s.scratch.Clear()
	defer mem.Catch(&err)

	e.analysis, e.phase, e.total = a, "analysing", 0
	a.log.journal = e.newJournal(a.budget, e.logRoom(), logWhat)
	s.known = newTable[knownShape](s.scratch, 4, logWhat)
	s.size, s.most = e.blockSizes()
	if err := e.run(s); err != nil {
		return err
	}
	if s.overflowed > 0 {
		return s.shortage()
	}
	if e.tape.N > 0 {
		s.cut(e.tape.N, s.shape.read(s.words[:e.tape.N], e.tape.Base, e.tape.First))
	}
	a.log.seal()

	s.scratch.Clear()
	e.findLiveness(s.scratch)
	s.scratch.Clear()
	// Numeric passes read the schedule, which takes buffers that are not there yet.
	a.room = e.Budget.Room() - 8*int64(stepWords(a.longest, a.widest))*5/2
	return nil
}

// logRoom returns the memory that the log may take. The schedule may take half as
// much. With a disk to turn to, they leave more for the numeric pass.
func (e *Engine) logRoom() int64 {
	if e.Disk != nil {
		return e.Budget.Limit() / 8
	}
	return e.Budget.Limit() / 4
}

// shortestBlock is the edges in a block of mode Assignment. Shorter ones save little.
const shortestBlock = 512

// blockSizes returns the most edges in the first block, and in any.
func (e *Engine) blockSizes() (first, most int) {
	// An edge of the active block takes about a third of this, with its share of
	// the buffers and of the symbolic step's tables.
	perEdge := int64(512)
	if e.Detail == record.SecondOrder {
		perEdge *= 3
	}
	most = int(min(max(e.Budget.Limit()/perEdge, 4*record.MaxRow), maxBlock))
	switch {
	case e.Mode == job.Block:
		return most, most
	case e.Mode == job.Assignment || e.tight:
		most = min(most, shortestBlock)
		return most, most
	case e.Mode == job.Adaptive:
		most = min(most, maxBlock/2)
		return min(most, 2048), most
	}
	// A block and its plan should stay in the second-level cache.
	most = min(most, maxBlock/2)
	return most, most
}

// Poll implements [record.Sink].
func (s *surveyor) Poll() error { return s.pollRecording() }

// Full implements [record.Sink].
func (s *surveyor) Full() (err error) {
	defer mem.Catch(&err)
	t := s.tape
	if t.N > 0 && s.overflowed == 0 {
		n, hash := s.nextBlock(s.words[:t.N])
		if err := catch(func() { s.cut(n, hash) }); isOverflow(err) {
			s.overflowed = s.edges + int64(n)
		} else {
			check(err)
		}
		copy(s.words, s.words[n:t.N])
		t.Advance(n)
	} else if s.overflowed > 0 {
		s.edges += int64(t.N)
		if t.Advance(t.N); s.edges > lookAhead*s.overflowed {
			return s.shortage()
		}
	}
	if len(s.words) < s.size {
		words := mem.Alloc[uint64](s.scratch, s.size, "the active block")
		copy(words, s.words[:t.N])
		mem.Free(s.scratch, s.words)
		s.words = words
		mem.Fit(s.scratch, &s.partials, s.size, "the active block")
		s.shape.reserve(s.scratch, s.size)
	}
	t.From, t.Partial = s.words, s.partials
	return s.Poll()
}

// When the log overflows, the run goes on for up to lookAhead times as long, only
// to be counted, so that the error can say what it needs.
const lookAhead = 16

func (s *surveyor) shortage() error {
	need := float64(s.Budget.Limit()) * float64(s.edges) / float64(s.overflowed)
	return &job.Shortage{What: logWhat, Need: s.budgetFor(int64(need)), Spill: true}
}

// nextBlock finds the end of the block that starts words, and leaves its shape
// in s.shape. It tries first what followed the previous shape last time.
func (s *surveyor) nextBlock(words []uint64) (edges int, hash uint64) {
	t, guess := s.tape, s.known.at(s.previous)
	if n := int(guess.nextEdges); len(words)/2 < n && n <= len(words) && s.shape.read(words[:n], t.Base, t.First) == guess.nextShape {
		return n, guess.nextShape
	}
	n := cutOf(words, t.Base, uint64(s.size))
	return n, s.shape.read(words[:n], t.Base, t.First)
}

// cut logs the first n edges as a block, whose shape has just been read.
func (s *surveyor) cut(n int, hash uint64) {
	t, imports := s.tape, s.shape.imports
	// One shape may import a fixed boundary value here and a moving value there. The
	// two must not share a history, or their difference would never repeat. What was
	// made in the first half of the run so far counts as fixed.
	kind, old, carried := hash, (t.Base-t.First+uint64(s.N))/2, 0
	for i, vertex := range imports {
		if vertex >= t.Base-t.First {
			mem.Fail(record.ErrStale)
		}
		if vertex > uint64(s.N) {
			carried++
		}
		if vertex <= old {
			kind = (kind + uint64(i)) * golden
		}
	}
	s.log.put(logEntry{n, hash, imports}, s.placeOf(n, hash, kind))

	s.hash = simd.Hash(s.hash, s.words[:n], t.First)
	s.blocks++
	if s.blocks&(s.blocks-1) == 0 {
		s.checks[bits.Len64(uint64(s.blocks))-1] = s.hash
	}
	s.edges += int64(n)
	s.longest, s.widest = max(s.longest, n), max(s.widest, len(imports))
	s.rows += countRows(s.words[:n])

	// The adaptive block stays much longer than the list of values that enter it,
	// as in the thesis's equation 2.24, so that naming them costs little.
	if s.size < s.most && s.size < 32*carried {
		s.size = min(64*carried, s.most)
	}
}

func countRows(words []uint64) (rows int64) {
	for _, word := range words {
		rows += int64(word >> 63)
	}
	return rows
}

// placeOf notes that a block of the given shape and kind has come, and returns the
// place of that kind's history. When there are too many kinds it forgets them all.
func (s *surveyor) placeOf(edges int, hash, kind uint64) int {
	if s.previous != 0 {
		previous := s.known.at(s.previous)
		previous.nextEdges, previous.nextShape = int32(edges), hash
	}
	if s.previous = s.known.find(kind); s.previous == 0 {
		limit, imports := min(s.Budget.Limit(), 1<<28), len(s.shape.imports)
		if int64(s.history+imports) > limit/128 || int64(s.known.slots()) > max(8, limit/4096) {
			s.known.reset()
			s.history = 0
		}
		s.previous = s.known.insert(kind)
		s.known.at(s.previous).place = int32(s.history)
		s.history += imports
	}
	return int(s.known.at(s.previous).place)
}
