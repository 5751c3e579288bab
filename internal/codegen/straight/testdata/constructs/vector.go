package constructs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tapefold/tapefold/internal/codegen/straight/testdata/constructs/units"
)

// Every kernel here has three inputs and three outputs.

func Loops(y, x []float64) {
	var a [3][3]float64
	for i := range a {
		for j := 2; j >= 0; j-- {
			if i == j {
				continue
			}
			a[i][j] = x[i] * x[j] / float64(int(1)<<j)
		}
	}
	clear(y[:3])
rows:
	for i, row := range a {
		for j, v := range row {
			if i+j == 3 {
				continue rows
			}
			y[i] += v * x[(j+1)%3]
		}
	}
}

func Branches(y, x []float64) {
	a, b := x[0], x[1]
	if a > b {
		a, b = b*x[2], math.Exp(a)
	}
	switch {
	case a < 0 && b > 0.5 || x[2] > 1:
		y[0] = a * b
	case a < 0:
		y[0] = 4
		b *= b
	default:
		y[0] = math.Sin(a)
	}
	y[1], y[2] = limit(a, b), x[2]
	if x[2] < 0 {
		return
	}
	y[2] *= y[0]
}

func limit(a, b float64) (phi float64) {
	if a*b <= 0 {
		return
	}
	return 2 * a * b / (a + b)
}

func Iteration(y, x []float64) {
	square := 1 + x[0]*x[0]
	root := square
	for range 8 {
		step := (root - square/root) / 2
		if root -= step; math.Abs(step) < 1e-12 {
			break
		}
	}
	y[0], y[1], y[2] = root, root*x[1], x[2]
}

func Slices(y, x []float64) {
	work := append(make([]float64, 0, 2), x[:2]...)
	alias := work[1:]
	alias[0] *= x[2]
	work = append(work, min(x[0], x[1], 0.3), max(x[1], x[2]))
	alias[0] = 0
	work[1] += slices.Clone(x[:3])[2] * floats.Dot(x[:2], x[1:3]) * floats.Sum(x[:3])
	other := slices.Clone(work)
	slices.Reverse(other)
	copy(y[:3], other)
	(*[3]float64)(y)[0] += work[0]
}

type shape interface{ area() float64 }

type disc struct{ r float64 }

func (d disc) area() float64   { return math.Pi * d.r * d.r }
func (d *disc) grow(f float64) { d.r *= f }

func power[T ~float64](x T, n int) T {
	if n == 0 {
		return 1
	}
	return x * power(x, n-1)
}

func Calls(y, x []float64) {
	d := disc{x[0]}
	grow := d.grow
	grow(x[1])
	var s shape = d
	total := 0.0
	add := func(f func(float64) float64, v float64) { total += f(v) }
	add(math.Cos, x[2])
	add(func(v float64) float64 { return power(v, 5) }, x[1])
	y[0], y[1], y[2] = s.area(), total, units.Pressure(units.Kelvin(x[0]), 3+x[2])
}

func Geometry(y, x []float64) {
	v := r3.Vec{X: x[0], Y: x[1], Z: x[2]}
	v = r3.Cross(r3.Unit(v), r3.Vec{X: 1, Y: x[0], Z: 2})
	y[0], y[1], y[2] = v.X, v.Y, v.Z
}

var table = []float64{1, 4, 9, 16, 25, 36, 49}

func Table(y, x []float64) {
	whole, fraction := math.Modf(x[0] + 3)
	i := int(whole)
	y[0] = table[i] + fraction*(table[i+1]-table[i])
	y[1] = math.Floor(x[1]) * x[2] * float64(uint(1)<<i)
	y[2] = -x[1] - -2
}

// Names has parameters and variables that shadow what generated code uses.
func Names(jac, len []float64) {
	float64, probe, d1, v1 := len[0], len[1], len[2], abs(len[0])
	clear := float64 * probe * d1
	jac[0], jac[1], jac[2] = clear*v1, clear*clear, clear+table[1]
}

func abs(table float64) float64 { return math.Abs(table) }
