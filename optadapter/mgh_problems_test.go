package optadapter_test

import (
	"math"
	"slices"

	"github.com/tapefold/tapefold/tape"
)

// An mghProblem is one of the 35 sums of squares in Moré, Garbow and Hillstrom,
// "Testing unconstrained optimization software", ACM TOMS 7(1), 1981, which is also
// the source of the measurements here.
type mghProblem struct {
	name     string
	m        int
	start    []float64
	least    float64 // the cost that the customary start leads to
	residual func(i int, x []tape.Var) tape.Var
}

func (p mghProblem) residuals(r, x []tape.Var) {
	for i := range r {
		r[i] = p.residual(i, x)
	}
}

func (p mghProblem) cost(x []tape.Var) tape.Var {
	r := make([]tape.Var, p.m)
	p.residuals(r, x)
	return tape.Dot(r, r)
}

func findMGH(name string) mghProblem {
	return mghProblems[slices.IndexFunc(mghProblems, func(p mghProblem) bool { return p.name == name })]
}

func sq(v tape.Var) tape.Var   { return v.Mul(v) }
func cube(v tape.Var) tape.Var { return v.Mul(v).Mul(v) }

// fall is exp(-t·k).
func fall(t float64, k tape.Var) tape.Var { return tape.Exp(k.Scale(-t)) }

// padded returns x[i], or 0 beyond either end.
func padded(x []tape.Var, i int) tape.Var {
	if i < 0 || i >= len(x) {
		return tape.Const(0)
	}
	return x[i]
}

func sumOver(n int, term func(j int) tape.Var) tape.Var {
	sum := tape.Const(0)
	for j := range n {
		sum = sum.Add(term(j))
	}
	return sum
}

// tabulate returns f(1), ..., f(n).
func tabulate(n int, f func(j float64) float64) (x []float64) {
	for j := range n {
		x = append(x, f(float64(j+1)))
	}
	return x
}

func repeat(n int, x ...float64) []float64 { return slices.Repeat(x, n) }

func rosenbrockResidual(i int, x []tape.Var) tape.Var {
	if i%2 == 0 {
		return x[i+1].Sub(sq(x[i])).Scale(10)
	}
	return x[i-1].AddConst(-1)
}

func powellResidual(i int, x []tape.Var) tape.Var {
	x = x[i/4*4:]
	return []tape.Var{
		x[0].Add(x[1].Scale(10)), x[2].Sub(x[3]).Scale(math.Sqrt(5)),
		sq(x[1].Sub(x[2].Scale(2))), sq(x[0].Sub(x[3])).Scale(math.Sqrt(10)),
	}[i%4]
}

var (
	bardY     = []float64{0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.10, 4.39}
	gaussianY = []float64{0.0009, 0.0044, 0.0175, 0.0540, 0.1295, 0.2420, 0.3521, 0.3989}
	meyerY    = []float64{34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872}
	kowalikY  = []float64{0.1957, 0.1947, 0.1735, 0.1600, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246}
	kowalikU  = []float64{4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625}
	osborne1Y = []float64{
		0.844, 0.908, 0.932, 0.936, 0.925, 0.908, 0.881, 0.850, 0.818, 0.784, 0.751, 0.718, 0.685, 0.658, 0.628, 0.603, 0.580,
		0.558, 0.538, 0.522, 0.506, 0.490, 0.478, 0.467, 0.457, 0.448, 0.438, 0.431, 0.424, 0.420, 0.414, 0.411, 0.406,
	}
	osborne2Y = []float64{
		1.366, 1.191, 1.112, 1.013, 0.991, 0.885, 0.831, 0.847, 0.786, 0.725, 0.746, 0.679, 0.608, 0.655, 0.616, 0.606, 0.602,
		0.626, 0.651, 0.724, 0.649, 0.649, 0.694, 0.644, 0.624, 0.661, 0.612, 0.558, 0.533, 0.495, 0.500, 0.423, 0.395, 0.375,
		0.372, 0.391, 0.396, 0.405, 0.428, 0.429, 0.523, 0.562, 0.607, 0.653, 0.672, 0.708, 0.633, 0.668, 0.645, 0.632, 0.591,
		0.559, 0.597, 0.625, 0.739, 0.710, 0.729, 0.720, 0.636, 0.581, 0.428, 0.292, 0.162, 0.098, 0.054,
	}
)

var mghProblems = []mghProblem{
	{"Rosenbrock", 2, []float64{-1.2, 1}, 0, rosenbrockResidual},
	{"FreudensteinRoth", 2, []float64{0.5, -2}, 48.9842, func(i int, x []tape.Var) tape.Var {
		c := [][]float64{{-13, 1, -2, 5, -1}, {-29, 1, -14, 1, 1}}[i]
		return tape.Linear(c, []tape.Var{tape.Const(1), x[0], x[1], sq(x[1]), cube(x[1])})
	}},
	{"PowellBadlyScaled", 2, []float64{0, 1}, 0, func(i int, x []tape.Var) tape.Var {
		return []tape.Var{x[0].Mul(x[1]).Scale(1e4).AddConst(-1), fall(1, x[0]).Add(fall(1, x[1])).AddConst(-1.0001)}[i]
	}},
	{"BrownBadlyScaled", 3, []float64{1, 1}, 0, func(i int, x []tape.Var) tape.Var {
		return []tape.Var{x[0].AddConst(-1e6), x[1].AddConst(-2e-6), x[0].Mul(x[1]).AddConst(-2)}[i]
	}},
	{"Beale", 3, []float64{1, 1}, 0, func(i int, x []tape.Var) tape.Var {
		power := []tape.Var{x[1], sq(x[1]), cube(x[1])}[i]
		return x[0].Mul(power.AddConst(-1)).AddConst([]float64{1.5, 2.25, 2.625}[i])
	}},
	{"JennrichSampson", 10, []float64{0.3, 0.4}, 124.362, func(i int, x []tape.Var) tape.Var {
		t := float64(i + 1)
		return fall(-t, x[0]).Add(fall(-t, x[1])).AddConst(-2 - 2*t)
	}},
	{"HelicalValley", 3, []float64{-1, 0, 0}, 0, func(i int, x []tape.Var) tape.Var {
		turns := tape.Atan(x[1].Div(x[0])).Scale(0.5 / math.Pi)
		if x[0].Value() < 0 {
			turns = turns.AddConst(0.5)
		}
		return []tape.Var{x[2].Sub(turns.Scale(10)).Scale(10), tape.Hypot(x[0], x[1]).AddConst(-1).Scale(10), x[2]}[i]
	}},
	{"Bard", 15, []float64{1, 1, 1}, 8.21487e-3, func(i int, x []tape.Var) tape.Var {
		u, v := float64(i+1), float64(15-i)
		return x[0].Add(tape.Const(u).Div(x[1].Scale(v).Add(x[2].Scale(min(u, v))))).AddConst(-bardY[i])
	}},
	{"Gaussian", 15, []float64{0.4, 1, 0}, 1.12793e-8, func(i int, x []tape.Var) tape.Var {
		return x[0].Mul(fall(0.5, x[1].Mul(sq(x[2].AddConst(float64(i-7)/2))))).AddConst(-gaussianY[min(i, 14-i)])
	}},
	{"Meyer", 16, []float64{0.02, 4000, 250}, 87.9458, func(i int, x []tape.Var) tape.Var {
		return x[0].Mul(tape.Exp(x[1].Div(x[2].AddConst(float64(50 + 5*i))))).AddConst(-meyerY[i])
	}},
	{"Gulf", 10, []float64{5, 2.5, 0.15}, 0, func(i int, x []tape.Var) tape.Var {
		t := float64(i+1) / 100
		y := 25 + math.Pow(-50*math.Log(t), 2.0/3)
		return fall(1, tape.Pow(tape.Abs(x[1].AddConst(-y)), x[2]).Div(x[0])).AddConst(-t)
	}},
	{"Box", 10, []float64{0, 10, 20}, 0, func(i int, x []tape.Var) tape.Var {
		t := float64(i+1) / 10
		return fall(t, x[0]).Sub(fall(t, x[1])).Sub(x[2].Scale(math.Exp(-t) - math.Exp(-10*t)))
	}},
	{"PowellSingular", 4, []float64{3, -1, 0, 1}, 0, powellResidual},
	{"Wood", 6, []float64{-3, -1, -3, -1}, 0, func(i int, x []tape.Var) tape.Var {
		return []tape.Var{
			x[1].Sub(sq(x[0])).Scale(10), x[0].AddConst(-1), x[3].Sub(sq(x[2])).Scale(math.Sqrt(90)), x[2].AddConst(-1),
			x[1].Add(x[3]).AddConst(-2).Scale(math.Sqrt(10)), x[1].Sub(x[3]).Scale(math.Sqrt(0.1)),
		}[i]
	}},
	{"KowalikOsborne", 11, []float64{0.25, 0.39, 0.415, 0.39}, 3.07505e-4, func(i int, x []tape.Var) tape.Var {
		u := kowalikU[i]
		return x[0].Mul(x[1].Scale(u).AddConst(u * u)).Div(x[2].Scale(u).Add(x[3]).AddConst(u * u)).AddConst(-kowalikY[i])
	}},
	{"BrownDennis", 20, []float64{25, 5, -5, -1}, 85822.2, func(i int, x []tape.Var) tape.Var {
		t := float64(i+1) / 5
		return sq(x[0].Add(x[1].Scale(t)).AddConst(-math.Exp(t))).Add(sq(x[2].Add(x[3].Scale(math.Sin(t))).AddConst(-math.Cos(t))))
	}},
	{"Osborne1", 33, []float64{0.5, 1.5, -1, 0.01, 0.02}, 5.46489e-5, func(i int, x []tape.Var) tape.Var {
		t := float64(10 * i)
		return x[0].Add(x[1].Mul(fall(t, x[3]))).Add(x[2].Mul(fall(t, x[4]))).AddConst(-osborne1Y[i])
	}},
	{"BiggsEXP6", 13, []float64{1, 2, 1, 1, 1, 1}, 5.65565e-3, func(i int, x []tape.Var) tape.Var {
		t := float64(i+1) / 10
		y := math.Exp(-t) - 5*math.Exp(-10*t) + 3*math.Exp(-4*t)
		return x[2].Mul(fall(t, x[0])).Sub(x[3].Mul(fall(t, x[1]))).Add(x[5].Mul(fall(t, x[4]))).AddConst(-y)
	}},
	{"Osborne2", 65, []float64{1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5}, 4.01377e-2, func(i int, x []tape.Var) tape.Var {
		t := float64(i) / 10
		peaks := sumOver(3, func(j int) tape.Var { return x[1+j].Mul(fall(1, sq(x[8+j].AddConst(-t)).Mul(x[5+j]))) })
		return x[0].Mul(fall(t, x[4])).Add(peaks).AddConst(-osborne2Y[i])
	}},
	{"Watson", 31, repeat(6, 0), 2.28767e-3, func(i int, x []tape.Var) tape.Var {
		if i >= 29 {
			return []tape.Var{x[0], x[1].Sub(sq(x[0])).AddConst(-1)}[i-29]
		}
		var value, slope tape.Var
		for _, c := range slices.Backward(x) {
			value, slope = value.Scale(float64(i+1)/29).Add(c), slope.Scale(float64(i+1)/29).Add(value)
		}
		return slope.Sub(sq(value)).AddConst(-1)
	}},
	{"ExtendedRosenbrock", 10, repeat(5, -1.2, 1), 0, rosenbrockResidual},
	{"ExtendedPowell", 12, repeat(3, 3, -1, 0, 1), 0, powellResidual},
	{"Penalty1", 5, []float64{1, 2, 3, 4}, 2.24997e-5, func(i int, x []tape.Var) tape.Var {
		if i == len(x) {
			return tape.Dot(x, x).AddConst(-0.25)
		}
		return x[i].AddConst(-1).Scale(math.Sqrt(1e-5))
	}},
	{"Penalty2", 8, repeat(4, 0.5), 9.37629e-6, func(i int, x []tape.Var) tape.Var {
		switch n, t := len(x), float64(i); {
		case i == 0:
			return x[0].AddConst(-0.2)
		case i < n:
			return fall(-0.1, x[i]).Add(fall(-0.1, x[i-1])).AddConst(-math.Exp((t+1)/10) - math.Exp(t/10)).Scale(math.Sqrt(1e-5))
		case i < 2*n-1:
			return fall(-0.1, x[i-n+1]).AddConst(-math.Exp(-0.1)).Scale(math.Sqrt(1e-5))
		}
		return sumOver(len(x), func(j int) tape.Var { return sq(x[j]).Scale(float64(len(x) - j)) }).AddConst(-1)
	}},
	{"VariablyDimensioned", 12, tabulate(10, func(j float64) float64 { return 1 - j/10 }), 0, func(i int, x []tape.Var) tape.Var {
		if i < len(x) {
			return x[i].AddConst(-1)
		}
		sum := sumOver(len(x), func(j int) tape.Var { return x[j].AddConst(-1).Scale(float64(j + 1)) })
		return []tape.Var{sum, sq(sum)}[i-len(x)]
	}},
	{"Trigonometric", 10, repeat(10, 0.1), 2.79506e-5, func(i int, x []tape.Var) tape.Var {
		versine := func(j int) tape.Var { return tape.Cos(x[j]).Neg().AddConst(1) }
		return sumOver(len(x), versine).Add(versine(i).Scale(float64(i + 1))).Sub(tape.Sin(x[i]))
	}},
	{"BrownAlmostLinear", 10, repeat(10, 0.5), 0, func(i int, x []tape.Var) tape.Var {
		if i < len(x)-1 {
			return x[i].Add(tape.Sum(x)).AddConst(-float64(len(x) + 1))
		}
		product := tape.Const(1)
		for _, v := range x {
			product = product.Mul(v)
		}
		return product.AddConst(-1)
	}},
	{"DiscreteBoundary", 10, tabulate(10, func(j float64) float64 { return j / 11 * (j/11 - 1) }), 0, func(i int, x []tape.Var) tape.Var {
		return x[i].Scale(2).Sub(padded(x, i-1)).Sub(padded(x, i+1)).Add(cube(x[i].AddConst(float64(i+12) / 11)).Scale(0.5 / 121))
	}},
	{"DiscreteIntegral", 10, tabulate(10, func(j float64) float64 { return j / 11 * (j/11 - 1) }), 0, func(i int, x []tape.Var) tape.Var {
		return x[i].Add(sumOver(len(x), func(j int) tape.Var {
			s, t := float64(i+1)/11, float64(j+1)/11
			return cube(x[j].AddConst(t + 1)).Scale(min(s, t) * (1 - max(s, t)) / 22)
		}))
	}},
	{"BroydenTridiagonal", 10, repeat(10, -1), 0, func(i int, x []tape.Var) tape.Var {
		return x[i].Scale(-2).AddConst(3).Mul(x[i]).Sub(padded(x, i-1)).Sub(padded(x, i+1).Scale(2)).AddConst(1)
	}},
	{"BroydenBanded", 10, repeat(10, -1), 0, func(i int, x []tape.Var) tape.Var {
		term := func(j int) tape.Var { return padded(x, j).Mul(padded(x, j).AddConst(1)) }
		below := sumOver(5, func(k int) tape.Var { return term(i - 1 - k) })
		return x[i].Scale(2).Add(cube(x[i]).Scale(5)).AddConst(1).Sub(below).Sub(term(i + 1))
	}},
	{"LinearFullRank", 10, repeat(5, 1), 5, func(i int, x []tape.Var) tape.Var {
		return padded(x, i).Sub(tape.Sum(x).Scale(0.2)).AddConst(-1)
	}},
	{"LinearRank1", 10, repeat(5, 1), 90.0 / 42, func(i int, x []tape.Var) tape.Var {
		return tape.Linear([]float64{1, 2, 3, 4, 5}, x).Scale(float64(i + 1)).AddConst(-1)
	}},
	{"LinearZeroColumns", 10, repeat(5, 1), 124.0 / 34, func(i int, x []tape.Var) tape.Var {
		return tape.Linear([]float64{2, 3, 4}, x[1:4]).Scale(float64(i % 9)).AddConst(-1)
	}},
	{"Chebyquad", 8, tabulate(8, func(j float64) float64 { return j / 9 }), 3.51687e-3, func(i int, x []tape.Var) tape.Var {
		mean := sumOver(len(x), func(j int) tape.Var {
			u := x[j].Scale(2).AddConst(-1)
			previous, chebyshev := tape.Const(1), u
			for range i {
				previous, chebyshev = chebyshev, u.Mul(chebyshev).Scale(2).Sub(previous)
			}
			return chebyshev.Scale(1 / float64(len(x)))
		})
		if i%2 == 0 {
			return mean
		}
		return mean.AddConst(1 / float64(i*i+2*i))
	}},
}
