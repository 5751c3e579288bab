package whole

import (
	"math"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
)

// A Batch takes several products with the Hessian in one sweep of a whole tape.
// They share the adjoints and the reading of the tape, but no zero factor wins in
// them: a product that has a NaN must be taken again, by itself.
type Batch struct {
	tape     *Tape
	adjoints []float64
	lines    []batchLine // by vertex
}

// BatchWidth is the number of products in a batch.
const BatchWidth = 4

// cachedBatch is the most edges for which a batch pays even with lanes to spare.
const cachedBatch = 1 << 14

// A batchLine is a cache line: a value's tangents, and those of its adjoint.
type batchLine struct{ tangents, dots quad }

// A quad has a number for each product. It is a struct so as to stay in registers.
type quad struct{ a, b, c, d float64 }

func (q quad) plus(factor float64, r quad) quad {
	return quad{q.a + factor*r.a, q.b + factor*r.b, q.c + factor*r.c, q.d + factor*r.d}
}

func (q *quad) at(i int) *float64 { return [BatchWidth]*float64{&q.a, &q.b, &q.c, &q.d}[i] }

// NewBatch returns a batch for so many products on the recorded run, or nil if
// that does not pay or b has no room for one.
func (w *Tape) NewBatch(b *mem.Budget, products int) *Batch {
	n := w.r.N + 1 + w.r.Tape.N
	pays := products >= BatchWidth || products > 1 && w.r.Tape.N < cachedBatch
	if !pays || mem.Cost[float64](n)+mem.Cost[batchLine](n) > b.Room() {
		return nil
	}
	return &Batch{nil, mem.Alloc[float64](b, n, what), mem.Alloc[batchLine](b, n, what)}
}

// Begin takes a new recording.
func (b *Batch) Begin(w *Tape) {
	b.tape = w
	edges := w.r.Tape.N
	clear(b.adjoints)
	b.adjoints[len(b.adjoints)-1] = 1
	w.sweepFirst(0, edges, b.adjoints)
	w.r.Call.Multiplications += int64(edges)
}

// ClearSeeds sets all directions to zero.
func (b *Batch) ClearSeeds() { clear(b.lines[:b.tape.r.N+1]) }

// SetSeed sets one of the directions.
func (b *Batch) SetSeed(lane int, seed []float64) {
	for i, v := range seed {
		*b.lines[i].tangents.at(lane) = v
	}
}

// Product sets dst to a product, and reports whether it is free of NaN.
func (b *Batch) Product(dst []float64, lane int) bool {
	for i := range dst {
		dst[i] = *b.lines[i].dots.at(lane)
		if math.IsNaN(dst[i]) {
			return false
		}
	}
	return true
}

// Multiply is the whole tape's second-order sweep, for all seeds at once.
func (b *Batch) Multiply() {
	from, lines, first := b.tape.from[:b.tape.r.Tape.N], b.lines, b.tape.r.Tape.First
	partial, rows, adjoints := b.tape.partial[:len(from)], lines[b.tape.r.N+1:][:len(from)], b.adjoints[b.tape.r.N+1:][:len(from)]

	var sum quad
	for start := 0; start < len(from); start += pollEdges {
		mem.Check(b.tape.r.Err())
		for k := start; k < min(start+pollEdges, len(from)); k++ {
			sum = sum.plus(partial[k], lines[from[k]&record.Vertex-first].tangents)
			if from[k]&record.Last != 0 {
				rows[k].tangents, rows[k].dots, sum = sum, quad{}, quad{}
			}
		}
	}

	var (
		adjoint float64
		dots    quad
	)
	for end := len(from); end > 0; end -= pollEdges {
		mem.Check(b.tape.r.Err())
		for k := end - 1; k >= max(0, end-pollEdges); k-- {
			word := from[k]
			if word&record.Last != 0 {
				adjoint, dots = adjoints[k], rows[k].dots
			}
			v := &lines[word&record.Vertex-first]
			v.dots = v.dots.plus(partial[k], dots)
			if word&record.Square != 0 {
				v.dots = v.dots.plus(adjoint*b.tape.second[2*k], v.tangents)
			}
			if word&record.Cross != 0 {
				w, weight := &lines[from[k-1]&record.Vertex-first], adjoint*b.tape.second[2*k+1]
				v.dots = v.dots.plus(weight, w.tangents)
				w.dots = w.dots.plus(weight, v.tangents)
			}
		}
	}
	b.tape.r.Call.Multiplications += 2 * BatchWidth * int64(len(from))
}
