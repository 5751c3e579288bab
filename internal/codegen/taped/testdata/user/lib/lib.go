// Package lib stands for a user's other packages.
package lib

import (
	"math"

	"github.com/tapefold/tapefold/tape"

	"user/lib/internal/deep"
)

const (
	Gravity         = 9.81
	third           = 1.0 / 3
	two             = 2.0
	shift   float64 = -0.1
)

type mode int

const soft mode = 1

type Point struct{ X, Y float64 }

func (p Point) Norm() float64 { return math.Hypot(p.X, p.Y) }

type Spring struct {
	k, length float64
	mode      mode
}

func NewSpring(k float64) *Spring { return &Spring{k: k, mode: soft} }

func (s *Spring) Stretch(d float64) { s.length += d * s.mode.factor() }

func (s *Spring) Energy() float64 { return s.k * s.length * s.length * (1 / two) }

func (m mode) factor() float64 { return float64(m) + third - shift }

func weight(i int) float64 { return 1 / float64(i+1) }

func Smooth(x []float64) (s float64) {
	for i, v := range x {
		s += weight(i) * deep.Softplus(v) * deep.Softplus(Point{1, 2}.Norm())
	}
	return s
}

var (
	Table  = []float64{1, 2}
	secret = 2.0
)

func Tabulated(v float64) float64 { return Table[1]*v + horner(v, coefficients[1][:]) }

var coefficients = [][3]float64{1: {1, third, -two}}

func horner(v float64, c []float64) (p float64) {
	for _, k := range c {
		p = p*v + k
	}
	return p
}

var adjustable = []float64{1, 2}

func Adjust() { zero(adjustable[1:]) }

func zero(c []float64) { c[0] = 0 }

func Adjusted(v float64) float64 { return horner(v, adjustable) }

func Secret(v float64) float64 { return secret * v }

func Hidden(v float64, n int) float64 { return secret * float64(n) * v * v }

//tapefold:derivative Hidden
func HiddenDerivative(v tape.Var, n int) tape.Var {
	c := secret * float64(n)
	return tape.Custom2(Hidden(v.Value(), n), []tape.Var{v}, []float64{2 * c * v.Value()}, []float64{2 * c})
}

type side int

// The sides are exported, and their type is not.
const (
	Left side = iota
	Right
)

func Bend(v float64, s side) float64 {
	if s == Right {
		return v * v
	}
	return v
}
