package leastsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// Uncertainty holds what optadapter.Fit documents under the same names.
type Uncertainty struct {
	StdErr       []float64
	Covariance   *mat.SymDense
	Sigma        float64
	Rank         int
	Undetermined []int
	Factor       *Factor // nil unless the errors are from QR
	Missing      string  // why there are no standard errors, if there are none
}

func unknown(n int, why string) Uncertainty {
	return Uncertainty{StdErr: vec.Filled(n, math.NaN()), Sigma: math.NaN(), Rank: -1, Missing: why}
}

// involved is the share of a column in a dependence that leaves its parameter
// undetermined. Smaller shares are taken for rounding error.
const involved = 1e-7

// inverse is a generalised inverse of aᵀa. Its entries for parameters that are
// not undetermined are the same in every such inverse.
type inverse struct {
	rank         int
	diagonal     []float64
	whole        *mat.SymDense // may be nil
	factor       *Factor       // may be nil
	undetermined []bool        // true for the columns that are not free
}

func newInverse(n, rank int, whole bool) inverse {
	inv := inverse{rank: rank, diagonal: make([]float64, n), undetermined: make([]bool, n)}
	if whole {
		inv.whole = mat.NewSymDense(n, nil)
	}
	return inv
}

// blank returns the residuals that are zero and that no parameter changes: those
// never written, and those weighted by zero. They say nothing of the noise.
func (s *search) blank() (list []int) {
	if s.AllObserved {
		return s.Omitted
	}
	for i, r := range s.at.residuals {
		if _, val := s.a.Row(i); r == 0 && !slices.ContainsFunc(val, func(v float64) bool { return v != 0 }) {
			list = append(list, i)
		}
	}
	return list
}

// uncertainty estimates the errors at the current point. It spoils the linear
// problem.
func (s *search) uncertainty(blank []int) (Uncertainty, error) {
	n := len(s.free)
	s.extra = nil
	for j, x := range s.at.x {
		// On a plateau a column is not quite zero, but nothing is left of it.
		faded := s.norms[j] < dependent*s.peakNorms[j] && s.norms[j]*s.peakX[j] < 1e-8*s.at.norm
		s.free[j] = !s.box.OnBound(j, x) && !faded
	}
	norms := s.norms
	if s.Loss != Squares {
		// Huber's estimate is in terms of the residuals' own Jacobian.
		s.norms = make([]float64, n)
		for i, by := range s.rows {
			s.rows[i] = 1 / by
		}
		s.setMatrix(s.a, s.box.Fixed)
		for j := range norms {
			norms[j] *= s.norms[j]
		}
	}
	var inv inverse
	// One factorisation may be worth its accuracy where one per step was not.
	if s.solver() == QR || s.Solver == Auto && s.workOfQR() <= 1e9 && FitsQR(len(s.b), n) {
		inv = s.factor().invert()
	} else {
		var why string
		inv, why = invertSparse(s.ctx, s.a, s.free)
		if why != "" {
			return unknown(n, why), s.ctx.Err()
		}
	}

	u := Uncertainty{StdErr: make([]float64, n), Covariance: inv.whole, Rank: inv.rank, Factor: inv.factor}
	u.Sigma, u.Missing = s.sigma(inv.rank, blank)
	sigma := u.Sigma
	if s.UnitNoise {
		sigma, u.Missing = 1, ""
	}
	if u.Factor != nil {
		u.Factor.norms, u.Factor.sigma = norms, sigma
	}
	// The covariance of i and j is factor[i]·factor[j] times the inverse's entry.
	factor := make([]float64, n)
	for j, x := range s.at.x {
		switch {
		case s.box.Fixed(j):
		case s.box.OnBound(j, x):
			factor[j], u.StdErr[j] = math.NaN(), math.NaN()
		case inv.undetermined[j]:
			factor[j], u.StdErr[j] = math.NaN(), math.Inf(1)
			u.Undetermined = append(u.Undetermined, j)
		default:
			factor[j] = sigma / norms[j]
			u.StdErr[j] = factor[j] * math.Sqrt(inv.diagonal[j])
		}
	}
	if c := u.Covariance; c != nil {
		for i := range n {
			c.SetSym(i, i, u.StdErr[i]*u.StdErr[i])
			for j := range i {
				c.SetSym(i, j, factor[i]*c.At(i, j)*factor[j])
			}
		}
	}
	return u, nil
}

// sigma returns the σ for which the covariance is σ²(JᵀJ)⁻¹, or why there is
// none. It is Huber's estimate, with his correction for small samples, and for
// Squares comes to ‖r‖ over the root of the degrees of freedom.
func (s *search) sigma(rank int, blank []int) (sigma float64, missing string) {
	m := len(s.b) - len(blank)
	if m <= rank {
		return math.NaN(), "there are no more residuals than parameters"
	}
	freedom := float64(m - rank)
	if s.Loss == Squares {
		return s.at.norm / math.Sqrt(freedom), ""
	}
	psi := make([]float64, len(s.b))
	var mean, meanSquare float64 // of ψ′
	for i, r := range s.at.residuals {
		if _, is := slices.BinarySearch(blank, i); is {
			continue
		}
		var slope float64
		psi[i], slope = s.Loss.influence(r / s.LossScale)
		mean += slope / float64(m)
		meanSquare += slope * slope / float64(m)
	}
	if mean <= 0 {
		return math.NaN(), "too few residuals are within LossScale"
	}
	correction := 1 + float64(rank)/float64(m)*(meanSquare/(mean*mean)-1)
	return correction * s.LossScale * vec.Norm(psi) / math.Sqrt(freedom) / mean, ""
}
