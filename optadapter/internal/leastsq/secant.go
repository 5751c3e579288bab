package leastsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// largestSecant is the most parameters for which a fit keeps a secant.
const largestSecant = 50

// The secant, search.secant, estimates Σ rᵢ·∇²rᵢ, the part of the cost's curvature that the linear problem
// leaves out, from the changes of the Jacobian (Dennis, Gay and Welsch, 1981). Where the
// residuals stay large it can be the greater part, and steps without it crawl. It is in
// the units of the linear problem, and is used while it predicts the gains better.

// A move holds what the update of the secant needs from the point that the fit has left.
type move struct {
	x, norms []float64
	descent  []float64 // the old linear problem's, for the old residuals
	carried  []float64 // the same for the new residuals
	norm     float64
	better   bool // the secant predicted the gain better than the linear problem alone
}

// beforeMove describes the move to p, or returns nil if the fit keeps no secant.
func (s *search) beforeMove(p *point) *move {
	n := len(p.x)
	if s.a == nil || s.Loss != Squares || n > largestSecant || s.solver() != QR || p.norm == 0 || s.at.norm == 0 {
		return nil
	}
	m := &move{x: slices.Clone(s.at.x), norms: slices.Clone(s.norms), descent: slices.Clone(s.descent), carried: make([]float64, n), norm: s.at.norm}
	s.a.MulVecTrans(m.carried, floats.ScaleTo(s.scratch, -1/p.norm, p.residuals))

	z := make([]float64, n)
	for j := range z {
		z[j] = (p.x[j] - s.at.x[j]) / s.unit(j)
	}
	s.a.MulVec(s.scratch, z)
	gained := s.gained(p)
	switch plain := gain(s.b, s.scratch) - gained; {
	case s.secant == nil, gained > 0.2: // The residuals may yet vanish.
	case gained <= 100*s.noise:
		m.better = s.extra != nil
	default:
		v := mat.NewVecDense(n, z)
		with := math.Abs(plain - mat.Inner(v, s.secant, v))
		m.better = s.extra != nil && with < math.Abs(plain) || plain > gained/4 && with < plain/2
	}
	return m
}

// updateSecant takes in the move that has led to the current point, and sets s.extra.
func (s *search) updateSecant(m *move) {
	s.extra = nil
	if m == nil {
		s.secant = nil
		return
	}
	n := len(m.x)
	if s.secant == nil {
		s.secant = mat.NewSymDense(n, nil)
	}
	// Over the step z the gradient changed by y, and the Jacobian's change accounts for wanted.
	matrix := s.secant
	z, y, wanted, ratio := mat.NewVecDense(n, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil), make([]float64, n)
	for j, norm := range s.norms {
		if norm != 0 {
			ratio[j] = m.norms[j] / norm
		}
		z.SetVec(j, (s.at.x[j]-m.x[j])/s.unit(j))
		y.SetVec(j, m.descent[j]*ratio[j]*(m.norm/s.at.norm)-s.descent[j])
		wanted.SetVec(j, m.carried[j]*ratio[j]-s.descent[j])
		for i := range j + 1 {
			matrix.SetSym(i, j, matrix.At(i, j)*ratio[i]*ratio[j])
		}
	}
	// The estimate shrinks with the residuals.
	if shrink := math.Abs(mat.Dot(z, wanted) / mat.Inner(z, matrix, z)); shrink < 1 {
		matrix.ScaleSym(shrink, matrix)
	}
	if yz := mat.Dot(y, z); yz > 0 {
		var miss mat.VecDense
		miss.MulVec(matrix, z)
		miss.SubVec(wanted, &miss)
		matrix.RankTwo(matrix, 1/yz, &miss, y)
		matrix.SymRankOne(matrix, -mat.Dot(&miss, z)/yz/yz, y)
	}
	if vec.FirstNonFinite(matrix.RawSymmetric().Data) >= 0 {
		matrix.Zero()
	} else if m.better {
		s.extra = squareRoot(matrix)
	}
}

// squareRoot returns an L for which LᵀL is a without its negative eigenvalues, or nil.
func squareRoot(a *mat.SymDense) *mat.Dense {
	var eigen mat.EigenSym
	if !eigen.Factorize(a, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	root := mat.DenseCopyOf(vectors.T())
	for i, value := range eigen.Values(nil) {
		floats.Scale(math.Sqrt(max(value, 0)), root.RawRowView(i))
	}
	return root
}

// extraCurvature returns ‖extra·z‖².
func (l *linear) extraCurvature(z []float64) (sum float64) {
	if l.extra == nil {
		return 0
	}
	for i := range z {
		v := floats.Dot(l.extra.RawRowView(i), z)
		sum += v * v
	}
	return sum
}
