// Package box holds lower and upper bounds on variables.
//
// A method keeps them by projection: it moves as if there were none, and stops each
// variable at the bound that it meets. A variable on a bound whose slope points out
// of the box is held there, and takes no part in the next step.
package box

import (
	"fmt"
	"math"
)

// A Box holds the bounds on the variables. A nil side has no bounds.
type Box struct{ Lower, Upper []float64 }

// New checks the bounds of a problem with dim variables.
func New(lower, upper []float64, dim int) (Box, error) {
	if lower != nil && len(lower) != dim {
		return Box{}, fmt.Errorf("optadapter: Lower has %d bounds for %d variables", len(lower), dim)
	}
	if upper != nil && len(upper) != dim {
		return Box{}, fmt.Errorf("optadapter: Upper has %d bounds for %d variables", len(upper), dim)
	}
	b := Box{lower, upper}
	for i := range dim {
		switch lo, hi := b.Bounds(i); {
		case math.IsNaN(lo) || math.IsNaN(hi):
			return Box{}, fmt.Errorf("optadapter: a bound on x[%d] is NaN; use an infinity for no bound", i)
		case lo > hi:
			return Box{}, fmt.Errorf("optadapter: the bounds on x[%d] cross: Lower is %g and Upper is %g", i, lo, hi)
		case math.IsInf(lo, 1) || math.IsInf(hi, -1):
			return Box{}, fmt.Errorf("optadapter: the bounds [%g, %g] on x[%d] leave no finite value", lo, hi, i)
		}
	}
	return b, nil
}

// Bounds returns those of variable i, which are infinite where there are none.
func (b Box) Bounds(i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if b.Lower != nil {
		lo = b.Lower[i]
	}
	if b.Upper != nil {
		hi = b.Upper[i]
	}
	return lo, hi
}

// Ahead returns the bound that variable i meets if it moves with the sign of dir.
func (b Box) Ahead(i int, dir float64) float64 {
	lo, hi := b.Bounds(i)
	if dir > 0 {
		return hi
	}
	return lo
}

// Clamp returns the value of variable i that is nearest to v.
func (b Box) Clamp(i int, v float64) float64 {
	lo, hi := b.Bounds(i)
	return min(max(v, lo), hi)
}

// Project moves x to the nearest point of the box.
func (b Box) Project(x []float64) {
	for i, v := range x {
		x[i] = b.Clamp(i, v)
	}
}

// Fixed reports whether the bounds of variable i are equal.
func (b Box) Fixed(i int) bool { return b.Ahead(i, -1) == b.Ahead(i, 1) }

// OnBound reports whether v is a bound of variable i.
func (b Box) OnBound(i int, v float64) bool { return v == b.Ahead(i, -1) || v == b.Ahead(i, 1) }

// Holds reports whether a bound keeps variable i, whose value is x and whose
// partial derivative is g, from going downhill.
func (b Box) Holds(i int, x, g float64) bool {
	lo, hi := b.Bounds(i)
	return lo == hi || x == lo && g >= 0 || x == hi && g <= 0
}

// Move sets dst to the projection of x + t·p. A variable that reaches a bound
// gets exactly that bound, whichever way the sum would have rounded.
func (b Box) Move(dst, x []float64, t float64, p []float64) {
	for i, v := range x {
		bound := b.Ahead(i, p[i])
		if step := t * p[i]; math.Abs(step) < math.Abs(bound-v) {
			dst[i] = v + step
		} else {
			dst[i] = bound
		}
	}
	b.Project(dst)
}
