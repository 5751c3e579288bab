package special

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/tape"
)

// GammaIncReg is [mathext.GammaIncReg] on tape.Var.
//
//tapefold:derivative mathext.GammaIncReg
func GammaIncReg(a, x tape.Var) tape.Var { return rule(lowerGamma).record(a, x) }

// GammaIncRegPartials returns [mathext.GammaIncReg] and its partials.
func GammaIncRegPartials(a, x float64) (value, da, dx float64) {
	j := lowerGamma([maxArgs]float64{a, x}, false)
	return j.value, j.first[0], j.first[1]
}

// GammaIncRegComp is [mathext.GammaIncRegComp] on tape.Var.
//
//tapefold:derivative mathext.GammaIncRegComp
func GammaIncRegComp(a, x tape.Var) tape.Var { return rule(upperGamma).record(a, x) }

// GammaIncRegCompPartials returns [mathext.GammaIncRegComp] and its partials.
func GammaIncRegCompPartials(a, x float64) (value, da, dx float64) {
	j := upperGamma([maxArgs]float64{a, x}, false)
	return j.value, j.first[0], j.first[1]
}

func upperGamma(args [maxArgs]float64, curved bool) jet {
	value := mathext.GammaIncRegComp(args[0], args[1])
	j := lowerGamma(args, curved)
	j.negate()
	j.value = value
	return j
}

func lowerGamma(args [maxArgs]float64, curved bool) jet {
	a, x := args[0], args[1]
	j := jet{value: mathext.GammaIncReg(a, x)}
	if math.IsInf(x, 1) {
		return j
	}
	logX := math.Log(x)
	if x < a+1 || x == 0 { // each tail has its own expansion, and is accurate where it is small
		j.differentiate(func(p [maxArgs]number) number {
			return fromLog(j.value, sub(add(scale(logX, p[0]), hyperdual.Log(gammaSeries(p[0], x))), lgamma(shift(p[0], 1))))
		}, args, 1, curved)
	} else {
		j.differentiate(func(p [maxArgs]number) number {
			log := sub(add(scale(logX, p[0]), hyperdual.Log(gammaFraction(p[0], x))), lgamma(p[0]))
			return fromLog(-mathext.GammaIncRegComp(a, x), log)
		}, args, 1, curved)
	}

	logGamma, _ := math.Lgamma(a)
	density := math.Exp(power(a-1, logX) - x - logGamma)
	j.first[1] = density
	if curved {
		j.second[0][1] = elemental.Times(density, logX-elemental.Digamma(a))
		j.second[1][1] = elemental.Times(a-1, math.Exp(power(a-2, logX)-x-logGamma)) - density
	}
	return j
}

// gammaSeries returns P(a, x) over xᵃe⁻ˣ/Γ(a+1): Abramowitz and Stegun 6.5.29.
func gammaSeries(a number, x float64) number {
	sum, term := one, one
	for n := 1; n < maxTerms; n++ {
		term = scale(x, div(term, shift(a, float64(n))))
		sum = add(sum, term)
		if negligible(term, sum) {
			return sum
		}
	}
	return undefined
}

// gammaFraction returns Q(a, x) over xᵃe⁻ˣ/Γ(a): the even part of Abramowitz and Stegun 6.5.31.
func gammaFraction(a number, x float64) number {
	b0 := sub(number{Real: x + 1}, a)
	return fraction(b0, func(n int) (number, number) {
		k := float64(n)
		return scale(k, shift(a, -k)), shift(b0, 2*k)
	})
}
