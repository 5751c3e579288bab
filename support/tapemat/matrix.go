package tapemat

import (
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// These are package mat's interfaces. Only this package's types implement them.
type (
	Matrix interface {
		Dims() (r, c int)
		At(i, j int) tape.Var
		T() Matrix

		// mirror returns the matrix of package mat that stands for this one in m.
		mirror(m *mirror) mat.Matrix
		// operand returns the elements, for a rule. It may share their memory.
		operand() linalg.Matrix
	}
	Vector interface {
		Matrix
		AtVec(i int) tape.Var
		Len() int
	}
	Symmetric interface {
		Matrix
		SymmetricDim() int
	}
	Triangular interface {
		Matrix
		Triangle() (n int, kind mat.TriKind)
		TTri() Triangular
	}
	Banded interface {
		Matrix
		Bandwidth() (kl, ku int)
		TBand() Banded
	}
	SymBanded interface {
		Banded
		Symmetric
		SymBand() (n, k int)
	}
	Diagonal interface {
		SymBanded
		Triangular
		Diag() int
	}
	Mutable interface {
		Matrix
		Set(i, j int, v tape.Var)
	}
	MutableVector interface {
		Vector
		SetVec(i int, v tape.Var)
	}
	MutableSymmetric interface {
		Symmetric
		SetSym(i, j int, v tape.Var)
	}
	MutableTriangular interface {
		Triangular
		SetTri(i, j int, v tape.Var)
	}
	MutableBanded interface {
		Banded
		SetBand(i, j int, v tape.Var)
	}
	MutableSymBanded interface {
		SymBanded
		SetSymBand(i, j int, v tape.Var)
	}
	MutableDiagonal interface {
		Diagonal
		SetDiag(i int, v tape.Var)
	}
	RawMatrixer interface {
		Matrix
		RawMatrix() RawGeneral
	}
	RawVectorer interface {
		Matrix
		RawVector() RawVector
	}
)

// A transpose stands for mat.Transpose and its kin. Like a constant, it has the
// methods of every interface that it can be the value of.
type transpose struct {
	m    Matrix
	kind transposeKind
}

type transposeKind int

const (
	ofMatrix transposeKind = iota
	ofVector
	ofTriangle
	ofBand
)

func (t transpose) At(i, j int) tape.Var   { return t.m.At(j, i) }
func (t transpose) AtVec(i int) tape.Var   { return t.m.(Vector).AtVec(i) }
func (t transpose) Len() int               { return t.m.(Vector).Len() }
func (t transpose) T() Matrix              { return t.m }
func (t transpose) TTri() Triangular       { return t.m.(Triangular) }
func (t transpose) TBand() Banded          { return t.m.(Banded) }
func (t transpose) operand() linalg.Matrix { return t.m.operand().T() }

func (t transpose) Dims() (r, c int) {
	c, r = t.m.Dims()
	return r, c
}

func (t transpose) Triangle() (int, mat.TriKind) {
	n, kind := t.m.(Triangular).Triangle()
	return n, !kind
}

func (t transpose) Bandwidth() (kl, ku int) {
	ku, kl = t.m.(Banded).Bandwidth()
	return kl, ku
}

func (t transpose) mirror(m *mirror) mat.Matrix {
	switch a := t.m.mirror(m); t.kind {
	case ofVector:
		return mat.TransposeVec{Vector: a.(mat.Vector)}
	case ofTriangle:
		return mat.TransposeTri{Triangular: a.(mat.Triangular)}
	case ofBand:
		return mat.TransposeBand{Banded: a.(mat.Banded)}
	default:
		return mat.Transpose{Matrix: a}
	}
}

// untransposed returns the matrix that a is a view of, or else a.
func untransposed(a Matrix) Matrix {
	if t, ok := a.(transpose); ok {
		return t.m
	}
	return a
}

// A constant is a view of a matrix that does not depend on the inputs.
type constant struct{ m mat.Matrix }

func (c constant) Dims() (int, int)             { return c.m.Dims() }
func (c constant) At(i, j int) tape.Var         { return tape.Const(c.m.At(i, j)) }
func (c constant) AtVec(i int) tape.Var         { return tape.Const(c.m.(mat.Vector).AtVec(i)) }
func (c constant) Len() int                     { return c.m.(mat.Vector).Len() }
func (c constant) SymmetricDim() int            { return c.m.(mat.Symmetric).SymmetricDim() }
func (c constant) Triangle() (int, mat.TriKind) { return c.m.(mat.Triangular).Triangle() }
func (c constant) Bandwidth() (kl, ku int)      { return c.m.(mat.Banded).Bandwidth() }
func (c constant) SymBand() (n, k int)          { return c.m.(mat.SymBanded).SymBand() }
func (c constant) Diag() int                    { return c.m.(mat.Diagonal).Diag() }
func (c constant) T() Matrix                    { return constant{c.m.T()} }
func (c constant) TTri() Triangular             { return constant{c.m.(mat.Triangular).TTri()} }
func (c constant) TBand() Banded                { return constant{c.m.(mat.Banded).TBand()} }
func (c constant) mirror(*mirror) mat.Matrix    { return c.m }
func (c constant) operand() linalg.Matrix       { return linalg.ConstantMatrix(c.m) }
