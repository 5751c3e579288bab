package solvers

import (
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"
)

func covariance(x []float64) *mat.SymDense {
	return mat.NewSymDense(2, []float64{x[1], x[0] / 2, 0, x[2]})
}

func Normal(x []float64) float64 {
	normal, ok := distmv.NewNormal(x[:2], covariance(x), nil)
	if !ok {
		return math.Inf(1)
	}
	return normal.LogProb([]float64{0.3, x[2]}) + normal.Entropy() + normal.TransformNormal(nil, []float64{1, x[0]})[1]
}

func NormalAtItsMean(x []float64) float64 {
	normal, _ := distmv.NewNormal(x[:2], covariance(x), nil)
	return normal.LogProb([]float64{1, 2})
}

func StudentAtItsMean(x []float64) float64 {
	student, _ := distmv.NewStudentsT(x[:2], covariance(x), 1+x[2], nil)
	return student.LogProb([]float64{1, 2})
}

func Conditional(x []float64) float64 {
	normal, _ := distmv.NewNormalPrecision(x[:2], covariance(x), nil)
	rest, _ := normal.ConditionNormal([]int{0}, x[2:], nil)
	return rest.Prob(x[:1]) + normal.ScoreInput(nil, x[1:])[0]
}

var prior, _ = distmv.NewNormal([]float64{1, 0, 2}, mat.NewSymDense(3, []float64{2, 1, 0, 1, 3, 1, 0, 1, 4}), nil)

func NormalMadeBeforehand(x []float64) float64 { return prior.LogProb(x) }

func samples(x []float64) *mat.Dense {
	return mat.NewDense(4, 2, []float64{x[0], 1, 2, x[1] * x[2], -1, x[2], 0.5, -x[0]})
}

func Covariance(x []float64) float64 {
	var c, r mat.SymDense
	var chol mat.Cholesky
	stat.CovarianceMatrix(&c, samples(x), nil)
	stat.CorrelationMatrix(&r, samples(x), []float64{1, 2, x[0], x[1]})
	chol.Factorize(&c)
	return r.At(0, 1) + stat.Mahalanobis(mat.NewVecDense(2, x[:2]), mat.NewVecDense(2, nil), &chol)
}

func zeroWeight(x []float64) float64 {
	var c mat.SymDense
	stat.CovarianceMatrix(&c, samples([]float64{1, 2, 3}), []float64{1, 2, x[0] - 1, x[1]})
	return c.At(0, 1)
}

var knots = []float64{0, 1, 2, 3.5, 5}

func Splines(x []float64) (sum float64) {
	ys := []float64{x[0], x[1] * x[2], -1, math.Sin(x[1]), 2.5}
	var natural interp.NaturalCubic
	var clamped interp.ClampedCubic
	var notAKnot interp.NotAKnotCubic
	var akima interp.AkimaSpline
	var monotone interp.FritschButland
	var linear interp.PiecewiseLinear
	for _, spline := range []interp.FittablePredictor{&natural, &clamped, &notAKnot, &akima, &monotone, &linear} {
		if err := spline.Fit([]float64{0, 1, x[1] + 0.1, 3.5, 5}, ys); err != nil {
			panic(err)
		}
		sum += spline.Predict(x[2]) + spline.Predict(0.4)
	}
	return sum + natural.PredictDerivative(x[2])
}

var table = func() (spline interp.NaturalCubic) {
	_ = spline.Fit(knots, []float64{1, 3, -1, 0, 2})
	return spline
}()

func SplineFittedBeforehand(x []float64) float64 { return table.Predict(x[2]) * table.Predict(x[0]/2) }

func splineAtAKnot(x []float64) float64 { return table.Predict(x[1]) }

func Integral(x []float64) float64 {
	f := func(t float64) float64 { return math.Exp(-x[0]*t*t) * math.Cos(t+x[1]) }
	return quad.Fixed(f, -x[1], x[2], 20, nil, 0) + quad.Fixed(f, x[0], math.Inf(1), 30, nil, 0) +
		quad.Fixed(f, math.Inf(-1), math.Inf(1), 10, quad.Hermite{}, 0) + quad.Fixed(math.Sin, 0, x[2], 7, quad.Legendre{}, 0)
}

func emptyRange(x []float64) float64 { return quad.Fixed(math.Exp, 1, x[0], 5, nil, 0) }

// Kalman is the negative log likelihood of a linear state-space model.
func Kalman(x []float64) (cost float64) {
	f := mat.NewDense(2, 2, []float64{1, 0.1, -0.1 * x[0], 1 - 0.05*x[1]})
	h, noise := mat.NewDense(1, 2, []float64{1, 0}), mat.NewDiagDense(2, []float64{0.01, 0.02 * x[2]})
	state, p := mat.NewVecDense(2, nil), mat.NewDense(2, 2, []float64{1, 0, 0, 1})
	for k := range 30 {
		var s, inverse, gain, shrink mat.Dense
		var innovation, step mat.VecDense
		state.MulVec(f, state)
		p.Product(f, p, f.T())
		p.Add(p, noise)
		s.Product(h, p, h.T())
		s.Set(0, 0, s.At(0, 0)+0.1)
		if err := inverse.Inverse(&s); err != nil {
			return math.Inf(1)
		}
		innovation.MulVec(h, state)
		innovation.SubVec(mat.NewVecDense(1, []float64{math.Sin(0.2 * float64(k))}), &innovation)
		gain.Product(p, h.T(), &inverse)
		step.MulVec(&gain, &innovation)
		state.AddVec(state, &step)
		shrink.Product(&gain, h, p)
		p.Sub(p, &shrink)
		cost += math.Log(mat.Det(&s)) + mat.Inner(&innovation, &inverse, &innovation)
	}
	fmt.Fprintln(io.Discard, mat.Formatted(p))
	return cost
}

func size(a mat.Matrix) float64 {
	switch a := a.(type) {
	case *mat.SymDense:
		return a.RawSymmetric().Data[0]
	case *mat.VecDense, nil:
		return 2
	}
	if d, ok := a.(*mat.Dense); ok {
		return d.RawRowView(0)[1]
	}
	return mat.Sum(a)
}

func TypeTests(x []float64) (sum float64) {
	for _, a := range []mat.Matrix{covariance(x), samples(x), samples(x).T(), mat.NewVecDense(1, nil), mat.NewDense(1, 2, []float64{4, 5})} {
		sum = math.Sin(sum) + size(a)
	}
	return sum
}

// A regression keeps its workspace, and a factorisation of its data, in the receiver.
type regression struct {
	k     *mat.SymDense
	chol  mat.Cholesky
	alpha mat.VecDense
	noise *mat.Cholesky
	basis mat.QR
	lu    mat.LU
	y     mat.Vector
	known bool
}

func (m *regression) cost(x []float64) float64 {
	m.k.CopySym(covariance(x))
	m.chol.Factorize(m.k)
	_ = m.chol.SolveVecTo(&m.alpha, m.y)
	var white, fit, turned mat.VecDense
	_ = m.noise.SolveVecTo(&white, &m.alpha)
	_ = m.basis.SolveVecTo(&fit, false, mat.NewVecDense(3, x))
	_ = m.lu.SolveVecTo(&turned, true, &fit)
	return mat.Dot(&white, &turned) + m.chol.LogDet() + m.noise.LogDet()
}

func (m *regression) cached(x []float64) float64 {
	if !m.known {
		m.known = m.chol.Factorize(covariance(x))
	}
	return m.chol.LogDet()
}
