package leastsq

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/sparse"
)

// A point is a value of the parameters, with its residuals.
type point struct {
	x, residuals []float64
	roots        []float64 // of the residuals' losses
	norm         float64   // of roots; +Inf if any is not finite
}

func newPoint(m, n int) *point {
	return &point{x: make([]float64, n), residuals: make([]float64, m), roots: make([]float64, m)}
}

// weigh sets the roots and their norm from the residuals.
func (p *point) weigh(loss Loss, scale float64) {
	copy(p.roots, p.residuals)
	if loss != Squares {
		for i, r := range p.residuals {
			p.roots[i] = scale * loss.root(r/scale)
		}
	}
	p.norm = vec.Norm(p.roots)
	if math.IsNaN(p.norm) {
		p.norm = math.Inf(1)
	}
}

// linear is the problem of one iteration, free of units: minimise ‖b - a·z‖.
// The columns of a have norm 1 or 0. For Squares, b is minus the residuals over
// their norm. The step z moves parameter j by z[j]·‖roots‖/norms[j].
type linear struct {
	a       *sparse.CSR
	rows    []float64 // what the loss multiplies each row of the Jacobian by
	norms   []float64 // of the Jacobian's columns, after that
	b       []float64
	descent []float64  // aᵀb: the cosines between b and the columns
	free    []bool     // the parameters that may move
	extra   *mat.Dense // nil, or more rows of a, for which b is 0: see secant
	weights []float64  // the trust region bounds the norm of weights∘z
}

// setMatrix sets a and norms from the Jacobian and rows. It ignores the
// columns that skip accepts.
func (l *linear) setMatrix(jacobian *sparse.CSR, skip func(j int) bool) {
	if l.a == nil || !l.a.Pattern().Equal(jacobian.Pattern()) {
		l.a = jacobian.Clone()
	}
	rowPtr, col, val := l.a.Arrays()
	_, _, from := jacobian.Arrays()
	largest := make([]float64, len(l.norms))
	for i, by := range l.rows {
		for k := rowPtr[i]; k < rowPtr[i+1]; k++ {
			val[k] = by * from[k]
			if skip(col[k]) {
				val[k] = 0
			} else if v := math.Abs(val[k]); v > largest[col[k]] {
				largest[col[k]] = v
			}
		}
	}
	clear(l.norms)
	for k, j := range col {
		if val[k] != 0 {
			val[k] /= largest[j]
			l.norms[j] += val[k] * val[k]
		}
	}
	for j, sum := range l.norms {
		l.norms[j] = math.Sqrt(sum)
	}
	for k, j := range col {
		if val[k] != 0 {
			val[k] /= l.norms[j]
		}
	}
	floats.Mul(l.norms, largest)
}

// length returns the size of the step z, as the trust region measures it.
func (l *linear) length(z []float64) float64 {
	return vec.Norm(floats.MulTo(make([]float64, len(z)), l.weights, z))
}

// gain returns ‖b‖² - ‖b - change‖², without the cancellation.
func gain(b, change []float64) float64 {
	sum := 0.0
	for i, c := range change {
		sum += c * (2*b[i] - c)
	}
	return sum
}

// steepest returns the largest cosine between b and a free column.
func (l *linear) steepest() float64 {
	largest := 0.0
	for j, cosine := range l.descent {
		if l.free[j] {
			largest = max(largest, math.Abs(cosine))
		}
	}
	return largest
}

// linearise sets the linear problem, all but its weights, from the Jacobian at s.at.
func (s *search) linearise(jacobian *sparse.CSR) {
	for i, r := range s.at.residuals {
		s.rows[i], s.b[i] = 1, r
		if s.Loss != Squares {
			s.rows[i], s.b[i] = s.Loss.quadratic(r/s.LossScale, s.minCurvature)
			s.b[i] *= s.LossScale
		}
	}
	s.setMatrix(jacobian, s.box.Fixed)
	s.peakX.Include(s.at.x)
	for j := range s.at.x {
		s.peakNorms[j] = max(s.peakNorms[j], s.norms[j])
		s.scale[j] = max(s.scale[j], s.norms[j])
	}
	if s.at.norm == 0 {
		clear(s.descent)
		return
	}
	// A residual is taken to be as uncertain as rounding its terms would make it.
	s.noise = 8 * vec.Eps
	for i := range s.b {
		s.b[i] /= -s.at.norm
		terms := 0.0
		col, val := s.a.Row(i)
		for k, j := range col {
			terms += math.Abs(val[k] * s.norms[j] * s.at.x[j])
		}
		blur := 4 * vec.Eps * terms / s.at.norm
		s.noise += blur * (2*math.Abs(s.b[i]) + blur)
	}
	s.a.MulVecTrans(s.descent, s.b)
	for j, x := range s.at.x {
		s.free[j] = !s.box.Holds(j, x, -s.descent[j]) && vec.Finite(s.unit(j))
		if vec.Finite(s.unit(j)) {
			s.lastSensitive[j] = x
		}
	}
}

// gradientNorm returns the largest entry of the cost's gradient.
func (s *search) gradientNorm() float64 {
	largest := 0.0
	for j, cosine := range s.descent {
		largest = max(largest, math.Abs(cosine*s.norms[j]))
	}
	return 2 * s.at.norm * largest
}
