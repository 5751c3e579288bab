package tape_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/tape"
)

type numbers = []float64

// checkPoint compares the gradient on every kind of pass, and the Hessian unless it is nil.
func checkPoint(t *testing.T, name string, f tape.Func, x, grad, hess numbers) {
	t.Helper()
	for _, detail := range recordingDetails {
		if got := careful(t, f, detail, x...).grad; !slices.EqualFunc(got, grad, nearly) {
			t.Errorf("%s at %v, detail %d: the gradient is %v, want %v", name, x, detail, got, grad)
		}
	}
	if got := secondOrder(t, f, x...).hess; hess != nil && !slices.EqualFunc(got, hess, nearly) {
		t.Errorf("%s at %v: the Hessian is %v, want %v", name, x, got, hess)
	}
}

func TestElementalsAtAwkwardPoints(t *testing.T) {
	flat := numbers{0, 0, 0, 0}
	for _, test := range []struct {
		name          string
		x, grad, hess numbers
	}{
		{"Pow(0)", numbers{0}, numbers{0}, numbers{0}},
		{"Pow(0)", numbers{nan}, numbers{0}, numbers{0}},
		{"Pow(0.5)", numbers{0}, numbers{inf}, numbers{-inf}},
		{"Pow(1)", numbers{0}, numbers{1}, numbers{0}},
		{"Pow(1.5)", numbers{0}, numbers{0}, numbers{inf}},
		{"Pow(1.5)", numbers{-1}, numbers{nan}, numbers{nan}},
		{"Pow(2)", numbers{0}, numbers{0}, numbers{2}},
		{"Pow(2)", numbers{-3}, numbers{-6}, numbers{2}},
		{"Pow(2)", numbers{inf}, numbers{inf}, numbers{2}},
		{"Pow(3)", numbers{0}, numbers{0}, numbers{0}},
		{"Pow(3)", numbers{-2}, numbers{12}, numbers{-12}},
		{"Pow(-2)", numbers{-2}, numbers{0.25}, numbers{0.375}},
		{"Pow(-2)", numbers{0}, numbers{-inf}, numbers{inf}},
		{"Pow", numbers{0, 2}, numbers{0, 0}, numbers{2, 0, 0, 0}},
		{"Pow", numbers{0, 1}, numbers{1, 0}, numbers{0, -inf, -inf, 0}},
		{"Pow", numbers{1, 0}, numbers{0, 0}, numbers{0, 1, 1, 0}},
		{"Pow", numbers{-3, 2}, numbers{-6, nan}, numbers{2, nan, nan, nan}},

		{"Sqrt", numbers{0}, numbers{inf}, numbers{-inf}},
		{"Sqrt", numbers{negZero}, numbers{inf}, numbers{-inf}},
		{"Cbrt", numbers{0}, numbers{inf}, nil},
		{"Log", numbers{0}, numbers{inf}, numbers{-inf}},
		{"Log", numbers{negZero}, numbers{inf}, numbers{-inf}},
		{"Log1p", numbers{-1}, numbers{inf}, numbers{-inf}},
		{"Asin", numbers{-1}, numbers{inf}, numbers{-inf}},
		{"Acos", numbers{1}, numbers{-inf}, numbers{-inf}},
		{"Acosh", numbers{1}, numbers{inf}, numbers{-inf}},
		{"Atanh", numbers{1}, numbers{inf}, numbers{inf}},
		{"Erfinv", numbers{-1}, numbers{inf}, numbers{-inf}},
		{"Erfcinv", numbers{0}, numbers{-inf}, numbers{inf}},
		{"Lgamma", numbers{0}, numbers{-inf}, numbers{inf}},
		{"J0", numbers{0}, numbers{0}, numbers{-0.5}},
		{"J1", numbers{0}, numbers{0.5}, numbers{0}},
		{"Y0", numbers{0}, numbers{inf}, numbers{-inf}},
		{"Y1", numbers{0}, numbers{inf}, numbers{-inf}},
		{"Yn(-3)", numbers{0}, numbers{-inf}, numbers{inf}},
		{"Div", numbers{1, 0}, numbers{inf, -inf}, numbers{0, -inf, -inf, inf}},
		{"Div", numbers{1, inf}, numbers{0, 0}, flat},

		{"Abs", numbers{0}, numbers{0}, numbers{0}},
		{"Abs", numbers{negZero}, numbers{0}, numbers{0}},
		{"Copysign", numbers{0, -1}, numbers{0, 0}, flat},
		{"Copysign", numbers{2, negZero}, numbers{-1, 0}, flat},
		{"Max", numbers{2, 2}, numbers{0.5, 0.5}, flat},
		{"Min", numbers{0, negZero}, numbers{0.5, 0.5}, flat},
		{"Min", numbers{1, inf}, numbers{1, 0}, flat},
		{"Max", numbers{nan, inf}, numbers{0, 1}, flat},
		{"Max", numbers{nan, 1}, numbers{nan, nan}, flat},
		{"Dim", numbers{2, 2}, numbers{0.5, -0.5}, flat},
		{"Hypot", numbers{0, 0}, numbers{0, 0}, flat},
		{"Hypot", numbers{-inf, 1}, numbers{-1, 0}, flat},
		{"Hypot", numbers{0, 2}, numbers{0, 1}, numbers{0.5, 0, 0, 0}},
		{"Atan2", numbers{0, 0}, numbers{0, 0}, flat},
		{"Atan2", numbers{inf, 1}, numbers{0, 0}, flat},
		{"Mod", numbers{1, 0.1}, numbers{1, -9}, flat}, // 1/0.1 rounds up to 10
		{"Mod", numbers{1, inf}, numbers{1, 0}, flat},
		{"Remainder", numbers{1.7e308, 1e308}, numbers{1, -2}, flat},
	} {
		checkPoint(t, test.name, functions[test.name].onVar, test.x, test.grad, test.hess)
	}
}

func TestFlatTailsHaveNoNaN(t *testing.T) {
	for _, name := range []string{"Acosh", "Asinh", "Atan", "Cbrt", "Erf", "Erfc", "J0", "Log", "Log1p", "Pow(-2)", "Sqrt", "Tanh", "Y1"} {
		checkPoint(t, name, functions[name].onVar, numbers{inf}, numbers{0}, numbers{0})
	}
}

func TestNoSlopeOutsideTheDomain(t *testing.T) {
	for name, f := range functions {
		if f.structure != "u uu" || name == "Pow(1)" {
			continue
		}
		for _, x := range []float64{nan, -2.5, -0.5, 0.5, 2.5} {
			if math.IsNaN(f.onFloat(numbers{x})) {
				checkPoint(t, name, f.onVar, numbers{x}, numbers{nan}, nil)
			}
		}
	}
}

func TestExpressionsAtAwkwardPoints(t *testing.T) {
	type vars = []tape.Var
	for _, test := range []struct {
		name          string
		f             tape.Func
		x, grad, hess numbers
	}{
		{"unused root", func(x vars) tape.Var { tape.Sqrt(x[0]).Mul(x[0]); return x[0].Scale(3) }, numbers{0}, numbers{3}, numbers{0}},
		{"one infinite entry", func(x vars) tape.Var { return tape.Sqrt(x[0]).Add(x[1].Scale(2)) },
			numbers{0, 1}, numbers{inf, 2}, numbers{-inf, 0, 0, 0}},
		{"squared norm", func(x vars) tape.Var { h := tape.Hypot(x[0], x[1]); return h.Mul(h) }, numbers{0, 0}, numbers{0, 0}, nil},
		{"x·x", func(x vars) tape.Var { return x[0].Mul(x[0]) }, numbers{5}, numbers{10}, numbers{2}},
		{"x - x", func(x vars) tape.Var { return x[0].Sub(x[0]) }, numbers{5}, numbers{0}, numbers{0}},
		{"x/x", func(x vars) tape.Var { return x[0].Div(x[0]) }, numbers{4}, numbers{0}, numbers{0}},
		{"max(x, x)", func(x vars) tape.Var { return tape.Max(x[0], x[0]) }, numbers{5}, numbers{1}, numbers{0}},
		{"an input", func(x vars) tape.Var { return x[0] }, numbers{3, 4}, numbers{1, 0}, numbers{0, 0, 0, 0}},
		{"a constant", func(vars) tape.Var { return tape.Const(7) }, numbers{3, 4}, numbers{0, 0}, numbers{0, 0, 0, 0}},
		{"overwritten input", func(x vars) tape.Var { x[0] = x[0].Mul(x[1]); return x[0] }, numbers{3, 4}, numbers{4, 3}, numbers{0, 1, 1, 0}},
		{"the loser's NaN slope", func(x vars) tape.Var { return tape.Max(tape.Pow(x[0].Neg(), x[1]), x[1]) },
			numbers{1, 2}, numbers{0, 1}, numbers{0, 0, 0, 0}},
		{"out-of-range scale", func(x vars) tape.Var { return tape.Ldexp(x[0].Scale(0x1p-1000), 1030) }, numbers{1}, numbers{0x1p30}, numbers{0}},
	} {
		checkPoint(t, test.name, test.f, test.x, test.grad, test.hess)
	}
}

// A pending partial is a product formed early, so every operation must let a
// zero win, whether it comes before the infinity or after.
func TestZeroFactorWins(t *testing.T) {
	for name, f := range functions {
		for _, x := range awkwardPoints(f.operands) {
			zeroAfter := func(v []tape.Var) tape.Var { return f.onVar(v).Scale(0) }
			zeroBefore := func(v []tape.Var) tape.Var {
				for i := range v {
					v[i] = tape.Custom2(v[i].Value(), v[i:i+1], numbers{0}, numbers{0})
				}
				return f.onVar(v)
			}
			zeros := make(numbers, len(x)*len(x))
			checkPoint(t, "0·"+name, zeroAfter, x, zeros[:len(x)], zeros)
			checkPoint(t, name+" of a flat function", zeroBefore, x, zeros[:len(x)], zeros)
		}
	}

	zero := tape.Const(0)
	for name, f := range map[string]func(steep, zero tape.Var) tape.Var{
		"Mul":    func(steep, zero tape.Var) tape.Var { return steep.Mul(zero) },
		"Div":    func(steep, zero tape.Var) tape.Var { return zero.Div(steep.AddConst(1)) },
		"Cos":    func(steep, zero tape.Var) tape.Var { return tape.Cos(steep).Mul(zero) },
		"Pow":    func(steep, zero tape.Var) tape.Var { return tape.Pow(steep.AddConst(1), zero).Scale(0) },
		"Dot":    func(steep, zero tape.Var) tape.Var { return tape.Dot([]tape.Var{steep}, []tape.Var{zero}) },
		"Linear": func(steep, _ tape.Var) tape.Var { return tape.Linear(numbers{0}, []tape.Var{steep}) },
	} {
		checkPoint(t, name+" by a constant", func(x []tape.Var) tape.Var { return f(tape.Sqrt(x[0]), zero) }, numbers{0}, numbers{0}, nil)
		checkPoint(t, name+" by a variable", func(x []tape.Var) tape.Var { return f(tape.Sqrt(x[0]), x[1].Scale(0)) }, numbers{0, 0}, numbers{0, 0}, nil)
	}
}
