package special

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/tape"
)

// RegIncBeta is [mathext.RegIncBeta] on tape.Var.
//
//tapefold:derivative mathext.RegIncBeta
func RegIncBeta(a, b, x tape.Var) tape.Var { return rule(incompleteBeta).record(a, b, x) }

// RegIncBetaPartials returns [mathext.RegIncBeta] and its partials.
func RegIncBetaPartials(a, b, x float64) (value, da, db, dx float64) {
	j := incompleteBeta([maxArgs]float64{a, b, x}, false)
	return j.value, j.first[0], j.first[1], j.first[2]
}

func incompleteBeta(args [maxArgs]float64, curved bool) jet {
	a, b, x := args[0], args[1], args[2]
	j := jet{value: mathext.RegIncBeta(a, b, x)}
	logX, logY := math.Log(x), math.Log1p(-x)
	if x < (a+1)/(a+b+2) { // the fraction is fast for this tail, and by symmetry for the other
		j.differentiate(func(p [maxArgs]number) number {
			return fromLog(j.value, logBetaTail(p[0], p[1], x, logX, logY))
		}, args, 2, curved)
	} else {
		tail := mathext.RegIncBeta(b, a, 1-x)
		j.differentiate(func(p [maxArgs]number) number {
			return fromLog(-tail, logBetaTail(p[1], p[0], 1-x, logY, logX))
		}, args, 2, curved)
	}

	logBeta := mathext.Lbeta(a, b)
	kernel := func(p, q float64) float64 { return math.Exp(power(p, logX) + power(q, logY) - logBeta) }
	density := kernel(a-1, b-1)
	j.first[2] = density
	if curved {
		both := elemental.Digamma(a + b)
		j.second[0][2] = elemental.Times(density, logX+both-elemental.Digamma(a))
		j.second[1][2] = elemental.Times(density, logY+both-elemental.Digamma(b))
		j.second[2][2] = elemental.Times(a-1, kernel(a-2, b-1)) - elemental.Times(b-1, kernel(a-1, b-2))
	}
	return j
}

// logBetaTail returns the logarithm of the function at x, given those of x and
// of 1 - x: Abramowitz and Stegun 26.5.8.
func logBetaTail(a, b number, x, logX, logY float64) number {
	both := add(a, b)
	f := fraction(one, func(n int) (number, number) {
		m := float64(n / 2)
		above := scale(m*x, shift(b, -m))
		if n%2 == 1 {
			above = scale(-x, mul(shift(a, m), shift(both, m)))
		}
		return div(above, mul(shift(a, float64(n-1)), shift(a, float64(n)))), one
	})
	powers := add(scale(logX, a), scale(logY, b))
	return add(add(powers, hyperdual.Log(f)), sub(lgamma(both), add(lgamma(shift(a, 1)), lgamma(b))))
}
