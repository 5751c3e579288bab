package linalg

import (
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/internal/sparselu"
	"github.com/tapefold/tapefold/tape"
)

// jacobian returns the rows of the residual's Jacobian at x, or nil if the pass
// has stopped recording. It may add unknowns and equations after the n given ones.
func (w *workspace) jacobian(x []float64, residual tape.VectorFunc) []sparselu.Row {
	n := len(x)
	brief := workspace{Pass: w.Pass, what: "the tape of an implicit function's residual"}
	defer brief.release()
	if !w.take(int64(n)*sparselu.RowBytes) || !brief.take(int64(n)*128) {
		return nil
	}
	t := brief.recordAside(x, residual)
	if t.Passive || !w.Records() {
		return nil
	}
	g := newGraph(t, n)
	rows := make([]sparselu.Row, 0, n+len(g.shared))
	for i := range cap(rows) {
		var row sparselu.Row
		if i < n {
			row = g.gradient(int32(t.N - n + i)) // the outputs are the last rows
		} else {
			row = g.gradient(g.shared[i-n])
			row.Index, row.Value = append(row.Index, int32(i)), append(row.Value, -1)
		}
		w.tape().UntilPoll -= g.visited
		w.tape().Skip()
		if rows = append(rows, row); !w.take(sparselu.EntryBytes * int64(len(row.Index))) {
			return nil
		}
	}
	return rows
}

// recordAside returns a tape of the residual with x as the inputs.
func (w *workspace) recordAside(x []float64, residual tape.VectorFunc) record.Tape {
	n, t := len(x), w.tape()
	a := &aside{charge: w}
	a.begin(w.Pass, n)
	defer a.resume()
	tape.Run(t, residual, make([]tape.Var, 2*n), make([]float64, n), x)
	return *t
}

// A graph finds the gradients of a tape's rows, each by a reverse sweep over just
// the rows that it depends on. Its nodes are the unknowns, and then the edges, of
// which the last in each row stands for the row.
type graph struct {
	record.Tape
	n int

	// A value that depends on many unknowns and is used by many rows, such as a
	// mean, would fill the Jacobian. It becomes an unknown instead, with the row
	// that defines it as its equation.
	shared []int32 // their rows
	column []int32 // of each node: its unknown, or one of the constants below

	adjoints []adjoint
	pending  sparselu.Heap // rows, negated so that the last comes first
	reached  []int32       // unknowns' nodes
	visited  int           // edges in the last sweep
}

const (
	intermediate = -1
	independent  = -2 // of the unknowns

	many = 32
)

// An adjoint is a sum over paths. size is that of their absolute values.
type adjoint struct{ sum, size float64 }

// add adds the paths through an edge with the given partial, to a row with the adjoint from.
func (a *adjoint) add(from adjoint, partial float64) {
	term := simd.Mul(from.sum, partial)
	a.sum, a.size = a.sum+term, a.size+math.Abs(term)
}

// value returns the sum, or 0 if nothing but rounding is left of it.
func (a adjoint) value() float64 {
	if finite(a.size) && math.Abs(a.sum) <= 0x1p-51*a.size {
		return 0
	}
	return a.sum
}

// unreached is the adjoint of a node that the sweep has not met.
var unreached = adjoint{size: -1}

func newGraph(t record.Tape, n int) *graph {
	g := &graph{Tape: t, n: n, column: make([]int32, n+t.N), adjoints: slices.Repeat([]adjoint{unreached}, n+t.N)}
	uses := g.column // until the loop below replaces them
	for k := range t.N {
		if node := g.operand(k); node >= n {
			uses[node]++
		}
	}
	widths := make([]uint8, n+t.N) // how many unknowns each node may depend on, up to many
	for i := range n {
		g.column[i], widths[i] = int32(i), 1
	}
	width := 0
	for k, word := range t.From[:t.N] {
		if node := g.operand(k); node >= 0 {
			width += int(widths[node])
		}
		if word&record.Last == 0 {
			continue
		}
		switch {
		case width == 0:
			g.column[n+k] = independent
		case min(width, n, int(uses[n+k])) >= many:
			g.column[n+k], width = int32(n+len(g.shared)), 1
			g.shared = append(g.shared, int32(k))
		default:
			g.column[n+k] = intermediate
		}
		widths[n+k], width = uint8(min(width, many)), 0
	}
	return g
}

// operand returns the node that edge k comes from, or -1 for a Var of the enclosing run.
func (g *graph) operand(k int) int {
	switch vertex := g.From[k] & record.Vertex; {
	case vertex >= g.Base:
		return g.n + int(vertex-g.Base)
	case vertex-g.First < uint64(g.n):
		return int(vertex - g.First)
	}
	return -1
}

// gradient returns that of the row whose last edge is given.
func (g *graph) gradient(last int32) sparselu.Row {
	g.reached, g.visited = g.reached[:0], 0
	g.spread(int(last), adjoint{1, 1})
	for len(g.pending) > 0 {
		k := int(-g.pending.Pop())
		g.spread(k, g.adjoints[g.n+k])
		g.adjoints[g.n+k] = unreached
	}
	row := sparselu.Row{Index: make([]int32, len(g.reached)), Value: make([]float64, len(g.reached))}
	for i, node := range g.reached {
		row.Index[i], row.Value[i], g.adjoints[node] = g.column[node], g.adjoints[node].value(), unreached
	}
	return row
}

// spread adds the adjoint of the row that ends at edge k to its operands'.
func (g *graph) spread(k int, a adjoint) {
	for last := k; k == last || k >= 0 && g.From[k]&record.Last == 0; k-- {
		g.visited++
		node := g.operand(k)
		if node < 0 || g.column[node] == independent {
			continue
		}
		to := &g.adjoints[node]
		if *to == unreached {
			*to = adjoint{}
			if g.column[node] == intermediate {
				g.pending.Push(int32(g.n - node))
			} else {
				g.reached = append(g.reached, int32(node))
			}
		}
		to.add(a, g.Partial[k])
	}
}
