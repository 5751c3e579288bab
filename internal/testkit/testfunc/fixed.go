package testfunc

import (
	"math"

	"github.com/tapefold/tapefold/tape"
)

// This file has the problems with a fixed number of variables.

func beale(x []tape.Var) tape.Var {
	target := [...]float64{1: 1.5, 2.25, 2.625}
	power := tape.Const(1)
	return squaresOf(3, func(i int) tape.Var {
		power = power.Mul(x[1])
		return x[0].Mul(power.AddConst(-1)).AddConst(target[i])
	})
}

// biggs fits a sum of decaying exponentials. Its five forms free more and more
// of the rates and weights; the last two have a third term.
func biggs(x []tape.Var) tape.Var {
	rate := []tape.Var{x[0], x[1]}
	weight := []tape.Var{tape.Const(1), tape.Const(-5), tape.Const(3)}
	samples := 10
	switch n := len(x); {
	case n == 3:
		weight[1] = x[2].Neg()
	case n >= 4:
		weight[0], weight[1] = x[2], x[3].Neg()
	}
	if len(x) >= 5 {
		rate, samples = append(rate, x[4]), 11
	}
	if len(x) == 6 {
		weight[2], samples = x[5], 13
	}
	trueRate, trueWeight := [...]float64{1, 10, 4}, [...]float64{1, -5, 3}
	return squaresOf(samples, func(i int) tape.Var {
		t := float64(i) / 10
		var r tape.Var
		for k := range rate {
			r = r.Add(weight[k].Mul(decay(rate[k], t))).AddConst(-trueWeight[k] * math.Exp(-trueRate[k]*t))
		}
		return r
	})
}

func decay(rate tape.Var, t float64) tape.Var { return tape.Exp(rate.Scale(-t)) }

func box3D(x []tape.Var) tape.Var {
	return squaresOf(10, func(i int) tape.Var {
		t := float64(i) / 10
		return decay(x[0], t).Sub(decay(x[1], t)).Add(x[2].Scale(math.Exp(-10*t) - math.Exp(-t)))
	})
}

func braninHoo(x []tape.Var) tape.Var {
	u := x[0].Scale(1 / math.Pi)
	valley := x[1].Add(u.Mul(u.Scale(-5.1 / 4).AddConst(5))).AddConst(-6)
	return square(valley).Add(tape.Cos(x[0]).Scale(10 - 10/(8*math.Pi))).AddConst(10)
}

func brownAndDennis(x []tape.Var) tape.Var {
	return squaresOf(20, func(i int) tape.Var {
		t := float64(i) / 5
		sin, cos := math.Sincos(t)
		return squares(
			tape.Linear([]float64{1, t}, x[:2]).AddConst(-math.Exp(t)),
			tape.Linear([]float64{1, sin}, x[2:]).AddConst(-cos),
		)
	})
}

func brownBadlyScaled(x []tape.Var) tape.Var {
	return squares(x[0].AddConst(-1e6), x[1].AddConst(-2e-6), x[0].Mul(x[1]).AddConst(-2))
}

// gaussian fits a bell to a four-digit table of the normal density.
func gaussian(x []tape.Var) tape.Var {
	return squaresOf(15, func(i int) tape.Var {
		t := float64(8-i) / 2
		density := math.Round(1e4*math.Exp(-t*t/2)/math.Sqrt(2*math.Pi)) / 1e4
		return x[0].Mul(decay(x[1].Mul(square(x[2].AddConst(-t))), 0.5)).AddConst(-density)
	})
}

func gulf(x []tape.Var) tape.Var {
	return squaresOf(99, func(i int) tape.Var {
		t := float64(i) / 100
		y := 25 + math.Cbrt(2500*math.Log(t)*math.Log(t))
		return decay(tape.Pow(tape.Abs(x[1].AddConst(-y)), x[2]).Div(x[0]), 1).AddConst(-t)
	})
}

func helicalValley(x []tape.Var) tape.Var {
	turns := tape.Atan2(x[1], x[0]).Scale(1 / (2 * math.Pi))
	if turns.Value() < -0.25 { // The cut lies along the negative x[1] axis.
		turns = turns.AddConst(1)
	}
	return squares(x[2].Sub(turns.Scale(10)), tape.Hypot(x[0], x[1]).AddConst(-1)).Scale(100).Add(square(x[2]))
}

func powellBadlyScaled(x []tape.Var) tape.Var {
	return squares(x[0].Mul(x[1]).Scale(1e4).AddConst(-1), decay(x[0], 1).Add(decay(x[1], 1)).AddConst(-1.0001))
}

func wood(x []tape.Var) tape.Var {
	return tape.Linear([]float64{100, 1, 90, 1, 10, 0.1}, []tape.Var{
		square(x[1].Sub(square(x[0]))), square(x[0].AddConst(-1)),
		square(x[3].Sub(square(x[2]))), square(x[2].AddConst(-1)),
		square(x[1].Add(x[3]).AddConst(-2)), square(x[1].Sub(x[3])),
	})
}

// The rest test line searches; they are from Moré and Thuente (1994).

func concaveRight(x []tape.Var) tape.Var { return x[0].Neg().Div(square(x[0]).AddConst(2)) }

func concaveLeft(x []tape.Var) tape.Var {
	u := x[0].AddConst(0.004)
	return tape.Pow(u, tape.Const(5)).Sub(tape.Pow(u, tape.Const(4)).Scale(2))
}

// plassmann is a rounded |x - 1| with a ripple on it.
func plassmann(x []tape.Var) tape.Var {
	const beta, frequency = plassmannBeta, plassmannL * math.Pi / 2
	vee := tape.Abs(x[0].AddConst(-1))
	if vee.Value() < beta {
		vee = square(x[0].AddConst(-1)).Scale(1 / (2 * beta)).AddConst(beta / 2)
	}
	return vee.Add(tape.Sin(x[0].Scale(frequency)).Scale((1 - beta) / frequency))
}

func yanaiOzawaKaneko(x []tape.Var) tape.Var {
	gamma := func(beta float64) float64 { return math.Hypot(1, beta) - beta }
	return tape.Hypot(x[0].AddConst(-1), tape.Const(yanaiBeta2)).Scale(gamma(yanaiBeta1)).
		Add(tape.Hypot(x[0], tape.Const(yanaiBeta1)).Scale(gamma(yanaiBeta2)))
}
