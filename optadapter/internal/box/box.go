// Package box holds lower and upper bounds on variables.
//
// A method keeps them by projection: it moves as if there were none, and stops each
// variable at the bound that it meets. A variable on a bound whose slope points out
// of the box is held there, and takes no part in the next step.
package box

import (
	"fmt"
	"math"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A Box holds the bounds on some variables, and the names by which messages call them.
type Box struct {
	Dim          int
	Lower, Upper []float64 // nil for no bounds on that side
	Names        []string  // nil, or "" for a variable without one
}

// Check reports what is wrong with the bounds, if anything.
func (b Box) Check() error {
	if b.Lower != nil && len(b.Lower) != b.Dim {
		return fmt.Errorf("optadapter: Lower has %d bounds for %d variables", len(b.Lower), b.Dim)
	}
	if b.Upper != nil && len(b.Upper) != b.Dim {
		return fmt.Errorf("optadapter: Upper has %d bounds for %d variables", len(b.Upper), b.Dim)
	}
	for i := range b.Dim {
		switch lo, hi := b.Bounds(i); {
		case math.IsNaN(lo) || math.IsNaN(hi):
			return fmt.Errorf("optadapter: a bound on %s is NaN; use an infinity for no bound", b.Name(i))
		case lo > hi:
			return fmt.Errorf("optadapter: the bounds on %s cross: Lower is %g and Upper is %g", b.Name(i), lo, hi)
		case math.IsInf(lo, 1) || math.IsInf(hi, -1):
			return fmt.Errorf("optadapter: the bounds [%g, %g] on %s leave no finite value", lo, hi, b.Name(i))
		}
	}
	return nil
}

// Name returns the name of variable i, or else "x[i]".
func (b Box) Name(i int) string {
	if b.Names != nil && b.Names[i] != "" {
		return b.Names[i]
	}
	return fmt.Sprintf("x[%d]", i)
}

// Clone returns a copy whose sides are not nil.
func (b Box) Clone() Box {
	lower, upper := vec.Filled(b.Dim, math.Inf(-1)), vec.Filled(b.Dim, math.Inf(1))
	copy(lower, b.Lower)
	copy(upper, b.Upper)
	return Box{b.Dim, lower, upper, b.Names}
}

// With returns a copy in which variable i has the given bounds.
func (b Box) With(i int, lo, hi float64) Box {
	b = b.Clone()
	b.Lower[i], b.Upper[i] = lo, hi
	return b
}

// Inside returns v, but a hair's breadth further in if it is a bound of variable i.
// That is where a slope that is infinite on the bound, as √x has at 0, can be taken.
func (b Box) Inside(i int, v float64) float64 {
	lo, hi := b.Bounds(i)
	hair := min(vec.Eps*max(math.Abs(v), vec.Eps*min(hi-lo, 1)), hi-lo)
	switch v {
	case lo:
		return v + hair
	case hi:
		return v - hair
	}
	return v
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
