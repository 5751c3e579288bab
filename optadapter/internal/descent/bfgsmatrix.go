package descent

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A bfgsMatrix is the limited-memory BFGS approximation of the Hessian in the
// compact form of Byrd, Nocedal and Schnabel (1994):
//
//	B = θI - W K⁻¹ Wᵀ,   W = [Y  θS],   K = ⎡-D    Lᵀ  ⎤
//	                                        ⎣ L  θSᵀS ⎦
//
// The columns of S are past steps and those of Y the changes of the gradient
// over them. D and L are the diagonal and the strict lower triangle of SᵀY.
type bfgsMatrix struct {
	store  int
	pairs  []*bfgsPair // oldest first
	spare  []*bfgsPair
	theta  float64
	gScale float64 // gradients are divided by this, so that their squares stay in range
}

// A bfgsPair is a column of S and of Y, scaled together so that s has length 1.
type bfgsPair struct {
	s, y []float64
	sy   float64
	// The products of s with the s and the y of older pairs, newest first. They
	// are filled in on demand: a run that meets no bound never needs them.
	olderS, olderY []float64
}

func newPair(dim int) *bfgsPair { return &bfgsPair{s: make([]float64, dim), y: make([]float64, dim)} }

func (b *bfgsMatrix) reset() {
	b.spare = append(b.spare, b.pairs...)
	b.pairs = b.pairs[:0]
}

// update adds the pair of a step, unless its curvature is not positive.
func (b *bfgsMatrix) update(from, to *iterate, unit []float64) {
	if len(b.spare) == 0 {
		b.spare = append(b.spare, newPair(len(to.x)))
	}
	pair := b.spare[len(b.spare)-1]
	floats.Div(floats.SubTo(pair.s, to.x, from.x), unit)
	length := floats.Norm(pair.s, 2)
	if len(b.pairs) == 0 {
		b.gScale = vec.MaxAbs(floats.MulTo(pair.y, from.g, unit))
	}
	var sy, yy, slope float64
	for i, u := range unit {
		s, y := pair.s[i]/length, (to.grad[i]-from.grad[i])*u/b.gScale/length
		if !vec.Finite(to.grad[i]) || !vec.Finite(from.grad[i]) { // at a bound that holds it
			y = 0
		}
		pair.s[i], pair.y[i] = s, y
		if s != 0 { // Variables that sit at a bound say nothing about the scale of the others.
			sy += s * y
			yy += y * y
			slope += s * from.g[i] * u
		}
	}
	theta := yy / sy
	if !vec.Finite(theta) || theta == 0 {
		b.reset() // and so choose a new gScale
		return
	}
	if sy <= vec.Eps*max(0, -slope/b.gScale/length) {
		return
	}
	b.theta, pair.sy = theta, sy
	pair.olderS, pair.olderY = pair.olderS[:0], pair.olderY[:0]
	b.spare = b.spare[:len(b.spare)-1]
	if len(b.pairs) == b.store {
		b.spare = append(b.spare, b.pairs[0])
		b.pairs = slices.Delete(b.pairs, 0, 1)
	}
	b.pairs = append(b.pairs, pair)
}

// row sets dst to row i of W.
func (b *bfgsMatrix) row(dst []float64, i int) {
	for j, pair := range b.pairs {
		dst[j], dst[len(b.pairs)+j] = pair.y[i], b.theta*pair.s[i]
	}
}

// mulTrans sets dst to Wᵀv.
func (b *bfgsMatrix) mulTrans(dst, v []float64) {
	for j, pair := range b.pairs {
		dst[j], dst[len(b.pairs)+j] = floats.Dot(pair.y, v), b.theta*floats.Dot(pair.s, v)
	}
}

// middle returns K, factorized.
func (b *bfgsMatrix) middle() (smallSystem, bool) {
	m := len(b.pairs)
	k := newSmallSystem(2 * m)
	for i, pair := range b.pairs {
		for j := i - 1 - len(pair.olderS); j >= 0; j-- {
			pair.olderS = append(pair.olderS, floats.Dot(pair.s, b.pairs[j].s))
			pair.olderY = append(pair.olderY, floats.Dot(pair.s, b.pairs[j].y))
		}
		k.add(i, i, -pair.sy)
		k.add(m+i, m+i, b.theta)
		for j := range i {
			k.add(m+i, j, pair.olderY[i-1-j])
			k.add(m+i, m+j, b.theta*pair.olderS[i-1-j])
		}
	}
	return k, k.factorize()
}

// solve sets p to the minimum of g·p + p·B·p/2 among the steps that equal fixed
// in the active variables: the subspace minimization of Byrd et al., by their
// direct primal method. It reports false if the matrix is singular.
func (b *bfgsMatrix) solve(p, g, fixed []float64, active []bool) bool {
	if !slices.Contains(active, true) {
		b.solveFree(p, g)
		return true
	}
	// With F the free variables and A the active ones, the Woodbury identity gives
	//
	//	p_F = (W_F·u - g_F)/θ,   (K - W_FᵀW_F/θ)·u = W_Aᵀp_A - W_Fᵀg_F/θ.
	for i := range p {
		p[i] = -g[i] / b.theta
		if active[i] {
			p[i] = fixed[i]
		}
	}
	reduced, ok := b.reducedMiddle(active)
	if !ok {
		return false
	}
	m := len(b.pairs)
	u := make([]float64, 2*m)
	b.mulTrans(u, p)
	reduced.solve(u, u)
	for j, pair := range b.pairs {
		floats.AddScaled(p, u[j]/b.theta, pair.y)
		floats.AddScaled(p, u[m+j], pair.s)
	}
	for i := range p {
		if active[i] {
			p[i] = fixed[i]
		}
	}
	return true
}

// solveFree sets p to -B⁻¹g by the two-loop recursion.
func (b *bfgsMatrix) solveFree(p, g []float64) {
	alpha := make([]float64, len(b.pairs))
	floats.ScaleTo(p, -1, g)
	for j, pair := range slices.Backward(b.pairs) {
		alpha[j] = floats.Dot(pair.s, p) / pair.sy
		floats.AddScaled(p, -alpha[j], pair.y)
	}
	floats.Scale(1/b.theta, p)
	for j, pair := range b.pairs {
		floats.AddScaled(p, alpha[j]-floats.Dot(pair.y, p)/pair.sy, pair.s)
	}
}

// reducedMiddle returns K - W_FᵀW_F/θ, factorized. Each entry is summed over the
// free or over the active variables alone, so that nothing cancels.
func (b *bfgsMatrix) reducedMiddle(active []bool) (smallSystem, bool) {
	const chunk = 256 // variables gathered at a time, to stay in cache
	m := len(b.pairs)
	k := newSmallSystem(2 * m)
	width := min(chunk, len(active))
	gathered := make([]float64, 2*m*width)
	for start := 0; start < len(active); start += width {
		part := active[start:min(start+width, len(active))]
		var free int
		for j, pair := range b.pairs {
			partition(gathered[j*width:], pair.y[start:], part)
			free = partition(gathered[(m+j)*width:], pair.s[start:], part)
		}
		overFree := func(i, j int) float64 {
			return floats.Dot(gathered[i*width:][:free], gathered[j*width:][:free])
		}
		overActive := func(i, j int) float64 {
			return floats.Dot(gathered[i*width:][free:len(part)], gathered[j*width:][free:len(part)])
		}
		for i := range m {
			for j := range i + 1 {
				k.add(i, j, -overFree(i, j)/b.theta)
				k.add(m+i, m+j, b.theta*overActive(m+i, m+j))
				k.add(m+j, i, -overFree(m+j, i))
				if j < i {
					k.add(m+i, j, overActive(m+i, j))
				}
			}
		}
	}
	for i, pair := range b.pairs {
		k.add(i, i, -pair.sy)
	}
	return k, k.factorize()
}

// partition copies the free entries of src to the front of dst[:len(active)] and
// the active ones to its back, and returns the number of free ones.
func partition(dst, src []float64, active []bool) (free int) {
	back := len(active)
	for i, a := range active {
		if a {
			back--
			dst[back] = src[i]
		} else {
			dst[free] = src[i]
			free++
		}
	}
	return free
}

// A smallSystem is a symmetric indefinite matrix, and after factorize its LU factors.
type smallSystem struct {
	a      blas64.General
	pivots []int
}

func newSmallSystem(n int) smallSystem {
	return smallSystem{blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)}, make([]int, n)}
}

// add adds v to entry (i, j) and to its mirror image.
func (s smallSystem) add(i, j int, v float64) {
	s.a.Data[i*s.a.Stride+j] += v
	if i != j {
		s.a.Data[j*s.a.Stride+i] += v
	}
}

func (s smallSystem) factorize() bool {
	return vec.FirstNonFinite(s.a.Data) < 0 && lapack64.Getrf(s.a, s.pivots)
}

func (s smallSystem) solve(dst, rhs []float64) {
	copy(dst, rhs)
	lapack64.Getrs(blas.NoTrans, s.a, blas64.General{Rows: len(dst), Cols: 1, Stride: 1, Data: dst}, s.pivots)
}
