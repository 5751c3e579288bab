package tapemat

import (
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// spectrum returns the values of a decomposition, in dst unless that is nil.
// cache keeps them, so that they are recorded once.
func (s *source) spectrum(dst []tape.Var, cache *[]tape.Var, values []float64, rule func(p linalg.Pass) []tape.Var) []tape.Var {
	if dst == nil {
		dst = make([]tape.Var, len(values))
	}
	if len(dst) != len(values) {
		panic(mat.ErrSliceLengthMismatch)
	}
	p := s.pass()
	if p.Records() && *cache == nil {
		*cache = rule(p)
	}
	if p.Records() {
		copy(dst, *cache)
		return dst
	}
	for i, v := range values {
		dst[i] = p.Unrecorded(v)
	}
	return dst
}

// EigenSym is [mat.EigenSym].
type EigenSym struct {
	source
	eigen    *mat.EigenSym
	recorded []tape.Var // the values
}

func (e *EigenSym) values() any               { return orZero(e.eigen) }
func (e *EigenSym) mirror(*mirror) mat.Matrix { return orZero(e.eigen) }
func (e *EigenSym) operand() linalg.Matrix    { return e.matrix(e.eigen) }
func (e *EigenSym) Dims() (r, c int)          { return orZero(e.eigen).Dims() }
func (e *EigenSym) SymmetricDim() int         { return orZero(e.eigen).SymmetricDim() }
func (e *EigenSym) At(i, j int) tape.Var      { return e.element(orZero(e.eigen).At(i, j), i, j) }
func (e *EigenSym) T() Matrix                 { return e }

func (e *EigenSym) Factorize(a Symmetric, vectors bool) (ok bool) {
	eigen := new(mat.EigenSym)
	*e = EigenSym{source: newSource(a, func(values mat.Matrix) { ok = eigen.Factorize(values.(mat.Symmetric), vectors) }), eigen: eigen}
	return ok
}

func (e *EigenSym) Values(dst []tape.Var) []tape.Var {
	values := orZero(e.eigen).Values(nil)
	return e.spectrum(dst, &e.recorded, values, func(p linalg.Pass) []tape.Var {
		return p.Eigenvalues(e.a, values, e.eigen.RawQ())
	})
}

func (e *EigenSym) RawValues() []tape.Var {
	if orZero(e.eigen).RawValues() == nil {
		return nil
	}
	return e.Values(nil)
}

func (e *EigenSym) VectorsTo(dst *Dense) {
	e.extract(dst, func(m *mirror) { orZero(e.eigen).VectorsTo(m.dense(dst)) }, func(p linalg.Pass, vectors mat.Matrix) elements {
		return elementsOf(p.Eigenvectors(e.a, e.eigen.RawValues(), vectors))
	})
}

func (e *EigenSym) RawQ() Matrix {
	if orZero(e.eigen).RawQ() == nil {
		return nil
	}
	q := new(Dense)
	e.VectorsTo(q)
	return q
}

// SVD is [mat.SVD].
type SVD struct {
	source
	svd      *mat.SVD
	recorded []tape.Var // the values
}

func (f *SVD) values() any       { return orZero(f.svd) }
func (f *SVD) Kind() mat.SVDKind { return orZero(f.svd).Kind() }

func (f *SVD) Rank(rcond tape.Var) int { return orZero(f.svd).Rank(rcond.Value()) }

func (f *SVD) Factorize(a Matrix, kind mat.SVDKind) (ok bool) {
	svd := new(mat.SVD)
	*f = SVD{source: newSource(a, func(values mat.Matrix) { ok = svd.Factorize(values, kind) }), svd: svd}
	return ok
}

func (f *SVD) Values(dst []tape.Var) []tape.Var {
	values := orZero(f.svd).Values(nil)
	return f.spectrum(dst, &f.recorded, values, func(p linalg.Pass) []tape.Var { return p.SingularValues(f.a, values, f.svd) })
}

func (f *SVD) Cond() tape.Var {
	values := f.Values(nil)
	return values[0].Div(values[len(values)-1])
}

func (f *SVD) UTo(dst *Dense) {
	f.extract(dst, func(m *mirror) { orZero(f.svd).UTo(m.dense(dst)) }, func(p linalg.Pass, u mat.Matrix) elements {
		return elementsOf(p.LeftVectors(f.a, f.svd.Values(nil), u))
	})
}

func (f *SVD) VTo(dst *Dense) {
	f.extract(dst, func(m *mirror) { orZero(f.svd).VTo(m.dense(dst)) }, func(p linalg.Pass, v mat.Matrix) elements {
		return elementsOf(p.LeftVectors(f.a.T(), f.svd.Values(nil), v))
	})
}

func (f *SVD) SolveTo(dst *Dense, b Matrix, rank int) []tape.Var {
	var residuals []float64
	return f.solve(dst, b, rank, &residuals, func(m *mirror) { residuals = orZero(f.svd).SolveTo(m.dense(dst), m.of(b), rank) })
}

func (f *SVD) SolveVecTo(dst *VecDense, b Vector, rank int) tape.Var {
	residuals := []float64{0}
	return f.solve(dst, b, rank, &residuals, func(m *mirror) { residuals[0] = orZero(f.svd).SolveVecTo(m.vec(dst), m.vector(b), rank) })[0]
}

// solve runs a least-squares solve, whose values set the residuals.
func (f *SVD) solve(dst receiver, b Matrix, rank int, residuals *[]float64, values func(m *mirror)) []tape.Var {
	var pass linalg.Pass
	var squares []tape.Var
	_ = operation{ // which cannot fail
		dst: dst, operands: []Matrix{b}, scalar: f.mark,
		values: func(m *mirror) error { values(m); pass = m.Pass; return nil },
		rule: func(p linalg.Pass, x mat.Matrix) elements {
			var solution linalg.Matrix
			solution, squares = p.SolveSVD(f.a, f.svd, rank, x, b.operand())
			return solution.At
		},
	}.run()
	results := make([]tape.Var, len(*residuals))
	for j, v := range *residuals {
		if results[j] = pass.Unrecorded(v); squares != nil {
			results[j] = tape.WithValue(squares[j], v)
		}
	}
	return results
}
