package model

import "math"

// constant returns x without its derivative. The generator knows it by name.
func constant(x float64) float64 { return x }

// graft returns value with the derivatives of formula, which is another way to
// compute it. A formula that is not finite changes nothing.
func graft(value, formula float64) float64 {
	if !finite(formula) {
		return value
	}
	return constant(value) - (constant(formula) - formula)
}

// vanishing returns zero·factor, a term that a shortcut left out, unless that is NaN.
func vanishing(zero, factor float64) float64 {
	if !finite(factor) {
		return 0
	}
	return zero * factor
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// nudge moves an argument off a shortcut at zero, and changes no derivative by
// as much as rounding does. Its square is still a normal number.
const nudge = 0x1p-200

// newton returns root with its derivatives improved by one step of Newton's method,
// given the residual there and its slope. From a constant, one step gives exact
// first derivatives, and two give exact second ones.
func newton(root, residual, slope float64) float64 {
	if slope == 0 && finite(residual) { // the inverse is vertical, as a square root is at zero
		return graft(root, root+math.Sqrt(constant(residual)-residual))
	}
	return graft(root, root-residual/slope)
}
