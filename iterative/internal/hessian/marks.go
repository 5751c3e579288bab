// Package hessian finds the pattern of a Hessian, colours it, and recovers the matrix
// from one product for each colour (Varnik's thesis, chapter 3).
//
// The Hessian is a sum over the nonlinear rows, those with second partials. Each adds
// its adjoint times outer products of its operands' gradients. So the pattern takes
// two steps. Going backwards, each value gets a mark that says how the result uses
// it. Going forwards, the values that nonlinear rows read get the set of inputs that
// they depend on, and those rows add their products of sets.
package hessian

import (
	"math"

	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// An edge is one of a segment of the run: its flags, as in a symbolic.Ref, and its
// operand's cell. The cells are the segment's imports and then its edges.
type edge uint32

const (
	edgeLast   = edge(symbolic.Last)
	edgeVaries = edge(symbolic.Varies)
	edgeSquare = edge(symbolic.Square)
	edgeCross  = edge(symbolic.Cross)
	edgeFinal  = edge(MaxCells) // no later edge reads the operand's set

	// MaxCells bounds the inputs and the edges of a whole tape, together.
	MaxCells = 1 << 27
)

func (a edge) cell() int { return int(a % MaxCells) }

// A mark says how the result uses a value. Of several uses, the highest counts.
type mark uint32

const (
	unused    mark = iota // not at all
	linear                // through constant partials alone, so its adjoint is constant
	piecewise             // through a partial that varies, but through no nonlinear row

	// The value is read by nonlinear rows, so it needs its set. Where the pattern has a
	// depth, nested+k is the mark of one that lies below k more of them.
	nested

	// The pattern has every pair of the value's inputs, from a row above it. What
	// lies below has nothing to add.
	covered mark = math.MaxUint32
)

// A depth is the recursion level of Varnik's Algorithm 3.9: the nonlinear row at that
// level below the result is taken to couple all of its inputs.
type depth int

// exact is the depth from which levels are not counted.
const exact depth = 1 << 30

// isNonlinear reports whether a row has second partials. Such rows have one or two edges.
func isNonlinear(row []edge) bool { return (row[0]|row[len(row)-1])&(edgeSquare|edgeCross) != 0 }

// isSquare reports whether a row multiplies one value by itself.
func isSquare(row []edge) bool {
	return len(row) == 2 && row[1]&edgeCross != 0 && row[0].cell() == row[1].cell()
}

// estimates reports whether a used row is taken to couple all of its inputs.
func (d depth) estimates(row []edge, m mark) bool {
	if m == covered {
		return false
	}
	level := depth(max(m, piecewise) - piecewise)
	return d == 0 || level+1 >= d && isNonlinear(row) && !isSquare(row)
}

// markBack marks all cells of a segment, given the marks that its rows have from
// later segments, and sets edgeFinal.
func (d depth) markBack(edges []edge, marks []mark) {
	rows := marks[len(marks)-len(edges):]
	for start := len(edges); start > 0; {
		end := start
		for start--; start > 0 && edges[start-1]&edgeLast == 0; {
			start--
		}
		row, m := edges[start:end], rows[end-1]
		switch {
		case m == unused:
			continue
		case m == covered || isSquare(row) || d.estimates(row, m):
			m = covered
		case isNonlinear(row) && d >= exact:
			m = nested
		case isNonlinear(row):
			m = max(m, piecewise) + 1
		}
		for k := len(row) - 1; k >= 0; k-- {
			use, operand := m, &marks[row[k].cell()]
			if row[k]&edgeSquare != 0 {
				use = covered
			} else if row[k]&edgeVaries != 0 {
				use = max(use, piecewise)
			}
			if *operand < nested && use >= nested {
				row[k] |= edgeFinal
			}
			*operand = max(*operand, use)
		}
	}
}
