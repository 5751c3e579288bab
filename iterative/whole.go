package iterative

import (
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
)

// A wholeTape records a run as one block and sweeps it as it stands: classic
// reverse mode. It needs no analysis, so it is the fastest way for short runs and
// for those in which nothing repeats.
type wholeTape struct {
	*Engine
	budget *mem.Budget
	most   int  // edges that this run may have
	over   bool // it had more

	from            []uint64
	partial, second []float64
	cells           []float64 // adjoints; then their tangents, and the values' tangents

	hash    uint64 // of the last run's structure
	rows    int64
	vouched bool // an analysis has found that structure irregular
}

const shortRun = job.ShortRun

const wholeWhat = "the whole tape"

// wholeRoom returns the most edges of a whole tape that fit the budget.
func (e *Engine) wholeRoom() int {
	cells, perEdge := int64(8), int64(16)
	if e.Detail == record.SecondOrder {
		cells, perEdge = 24, 32
	}
	room := e.Budget.Limit() - cells*int64(e.N+1)
	room -= min(room/4, 256<<10) // buffers are rounded up to pages
	return int(min(max(0, room/(cells+perEdge)), 1<<30))
}

// record runs the function, and reports whether it had at most so many edges.
func (w *wholeTape) record(most int) bool {
	w.most, w.over = most, false
	w.phase, w.total = "recording", 0
	if check(w.run(w)); w.over {
		w.drop()
		return false
	}
	t := w.tape
	words := w.from[:t.N]
	if hash := simd.Hash(uint64(w.N), words, t.First); hash != w.hash {
		w.hash, w.rows, w.vouched = hash, countRows(words), false
		for k, word := range words {
			if word&record.Vertex-t.First > uint64(w.N+k) {
				w.hash = 0
				mem.Fail(record.ErrStale)
			}
		}
	}
	return true
}

// Poll implements [record.Sink].
func (w *wholeTape) Poll() error { return w.pollRecording() }

// Full implements [record.Sink].
func (w *wholeTape) Full() (err error) {
	defer mem.Catch(&err)
	t := w.tape
	if len(t.From) >= w.most {
		w.over = true
		t.SetPassive()
		return nil
	}
	if len(t.From) == len(w.from) {
		n := min(max(256, 2*len(w.from)), w.most)
		mem.Drop(w.budget, &w.cells)
		enlarge(w.budget, &w.from, n)
		enlarge(w.budget, &w.partial, n)
		if w.Detail == record.SecondOrder {
			enlarge(w.budget, &w.second, 2*n)
		}
	}
	// Room is given a little at a time, so that the context is heard.
	t.From, t.Partial, t.Second = w.from[:min(len(t.From)+pollEdges, len(w.from), w.most)], w.partial, w.second
	if t.N == 0 {
		return nil
	}
	return w.Poll()
}

// pollEdges is about a millisecond's work.
const pollEdges = 1 << 18

func enlarge[T any](b *mem.Budget, s *[]T, n int) {
	old := *s
	*s = mem.Alloc[T](b, n, wholeWhat)
	copy(*s, old)
	mem.Free(b, old)
}

func (w *wholeTape) drop() {
	w.budget.Clear()
	w.from, w.partial, w.second, w.cells = nil, nil, nil, nil
}

// sweep sets dst to the gradient of the recorded run, or on a second-order pass
// to the Hessian-vector product.
func (w *wholeTape) sweep(dst []float64, reason string) {
	edges := w.tape.N
	n, kinds := w.N+1+edges, 2*w.lanes()-1
	cells := mem.Fit(w.budget, &w.cells, kinds*n, wholeWhat)
	clear(cells)
	adjoints := cells[:n]
	adjoints[n-1] = 1
	result := adjoints
	if w.Detail == record.SecondOrder {
		result = cells[n:][:n]
		w.carryTangents(cells[2*n:])
	}
	for end := edges; end > 0; {
		start := max(0, end-pollEdges)
		for start > 0 && w.from[start-1]&record.Last == 0 {
			start--
		}
		if w.Detail == record.SecondOrder {
			w.sweepSecond(start, end, adjoints, result, cells[2*n:])
		} else {
			w.sweepFirst(start, end, adjoints)
		}
		if end = start; end > 0 {
			check(w.call.Ctx.Err())
		}
	}
	copy(dst, result)
	w.call.Report = job.Report{
		Structure: w.hash, Strategy: job.WholeTape, Reason: reason,
		Operations: w.rows, Edges: int64(edges), Blocks: 1, Multiplications: int64(kinds * edges),
	}
	if w.CheckConstants {
		w.call.Constants = hashConstants(0, w.from[:edges], w.partial, w.second)
	}
}

// sweepFirst sweeps the rows from the edge start to the edge end.
func (w *wholeTape) sweepFirst(start, end int, adjoints []float64) {
	from := w.from[start:end]
	partial, rows, first := w.partial[start:][:len(from)], adjoints[w.N+1+start:][:len(from)], w.tape.First
	var adjoint float64
	for k := len(from) - 1; k >= 0; k-- {
		word := from[k]
		if word&record.Last != 0 {
			adjoint = rows[k]
		}
		adjoints[word&record.Vertex-first] += simd.Mul(adjoint, partial[k])
	}
}

func (w *wholeTape) carryTangents(tangents []float64) {
	copy(tangents, w.call.V)
	rows, first := tangents[w.N+1:], w.tape.First
	var sum float64
	for k, word := range w.from[:len(rows)] {
		if sum += simd.Mul(tangents[word&record.Vertex-first], w.partial[k]); word&record.Last != 0 {
			rows[k], sum = sum, 0
		}
	}
}

// sweepSecond is sweepFirst on dual numbers: dots are the tangents of the adjoints.
func (w *wholeTape) sweepSecond(start, end int, adjoints, dots, tangents []float64) {
	first := w.tape.First
	var adjoint, dot float64
	for k := end - 1; k >= start; k-- {
		word := w.from[k]
		if word&record.Last != 0 {
			adjoint, dot = adjoints[w.N+1+k], dots[w.N+1+k]
		}
		i := word&record.Vertex - first
		adjoints[i] += simd.Mul(adjoint, w.partial[k])
		dots[i] += simd.Mul(dot, w.partial[k])
		if word&record.Square != 0 {
			dots[i] += simd.Mul(simd.Mul(adjoint, w.second[2*k]), tangents[i])
		}
		if word&record.Cross != 0 {
			j, weight := w.from[k-1]&record.Vertex-first, simd.Mul(adjoint, w.second[2*k+1])
			dots[i] += simd.Mul(weight, tangents[j])
			dots[j] += simd.Mul(weight, tangents[i])
		}
	}
}
