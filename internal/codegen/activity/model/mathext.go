package model

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// The inverses take their values from mathext's solvers, and their derivatives
// from the implicit function theorem.

//tapefold:model mathext.GammaIncRegInv
func GammaIncRegInv(a, y float64) float64 {
	x := mathext.GammaIncRegInv(constant(a), constant(y))
	slope := gammaDensity(constant(a), constant(x))
	for range 2 {
		x = newton(x, mathext.GammaIncReg(a, x)-y, slope)
	}
	return x
}

//tapefold:model mathext.GammaIncRegCompInv
func GammaIncRegCompInv(a, y float64) float64 {
	x := mathext.GammaIncRegCompInv(constant(a), constant(y))
	slope := gammaDensity(constant(a), constant(x))
	for range 2 {
		x = newton(x, y-mathext.GammaIncRegComp(a, x), slope)
	}
	return x
}

//tapefold:model mathext.InvRegIncBeta
func InvRegIncBeta(a, b, y float64) float64 {
	x := mathext.InvRegIncBeta(constant(a), constant(b), constant(y))
	if a <= 0 || b <= 0 { // the inverse lets that pass at the ends, and the function does not
		return x
	}
	slope := betaDensity(constant(a), constant(b), constant(x))
	for range 2 {
		x = newton(x, mathext.RegIncBeta(a, b, x)-y, slope)
	}
	return x
}

func gammaDensity(a, x float64) float64 {
	logGamma, _ := math.Lgamma(a)
	return math.Exp(logPower(x, a-1) - x - logGamma)
}

func betaDensity(a, b, x float64) float64 {
	return math.Exp(logPower(x, a-1) + logPower(1-x, b-1) - mathext.Lbeta(a, b))
}

// logPower returns log(x^p), where 0^0 is 1.
func logPower(x, p float64) float64 {
	if p == 0 {
		return 0
	}
	return p * math.Log(x)
}
