package tapemat

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// Cholesky is [mat.Cholesky].
type Cholesky struct {
	source
	chol *mat.Cholesky
	u    linalg.Matrix // the factor, once it is recorded. After SetFromU there is nothing else
}

func (c *Cholesky) values() any               { return orZero(c.chol) }
func (c *Cholesky) mirror(*mirror) mat.Matrix { return orZero(c.chol) }
func (c *Cholesky) Dims() (int, int)          { return orZero(c.chol).Dims() }
func (c *Cholesky) SymmetricDim() int         { return orZero(c.chol).SymmetricDim() }
func (c *Cholesky) IsEmpty() bool             { return orZero(c.chol).IsEmpty() }
func (c *Cholesky) T() Matrix                 { return c }
func (c *Cholesky) Reset()                    { *c = Cholesky{} }

func (c *Cholesky) Factorize(a Symmetric) (ok bool) {
	chol := new(mat.Cholesky)
	*c = Cholesky{source: newSource(a, func(values mat.Matrix) { ok = chol.Factorize(values.(mat.Symmetric)) }), chol: chol}
	return ok
}

func (c *Cholesky) SetFromU(t Triangular) {
	chol := new(mat.Cholesky)
	s := newSource(t, func(values mat.Matrix) { chol.SetFromU(values.(mat.Triangular)) })
	*c = Cholesky{source{mark: s.mark}, chol, s.a}
}

func (c *Cholesky) Clone(from *Cholesky) {
	if from.IsEmpty() {
		new(mat.Cholesky).Clone(orZero(from.chol)) // for its panic
	}
	*c = *from
}

func (c *Cholesky) factorValues() linalg.Matrix { return linalg.ConstantMatrix(c.chol.RawU()) }

// factors returns matrices whose product is the one that was factorised, or none for a constant.
func (c *Cholesky) factors() []linalg.Matrix {
	switch {
	case c.a.Rows > 0:
		return []linalg.Matrix{c.a}
	case c.u.Rows > 0:
		return []linalg.Matrix{c.u.T(), c.u}
	}
	return nil
}

func (c *Cholesky) operand() linalg.Matrix {
	if c.a.Rows == 0 && c.u.Rows > 0 {
		c.a = linalg.Gram(c.u.T())
	}
	return c.matrix(c.chol)
}

func (c *Cholesky) At(i, j int) tape.Var {
	return c.number(orZero(c.chol).At(i, j), func(linalg.Pass) tape.Var { return elementsOf(c.operand())(i, j) })
}

func (c *Cholesky) Cond() tape.Var {
	return c.number(orZero(c.chol).Cond(), func(p linalg.Pass) tape.Var {
		return p.Undefined(estimate, c.factors()[0].Elements()...)(0)
	})
}

func (c *Cholesky) LogDet() tape.Var {
	return c.number(orZero(c.chol).LogDet(), func(p linalg.Pass) tape.Var {
		if c.u.Rows > 0 {
			return linalg.LogDetOfFactor(c.u)
		}
		return p.LogDetCholesky(c.a, c.factorValues())
	})
}

func (c *Cholesky) Det() tape.Var { return tape.Exp(c.LogDet()) }

func (c *Cholesky) solve(dst receiver, b Matrix, values func(m *mirror) error) error {
	return operation{dst: dst, operands: []Matrix{c, b}, values: values, rule: func(p linalg.Pass, x mat.Matrix) elements {
		return elementsOf(p.SolveCholesky(c.factorValues(), x, b.operand(), c.factors()...))
	}}.run()
}

func (c *Cholesky) SolveTo(dst *Dense, b Matrix) error {
	return c.solve(dst, b, func(m *mirror) error { return orZero(c.chol).SolveTo(m.dense(dst), m.of(b)) })
}

func (c *Cholesky) SolveVecTo(dst *VecDense, b Vector) error {
	return c.solve(dst, b, func(m *mirror) error { return orZero(c.chol).SolveVecTo(m.vec(dst), m.vector(b)) })
}

func (c *Cholesky) SolveCholTo(dst *Dense, b *Cholesky) error {
	return c.solve(dst, b, func(m *mirror) error { return orZero(c.chol).SolveCholTo(m.dense(dst), orZero(b.chol)) })
}

func (c *Cholesky) InverseTo(dst *SymDense) error {
	return invert(dst, c, func(m *mirror) error { return orZero(c.chol).InverseTo(m.sym(dst)) })
}

func (c *Cholesky) ToSym(dst *SymDense) {
	c.extract(dst, func(m *mirror) { orZero(c.chol).ToSym(m.sym(dst)) },
		func(linalg.Pass, mat.Matrix) elements { return elementsOf(c.operand()) })
}

func (c *Cholesky) factor(p linalg.Pass) linalg.Matrix {
	if c.u.Rows == 0 {
		c.u = p.CholeskyFactor(c.a, c.factorValues())
	}
	return c.u
}

func (c *Cholesky) UTo(dst *TriDense) {
	c.extract(dst, func(m *mirror) { orZero(c.chol).UTo(m.tri(dst)) },
		func(p linalg.Pass, _ mat.Matrix) elements { return elementsOf(c.factor(p)) })
}

func (c *Cholesky) LTo(dst *TriDense) {
	c.extract(dst, func(m *mirror) { orZero(c.chol).LTo(m.tri(dst)) },
		func(p linalg.Pass, _ mat.Matrix) elements { return elementsOf(c.factor(p).T()) })
}

func (c *Cholesky) RawU() Triangular {
	if c.IsEmpty() {
		return nil
	}
	u := new(TriDense)
	c.UTo(u)
	return u
}

// update sets c to a factorisation that gonum derives from that of from. The rule
// gives the n×n matrix that it is then of.
func (c *Cholesky) update(from *Cholesky, scalar tape.Var, x Vector, values func(dst *mat.Cholesky, x mat.Vector) bool, rule func(a elements) elements) bool {
	m := newMirror(nil, from, x)
	defer m.release()
	m.Join(tape.Read(scalar))
	chol := new(mat.Cholesky)
	if !c.IsEmpty() {
		chol.Clone(c.chol)
	}
	if !values(chol, m.vector(x)) {
		return false
	}
	s := source{mark: m.Unrecorded(0)}
	if n := chol.SymmetricDim(); m.Records() {
		s.a = linalg.Tabulate(symmetricShape(n, n-1), rule(elementsOf(from.operand())))
	}
	*c = Cholesky{source: s, chol: chol}
	return true
}

func (c *Cholesky) Scale(f tape.Var, from *Cholesky) {
	c.update(from, f, new(VecDense), func(dst *mat.Cholesky, _ mat.Vector) bool {
		dst.Scale(f.Value(), orZero(from.chol))
		return true
	}, func(a elements) elements { return times(f, a) })
}

func (c *Cholesky) SymRankOne(from *Cholesky, alpha tape.Var, x Vector) (ok bool) {
	ok = c.update(from, alpha, x, func(dst *mat.Cholesky, x mat.Vector) bool {
		return dst.SymRankOne(orZero(from.chol), alpha.Value(), x)
	}, func(a elements) elements { return plus(a, outer(alpha, x, x)) })
	if !ok {
		*c = *from // as far as gonum got
	}
	return ok
}

func (c *Cholesky) ExtendVecSym(from *Cholesky, v Vector) (ok bool) {
	return c.update(from, tape.Var{}, v, func(dst *mat.Cholesky, v mat.Vector) bool {
		return dst.ExtendVecSym(orZero(from.chol), v)
	}, func(a elements) elements {
		return func(i, j int) tape.Var {
			if j == v.Len()-1 {
				return v.AtVec(i)
			}
			return a(i, j)
		}
	})
}

// BandCholesky is [mat.BandCholesky].
type BandCholesky struct {
	source
	chol *mat.BandCholesky
	u    linalg.Matrix // the factor's values, once they are needed
}

func (c *BandCholesky) values() any               { return orZero(c.chol) }
func (c *BandCholesky) mirror(*mirror) mat.Matrix { return orZero(c.chol) }
func (c *BandCholesky) operand() linalg.Matrix    { return c.matrix(c.chol) }
func (c *BandCholesky) Dims() (int, int)          { return orZero(c.chol).Dims() }
func (c *BandCholesky) SymmetricDim() int         { return orZero(c.chol).SymmetricDim() }
func (c *BandCholesky) SymBand() (n, k int)       { return c.chol.SymBand() }
func (c *BandCholesky) Bandwidth() (kl, ku int)   { return c.chol.Bandwidth() }
func (c *BandCholesky) IsEmpty() bool             { return c.chol.IsEmpty() }
func (c *BandCholesky) At(i, j int) tape.Var      { return c.element(c.chol.At(i, j), i, j) }
func (c *BandCholesky) Cond() tape.Var            { return c.undefined(orZero(c.chol).Cond(), estimate) }
func (c *BandCholesky) T() Matrix                 { return c }
func (c *BandCholesky) TBand() Banded             { return c }
func (c *BandCholesky) Reset()                    { *c = BandCholesky{} }

func (c *BandCholesky) Factorize(a SymBanded) (ok bool) {
	chol := new(mat.BandCholesky)
	*c = BandCholesky{source: newSource(a, func(values mat.Matrix) { ok = chol.Factorize(values.(mat.SymBanded)) }), chol: chol}
	return ok
}

// factorValues computes the factor again, since gonum keeps it to itself.
func (c *BandCholesky) factorValues() linalg.Matrix {
	if c.u.Rows == 0 {
		n, k := c.SymBand()
		a, data := c.operand(), make([]float64, n*(k+1))
		shape := linalg.Shape{Rows: n, Cols: n, KU: k}
		c.u = linalg.ConstantView(shape, func(i int) []float64 {
			row := data[i*(k+1):][:min(k+1, n-i)]
			for d := range row {
				row[d] = a.At(i, i+d).Value()
			}
			return row
		})
		if _, ok := lapack64.Pbtrf(blas64.SymmetricBand{Uplo: blas.Upper, N: n, K: k, Stride: k + 1, Data: data}); !ok {
			data[0] = math.NaN()
		}
	}
	return c.u
}

func (c *BandCholesky) LogDet() tape.Var {
	return c.number(orZero(c.chol).LogDet(), func(p linalg.Pass) tape.Var { return p.LogDetCholesky(c.a, c.factorValues()) })
}

func (c *BandCholesky) Det() tape.Var { return tape.Exp(c.LogDet()) }

func (c *BandCholesky) solve(dst receiver, b Matrix, values func(m *mirror) error) error {
	return operation{dst: dst, operands: []Matrix{c, b}, values: values, rule: func(p linalg.Pass, x mat.Matrix) elements {
		return elementsOf(p.SolveCholesky(c.factorValues(), x, b.operand(), c.a))
	}}.run()
}

func (c *BandCholesky) SolveTo(dst *Dense, b Matrix) error {
	return c.solve(dst, b, func(m *mirror) error { return orZero(c.chol).SolveTo(m.dense(dst), m.of(b)) })
}

func (c *BandCholesky) SolveVecTo(dst *VecDense, b Vector) error {
	return c.solve(dst, b, func(m *mirror) error { return orZero(c.chol).SolveVecTo(m.vec(dst), m.vector(b)) })
}
