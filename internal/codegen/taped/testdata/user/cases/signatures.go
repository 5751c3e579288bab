package cases

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// These are the forms that a differentiated function itself can have.

func Residuals(y, x []float64) {
	y[0] = x[0] * x[1]
	y[1] = 3
}

func Rate(dy []float64, t float64, y []float64) { dy[0] = t * y[0] * y[0] }

func Weighted(n int, x, weights []float64, scale float64) (float64, error) {
	if n > 9 {
		weights = x
	}
	scale *= x[0]
	return scale * x[1] * weights[n], nil
}

func Generic[T ~float64](x []T) T { return x[0] * x[0] }

type Params struct {
	A, B float64
	N    int
}

func ByParams(t float64, p Params, unused []float64) float64 {
	return p.A * math.Exp(p.B*t) * float64(p.N)
}

func (p Params) Own(t float64) float64 { return p.A * p.B * t }

func Structured(n int, p *Params) float64 { return p.A * p.B * p.B }

func Stepped(x []float64, rhs func(dy, y []float64, t float64)) float64 {
	dy := make([]float64, 1)
	rhs(dy, x, 2)
	return dy[0]
}

func Applied(x []float64, f func(float64) float64) float64 { return f(x[0]) * x[1] }

// A Model keeps its state and its scratch space in its fields.
type Model struct {
	Data, Scratch []float64
	Work          *mat.VecDense
	Rate          float64
	Counter       Counter
}

type Counter struct{ N int }

func (c *Counter) add() { c.N++ }

func (m *Model) Cost(x []float64) float64 {
	m.Counter.add()
	m.Rate = x[0] * x[1]
	m.fill()
	m.Work.SetVec(0, m.Scratch[0]*x[0])
	return m.Work.AtVec(0) + m.Scratch[1]
}

func (m *Model) fill() {
	for i, d := range m.Data {
		m.Scratch[i] = d * m.Rate
	}
}

func (m Model) Plain(x []float64) float64 { return m.Data[1] * x[0] * x[0] }

func Panics(x []float64) float64 {
	s := x[0]*x[1] + x[1]*x[0]*x[0]
	return s * reach(x)
}

func reach(x []float64) float64 {
	s := x[0]
	s += x[0]*x[1] + x[1]*x[len(x)] // out of range
	return s
}

// These meet infinite partials, or record a known number of rows.

func UnusedRoot(x []float64) float64 {
	_ = math.Sqrt(x[0]*x[1] + x[0])
	return 3 * x[0]
}

func OneInfinite(x []float64) float64 { return math.Sqrt(x[0]+0*x[1]) + 2*x[1] }

func ZeroTimesRoot(x []float64) float64 { return x[0]*math.Sqrt(x[0]*x[1]+x[0]) + x[1] }

func NormSquared(x []float64) float64 {
	r := math.Sqrt(x[0]*x[0] + x[1]*x[1])
	return r*r + math.Hypot(x[0], x[1])*math.Hypot(x[0], x[1])
}

func Powers(x []float64) float64 {
	return math.Pow(x[0], 1.5) + math.Pow(x[0], 0) + math.Pow(x[1]-4, 2)
}

func Kinks(x []float64) float64 { return math.Abs(x[0]) + max(x[0], x[1]-1) + math.Tanh(800*x[1]) }

func Saturated(x []float64) float64 { return x[0] + 1/(1+math.Exp(800*x[1]+x[0]))*x[0] }

func Stencil(x []float64, steps int) float64 {
	s := x[0]
	for range steps {
		s = s*s/9 + 0.25*(x[1]-2*s+x[2])*math.Sin(s*x[3]) - x[4]*x[5]/(2+x[6]*x[6])
	}
	return s
}
