package model

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// GammaLogProb puts back the term that is zero where Alpha is 1.
//
//tapefold:model distuv.Gamma.LogProb
func GammaLogProb(g distuv.Gamma, x float64) float64 {
	logProb := g.LogProb(x)
	if g.Alpha == 1 {
		logProb += vanishing(g.Alpha-1, math.Log(g.Beta)+math.Log(x))
	}
	return logProb
}

// BetaLogProb puts back the terms that are zero where a parameter is 1.
//
//tapefold:model distuv.Beta.LogProb
func BetaLogProb(b distuv.Beta, x float64) float64 {
	logProb := b.LogProb(x)
	if b.Alpha == 1 {
		logProb += vanishing(b.Alpha-1, math.Log(x))
	}
	if b.Beta == 1 {
		logProb += vanishing(b.Beta-1, math.Log(1-x))
	}
	return logProb
}

// ExponentialUpdate avoids the shortcut for a prior of no strength. Rounding absorbs the nudge.
//
//tapefold:model distuv.Exponential.ConjugateUpdate strength
func ExponentialUpdate(e *distuv.Exponential, statistic []float64, samples float64, strength []float64) {
	if len(strength) == 1 && strength[0] == 0 && samples > 0 && e.Rate > 0x1p-100 {
		strength[0] += nudge
	}
	e.ConjugateUpdate(statistic, samples, strength)
}

// gonum computes the t distributions from the square of their argument, which
// loses the slope at zero, and its accuracy nearby. There they use [tSeries].

//tapefold:model distuv.StudentsT.CDF
func StudentsCDF(s distuv.StudentsT, x float64) float64 {
	p := s.CDF(x)
	if t := (x - s.Mu) / s.Sigma; isCentral(t, s.Nu, 0) {
		cdf, _ := tSeries(t, s.Nu, 0)
		return graft(p, cdf)
	}
	return p
}

//tapefold:model distuv.StudentsT.Survival
func StudentsSurvival(s distuv.StudentsT, x float64) float64 {
	p := s.Survival(x)
	if t := (x - s.Mu) / s.Sigma; isCentral(t, s.Nu, 0) {
		cdf, _ := tSeries(t, s.Nu, 0)
		return graft(p, 1-cdf)
	}
	return p
}

//tapefold:model distuv.StudentsT.Quantile
func StudentsQuantile(s distuv.StudentsT, p float64) float64 {
	standard := distuv.StudentsT{Sigma: 1, Nu: constant(s.Nu)}
	t := standard.Quantile(constant(p))
	slope := standard.Prob(constant(t))
	for range 2 {
		t = newton(t, distuv.StudentsT{Sigma: 1, Nu: s.Nu}.CDF(t)-p, slope)
	}
	return t*s.Sigma + s.Mu
}

//tapefold:model distuv.NoncentralT.CDF
func NoncentralCDF(n distuv.NoncentralT, t float64) float64 {
	p := n.CDF(t)
	if isCentral(t, n.Nu, n.Mu) {
		cdf, _ := tSeries(t, n.Nu, n.Mu)
		return graft(p, cdf)
	}
	return p
}

//tapefold:model distuv.NoncentralT.LogProb
func NoncentralLogProb(n distuv.NoncentralT, t float64) float64 {
	logProb := n.LogProb(t)
	if isCentral(t, n.Nu, n.Mu) {
		_, logDensity := tSeries(t, n.Nu, n.Mu)
		return graft(logProb, logDensity)
	}
	return logProb
}

//tapefold:model distuv.NoncentralT.Quantile
func NoncentralQuantile(n distuv.NoncentralT, p float64) float64 {
	fixed := distuv.NoncentralT{Nu: constant(n.Nu), Mu: constant(n.Mu)}
	t := fixed.Quantile(constant(p))
	slope := fixed.Prob(constant(t))
	if isCentral(t, n.Nu, n.Mu) {
		_, logDensity := tSeries(constant(t), fixed.Nu, fixed.Mu)
		slope = math.Exp(logDensity)
	}
	for range 2 {
		t = newton(t, n.CDF(t)-p, slope)
	}
	return t
}

// isCentral reports whether each term of tSeries is about a tenth of the last, or less.
func isCentral(t, nu, mu float64) bool {
	return math.Abs(constant(t))*(1+math.Abs(constant(mu))) < 0.1*math.Sqrt(min(constant(nu), 1))
}

// tSeries returns the noncentral t distribution from its Taylor series at zero.
// It is the mean of Φ(tS - μ), where S² is χ²/ν. So the coefficients are
// Hermite polynomials of μ times moments of S, and both have recurrences.
func tSeries(t, nu, mu float64) (cdf, logDensity float64) {
	upper, _ := math.Lgamma((nu + 1) / 2)
	lower, _ := math.Lgamma(nu / 2)
	moment, lastMoment := math.Exp(upper-lower)*math.Sqrt(2/nu), 1.0
	hermite, lastHermite := 1.0, 0.0
	power := 1.0 // tᵏ/k!
	var density, integral float64
	for k := 0.0; k < 20; k++ {
		density += power * moment * hermite
		power *= t / (k + 1)
		integral += power * moment * hermite
		moment, lastMoment = lastMoment*(nu+k)/nu, moment
		hermite, lastHermite = mu*hermite-k*lastHermite, hermite
	}
	logNormal := -mu*mu/2 - math.Log(2*math.Pi)/2
	return math.Erfc(mu/math.Sqrt2)/2 + math.Exp(logNormal)*integral, logNormal + math.Log(density)
}
