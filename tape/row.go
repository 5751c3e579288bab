package tape

import (
	"fmt"
	"math"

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
	slopes  float64 // the pending partial of the result, on a Diagnosis pass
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
	if t.Detail == record.Diagnosis {
		r.slopes = max(r.slopes, diagnose(t, 0, []Var{v}, []float64{d}, flags != 0).partial)
		return
	}
	if r.n == record.MaxRow {
		r.chain()
	}
	r.from[r.n], r.partial[r.n] = v.vertex|flags, elemental.Times(d, v.partial)
	r.n++
}

// chain records a full row, which becomes the first operand of the rest.
func (r *row) chain() {
	var size float64 // stands in for the value, which is not known
	for i := 0; r.tape.Outer != nil && i < r.n; i++ {
		size += math.Abs(r.partial[i])
	}
	head := newRow(r.tape, size, r.from[:], r.partial[:], nil)
	r.from[0], r.partial[0], r.n = head.vertex, head.partial, 1
}

// end records the row and returns its result.
func (r *row) end(value float64) Var {
	t := r.tape
	if t == nil {
		return Const(value)
	}
	if t.Detail == record.Diagnosis {
		diagnose(t, value, nil, nil, false)
		return Var{value, r.slopes, 0, t}
	}
	if r.n == 1 && r.from[0]&^record.Vertex == 0 {
		t.Skip()
		return Var{value, r.partial[0], r.from[0], t}
	}
	return newRow(t, value, r.from[:r.n], r.partial[:r.n], nil)
}
