package special

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/tapefold/tapefold/tape"
)

// Hypergeo is [mathext.Hypergeo] on tape.Var. A partial in a, b or c is NaN
// where the expansion here and mathext disagree on the value, as they may for
// parameters beyond about 20.
//
//tapefold:derivative mathext.Hypergeo
func Hypergeo(a, b, c, z tape.Var) tape.Var { return rule(hypergeometric).record(a, b, c, z) }

// HypergeoPartials returns [mathext.Hypergeo] and its partials.
func HypergeoPartials(a, b, c, z float64) (value, da, db, dc, dz float64) {
	j := hypergeometric([maxArgs]float64{a, b, c, z}, false)
	return j.value, j.first[0], j.first[1], j.first[2], j.first[3]
}

func hypergeometric(args [maxArgs]float64, curved bool) jet {
	a, b, c, z := args[0], args[1], args[2], args[3]
	j := jet{value: mathext.Hypergeo(a, b, c, z)}
	j.differentiate(func(p [maxArgs]number) number {
		f := gauss{p[0], p[1], p[2]}.checked(z, j.value)
		if i := slices.IndexFunc(p[:], func(x number) bool { return x.E1mag != 0 }); curved {
			j.second[i][3] = f.slope.E1mag
		}
		return f.value
	}, args, 3, curved)

	// Abramowitz and Stegun 15.2.2. A polynomial's derivatives end at a zero factor.
	if a*b != 0 {
		j.first[3] = a * b / c * mathext.Hypergeo(a+1, b+1, c+1, z)
	}
	if factor := a * b * (a + 1) * (b + 1); curved && factor != 0 {
		j.second[3][3] = factor / (c * (c + 1)) * mathext.Hypergeo(a+2, b+2, c+2, z)
	}
	return j
}

// gauss holds the parameters of the hypergeometric equation
//
//	z(1-z)F″ + (c - (a+b+1)z)F′ - abF = 0.
type gauss struct{ a, b, c number }

// A solution is F and F′ at z.
type solution struct {
	z            float64
	value, slope number
}

// checked returns the solution at z, if it has the given value.
func (g gauss) checked(z, value float64) solution {
	if !math.IsNaN(value) && !math.IsInf(value, 0) {
		s := g.at(z)
		if math.Abs(s.value.Real-value) <= 1e-7*(math.Abs(value)+math.Abs(z*s.slope.Real)) {
			return s
		}
	}
	return solution{z, undefined, undefined}
}

// at returns the solution that is 1 at 0, for z below 1. It sums the power series
// as far out as that is safe, and goes on by Taylor steps along the equation.
// The usual transformations would be shorter, but they have poles where
// parameters differ by integers, which is where people start.
func (g gauss) at(z float64) solution {
	s, ok := g.series(max(-0.5, min(z, 0.5)))
	for !ok {
		s, ok = g.series(s.z / 2)
	}
	// A step goes only part of the way to the singular points 0 and 1, and
	// less far for large parameters, so that its terms do not grow and cancel.
	reach := 1 / (2 + (math.Abs(g.a.Real)+math.Abs(g.b.Real)+math.Abs(g.c.Real))/4)
	for steps := 0; s.z != z; steps++ {
		if steps == 1<<16 {
			return solution{z, undefined, undefined}
		}
		h := reach * min(math.Abs(s.z), 1-s.z)
		s = g.step(s, max(s.z-h, min(z, s.z+h)))
	}
	return s
}

// series sums the power series, and reports whether it lost at most three digits.
func (g gauss) series(z float64) (s solution, ok bool) {
	s = solution{z: z, value: one}
	term, largest := one, 1.0
	for n := 0.0; n < maxTerms; n++ {
		slope := mul(term, div(mul(shift(g.a, n), shift(g.b, n)), shift(g.c, n)))
		term = scale(z/(n+1), slope)
		s.value, s.slope = add(s.value, term), add(s.slope, slope)
		largest = max(largest, math.Abs(term.Real))
		if n > -g.c.Real && negligible(term, s.value) && negligible(slope, s.slope) { // terms can grow again near n = -c
			break
		}
	}
	return s, !(largest > 1e3*max(1, math.Abs(s.value.Real)))
}

// step returns the solution at z from its Taylor series about s.z.
func (g gauss) step(s solution, z float64) solution {
	h, p := z-s.z, s.z*(1-s.z)
	q := sub(g.c, scale(s.z, shift(add(g.a, g.b), 1)))
	u, v := s.value, scale(h, s.slope) // two consecutive terms
	value, slope := add(u, v), v
	for n := 0.0; n < maxTerms; n++ {
		next := sub(scale(h/(n+1), mul(u, mul(shift(g.a, n), shift(g.b, n)))), mul(v, shift(q, (1-2*s.z)*n)))
		u, v = v, scale(h/(p*(n+2)), next)
		value, slope = add(value, v), add(slope, scale(n+2, v))
		if negligible(u, value) && negligible(scale(n+2, v), slope) {
			break
		}
	}
	return solution{z, value, scale(1/h, slope)}
}
