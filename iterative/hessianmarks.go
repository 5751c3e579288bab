package iterative

import "math"

// The Hessian is a sum over the bent rows, those with second partials. Each adds
// its adjoint times outer products of its operands' gradients. So the pattern
// takes two steps. Going backwards, each value gets a mark that says how the
// result uses it. Going forwards, the values that bent rows read get the set of
// inputs that they depend on, and the bent rows add their products of sets.

// An arc is an edge of a stretch of the run: its flags, as in a ref, and its
// operand's cell. The cells are the stretch's imports and then its edges.
type arc uint32

const (
	arcLast   = arc(refLast)
	arcVaries = arc(refVaries)
	arcSquare = arc(refSquare)
	arcCross  = arc(refCross)
	arcFinal  = arc(maxCells) // no later arc reads the operand's set

	maxCells = 1 << 27
)

func (a arc) cell() int { return int(a % maxCells) }

// A mark says how the result uses a value. Of several uses, the highest counts.
type mark uint32

const (
	idle   mark = iota // not at all
	steady             // through constant partials alone, so its adjoint is constant
	kinked             // through a partial that varies, but through no bent row

	// The value is read by bent rows, so it needs its set. Where the pattern has a
	// depth, nested+k is the mark of one that lies below k more of them.
	nested

	// The pattern has every pair of the value's inputs, from a row above it. What
	// lies below has nothing to add.
	covered mark = math.MaxUint32
)

// A depth is the recursion level of Varnik's Algorithm 3.9: the bent row at that
// level below the result is taken to couple all of its inputs.
type depth int

// exact is the depth from which levels are not counted.
const exact depth = 1 << 30

// isBent reports whether a row has second partials. Such rows have one or two edges.
func isBent(row []arc) bool { return (row[0]|row[len(row)-1])&(arcSquare|arcCross) != 0 }

// isSquare reports whether a row multiplies one value by itself.
func isSquare(row []arc) bool {
	return len(row) == 2 && row[1]&arcCross != 0 && row[0].cell() == row[1].cell()
}

// estimates reports whether a used row is taken to couple all of its inputs.
func (d depth) estimates(row []arc, m mark) bool {
	if m == covered {
		return false
	}
	level := depth(max(m, kinked) - kinked)
	return d == 0 || level+1 >= d && isBent(row) && !isSquare(row)
}

// markBack marks all cells of a stretch, given the marks that its rows have from
// later stretches, and sets arcFinal.
func (d depth) markBack(arcs []arc, marks []mark) {
	rows := marks[len(marks)-len(arcs):]
	for start := len(arcs); start > 0; {
		end := start
		for start--; start > 0 && arcs[start-1]&arcLast == 0; {
			start--
		}
		row, m := arcs[start:end], rows[end-1]
		switch {
		case m == idle:
			continue
		case m == covered || isSquare(row) || d.estimates(row, m):
			m = covered
		case isBent(row) && d >= exact:
			m = nested
		case isBent(row):
			m = max(m, kinked) + 1
		}
		for k := len(row) - 1; k >= 0; k-- {
			use, operand := m, &marks[row[k].cell()]
			if row[k]&arcSquare != 0 {
				use = covered
			} else if row[k]&arcVaries != 0 {
				use = max(use, kinked)
			}
			if *operand < nested && use >= nested {
				row[k] |= arcFinal
			}
			*operand = max(*operand, use)
		}
	}
}
