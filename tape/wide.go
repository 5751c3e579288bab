package tape

import (
	"math"

	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/internal/record"
)

// A partial can leave the range of float64 while the values and the derivative
// stay inside it: at w = 1e200, 1/w has the partial -1e-400, yet log(1/w) has the
// slope -1e-200. So an operation on a huge operand computes its partials, and
// their products with the pending ones, in wide numbers. If a product is still
// out of range it is recorded as Inf or NaN, which reaches every derivative that
// depends on it, and the evaluator runs the function again under [Balanced].

// Balanced returns f recorded so that its partials stay in range whenever its
// values do. That is several times slower. Package gradient uses it by itself
// when a derivative comes out as NaN or Inf, so programs need not.
func Balanced(f VectorFunc) VectorFunc {
	return func(y, x []Var) {
		outer := tapeOf(x)
		if outer == nil || outer.Passive {
			f(y, x)
			return
		}
		inner := outer.Nested()
		defer inner.End()
		move(x, outer, inner)
		f(y, x)
		if inner.Err != nil {
			outer.Abort(inner.Err)
		}
		move(y, inner, outer)
	}
}

func move(x []Var, from, to *record.Tape) {
	for i := range x {
		if x[i].tape == from {
			x[i].tape = to
		}
	}
}

// ordinary reports whether all that an operation on the active v needs is its
// slope, in float64.
func (v Var) ordinary() bool {
	return v.tape.Detail == record.FirstOrder && !(math.Abs(v.value) > elemental.Huge)
}

// extreme reports whether an operation on v needs wide numbers.
func (v Var) extreme() bool {
	t := v.tape
	return t != nil && (t.Outer != nil || math.Abs(v.value) > elemental.Huge && t.Detail != record.Diagnosis)
}

// widePartials are those of a function of v and w, in the order v, w, vv, vw, ww.
type widePartials [5]elemental.Wide

// wideUnary is unary for an extreme operand.
func (v Var) wideUnary(value float64, d, dd elemental.Wide) Var {
	return wideBinary(value, v, Var{}, hasVV, widePartials{0: d, 2: dd})
}

// wideBinary is binary for extreme operands.
func wideBinary(value float64, v, w Var, has uint8, p widePartials) Var {
	pv, pw, times := elemental.WideOf(v.partial), elemental.WideOf(w.partial), elemental.WideProduct
	for i, pending := range (widePartials{pv, pw, times(pv, pv), times(pv, pw), times(pw, pw)}) {
		p[i] = times(p[i], pending)
	}
	v.partial, w.partial = 1, 1

	balanced, unit := tapeOf([]Var{v, w}).Outer != nil, 0
	if balanced {
		unit = unitOf(value, p[:])
	}
	var d [len(p)]float64
	for i, a := range p {
		d[i] = math.Ldexp(a.Frac, a.Exponent-unit)
		if !balanced && !anyOrder(v, w) && isLost(a, value, i < 2) {
			d[i] = math.NaN()
		}
	}
	// With the value 1, the row is not balanced a second time.
	result := binary(1, v, d[0], w, d[1], &curvature{has, d[2], d[3], d[4]})
	result.value, result.partial = value, math.Ldexp(result.partial, unit)
	return result
}

// isLost reports whether a partial of a value underflows or, if it is a first one,
// is so much smaller than the value that the products which follow may. One that is
// only as small as the value decays with it, and is not lost.
func isLost(partial elemental.Wide, value float64, first bool) bool {
	below := elemental.WideOf(value).Exponent - partial.Exponent
	tiny := math.Abs(elemental.Narrow(partial)) < elemental.Tiny
	return partial.Frac != 0 && finite(partial.Frac) && (tiny && below > 2*moderate || first && value != 0 && below > 350)
}

// balancedRow records a row whose vertex stands for the value in units of a power
// of two near it. That unit becomes the result's pending partial. Edges then
// relate the relative changes of values, which are of moderate size.
func balancedRow(t *record.Tape, value float64, from []uint64, partial, second []float64) Var {
	var edges [record.MaxRow]elemental.Wide
	for i, d := range partial {
		edges[i] = elemental.WideOf(d)
	}
	unit := unitOf(value, edges[:len(partial)])
	for _, numbers := range [...][]float64{partial, second} {
		for i := 0; unit != 0 && i < len(numbers); i++ {
			numbers[i] = math.Ldexp(numbers[i], -unit)
		}
	}
	return Var{value, math.Ldexp(1, unit), t.Row(from, partial, second), t}
}

// moderate is the exponent up to which a magnitude counts as near 1.
const moderate = 64

// unitOf returns the exponent of the unit for a value. It stops short of the ends
// of the range, since a value may be tiny by accident while its slopes are not, and
// it gives way so that the partials, above all the first, stay in range.
func unitOf(value float64, partials []elemental.Wide) int {
	const farthest, widest = 800, 1000
	unit := min(max(elemental.WideOf(value).Exponent, -farthest), farthest)
	if -moderate < unit && unit < moderate {
		unit = 0
	}
	for _, side := range [...]int{-1, 1} { // an overflow is worse than an underflow
		for i := len(partials) - 1; i >= 0; i-- {
			if a := partials[i]; a.Frac != 0 && finite(a.Frac) && side*(a.Exponent-unit) > widest {
				unit = a.Exponent - side*widest
			}
		}
	}
	return min(max(unit, -1074), 1023)
}
