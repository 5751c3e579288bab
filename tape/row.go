package tape

import (
	"fmt"

	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/internal/record"
)

// Sum returns the sum of x, added from left to right.
func Sum(x []Var) Var {
	var r row
	var value float64
	for _, v := range x {
		value += v.value
		r.add(v, 1, 0)
	}
	return r.end(value)
}

// Linear returns the sum of c[i]·x[i]. It panics if the lengths differ.
func Linear(c []float64, x []Var) Var {
	checkLengths("Linear", "c", len(c), "x", len(x))
	var r row
	var value float64
	for i, v := range x {
		value += c[i] * v.value
		r.add(v, c[i], 0)
	}
	return r.end(value)
}

// Dot returns the sum of x[i]·y[i]. It panics if the lengths differ.
func Dot(x, y []Var) Var {
	checkLengths("Dot", "x", len(x), "y", len(y))
	var r row
	var value float64
	for i, v := range x {
		w := y[i]
		value += v.value * w.value
		if detailed(v, w) {
			r.add(v.Mul(w), 1, 0)
			continue
		}
		r.add(v, w.value, 0)
		r.add(w, v.value, 0)
	}
	return r.end(value)
}

func checkLengths(fn, a string, na int, b string, nb int) {
	if na != nb {
		panic(fmt.Sprintf("tape.%s: len(%s) is %d but len(%s) is %d", fn, a, na, b, nb))
	}
}

// A row collects the edges of an operation with any number of operands.
type row struct {
	tape    *record.Tape
	n       int
	from    [record.MaxRow]uint64
	partial [record.MaxRow]float64
}

// add adds the operand v, with the partial d and the given edge flags.
func (r *row) add(v Var, d float64, flags uint64) {
	switch {
	case v.tape == nil:
		return
	case r.tape == nil:
		r.tape = v.tape
	}
	t := sameTape(r.tape, v.tape)
	if r.n == record.MaxRow {
		r.from[0], r.partial[0], r.n = t.Row(r.from[:], r.partial[:], nil), 1, 1
	}
	r.from[r.n], r.partial[r.n] = v.vertex|flags, elemental.Times(d, v.partial)
	r.n++
	if t.Detail == record.Diagnosis {
		diagnose(t, 0, []Var{v}, r.partial[r.n-1:r.n])
	}
}

// end records the row and returns its result.
func (r *row) end(value float64) Var {
	t := r.tape
	if t == nil {
		return Const(value)
	}
	if t.Detail == record.Diagnosis {
		diagnose(t, value, nil, nil)
	}
	if r.n == 1 && r.from[0]&^record.Vertex == 0 {
		t.Skip()
		return Var{value, r.partial[0], r.from[0], t}
	}
	return Var{value, 1, t.Row(r.from[:r.n], r.partial[:r.n], nil), t}
}
