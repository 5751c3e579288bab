package iterative

import (
	"math"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/internal/store"
)

// A keeper stores reduced blocks for reverse sweeps. Structure is stored once,
// in the plans, and so is every coefficient that equals that of its plan's first
// block. What remains is a bit mask and the coefficients that differ.
type keeper struct {
	*pass
	structure *journal     // a record for each block
	values    *store.Stack // the coefficients that differ
	quota     int64        // of values
	chunk     int64

	runs      int
	light     bool  // the last pass had too little to reduce or store to repay a second core
	done      int64 // edges that have been kept
	projected int64 // bytes that values will come to at this rate
	yield     int64 // the projection at which another route is better

	record []uint64
	packed []float64
	coefs  []float64
	keys   []uint64

	sweeps    *mem.Budget // what is set aside for sweeping
	adjoints  *adjoints
	rowSweeps *rowSweeper
}

const valuesWhat = "the kept partial derivatives"

// A block's record in the structure starts with the index of its plan, and goes
// on with the mask if any coefficient differs. If the plan is not cached, the
// record starts with inline and holds the graph itself.
const inline = 1 << 63

// newKeeper sets aside for the sweeps what one of a single output takes, and the
// given part of the memory that is left.
func (e *Engine) newKeeper(b *mem.Budget, sweepShare float64, boolean bool) *keeper {
	a, terms := e.analysis, e.termRoom()
	k := &keeper{pass: e.newPass(b, purpose{boolean: boolean})}
	k.record = mem.Alloc[uint64](b, 2+terms+e.lanes()*min(a.longest, a.live), valuesWhat)
	k.packed = mem.Alloc[float64](b, terms, valuesWhat)
	k.coefs = mem.Alloc[float64](b, terms, valuesWhat)
	k.keys = mem.Alloc[uint64](b, a.widest, valuesWhat)

	// Blocks whose plans the cache cannot hold take as much for their structure as
	// for their coefficients, and reading them back takes a buffer.
	var literal []uint64
	structurePart := int64(8)
	if e.planBytes(a.distinct.blocks, a.distinct.edges) > k.plans.room {
		literal, structurePart = mem.Alloc[uint64](b, len(k.record), valuesWhat), 2
	}
	spare, least := k.spare(), e.adjointBytes()
	if lacking := least + 2*minStore - spare; lacking > 0 && e.Disk != nil {
		// The disk can stand in for the cache.
		given := min(lacking, k.plans.room)
		k.plans.room, spare = k.plans.room-given, spare+given
	}
	if spare < least+minStore {
		e.lack(liveWhat, least+minStore)
	}
	k.sweeps = b.Part(least + int64(float64(spare-least-minStore)*sweepShare))
	spare -= k.sweeps.Limit()

	k.structure = e.newJournal(b, spare/structurePart, "the structure of the kept blocks")
	spare -= spare / structurePart
	k.structure.literal = literal

	config := store.Config{Chunk: powerOfTwo(spare/32, 256, 256<<10), Floats: true, Codec: e.Codec, What: valuesWhat}
	config.Quota = max(0, spare-store.Overhead(config, e.Disk != nil))
	k.values, k.quota, k.chunk = store.NewStack(b, e.Disk, config), config.Quota, int64(config.Chunk)
	return k
}

// minStore is the least memory in which the stores of a keeper work.
const minStore = 8 << 10

// keep runs the function and keeps its blocks. It gives up early if they are
// projected to take more than yield bytes and the memory both.
func (k *keeper) keep(yield int64, patient bool) {
	k.yield, k.phase = max(yield, k.quota+k.quota/4), "keeping"
	parallelism := 1
	if k.light {
		parallelism = 0
	}
	k.run(k, parallelism, patient)
	k.light = k.multiplications < k.analysis.edges/8 && k.values.Held()+k.values.Spilled() == 0
	k.structure.seal()
	checkStore(k.values.Rewind(), valuesWhat)
	k.call.Spilled += k.values.Spilled() + k.structure.stack.Spilled()
}

func (k *keeper) begin() {
	k.runs++
	k.done, k.projected = 0, 0
	k.empty()
	k.values.SetCompress(false)
}

// empty forgets the blocks, and gives back the disk that they took.
func (k *keeper) empty() {
	k.structure.reset()
	checkStore(k.values.Reset(), valuesWhat)
}

func (k *keeper) take(r *reduced) {
	record, values := append(k.record[:0], uint64(r.index)), r.coefs
	switch {
	case r.index < 0:
		record = appendGraph(k.record[:0], &r.graph)
	case r.run != k.runs:
		r.run, values = k.runs, nil
		copy(r.reference, r.coefs)
	default:
		mask := record[1:][:wordsFor(len(r.coefs))]
		if values = k.packed[:simd.Diff(mask, k.packed, r.coefs, r.reference)]; len(values) > 0 {
			record = record[:1+len(mask)]
		}
	}
	k.done += int64(r.edges)
	k.structure.put(record)
	if len(values) > 0 {
		k.pace()
		checkStore(k.values.Push(mem.Bytes(values)), valuesWhat)
	}
}

// pace compresses only while the store fills faster than the run goes by.
func (k *keeper) pace() {
	stored := k.values.Held()
	part := float64(k.done) / float64(k.analysis.edges)
	k.values.SetCompress(float64(stored) > 0.9*part*float64(k.quota))
	// What is on disk depends on when a write ends, so it must not decide anything.
	if k.values.Spilled() > 0 {
		return
	}
	k.projected = int64(min(float64(stored+k.chunk)/part, math.MaxInt64/4))
	if stored > max(k.quota/8, 4*k.chunk) && k.projected > k.yield {
		mem.Fail(errYielded)
	}
}

// errYielded ends a pass that could have gone on keeping.
var errYielded = &overflow{valuesWhat}

// appendGraph appends an inline record. Cells are stored as differences, which repeat.
func appendGraph(record []uint64, g *graph) []uint64 {
	record = append(record, inline|uint64(g.cells)<<32|uint64(len(g.terms)))
	var row int32
	for _, term := range g.terms {
		record = append(record, uint64(term.From-row)<<32|uint64(term.From-term.To))
		row = term.From
	}
	return append(record, mem.View[uint64](mem.Bytes(g.exports))...)
}

// A keptBlock is a block on its way back.
type keptBlock struct {
	graph
	coefs    []float64
	base     uint64   // the key of its first edge
	vertices []uint64 // that it imports
}

// backwards calls visit on each kept block, the last first.
func (k *keeper) backwards(visit func(*keptBlock)) {
	a, lanes := k.analysis, k.lanes()
	a.log.rewind()
	k.structure.rewind()
	checkStore(k.values.Rewind(), valuesWhat)
	k.phase = "sweeping"

	var b keptBlock
	left := a.edges
	for range a.blocks {
		check(k.poll(a.edges - left))
		entry := a.log.pop(k.keys)
		left -= int64(entry.edges)
		b.base, b.vertices = (uint64(k.N+1)+uint64(left))*uint64(lanes), entry.imports

		record, _ := k.structure.pop()
		if record[0]&inline != 0 {
			b.graph = k.graphOf(record, lanes*len(entry.imports))
			b.coefs = k.popValues(k.coefs[:len(b.terms)])
		} else {
			p := k.plans.plans[record[0]]
			b.graph, b.coefs = p.graph, p.reference
			if mask := record[1:]; len(mask) > 0 {
				b.coefs = k.coefs[:len(b.terms)]
				if n := bitset(mask).count(); n == len(b.coefs) {
					k.popValues(b.coefs)
				} else {
					simd.Patch(b.coefs, mask, k.popValues(k.packed[:n]), p.reference)
				}
			}
		}
		visit(&b)
	}
}

func (k *keeper) popValues(dst []float64) []float64 {
	checkStore(k.values.Pop(mem.Bytes(dst)), valuesWhat)
	return dst
}

// graphOf is the inverse of appendGraph.
func (k *keeper) graphOf(record []uint64, imports int) graph {
	n := int(uint32(record[0]))
	g := graph{imports: imports, cells: int(record[0] &^ inline >> 32)}
	g.terms, g.exports = mem.View[simd.Link](mem.Bytes(k.record[:n])), mem.View[export](mem.Bytes(record[1+n:]))
	var row int32
	for i, word := range record[1:][:n] {
		row += int32(word >> 32)
		g.terms[i] = simd.Link{To: row - int32(word), From: row}
	}
	return g
}

func (k *keeper) close() {
	k.structure.close()
	closeStore(k.values)
	k.sweeps.Clear()
}
