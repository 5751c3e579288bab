// Package whole is the strategy of classic reverse mode: it records a run as one
// block, and sweeps it as it stands. It needs no analysis, so it is the fastest for
// short runs, but it takes 24 bytes for each edge, or 56 at second order.
package whole

import (
	"cmp"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// A Tape is the recording of a whole run.
type Tape struct {
	r      *run.Runner
	budget *mem.Budget
	most   int // edges that a run may have

	from            []uint64
	partial, second []float64
	cells           []float64 // adjoints; then their tangents, and the values' tangents

	overflow int    // the edges that were recorded of a run that is too long
	hash     uint64 // of the last run's structure
	rows     int64
}

const what = "the whole tape"

// MostEdges returns the length of the longest tape that fits in so much memory.
func MostEdges(room int64, inputs, lanes int) int64 {
	cells, perEdge := int64(16*lanes-8), int64(16*lanes)
	room -= cells * int64(inputs+1)
	room -= min(room/4, 256<<10) // buffers are rounded up to pages
	return min(max(0, room/(cells+perEdge)), 1<<30)
}

// SecondOrderBytes returns the memory of a tape of so many edges and of its sweep.
func SecondOrderBytes(inputs, edges int) int64 {
	return 2*mem.Cost[float64](edges) + mem.Cost[float64](2*edges) + mem.Cost[float64](3*(inputs+1+edges))
}

// New returns a tape for runs of at most so many edges. It grows as they need.
func New(r *run.Runner, most int64) *Tape { return &Tape{r: r, budget: r.Part(), most: int(most)} }

// Close frees the memory.
func (w *Tape) Close() { w.budget.Clear() }

// Words returns the recorded edges, and Room the number that the buffers hold.
func (w *Tape) Words() []uint64 { return w.from[:w.r.Tape.N] }
func (w *Tape) Room() int       { return len(w.from) }

// Run records the function. It declines a run that is too long, and must then be closed.
func (w *Tape) Run() error {
	w.overflow = 0
	err := w.r.Run(w, "recording", 0)
	if w.overflow > 0 && w.r.Lanes() == 1 {
		err = cmp.Or(mem.Try(w.probe), err)
	}
	if err != nil {
		return err
	}
	words, first := w.Words(), w.r.Tape.First
	if hash := simd.Hash(uint64(w.r.N), words, first); hash != w.hash {
		for k, word := range words {
			if word&record.Vertex-first > uint64(w.r.N+k) {
				return record.ErrStale
			}
		}
		w.hash, w.rows = hash, record.CountRows(words)
	}
	report := &w.r.Call.Report
	report.Strategy = cmp.Or(report.Strategy, job.WholeTape)
	report.Structure, report.Operations, report.Edges, report.Blocks = w.hash, w.rows, int64(len(words)), 1
	if w.r.CheckConstants {
		report.Constants = run.HashConstants(0, words, w.partial, w.second)
	}
	return nil
}

// probe reports the novelty of a run that is too long, from the part that fitted.
func (w *Tape) probe() {
	mem.Drop(w.budget, &w.cells)
	mem.Drop(w.budget, &w.partial)
	p := symbolic.NewProbe(w.r, w.budget, Probed(int64(w.most)))
	p.Feed(w.from[:w.overflow], w.r.Tape.Base)
	w.r.Call.Novelty = p.Novelty()
}

// Probed returns how many edges are sure to have been recorded on a tape that overflows.
func Probed(most int64) int64 { return max(0, most-record.MaxRow) }

// Spare implements [run.Lender]. The buffers grow by doubling.
func (w *Tape) Spare(edges int) int64 {
	return w.r.Budget.Limit() - 8*int64(w.r.N+1) - 42*int64(max(256, w.r.Tape.N+edges))
}

// Full implements [run.Recorder].
func (w *Tape) Full() error {
	t := w.r.Tape
	if len(t.From) >= w.most {
		w.overflow, w.r.Call.Edges = t.N, int64(w.most)+1
		return run.ErrDeclined
	}
	if len(t.From) == len(w.from) {
		n := min(max(256, 2*len(w.from)), w.most)
		mem.Drop(w.budget, &w.cells)
		enlarge(w.budget, &w.from, n)
		enlarge(w.budget, &w.partial, n)
		if w.r.Detail == record.SecondOrder {
			enlarge(w.budget, &w.second, 2*n)
		}
	}
	// Room is given a little at a time, so that the context is heard.
	t.From, t.Partial, t.Second = w.from[:min(len(t.From)+pollEdges, len(w.from))], w.partial, w.second
	return nil
}

// Gradient sets dst to the gradient of the recorded run, or at second order to the
// product of the Hessian and the call's direction.
func (w *Tape) Gradient(dst []float64) (err error) {
	defer mem.Catch(&err)
	edges, second := w.r.Tape.N, w.r.Detail == record.SecondOrder
	n, kinds := w.r.N+1+edges, 2*w.r.Lanes()-1
	cells := mem.Fit(w.budget, &w.cells, kinds*n, what)
	clear(cells)
	adjoints, result := cells[:n], cells[:n]
	adjoints[n-1] = 1
	if second {
		result = cells[n:][:n]
		w.carryTangents(cells[2*n:])
	}
	for end := edges; end > 0; {
		start := max(0, end-pollEdges)
		for start > 0 && w.from[start-1]&record.Last == 0 {
			start--
		}
		if second {
			w.sweepSecond(start, end, adjoints, result, cells[2*n:])
		} else {
			w.sweepFirst(start, end, adjoints)
		}
		end = start
		if end > 0 {
			mem.Check(w.r.Err())
		}
	}
	w.r.Call.SaveBefore(result[:len(dst)])
	copy(dst, result)
	w.r.Call.Multiplications += int64(kinds * edges)
	return nil
}

// pollEdges is about a millisecond's work.
const pollEdges = 1 << 18

func enlarge[T any](b *mem.Budget, s *[]T, n int) {
	old := *s
	*s = mem.Alloc[T](b, n, what)
	copy(*s, old)
	mem.Free(b, old)
}

// sweepFirst sweeps the rows from the edge start to the edge end.
func (w *Tape) sweepFirst(start, end int, adjoints []float64) {
	from := w.from[start:end]
	partial, rows, first := w.partial[start:][:len(from)], adjoints[w.r.N+1+start:][:len(from)], w.r.Tape.First
	var adjoint float64
	for k := len(from) - 1; k >= 0; k-- {
		word := from[k]
		if word&record.Last != 0 {
			adjoint = rows[k]
		}
		adjoints[word&record.Vertex-first] += simd.Mul(adjoint, partial[k])
	}
}

func (w *Tape) carryTangents(tangents []float64) {
	copy(tangents, w.r.Call.V)
	rows, first := tangents[w.r.N+1:], w.r.Tape.First
	var sum float64
	for k, word := range w.from[:len(rows)] {
		sum += simd.Mul(tangents[word&record.Vertex-first], w.partial[k])
		if word&record.Last != 0 {
			rows[k], sum = sum, 0
		}
	}
}

// sweepSecond is sweepFirst on dual numbers: dots are the tangents of the adjoints.
func (w *Tape) sweepSecond(start, end int, adjoints, dots, tangents []float64) {
	first := w.r.Tape.First
	var adjoint, dot float64
	for k := end - 1; k >= start; k-- {
		word := w.from[k]
		if word&record.Last != 0 {
			adjoint, dot = adjoints[w.r.N+1+k], dots[w.r.N+1+k]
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
