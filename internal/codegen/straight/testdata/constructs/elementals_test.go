package constructs

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// elementals is Elementals on the tape, which is the oracle.
func elementals(x []tape.Var) []tape.Var {
	a, b := x[0], x[1]
	lgamma, _ := tape.Lgamma(a)
	sin, cos := tape.Sincos(a)
	_, fraction := tape.Modf(a)
	mantissa, _ := tape.Frexp(a)
	return []tape.Var{
		tape.Abs(a), tape.Acos(a), tape.Acosh(a), tape.Asin(a), tape.Asinh(a), tape.Atan(a), tape.Atanh(a),
		tape.Cbrt(a), tape.Cosh(a), tape.Erf(a), tape.Erfc(a), tape.Erfcinv(a), tape.Erfinv(a), tape.Exp(a),
		tape.Exp2(a), tape.Expm1(a), tape.Gamma(a), tape.J0(a), tape.J1(a), tape.Log(a), tape.Log10(a),
		tape.Log1p(a), tape.Log2(a), tape.Sinh(a), tape.Sqrt(a), tape.Tan(a), tape.Tanh(a), tape.Y0(a), tape.Y1(a),
		tape.Atan2(a, b), tape.Copysign(a, b), tape.Dim(a, b), tape.Hypot(a, b), tape.Max(a, b), tape.Min(a, b),
		tape.Mod(a, b), tape.Pow(a, b), tape.Remainder(a, b),
		lgamma, sin, cos, fraction, mantissa, tape.Jn(3, a), tape.FMA(a, b, tape.Ldexp(a, 3)),
	}
}

func TestElementals(t *testing.T) {
	var row int
	e, err := gradient.New(func(x []tape.Var) tape.Var { return elementals(x)[row] }, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	for _, a := range []float64{0, 1e-200, 1e-9, 0.3, 1 - 1e-12, 1, 1 + 1e-12, 2.5, 30, 400, 1e200, -0.7, -1, -3.2} {
		for _, b := range []float64{0, 0.3, 2, -1.5, 1e200} {
			var jac [90]float64
			var want [2]float64
			for i, value := range ElementalsJacobian(jac[:], [2]float64{a, b}) {
				row = i
				if _, err := e.Gradient(want[:], []float64{a, b}); err != nil {
					t.Fatal(err)
				}
				for j, w := range want {
					if got := jac[2*i+j]; !math.IsNaN(value) && !scalar.Same(got, w) && !scalar.EqualWithinRel(got, w, 1e-13) {
						t.Errorf("row %d, column %d, at (%v, %v): got %v, want %v", i, j, a, b, got, w)
					}
				}
			}
		}
	}
}
