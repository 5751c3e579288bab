package tape_test

import (
	"math"

	"github.com/tapefold/tapefold/tape"
)

// A function pairs an elemental with its counterpart on float64.
type function struct {
	operands int
	onVar    tape.Func
	onFloat  func(x []float64) float64

	// structure lists the partials that are not zero everywhere. The operands
	// are named u, v and w, in that order.
	structure string
}

func unary(f func(tape.Var) tape.Var, g func(float64) float64, structure string) function {
	return function{1, func(x []tape.Var) tape.Var { return f(x[0]) }, func(x []float64) float64 { return g(x[0]) }, structure}
}

func smooth(f func(tape.Var) tape.Var, g func(float64) float64) function { return unary(f, g, "u uu") }

func binary(f func(v, w tape.Var) tape.Var, g func(x, y float64) float64, structure string) function {
	return function{2, func(x []tape.Var) tape.Var { return f(x[0], x[1]) }, func(x []float64) float64 { return g(x[0], x[1]) }, structure}
}

func power(c float64) function {
	return smooth(func(v tape.Var) tape.Var { return tape.Pow(v, tape.Const(c)) }, func(x float64) float64 { return math.Pow(x, c) })
}

func order[T any](f func(int, T) T, n int) func(T) T { return func(x T) T { return f(n, x) } }

func first[T, U any](f func(T) (T, U)) func(T) T {
	return func(x T) T { result, _ := f(x); return result }
}

func second[T any](f func(T) (T, T)) func(T) T {
	return func(x T) T { _, result := f(x); return result }
}

var functions = map[string]function{
	"Add":      binary(tape.Var.Add, func(x, y float64) float64 { return x + y }, "u v"),
	"Sub":      binary(tape.Var.Sub, func(x, y float64) float64 { return x - y }, "u v"),
	"Mul":      binary(tape.Var.Mul, func(x, y float64) float64 { return x * y }, "u v uv"),
	"Div":      binary(tape.Var.Div, func(x, y float64) float64 { return x / y }, "u v uv vv"),
	"Neg":      unary(tape.Var.Neg, func(x float64) float64 { return -x }, "u"),
	"Scale(0)": unary(func(v tape.Var) tape.Var { return v.Scale(0) }, func(x float64) float64 { return x * 0 }, "u"),
	"Scale(3)": unary(func(v tape.Var) tape.Var { return v.Scale(3) }, func(x float64) float64 { return x * 3 }, "u"),
	"AddConst": unary(func(v tape.Var) tape.Var { return v.AddConst(3) }, func(x float64) float64 { return x + 3 }, "u"),

	"Acos":       smooth(tape.Acos, math.Acos),
	"Acosh":      smooth(tape.Acosh, math.Acosh),
	"Asin":       smooth(tape.Asin, math.Asin),
	"Asinh":      smooth(tape.Asinh, math.Asinh),
	"Atan":       smooth(tape.Atan, math.Atan),
	"Atanh":      smooth(tape.Atanh, math.Atanh),
	"Cbrt":       smooth(tape.Cbrt, math.Cbrt),
	"Cos":        smooth(tape.Cos, math.Cos),
	"Cosh":       smooth(tape.Cosh, math.Cosh),
	"Erf":        smooth(tape.Erf, math.Erf),
	"Erfc":       smooth(tape.Erfc, math.Erfc),
	"Erfcinv":    smooth(tape.Erfcinv, math.Erfcinv),
	"Erfinv":     smooth(tape.Erfinv, math.Erfinv),
	"Exp":        smooth(tape.Exp, math.Exp),
	"Exp2":       smooth(tape.Exp2, math.Exp2),
	"Expm1":      smooth(tape.Expm1, math.Expm1),
	"Gamma":      smooth(tape.Gamma, math.Gamma),
	"J0":         smooth(tape.J0, math.J0),
	"J1":         smooth(tape.J1, math.J1),
	"Jn(2)":      smooth(order(tape.Jn, 2), order(math.Jn, 2)),
	"Jn(-3)":     smooth(order(tape.Jn, -3), order(math.Jn, -3)),
	"Lgamma":     smooth(first(tape.Lgamma), first(math.Lgamma)),
	"Log":        smooth(tape.Log, math.Log),
	"Log10":      smooth(tape.Log10, math.Log10),
	"Log1p":      smooth(tape.Log1p, math.Log1p),
	"Log2":       smooth(tape.Log2, math.Log2),
	"Sin":        smooth(tape.Sin, math.Sin),
	"Sincos.sin": smooth(first(tape.Sincos), first(math.Sincos)),
	"Sincos.cos": smooth(second(tape.Sincos), second(math.Sincos)),
	"Sinh":       smooth(tape.Sinh, math.Sinh),
	"Sqrt":       smooth(tape.Sqrt, math.Sqrt),
	"Tan":        smooth(tape.Tan, math.Tan),
	"Tanh":       smooth(tape.Tanh, math.Tanh),
	"Y0":         smooth(tape.Y0, math.Y0),
	"Y1":         smooth(tape.Y1, math.Y1),
	"Yn(2)":      smooth(order(tape.Yn, 2), order(math.Yn, 2)),
	"Yn(-3)":     smooth(order(tape.Yn, -3), order(math.Yn, -3)),

	"Pow(-2)":  power(-2),
	"Pow(0)":   power(0),
	"Pow(0.5)": power(0.5),
	"Pow(1)":   power(1),
	"Pow(1.5)": power(1.5),
	"Pow(2)":   power(2),
	"Pow(3)":   power(3),

	"Atan2": binary(tape.Atan2, math.Atan2, "u v uu uv vv"),
	"Hypot": binary(tape.Hypot, math.Hypot, "u v uu uv vv"),
	"Pow":   binary(tape.Pow, math.Pow, "u v uu uv vv"),
	"FMA": {3, func(x []tape.Var) tape.Var { return tape.FMA(x[0], x[1], x[2]) },
		func(x []float64) float64 { return math.FMA(x[0], x[1], x[2]) }, "u v w uv"},

	"Abs":       unary(tape.Abs, math.Abs, "u"),
	"Copysign":  binary(tape.Copysign, math.Copysign, "u"),
	"Dim":       binary(tape.Dim, math.Dim, "u v"),
	"Frexp":     unary(first(tape.Frexp), first(math.Frexp), "u"),
	"Ldexp":     unary(func(v tape.Var) tape.Var { return tape.Ldexp(v, -3) }, func(x float64) float64 { return math.Ldexp(x, -3) }, "u"),
	"Max":       binary(tape.Max, math.Max, "u v"),
	"Min":       binary(tape.Min, math.Min, "u v"),
	"Mod":       binary(tape.Mod, math.Mod, "u v"),
	"Modf.frac": unary(second(tape.Modf), second(math.Modf), "u"),
	"Nextafter": binary(tape.Nextafter, math.Nextafter, "u"),
	"Remainder": binary(tape.Remainder, math.Remainder, "u v"),

	"Ceil":        unary(tape.Ceil, math.Ceil, ""),
	"Floor":       unary(tape.Floor, math.Floor, ""),
	"Logb":        unary(tape.Logb, math.Logb, ""),
	"Modf.whole":  unary(first(tape.Modf), first(math.Modf), ""),
	"Round":       unary(tape.Round, math.Round, ""),
	"RoundToEven": unary(tape.RoundToEven, math.RoundToEven, ""),
	"Trunc":       unary(tape.Trunc, math.Trunc, ""),
}

// awkwardPoints returns every combination of n awkward operands.
func awkwardPoints(n int) [][]float64 {
	if n == 0 {
		return [][]float64{nil}
	}
	values := []float64{0, negZero, 1, -1, 0.3, 2, -2.5, 1e-160, 1e300, inf, -inf, nan}
	if n == 3 {
		values = []float64{0, 0.1, 10, -1, inf}
	}
	var points [][]float64
	for _, rest := range awkwardPoints(n - 1) {
		for _, value := range values {
			points = append(points, append([]float64{value}, rest...))
		}
	}
	return points
}

// holding returns f with its i-th operand held constant.
func holding(f tape.Func, i int) tape.Func {
	return func(x []tape.Var) tape.Var {
		x[i] = tape.Const(x[i].Value())
		return f(x)
	}
}
