package elemental

import "math"

// Gamma is the gamma function of x.
func Gamma(x, f float64) (dx, dxx float64) {
	psi := Digamma(x)
	return f * psi, f * (psi*psi + Trigamma(x))
}

// Lgamma is the natural logarithm of |Gamma(x)|.
func Lgamma(x, f float64) (dx, dxx float64) { return Digamma(x), Trigamma(x) }

// asymptotic is the argument from which the series of Abramowitz and Stegun 6.3.18
// and 6.4.12 are exact to rounding.
const asymptotic = 10

// bernoulli holds the Bernoulli numbers B₂ to B₁₈.
var bernoulli = [...]float64{
	1.0 / 6, -1.0 / 30, 1.0 / 42, -1.0 / 30, 5.0 / 66, -691.0 / 2730, 7.0 / 6, -3617.0 / 510, 43867.0 / 798,
}

// Digamma returns ψ(x), the derivative of ln Γ(x).
func Digamma(x float64) float64 {
	switch {
	case x < 0:
		sin, cos := sincosPi(x)
		return Digamma(1-x) - math.Pi*cos/sin
	case x < asymptotic:
		return digammaFromRoot(x)
	}
	var series float64
	u := 1 / (x * x)
	for k := len(bernoulli); k > 0; k-- {
		series = (series + bernoulli[k-1]/float64(2*k)) * u
	}
	return math.Log(x) - (0.5/x + series)
}

// digammaFromRoot returns ψ(x) as ψ(x) - ψ(root). Every term of that difference
// has the factor x - root, so nothing cancels where ψ crosses zero.
func digammaFromRoot(x float64) float64 {
	const (
		root    = 1.4616321449683623412626595423257213284682
		rounded = 0x1.762d86356be3fp0
	)
	delta := (x - rounded) - (root - rounded)

	// The asymptotic series between a and b, by divided differences.
	a, b := x+asymptotic, root+asymptotic
	ua, ub := 1/(a*a), 1/(b*b)
	var series, divided float64
	for k := len(bernoulli); k > 0; k-- {
		series = series*ua + bernoulli[k-1]/float64(2*k)
		divided = divided*ub + series
	}
	sum := 0.5/(a*b) + divided*(a+b)*ua*ub

	// The recurrence ψ(x) = ψ(x+1) - 1/x leads back down.
	for k := asymptotic - 1.0; k >= 0; k-- {
		sum += 1 / (root + k) / (x + k)
	}
	return math.Log1p(delta/b) + delta*sum
}

// Trigamma returns ψ'(x).
func Trigamma(x float64) float64 {
	switch {
	case x < 0:
		sin, _ := sincosPi(x)
		return math.Pi/sin*(math.Pi/sin) - Trigamma(1-x)
	case x < asymptotic:
		return 1/x/x + Trigamma(x+1)
	}
	var series float64
	u := 1 / (x * x)
	for k := len(bernoulli); k > 0; k-- {
		series = (series + bernoulli[k-1]) * u
	}
	return (1 + (0.5/x + series)) / x
}

// WideDigamma is Digamma without overflow beside its pole at 0.
func WideDigamma(x float64) Wide {
	if math.Abs(x) < 1/Huge {
		return WideQuotient(WideOf(-1), WideOf(x))
	}
	return WideOf(Digamma(x))
}

// WideTrigamma is Trigamma without overflow beside its pole at 0.
func WideTrigamma(x float64) Wide {
	if math.Abs(x) < 1/Huge {
		return WideProduct(WideDigamma(x), WideDigamma(x))
	}
	return WideOf(Trigamma(x))
}

// sincosPi returns the sine and cosine of πx, both with the same unknown sign.
// The argument is reduced exactly, before it is multiplied by π.
func sincosPi(x float64) (sin, cos float64) {
	r := x - math.Round(x)
	return math.Sin(math.Pi * r), math.Sin(math.Pi * (0.5 - math.Abs(r)))
}
