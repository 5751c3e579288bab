package tape

import (
	"fmt"

	"github.com/tapefold/tapefold/internal/record"
)

// Custom returns the result of an operation that you differentiate yourself:
// it has the given value, and partials[i] is its derivative with respect to x[i].
// Use it for table look-ups, iterative solvers and code that cannot take a Var.
// It panics if the lengths differ.
//
// A Hessian of a function that calls Custom is an error; use [Custom2] there.
func Custom(value float64, x []Var, partials []float64) Var {
	checkLengths("Custom", "x", len(x), "partials", len(partials))
	if anyOrder(x...) {
		return general(value, x)
	}
	r := custom(x, partials)
	if t := r.tape; t != nil && t.Detail == record.SecondOrder {
		_, at, _ := record.Caller()
		t.Abort(fmt.Errorf("tape.Custom at %v has no second partials; supply them with tape.Custom2", at))
	}
	return r.end(value)
}

// Custom2 is [Custom] with second partials, which Hessians need:
// second[i*len(x)+j] is the derivative of partials[i] with respect to x[j].
// Only the entries with i ≤ j are read. It panics if a length is wrong.
func Custom2(value float64, x []Var, partials, second []float64) Var {
	n := len(x)
	checkLengths("Custom2", "x", n, "partials", len(partials))
	if len(second) != n*n {
		panic(fmt.Sprintf("tape.Custom2: len(second) is %d but must be len(x)², which is %d", len(second), n*n))
	}
	if anyOrder(x...) {
		return general(value, x)
	}
	r := custom(x, partials)
	if t := r.tape; t == nil || t.Detail != record.SecondOrder {
		return r.end(value)
	}
	// Each second partial is a term whose value and slopes are zero here. A mixed
	// one has a square as well, or it would pass for bilinear, and so for constant.
	for i, v := range x {
		r.add(v.unary(0, 0, second[i*n+i]), 1, 0)
		for j := i + 1; j < n; j++ {
			r.add(binary(0, v, 0, x[j], 0, &curvature{has: hasVV | hasVW, vw: second[i*n+j]}), 1, 0)
		}
	}
	return r.end(value)
}

func custom(x []Var, partials []float64) (r row) {
	for i, v := range x {
		var flags uint64
		if v.detailed() {
			flags = record.Varies
		}
		r.add(v, partials[i], flags)
	}
	return r
}
