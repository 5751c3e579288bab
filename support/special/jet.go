package special

import (
	"math"

	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/tape"
)

const maxArgs = 4

// A jet is a function's value at a point, with its first and second partials.
type jet struct {
	value  float64
	first  [maxArgs]float64
	second [maxArgs][maxArgs]float64 // above the diagonal, and on it
}

// A rule returns a function's jet at x. Unless curved is set, it may leave out
// the second partials.
type rule func(x [maxArgs]float64, curved bool) jet

// record returns the function's result on the tape of its arguments.
func (r rule) record(args ...tape.Var) tape.Var {
	var x [maxArgs]float64
	for i, v := range args {
		x[i] = v.Value()
	}
	n := len(args)
	if tape.FirstOrder(args) {
		j := r(x, false)
		return tape.Custom(j.value, args, j.first[:n])
	}
	j := r(x, true)
	var second [maxArgs * maxArgs]float64
	for i := range n {
		copy(second[i*n:], j.second[i][:n])
	}
	return tape.Custom2(j.value, args, j.first[:n], second[:n*n])
}

// negate gives j the partials of a constant minus its function.
func (j *jet) negate() {
	for i := range j.first {
		j.first[i] = -j.first[i]
		for k := range j.second[i] {
			j.second[i][k] = -j.second[i][k]
		}
	}
}

// differentiate sets the partials of f in its first n arguments. One run on
// hyperdual numbers gives two first partials, and the mixed one between them.
func (j *jet) differentiate(f func(x [maxArgs]number) number, x [maxArgs]float64, n int, curved bool) {
	for i := range n {
		for k := i; k < n; k++ {
			if !curved && (i%2 != 0 || k != min(i+1, n-1)) {
				continue
			}
			var args [maxArgs]number
			for m, v := range x {
				args[m].Real = v
			}
			args[i].E1mag, args[k].E2mag = 1, 1
			y := f(args)
			j.first[i], j.first[k], j.second[i][k] = y.E1mag, y.E2mag, y.E1E2mag
		}
	}
}

type number = hyperdual.Number

var one = number{Real: 1}

func add(x, y number) number           { return hyperdual.Add(x, y) }
func sub(x, y number) number           { return hyperdual.Sub(x, y) }
func mul(x, y number) number           { return hyperdual.Mul(x, y) }
func div(x, y number) number           { return mul(x, hyperdual.Inv(y)) }
func scale(c float64, x number) number { return hyperdual.Scale(c, x) }

func shift(x number, c float64) number {
	x.Real += c
	return x
}

func lgamma(x number) number {
	value, _ := math.Lgamma(x.Real)
	d, dd := elemental.Lgamma(x.Real, value)
	return number{Real: value, E1mag: d * x.E1mag, E2mag: d * x.E2mag, E1E2mag: d*x.E1E2mag + dd*x.E1mag*x.E2mag}
}

// fromLog returns the number that has the given value, and whose logarithm has
// the derivatives of log. So the value of log, which may have cancelled, is not used.
func fromLog(value float64, log number) number {
	if value == 0 {
		return number{}
	}
	log.Real = 0
	return scale(value, hyperdual.Exp(log))
}

// power returns log(x^p), where 0^0 is 1.
func power(p, logX float64) float64 { return elemental.Times(p, logX) }

// maxTerms bounds a series. Near the mean, shape parameters of size a need about 10√a terms.
const maxTerms = 1 << 24

var undefined = number{Real: math.NaN(), E1mag: math.NaN(), E2mag: math.NaN(), E1E2mag: math.NaN()}

// negligible reports whether a term adds nothing to a sum or to its derivatives.
// A NaN does not keep a series going.
func negligible(term, sum number) bool {
	matters := func(term, sum float64) bool { return math.Abs(term) > 0x1p-54*math.Abs(sum) }
	return !(matters(term.Real, sum.Real) || matters(term.E1mag, sum.E1mag) ||
		matters(term.E2mag, sum.E2mag) || matters(term.E1E2mag, sum.E1E2mag))
}

// fraction returns 1/(b₀ + a₁/(b₁ + a₂/(b₂ + ...))) by Steed's method. That sums
// the differences between convergents, which are products, so that they and their
// derivatives fall to zero with no rounding noise.
func fraction(b0 number, terms func(n int) (a, b number)) number {
	d := hyperdual.Inv(b0)
	sum, term := d, d
	for n := 1; n < maxTerms; n++ {
		a, b := terms(n)
		ad := mul(a, d)
		d = hyperdual.Inv(add(b, ad))
		term = scale(-1, mul(term, mul(ad, d)))
		sum = add(sum, term)
		if negligible(term, sum) {
			return sum
		}
	}
	return undefined
}
