package linalg

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// A spectrum is the eigenvectors of a symmetric matrix H, which is the product
// of its factors. Singular vectors are those of A·Aᵀ and Aᵀ·A. Applying the
// factors in turn keeps them as accurate as the decomposition is.
type spectrum struct {
	Pass
	factors []Matrix
	values  []float64  // sorted: the eigenvalues, or if there are two factors their roots
	vectors *mat.Dense // by rows. Any that are left out have the value 0
}

func (p Pass) newSpectrum(values []float64, vectors mat.Matrix, factors ...Matrix) *spectrum {
	_, count := vectors.Dims()
	padded := make([]float64, count)
	copy(padded, values)
	return &spectrum{p, factors, padded, mat.DenseCopyOf(vectors.T())}
}

// Resolution returns the distance within which computed eigenvalues or singular
// values of an n×n matrix cannot be told apart.
func Resolution(values []float64, n int) float64 {
	return 0x1p-52 * float64(8+2*n) * floats.Norm(values, math.Inf(1))
}

func (s *spectrum) size() int { return s.vectors.RawMatrix().Cols }

func (s *spectrum) resolution() float64 {
	return Resolution(s.values, max(s.factors[0].Rows, s.factors[0].Cols))
}

// ties returns the range of the values that are tied with the i-th, or joined to it by ties.
func (s *spectrum) ties(i int) (lo, hi int) {
	resolution := s.resolution()
	joined := func(k int) bool { return math.Abs(s.values[k]-s.values[k-1]) <= resolution }
	for lo = i; lo > 0 && joined(lo); lo-- {
	}
	for hi = i + 1; hi < len(s.values) && joined(hi); hi++ {
	}
	return lo, hi
}

// isDistinct reports whether the i-th vector is the only one with its value.
func (s *spectrum) isDistinct(i int) bool {
	lo, hi := s.ties(i)
	return hi-lo == 1 && (len(s.values) == s.size() || s.values[i] > s.resolution())
}

// eigenvalue returns the i-th value of H, and gap that less the k-th.
func (s *spectrum) eigenvalue(i int) float64 { return math.Pow(s.values[i], float64(len(s.factors))) }

func (s *spectrum) gap(i, k int) float64 {
	if len(s.factors) == 2 {
		return (s.values[i] - s.values[k]) * (s.values[i] + s.values[k])
	}
	return s.values[i] - s.values[k]
}

// pair returns the i-th vector followed by its eigenvalue. They are the root of
// H·q - λ·q and qᵀ·q - 1, whose Jacobian is diagonal in the basis of the vectors.
func (s *spectrum) pair(p Pass, i int) []tape.Var {
	n, basis, own := s.size(), ConstantMatrix(s.vectors), s.vectors.RawRowView(i)
	return p.Refine(append(own[:n:n], s.eigenvalue(i)), func(x []tape.Var) []tape.Var {
		q, lambda := x[:n], x[n]
		r := q
		for k := len(s.factors) - 1; k >= 0; k-- {
			r = s.factors[k].MulVec(r)
		}
		for j := range r {
			r[j] = r[j].Sub(lambda.Mul(q[j]))
		}
		c := basis.MulVec(r)
		rest := 0.0 // the factor for the part of r that the basis leaves out
		if len(c) < n {
			rest = 1 / s.eigenvalue(i)
		}
		dLambda := c[i]
		for k := range c {
			c[k] = c[k].Scale(1/s.gap(i, k) - rest)
		}
		c[i] = tape.Dot(q, q).AddConst(-1).Scale(-0.5).Sub(dLambda.Scale(rest))
		dq := basis.T().MulVec(c)
		if len(c) < n {
			for j := range dq {
				dq[j] = dq[j].Add(r[j].Scale(rest))
			}
		}
		return append(dq, dLambda)
	})
}

// all returns the vectors as columns.
func (s *spectrum) all(kind string) Matrix {
	var undefined func(float64) tape.Var
	return fromColumns(len(s.values), func(i int) []tape.Var {
		if s.isDistinct(i) {
			return s.pair(s.Pass, i)[:s.size()]
		}
		if undefined == nil {
			undefined = s.Undefined("the result depends on "+kind+" whose values are tied, and those have no derivative; "+
				"start from a point where the values differ, or use a solve or a determinant", s.factors[0].vars...)
		}
		return list(s.size(), func(j int) tape.Var { return undefined(s.vectors.At(i, j)) })
	})
}

// Eigenvectors returns the eigenvectors of the symmetric a, given their values and the eigenvalues.
func (p Pass) Eigenvectors(a Matrix, values []float64, vectors mat.Matrix) Matrix {
	return p.newSpectrum(values, vectors, a).all("eigenvectors")
}

// LeftVectors returns the left singular vectors of a, given their values and the
// singular values. The right ones are those of its transpose.
func (p Pass) LeftVectors(a Matrix, values []float64, vectors mat.Matrix) Matrix {
	return p.newSpectrum(values, vectors, a, a.T()).all("singular vectors")
}

// Eigenvalues returns the eigenvalues of the symmetric a, given their values and
// the vectors, which may be nil.
func (p Pass) Eigenvalues(a Matrix, values []float64, vectors mat.Matrix) []tape.Var {
	if vectors == nil {
		var eigen mat.EigenSym
		if !eigen.Factorize(mat.NewSymDense(a.Rows, a.dense().RawMatrix().Data), true) {
			p.Fail("the eigenvectors, which the derivatives need, did not converge")
		}
		vectors = eigen.RawQ()
	}
	s := p.newSpectrum(values, vectors, a)
	return p.spectralValues(a, s, s, "eigenvalues")
}

// SingularValues returns the singular values of a, given their values and the
// decomposition, which need not have vectors.
func (p Pass) SingularValues(a Matrix, values []float64, svd *mat.SVD) []tape.Var {
	if kind := svd.Kind(); kind != mat.SVDThin && kind != mat.SVDFull {
		svd = new(mat.SVD)
		if !svd.Factorize(a.dense(), mat.SVDThin) {
			p.Fail("the singular vectors, which the derivatives need, did not converge")
		}
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	left := p.newSpectrum(values, u.Slice(0, a.Rows, 0, len(values)), a, a.T())
	right := p.newSpectrum(values, v.Slice(0, a.Cols, 0, len(values)), a.T(), a)
	return p.spectralValues(a, left, right, "singular values")
}

// SolveSVD returns the solution x that the first rank singular values of a give,
// and for each column of b its squared length along the other columns of U.
// a is empty if it is constant.
func (p Pass) SolveSVD(a Matrix, svd *mat.SVD, rank int, x mat.Matrix, b Matrix) (Matrix, []tape.Var) {
	var uValues, vValues mat.Dense
	svd.UTo(&uValues)
	svd.VTo(&vValues)
	u, v, values := ConstantMatrix(&uValues), ConstantMatrix(&vValues), svd.Values(nil)
	sigma, squares := Constants(values), make([]tape.Var, b.Cols)
	var solution Matrix
	if a.Active() && rank == len(values) { // ties do no harm here
		solution = p.Solve(a, x, b)
	} else {
		if a.Active() {
			u, v, sigma = p.LeftVectors(a, values, &uValues), p.LeftVectors(a.T(), values, &vValues), p.SingularValues(a, values, svd)
		}
		solution = fromColumns(b.Cols, func(j int) []tape.Var {
			c, y := u.T().MulVec(b.Column(j)), make([]tape.Var, v.Cols)
			for i := range rank {
				y[i] = c[i].Div(sigma[i])
			}
			squares[j] = tape.Dot(c[rank:], c[rank:])
			return v.MulVec(y)
		})
	}
	if a.Active() && u.Cols == a.Rows { // that is the whole residual, whichever columns U has
		for j := range squares {
			r := difference(b.Column(j), a.MulVec(solution.Column(j)))
			squares[j] = tape.Dot(r, r)
		}
	}
	return solution, squares
}

// spectralValues returns each uᵀ·a·v. That is stationary in the vectors, so they
// may be constants at first order.
//
// At a tie the vectors are one basis among many. A symmetric function of the
// values has the same gradient in each, and any other has none. The evaluator
// tells which it is by running the function again with another basis: see
// [record.Doubts]. A singular value of 0 is tied with its own negative.
func (p Pass) spectralValues(a Matrix, left, right *spectrum, kind string) []tape.Var {
	results, t := Constants(left.values), p.tape()
	var undefined func(float64) tape.Var
	for lo, hi := 0, 0; lo < len(results); lo = hi {
		_, hi = left.ties(lo)
		zero := left != right && left.values[hi-1] <= left.resolution()
		if tied := hi-lo > 1 || zero; tied && p.secondOrder() {
			if undefined == nil {
				undefined = p.Undefined("the result depends on "+kind+" that are tied, and only their first derivatives are known; "+
					"use a method that needs no Hessian, or a trace, a norm or a determinant", a.vars...)
			}
			for i := lo; i < hi; i++ {
				results[i] = undefined(left.values[i])
			}
			continue
		} else if tied {
			if t.Tie == nil {
				t.Tie = located("the result is not a symmetric function of " + kind + " that are tied, so it has a kink here; " +
					"start from a point where the values differ")
			}
			probe(t.Probe, results[lo:hi], left, right, lo, zero)
		}
		for i := lo; i < hi; i++ {
			u, v := left.vectors.RawRowView(i), right.vectors.RawRowView(i)
			var form tape.Var
			switch {
			case !p.secondOrder():
				form = weighted(a, func(j, k int) float64 { return u[j] * v[k] })
			case left == right:
				form = left.pair(p, i)[len(u)]
			default:
				form = tape.Dot(left.pair(p, i)[:len(u)], a.MulVec(right.pair(p, i)[:len(v)]))
			}
			results[i] = tape.WithValue(form, results[i].Value())
		}
	}
	return p.nonlinear(results...)
}

// probe makes the tied values that start at lo exactly equal, and turns their
// vectors, as far as the evaluator asks for that.
func probe(kind record.Probe, values []tape.Var, left, right *spectrum, lo int, zero bool) {
	if kind == record.NoProbe {
		return
	}
	for i := range values {
		if values[i] = tape.Const(left.values[lo]); zero {
			values[i] = tape.Var{}
		}
	}
	if kind != record.Turned {
		return
	}
	k, rng := len(values), rand.New(rand.NewPCG(1, uint64(lo)))
	turn, _ := ThinQR(mat.NewDense(k, k, list(k*k, func(int) float64 { return rng.NormFloat64() })))
	for i, s := range []*spectrum{left, right} {
		if i == 1 && zero {
			turn.Scale(-1, turn)
		}
		if i == 0 || s != left {
			rows := s.vectors.Slice(lo, lo+k, 0, s.size()).(*mat.Dense)
			rows.Mul(turn, rows)
		}
	}
}
