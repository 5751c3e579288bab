package tapemat

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// A factorization is one of gonum's, beside the matrix that it was made of.
// Solves and determinants need no more. The factors' own derivatives are recorded
// only when a program reads them.
type factorization interface {
	marker() *tape.Var
	// values returns gonum's factorisation, which no one changes once it is made.
	values() any
}

// A source is the matrix of a factorisation.
type source struct {
	// mark depends on the inputs if the matrix does. It also stands for the whole
	// factorisation where that is a caller's scratch space.
	mark tape.Var
	a    linalg.Matrix // a copy, if the pass records
}

func (s *source) marker() *tape.Var { return &s.mark }

func (s *source) pass() (p linalg.Pass) {
	p.Join(tape.Read(s.mark))
	return p
}

// newSource returns the source for a, and has factorize work on its values.
func newSource(a Matrix, factorize func(values mat.Matrix)) source {
	m := newMirror(nil, a)
	defer m.release()
	factorize(m.of(a))
	s := source{mark: m.Unrecorded(0)}
	if m.Records() {
		s.a = a.operand().Clone()
	}
	return s
}

// matrix returns the matrix that was factorised, which is values if that is constant.
func (s *source) matrix(values mat.Matrix) linalg.Matrix {
	if s.a.Rows == 0 {
		return linalg.ConstantMatrix(values)
	}
	return s.a
}

// number returns a result that has the given value.
func (s *source) number(value float64, rule func(p linalg.Pass) tape.Var) tape.Var {
	p := s.pass()
	if !p.Records() {
		return p.Unrecorded(value)
	}
	return tape.WithValue(rule(p), value)
}

func (s *source) element(value float64, i, j int) tape.Var {
	return s.number(value, func(linalg.Pass) tape.Var { return s.a.At(i, j) })
}

func (s *source) undefined(value float64, reason string) tape.Var {
	return s.number(value, func(p linalg.Pass) tape.Var { return p.Undefined(reason, s.a.Elements()...)(0) })
}

// extract runs an operation that stores a factor in dst.
func (s *source) extract(dst receiver, values func(m *mirror), rule func(p linalg.Pass, values mat.Matrix) elements) {
	_ = operation{dst: dst, scalar: s.mark, values: func(m *mirror) error { values(m); return nil }, rule: rule}.run()
}

// singular is the rule of factors that are not smooth, since the matrix is singular.
func (s *source) singular(p linalg.Pass) elements {
	undefined := p.Undefined("the result depends on the factors of a singular matrix", s.a.Elements()...)
	return func(int, int) tape.Var { return undefined(0) }
}

// orZero returns f, or a factorisation that is empty if f is nil.
func orZero[F any](f *F) *F {
	if f == nil {
		return new(F)
	}
	return f
}

// LU is [mat.LU].
type LU struct {
	source
	lu *mat.LU
}

func (f *LU) values() any               { return orZero(f.lu) }
func (f *LU) mirror(*mirror) mat.Matrix { return orZero(f.lu) }
func (f *LU) operand() linalg.Matrix    { return f.matrix(f.lu) }
func (f *LU) Dims() (r, c int)          { return orZero(f.lu).Dims() }
func (f *LU) At(i, j int) tape.Var      { return f.element(orZero(f.lu).At(i, j), i, j) }
func (f *LU) T() Matrix                 { return transpose{f, ofMatrix} }
func (f *LU) Cond() tape.Var            { return f.undefined(orZero(f.lu).Cond(), estimate) }
func (f *LU) RowPivots(dst []int) []int { return orZero(f.lu).RowPivots(dst) }
func (f *LU) Pivot(dst []int) []int     { return f.RowPivots(dst) }
func (f *LU) Reset()                    { *f = LU{} }

func (f *LU) Factorize(a Matrix) {
	lu := new(mat.LU)
	*f = LU{newSource(a, lu.Factorize), lu}
}

func (f *LU) Det() tape.Var {
	return f.number(orZero(f.lu).Det(), func(p linalg.Pass) tape.Var { return p.Det(f.a) })
}

func (f *LU) LogDet() (det, sign tape.Var) {
	logarithm, s := orZero(f.lu).LogDet()
	if math.IsInf(logarithm, -1) {
		return f.undefined(logarithm, "the result depends on the log-determinant of a singular matrix; use Det"), tape.Const(s)
	}
	return f.number(logarithm, func(p linalg.Pass) tape.Var { return p.LogDet(f.a, f.lu) }), tape.Const(s)
}

func (f *LU) solve(dst receiver, trans bool, b Matrix, values func(m *mirror) error) error {
	return operation{dst: dst, operands: []Matrix{f, b}, values: values, rule: func(p linalg.Pass, x mat.Matrix) elements {
		return elementsOf(p.SolveLU(f.a, f.lu, trans, x, b.operand()))
	}}.run()
}

func (f *LU) SolveTo(dst *Dense, trans bool, b Matrix) error {
	return f.solve(dst, trans, b, func(m *mirror) error { return orZero(f.lu).SolveTo(m.dense(dst), trans, m.of(b)) })
}

func (f *LU) SolveVecTo(dst *VecDense, trans bool, b Vector) error {
	return f.solve(dst, trans, b, func(m *mirror) error { return orZero(f.lu).SolveVecTo(m.vec(dst), trans, m.vector(b)) })
}

func (f *LU) LTo(dst *TriDense) *TriDense {
	f.extract(dst, func(m *mirror) { orZero(f.lu).LTo(m.tri(dst)) }, f.factor)
	return dst
}

func (f *LU) UTo(dst *TriDense) {
	f.extract(dst, func(m *mirror) { orZero(f.lu).UTo(m.tri(dst)) }, f.factor)
}

// factor is the rule of L or of U.
func (f *LU) factor(p linalg.Pass, values mat.Matrix) elements {
	l, u := linalg.LUFactors(f.a, f.lu)
	for i := range u.Rows - 1 {
		if u.At(i, i).Value() == 0 {
			return f.singular(p)
		}
	}
	if _, kind := values.(mat.Triangular).Triangle(); kind == mat.Upper {
		return u.At
	}
	return l.At
}

// QR is [mat.QR].
type QR struct {
	source
	qr      *mat.QR
	inverse linalg.Matrix // the pseudo-inverse of a constant, once it is needed
}

func (f *QR) values() any               { return orZero(f.qr) }
func (f *QR) mirror(*mirror) mat.Matrix { return orZero(f.qr) }
func (f *QR) operand() linalg.Matrix    { return f.matrix(f.qr) }
func (f *QR) Dims() (r, c int)          { return orZero(f.qr).Dims() }
func (f *QR) At(i, j int) tape.Var      { return f.element(orZero(f.qr).At(i, j), i, j) }
func (f *QR) T() Matrix                 { return transpose{f, ofMatrix} }
func (f *QR) Cond() tape.Var            { return f.undefined(orZero(f.qr).Cond(), estimate) }

func (f *QR) Factorize(a Matrix) {
	qr := new(mat.QR)
	*f = QR{source: newSource(a, qr.Factorize), qr: qr}
}

func (f *QR) SolveTo(dst *Dense, trans bool, b Matrix) error {
	return f.solve(dst, trans, b, func(m *mirror) error { return orZero(f.qr).SolveTo(m.dense(dst), trans, m.of(b)) })
}

func (f *QR) SolveVecTo(dst *VecDense, trans bool, b Vector) error {
	return f.solve(dst, trans, b, func(m *mirror) error { return orZero(f.qr).SolveVecTo(m.vec(dst), trans, m.vector(b)) })
}

func (f *QR) solve(dst receiver, trans bool, b Matrix, values func(m *mirror) error) error {
	if f.pass().Active() {
		return solve(dst, f, b, trans, values)
	}
	return operation{dst: dst, operands: []Matrix{b}, values: values, rule: func(linalg.Pass, mat.Matrix) elements {
		if f.inverse.Rows == 0 {
			f.inverse = linalg.ConstantMatrix(linalg.PseudoInverseOf(f.qr))
		}
		if trans {
			return elementsOf(linalg.Product(f.inverse.T(), b.operand()))
		}
		return elementsOf(linalg.Product(f.inverse, b.operand()))
	}}.run()
}

func (f *QR) RTo(dst *Dense) {
	var r Dense
	f.extract(&r, func(m *mirror) { orZero(f.qr).RTo(m.dense(&r)) }, func(p linalg.Pass, values mat.Matrix) elements {
		if !f.isRegular(values) {
			return f.singular(p)
		}
		r, _ := linalg.QRFactors(f.a, values)
		return r.At
	})
	if dst.IsEmpty() {
		dst.ReuseAs(r.Dims())
	}
	if dst.shape.Shape != r.shape.Shape {
		panic(mat.ErrShape)
	}
	n := r.shape.Cols
	dst.Copy(r.Slice(0, n, 0, n)) // gonum leaves the other rows as they were
}

func (f *QR) QTo(dst *Dense) {
	f.extract(dst, func(m *mirror) { orZero(f.qr).QTo(m.dense(dst)) }, func(p linalg.Pass, _ mat.Matrix) elements {
		var r mat.Dense
		f.qr.RTo(&r)
		if !f.isRegular(&r) {
			return f.singular(p)
		}
		_, q := linalg.QRFactors(f.a, &r)
		return elementsOf(q())
	})
}

// isRegular reports whether each reflection that made r had a column to work on.
func (f *QR) isRegular(r mat.Matrix) bool {
	for k := range min(f.a.Cols, f.a.Rows-1) {
		if math.Abs(r.At(k, k)) <= linalg.Resolution(mat.Col(nil, k, r)[:k+1], f.a.Rows) {
			return false
		}
	}
	return true
}
