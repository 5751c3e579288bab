package model

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
)

// NormalLogProb keeps the curvature at the mean. The original takes the root of a
// quadratic form there, which is zero, and squares it again.
//
//tapefold:model distmv.normalLogProb
func NormalLogProb(x, mu []float64, chol *mat.Cholesky, logSqrtDet float64) float64 {
	const logTwoPi = 1.8378770664093454835606594728112352797227949472755668
	form := quadraticForm(x, mu, chol)
	peak, distance := -0.5*float64(len(mu))*logTwoPi-logSqrtDet, math.Sqrt(constant(form))
	return graft(peak-0.5*distance*distance, peak-0.5*form)
}

// StudentsTLogProbAtMean does the same for Student's t.
//
//tapefold:model distmv.StudentsT.LogProb
func StudentsTLogProbAtMean(t *distmv.StudentsT, x []float64) float64 {
	logProb, mu := t.LogProb(x), t.Mean(nil)
	for i := range x {
		if x[i] != mu[i] {
			return logProb
		}
	}
	var covariance mat.SymDense
	var chol mat.Cholesky
	t.CovarianceMatrix(&covariance) // the scale matrix times ν/(ν-2)
	factor := math.Abs(t.Nu() - 2)
	covariance.ScaleSym(math.Copysign(1, t.Nu()-2), &covariance)
	if factor == 0 || !chol.Factorize(&covariance) {
		return logProb
	}
	return logProb - (t.Nu()+float64(len(x)))/2*quadraticForm(x, mu, &chol)/factor
}

// quadraticForm returns the square of the Mahalanobis distance.
func quadraticForm(x, mu []float64, chol *mat.Cholesky) float64 {
	var offset, scaled mat.VecDense
	offset.SubVec(mat.NewVecDense(len(x), x), mat.NewVecDense(len(mu), mu))
	if chol.SolveVecTo(&scaled, &offset) != nil {
		return math.NaN()
	}
	return mat.Dot(&scaled, &offset)
}
