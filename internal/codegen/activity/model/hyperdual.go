package model

import (
	"math"

	"gonum.org/v1/gonum/num/hyperdual"
)

// hyperdualThroughZero returns f(d), for an f that takes a shortcut where the real part is zero.
func hyperdualThroughZero(f func(hyperdual.Number) hyperdual.Number, d hyperdual.Number) hyperdual.Number {
	y := f(d)
	if d.Real != 0 {
		return y
	}
	d.Real += nudge
	near := f(d)
	return hyperdual.Number{
		Real: graft(y.Real, near.Real), E1mag: graft(y.E1mag, near.E1mag),
		E2mag: graftUnlessJump(y.E2mag, near.E2mag), E1E2mag: graftUnlessJump(y.E1E2mag, near.E1E2mag),
	}
}

// graftUnlessJump is graft for the parts in which gonum's shortcuts can differ
// from their limits. Such a part is not continuous there, and stays as it is.
func graftUnlessJump(value, near float64) float64 {
	if math.Abs(value-near) > 0x1p-100 {
		return value
	}
	return graft(value, near)
}

//tapefold:model hyperdual.Asin
func HyperdualAsin(d hyperdual.Number) hyperdual.Number {
	return hyperdualThroughZero(hyperdual.Asin, d)
}

//tapefold:model hyperdual.Asinh
func HyperdualAsinh(d hyperdual.Number) hyperdual.Number {
	return hyperdualThroughZero(hyperdual.Asinh, d)
}

//tapefold:model hyperdual.Atan
func HyperdualAtan(d hyperdual.Number) hyperdual.Number {
	return hyperdualThroughZero(hyperdual.Atan, d)
}

//tapefold:model hyperdual.Atanh
func HyperdualAtanh(d hyperdual.Number) hyperdual.Number {
	return hyperdualThroughZero(hyperdual.Atanh, d)
}

//tapefold:model hyperdual.Sin
func HyperdualSin(d hyperdual.Number) hyperdual.Number {
	return hyperdualThroughZero(hyperdual.Sin, d)
}

//tapefold:model hyperdual.Sinh
func HyperdualSinh(d hyperdual.Number) hyperdual.Number {
	return hyperdualThroughZero(hyperdual.Sinh, d)
}

//tapefold:model hyperdual.Tan
func HyperdualTan(d hyperdual.Number) hyperdual.Number {
	return hyperdualThroughZero(hyperdual.Tan, d)
}

//tapefold:model hyperdual.Tanh
func HyperdualTanh(d hyperdual.Number) hyperdual.Number {
	return hyperdualThroughZero(hyperdual.Tanh, d)
}
