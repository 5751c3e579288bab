package matadjoint

import (
	"math"
	"reflect"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/support/adjoint"
)

// The last word that an operation pushes is the address of the one element that
// it read or set, or else one of these.
const (
	nothing    int64 = -iota
	allocation       // of the address below
	statements       // as many as the word below says
)

// A term is a kind of term of a statement.
type term int64

const (
	multiple         term = iota // alpha·a
	scalarMultiple               // the same, where alpha is the operation's scalar
	elementProduct               // a∘b
	quotient                     // a⊘b
	product                      // alpha·a·b
	scalarProduct                // the same, where alpha is the scalar
	weighted                     // the sum of w∘a, for a number
	total                        // the sum of a, for a number
	solution                     // a⁻¹·b, least squares included
	choleskySolution             // the same, given a's factor
	luSolution                   // the same, given a's factors
	inverse                      // a⁻¹
	choleskyFactor               // the U of a = Uᵀ·U
)

// A statement sets a matrix or a number to a sum of terms. The terms are pushed
// first, since the operation may overwrite their values.
type statement struct {
	s     *sweep
	terms int64

	dst     mat.Matrix // nil for a number
	link    *adjoint.Link
	before  matrix
	storage *float64 // that dst had, even if it was empty
}

// to begins a statement that sets dst.
func to(s *sweep, dst mat.Matrix, o operand) *statement {
	return &statement{s: s, dst: dst, link: o.Link, before: of(s, dst, o), storage: first(dataOf(dst))}
}

// number begins a statement that sets a number.
func number(s *sweep) *statement { return &statement{s: s} }

// dataOf returns the data of a matrix that can be a receiver, even an empty one.
func dataOf(m mat.Matrix) []float64 {
	switch m := m.(type) {
	case *mat.Dense:
		return m.RawMatrix().Data
	case *mat.VecDense:
		return m.RawVector().Data
	case *mat.SymDense:
		return m.RawSymmetric().Data
	case *mat.TriDense:
		return m.RawTriangular().Data
	case mat.RawBander:
		return m.RawBand().Data
	case mat.RawSymBander:
		return m.RawSymBand().Data
	}
	return nil
}

func first(data []float64) *float64 {
	if cap(data) == 0 {
		return nil
	}
	return &data[:1][0]
}

// read pushes where the adjoints of an operand are. If it shares elements with the
// receiver in another way than by being it, the result depends on gonum's order.
func (st *statement) read(a *matrix) {
	if a.original != st.dst && sharesElements(&a.view, &st.before.view) {
		st.s.Decline()
	}
	pushAdjoints(st.s, a)
}

func sharesElements(a, b *view) bool {
	if len(a.data) == 0 || len(b.data) == 0 {
		return false
	}
	ahead := (int64(reflect.ValueOf(&b.data[0]).Pointer()) - int64(reflect.ValueOf(&a.data[0]).Pointer())) / 8
	if ahead >= int64(len(a.data)) || -ahead >= int64(len(b.data)) {
		return false
	}
	for i, k := 0, 0; i < a.layout.Rows && k < b.layout.Rows; {
		start, end := a.layout.Extent(i)
		from, until := b.layout.Extent(k)
		switch from, until = from+int(ahead), until+int(ahead); {
		case start == end || end <= from:
			i++
		case from == until || until <= start:
			k++
		default:
			return true
		}
	}
	return false
}

func (st *statement) close(kind term) *statement {
	st.s.PushInt(int64(kind))
	st.terms++
	return st
}

// plus adds the term alpha·a.
func (st *statement) plus(alpha float64, a matrix) *statement {
	st.read(&a)
	st.s.PushFloat(alpha)
	return st.close(multiple)
}

// scaled adds the term alpha·a, where alpha has an adjoint.
func (st *statement) scaled(alpha float64, a matrix) *statement {
	pushValues(st.s, &a)
	st.read(&a)
	st.s.PushFloat(alpha)
	return st.close(scalarMultiple)
}

// binary adds a term of two operands. Each one's adjoint needs the other's values.
func (st *statement) binary(kind term, alpha float64, a, b matrix) *statement {
	if b.at != 0 || kind == scalarProduct {
		pushValues(st.s, &a)
	}
	if a.at != 0 || kind == scalarProduct || kind == quotient && b.at != 0 {
		pushValues(st.s, &b)
	}
	st.read(&a)
	st.read(&b)
	st.s.PushFloat(alpha)
	return st.close(kind)
}

func (st *statement) times(a, b matrix) *statement { return st.binary(product, 1, a, b) }

// weighted adds the sum of w∘a. weights is called only if a is active.
func (st *statement) weighted(a matrix, weights func() view) *statement {
	if a.at == 0 || a.layout.Rows == 0 {
		return st
	}
	pushValues(st.s, &matrix{view: weights()})
	st.read(&a)
	return st.close(weighted)
}

// endNumber ends a statement that sets a number.
func (st *statement) endNumber(value float64) float64 {
	st.s.PushInt(st.terms)
	st.s.PushInt(1)
	st.s.PushInt(statements)
	return value
}

// end ends the statement, once gonum has done the operation.
func (st *statement) end() { st.endWithin(math.MaxInt, math.MaxInt) }

// endWithin is end for an operation that set only the first r rows and c columns.
func (st *statement) endWithin(r, c int) {
	dst, made := st.result()
	dst.layout.Rows, dst.layout.Cols = min(r, dst.layout.Rows), min(c, dst.layout.Cols)
	st.set(dst, made)
	st.s.PushInt(1)
	st.s.PushInt(statements)
}

// result returns the receiver as it is now. If its storage is new, that gets the addresses that are returned too.
func (st *statement) result() (dst matrix, made adjoint.Ref) {
	data := dataOf(st.dst)
	switch {
	case st.link == nil || len(data) == 0:
	case first(data) != st.storage:
		made = st.s.Alloc(cap(data))
		st.link.At = made
	case st.link.At == 0:
		st.s.Decline()
	}
	return of(st.s, st.dst, operand{Link: st.link}), made
}

// set pushes the matrix that the terms so far are stored in.
func (st *statement) set(dst matrix, made adjoint.Ref) {
	st.s.PushInt(st.terms)
	pushAdjoints(st.s, &dst)
	st.s.PushInt(int64(made))
	st.terms = 0
}

// endFactorization ends a statement that sets the matrix which a factorisation stands for.
func (st *statement) endFactorization() {
	var made adjoint.Ref
	if l := of(st.s, st.dst, operand{}).layout; st.link != nil {
		made = st.s.Alloc(l.Rows * l.Cols)
		st.link.At = made
	}
	st.set(of(st.s, st.dst, operand{Link: st.link}), made)
	st.s.PushInt(1)
	st.s.PushInt(statements)
}

// check leaves an operation that had no result to the code that records.
func (st *statement) check(err error) {
	if condition, ok := err.(mat.Condition); err != nil && (!ok || math.IsInf(float64(condition), 0)) {
		st.s.Decline()
	}
}
