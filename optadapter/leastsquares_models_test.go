package optadapter_test

import (
	"math"

	"github.com/tapefold/tapefold/tape"
)

// A nistModel predicts a response from the parameters b and the predictors x.
type nistModel func(b []tape.Var, x []float64) tape.Var

var nistModels = map[string]nistModel{
	"Bennett5": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Mul(tape.Pow(b[1].AddConst(x[0]), tape.Const(-1).Div(b[2])))
	},
	"BoxBOD":   nistSaturation,
	"Chwirut1": nistChwirut,
	"Chwirut2": nistChwirut,
	"DanWood": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Mul(tape.Pow(tape.Const(x[0]), b[1]))
	},
	"ENSO": func(b []tape.Var, x []float64) tape.Var {
		cycle := func(period, c, s tape.Var) tape.Var {
			angle := tape.Const(2 * math.Pi * x[0]).Div(period)
			return c.Mul(tape.Cos(angle)).Add(s.Mul(tape.Sin(angle)))
		}
		return b[0].Add(cycle(tape.Const(12), b[1], b[2])).Add(cycle(b[3], b[4], b[5])).Add(cycle(b[6], b[7], b[8]))
	},
	"Eckerle4": func(b []tape.Var, x []float64) tape.Var {
		z := b[2].AddConst(-x[0]).Div(b[1])
		return b[0].Div(b[1]).Mul(tape.Exp(z.Mul(z).Scale(-0.5)))
	},
	"Gauss1":   nistGauss,
	"Gauss2":   nistGauss,
	"Gauss3":   nistGauss,
	"Hahn1":    nistRational,
	"Kirby2":   nistRational,
	"Lanczos1": nistLanczos,
	"Lanczos2": nistLanczos,
	"Lanczos3": nistLanczos,
	"MGH09": func(b []tape.Var, x []float64) tape.Var {
		t := x[0]
		return b[0].Mul(b[1].Scale(t).AddConst(t * t)).Div(b[2].Scale(t).Add(b[3]).AddConst(t * t))
	},
	"MGH10": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Mul(tape.Exp(b[1].Div(b[2].AddConst(x[0]))))
	},
	"MGH17": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Add(nistDecay(b[1], b[3], x[0])).Add(nistDecay(b[2], b[4], x[0]))
	},
	"Misra1a": nistSaturation,
	"Misra1b": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Sub(b[0].Mul(tape.Pow(b[1].Scale(x[0]/2).AddConst(1), tape.Const(-2))))
	},
	"Misra1c": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Sub(b[0].Div(tape.Sqrt(b[1].Scale(2 * x[0]).AddConst(1))))
	},
	"Misra1d": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Mul(b[1]).Scale(x[0]).Div(b[1].Scale(x[0]).AddConst(1))
	},
	"Nelson": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Sub(nistDecay(b[1], b[2], x[1]).Scale(x[0]))
	},
	"Rat42": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Div(tape.Exp(b[1].Sub(b[2].Scale(x[0]))).AddConst(1))
	},
	"Rat43": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Div(tape.Pow(tape.Exp(b[1].Sub(b[2].Scale(x[0]))).AddConst(1), tape.Const(1).Div(b[3])))
	},
	"Roszman1": func(b []tape.Var, x []float64) tape.Var {
		return b[0].Sub(b[1].Scale(x[0])).Sub(tape.Atan(b[2].Div(b[3].Neg().AddConst(x[0]))).Scale(1 / math.Pi))
	},
	"Thurber": nistRational,
}

func nistDecay(size, rate tape.Var, t float64) tape.Var { return size.Mul(tape.Exp(rate.Scale(-t))) }

func nistSaturation(b []tape.Var, x []float64) tape.Var { return b[0].Sub(nistDecay(b[0], b[1], x[0])) }

func nistChwirut(b []tape.Var, x []float64) tape.Var {
	return tape.Exp(b[0].Scale(-x[0])).Div(b[1].Add(b[2].Scale(x[0])))
}

func nistGauss(b []tape.Var, x []float64) tape.Var {
	peak := func(height, centre, width tape.Var) tape.Var {
		z := centre.AddConst(-x[0]).Div(width)
		return nistDecay(height, z.Mul(z), 1)
	}
	return nistDecay(b[0], b[1], x[0]).Add(peak(b[2], b[3], b[4])).Add(peak(b[5], b[6], b[7]))
}

func nistLanczos(b []tape.Var, x []float64) tape.Var {
	return nistDecay(b[0], b[1], x[0]).Add(nistDecay(b[2], b[3], x[0])).Add(nistDecay(b[4], b[5], x[0]))
}

// nistRational is a ratio of two polynomials of equal degree, the lower one with
// a constant term of 1.
func nistRational(b []tape.Var, x []float64) tape.Var {
	degree, t := len(b)/2, x[0]
	powers := []float64{1, t, t * t, t * t * t}[:degree+1]
	return tape.Linear(powers, b[:degree+1]).Div(tape.Linear(powers[1:], b[degree+1:]).AddConst(1))
}
