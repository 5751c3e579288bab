package optadapter

import (
	"fmt"
	"math"
)

// A box holds the bounds on the variables. A nil side has no bounds.
type box struct{ lower, upper []float64 }

// newBox checks the bounds of a problem with dim variables.
func newBox(lower, upper []float64, dim int) (box, error) {
	if lower != nil && len(lower) != dim {
		return box{}, fmt.Errorf("optadapter: Lower has %d bounds for %d variables", len(lower), dim)
	}
	if upper != nil && len(upper) != dim {
		return box{}, fmt.Errorf("optadapter: Upper has %d bounds for %d variables", len(upper), dim)
	}
	b := box{lower, upper}
	for i := range dim {
		switch lo, hi := b.bounds(i); {
		case math.IsNaN(lo) || math.IsNaN(hi):
			return box{}, fmt.Errorf("optadapter: a bound on x[%d] is NaN; use an infinity for no bound", i)
		case lo > hi:
			return box{}, fmt.Errorf("optadapter: the bounds on x[%d] cross: Lower is %g and Upper is %g", i, lo, hi)
		case math.IsInf(lo, 1) || math.IsInf(hi, -1):
			return box{}, fmt.Errorf("optadapter: the bounds [%g, %g] on x[%d] leave no finite value", lo, hi, i)
		}
	}
	return b, nil
}

func (b box) bounds(i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if b.lower != nil {
		lo = b.lower[i]
	}
	if b.upper != nil {
		hi = b.upper[i]
	}
	return lo, hi
}

// ahead returns the bound that variable i meets if it moves with the sign of dir.
func (b box) ahead(i int, dir float64) float64 {
	lo, hi := b.bounds(i)
	if dir > 0 {
		return hi
	}
	return lo
}

// project moves x to the nearest point of the box, and reports whether it moved.
func (b box) project(x []float64) (moved bool) {
	for i, v := range x {
		if lo, hi := b.bounds(i); v < lo {
			x[i], moved = lo, true
		} else if v > hi {
			x[i], moved = hi, true
		}
	}
	return moved
}

// holds reports whether a bound keeps variable i, whose value is x and whose
// partial derivative is g, from going downhill.
func (b box) holds(i int, x, g float64) bool {
	lo, hi := b.bounds(i)
	return lo == hi || x == lo && g >= 0 || x == hi && g <= 0
}

// move sets dst to the projection of x + t·p. A variable that reaches a bound
// gets exactly that bound, whichever way the sum would have rounded.
func (b box) move(dst, x []float64, t float64, p []float64) {
	for i, v := range x {
		bound := b.ahead(i, p[i])
		if step := t * p[i]; math.Abs(step) < math.Abs(bound-v) {
			dst[i] = v + step
		} else {
			dst[i] = bound
		}
	}
	b.project(dst)
}
