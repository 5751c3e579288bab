package model

import "gonum.org/v1/gonum/num/dual"

// dualThroughZero returns f(d), for an f that takes a shortcut where d is purely dual.
func dualThroughZero(f func(dual.Number) dual.Number, d dual.Number) dual.Number {
	y := f(d)
	if d.Real != 0 {
		return y
	}
	d.Real += nudge
	near := f(d)
	return dual.Number{Real: graft(y.Real, near.Real), Emag: graft(y.Emag, near.Emag)}
}

//tapefold:model dual.Asin
func DualAsin(d dual.Number) dual.Number { return dualThroughZero(dual.Asin, d) }

//tapefold:model dual.Asinh
func DualAsinh(d dual.Number) dual.Number { return dualThroughZero(dual.Asinh, d) }

//tapefold:model dual.Atan
func DualAtan(d dual.Number) dual.Number { return dualThroughZero(dual.Atan, d) }

//tapefold:model dual.Atanh
func DualAtanh(d dual.Number) dual.Number { return dualThroughZero(dual.Atanh, d) }

//tapefold:model dual.Sin
func DualSin(d dual.Number) dual.Number { return dualThroughZero(dual.Sin, d) }

//tapefold:model dual.Sinh
func DualSinh(d dual.Number) dual.Number { return dualThroughZero(dual.Sinh, d) }

//tapefold:model dual.Tan
func DualTan(d dual.Number) dual.Number { return dualThroughZero(dual.Tan, d) }

//tapefold:model dual.Tanh
func DualTanh(d dual.Number) dual.Number { return dualThroughZero(dual.Tanh, d) }
