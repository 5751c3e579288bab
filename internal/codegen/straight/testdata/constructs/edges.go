package constructs

import "math"

func PowerAtZero(x [2]float64) float64  { return math.Pow(x[0], 1.5) + math.Pow(x[1], 0) }
func NegativeBase(x [2]float64) float64 { return math.Pow(x[0], 2) + math.Pow(x[1], 5) }
func OneInfinite(x [2]float64) float64  { return math.Sqrt(x[0]) + 2*x[1] }
func ZeroFactor(x [2]float64) float64   { return x[1] * math.Sqrt(x[0]) }
func Overflow(x [2]float64) float64     { return math.Tanh(x[0]) + math.Atan(x[1]) }
func Twice(x [2]float64) float64        { return x[0]*x[0] + (x[1] - x[1]) }
func Input(x [2]float64) float64        { return x[0] }
func Constant(x [2]float64) float64     { return 7 }
func Kinks(x [2]float64) float64        { return math.Abs(x[0]) + 3*max(x[0], x[1]) }

func Unused(x [2]float64) float64 {
	_ = math.Sqrt(x[0])
	return 3 * x[0]
}

func Norm(x [2]float64) float64 {
	r := math.Hypot(x[0], x[1])
	return r * r
}

func ArmNotTaken(x [2]float64) float64 {
	root := math.Sqrt(x[0])
	if x[1] > 0 {
		root = x[1]
	}
	return root
}

// Elementals calls each function of package math that has a derivative.
func Elementals(x [2]float64) [45]float64 {
	a, b := x[0], x[1]
	lgamma, _ := math.Lgamma(a)
	sin, cos := math.Sincos(a)
	_, fraction := math.Modf(a)
	mantissa, _ := math.Frexp(a)
	return [...]float64{
		math.Abs(a), math.Acos(a), math.Acosh(a), math.Asin(a), math.Asinh(a), math.Atan(a), math.Atanh(a),
		math.Cbrt(a), math.Cosh(a), math.Erf(a), math.Erfc(a), math.Erfcinv(a), math.Erfinv(a), math.Exp(a),
		math.Exp2(a), math.Expm1(a), math.Gamma(a), math.J0(a), math.J1(a), math.Log(a), math.Log10(a),
		math.Log1p(a), math.Log2(a), math.Sinh(a), math.Sqrt(a), math.Tan(a), math.Tanh(a), math.Y0(a), math.Y1(a),
		math.Atan2(a, b), math.Copysign(a, b), math.Dim(a, b), math.Hypot(a, b), math.Max(a, b), math.Min(a, b),
		math.Mod(a, b), math.Pow(a, b), math.Remainder(a, b),
		lgamma, sin, cos, fraction, mantissa, math.Jn(3, a), math.FMA(a, b, math.Ldexp(a, 3)),
	}
}
