package model

import "gonum.org/v1/gonum/floats/scalar"

// Round is flat at whole numbers too, which the original returns as they are.
//
//tapefold:model scalar.Round
func Round(x float64, digits int) float64 { return scalar.Round(constant(x), digits) }

//tapefold:model scalar.RoundEven
func RoundEven(x float64, digits int) float64 { return scalar.RoundEven(constant(x), digits) }
