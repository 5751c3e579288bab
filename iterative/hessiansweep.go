package iterative

import (
	"math"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
)

// A batch takes several products with the Hessian in one sweep of a whole tape.
// They share the adjoints and the reading of the tape, but no zero factor wins in
// them: a product that has a NaN must be taken again, by itself.
type batch struct {
	*wholeTape
	adjoints []float64
	lines    []batchLine // by vertex
}

const batchWidth = 4

// cachedBatch is the most edges for which a batch pays even with lanes to spare.
const cachedBatch = 1 << 14

// A batchLine is a cache line: a value's tangents, and those of its adjoint.
type batchLine struct{ tangents, dots quad }

// A quad has a number for each product. It is a struct so as to stay in registers.
type quad struct{ a, b, c, d float64 }

func (q quad) plus(factor float64, r quad) quad {
	return quad{q.a + factor*r.a, q.b + factor*r.b, q.c + factor*r.c, q.d + factor*r.d}
}

func (q *quad) at(i int) *float64 { return [batchWidth]*float64{&q.a, &q.b, &q.c, &q.d}[i] }

// newBatch returns a batch for the recorded run, or nil if b has no room for one.
func (w *wholeTape) newBatch(b *mem.Budget) *batch {
	n := w.N + 1 + w.tape.N
	if mem.Cost[float64](n)+mem.Cost[batchLine](n) > b.Room() {
		return nil
	}
	return &batch{w, mem.Alloc[float64](b, n, wholeWhat), mem.Alloc[batchLine](b, n, wholeWhat)}
}

// begin takes a new recording.
func (b *batch) begin() {
	edges := b.tape.N
	clear(b.adjoints)
	b.adjoints[len(b.adjoints)-1] = 1
	b.sweepFirst(0, edges, b.adjoints)
	if b.call.Multiplications += int64(edges); b.CheckConstants {
		b.call.Constants = hashConstants(0, b.from[:edges], b.partial, b.second)
	}
}

func (b *batch) clearSeeds() { clear(b.lines[:b.N+1]) }

func (b *batch) setSeed(lane int, seed []float64) {
	for i, v := range seed {
		*b.lines[i].tangents.at(lane) = v
	}
}

// product sets dst to a product, and reports whether it is free of NaN.
func (b *batch) product(dst []float64, lane int) bool {
	for i := range dst {
		if dst[i] = *b.lines[i].dots.at(lane); math.IsNaN(dst[i]) {
			return false
		}
	}
	return true
}

// multiply is the whole tape's second-order sweep, for all seeds at once.
func (b *batch) multiply() {
	from, lines, first := b.from[:b.tape.N], b.lines, b.tape.First
	partial, rows, adjoints := b.partial[:len(from)], lines[b.N+1:][:len(from)], b.adjoints[b.N+1:][:len(from)]

	var sum quad
	for start := 0; start < len(from); start += pollEdges {
		check(b.call.Ctx.Err())
		for k := start; k < min(start+pollEdges, len(from)); k++ {
			if sum = sum.plus(partial[k], lines[from[k]&record.Vertex-first].tangents); from[k]&record.Last != 0 {
				rows[k].tangents, rows[k].dots, sum = sum, quad{}, quad{}
			}
		}
	}

	var (
		adjoint float64
		dots    quad
	)
	for end := len(from); end > 0; end -= pollEdges {
		check(b.call.Ctx.Err())
		for k := end - 1; k >= max(0, end-pollEdges); k-- {
			word := from[k]
			if word&record.Last != 0 {
				adjoint, dots = adjoints[k], rows[k].dots
			}
			v := &lines[word&record.Vertex-first]
			v.dots = v.dots.plus(partial[k], dots)
			if word&record.Square != 0 {
				v.dots = v.dots.plus(adjoint*b.second[2*k], v.tangents)
			}
			if word&record.Cross != 0 {
				w, weight := &lines[from[k-1]&record.Vertex-first], adjoint*b.second[2*k+1]
				v.dots = v.dots.plus(weight, w.tangents)
				w.dots = w.dots.plus(weight, v.tangents)
			}
		}
	}
	b.call.Multiplications += 2 * batchWidth * int64(len(from))
}
