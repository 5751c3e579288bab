package tapemat

import (
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// Tridiag is [mat.Tridiag].
type Tridiag struct {
	diagonals [3]storage // from the lower to the upper, each as one row
}

func NewTridiag(n int, dl, d, du []tape.Var) *Tridiag {
	switch {
	case n <= 0:
		mat.NewTridiag(n, nil, nil, nil) // for its panic
	case dl == nil && d == nil && du == nil:
		dl, d, du = make([]tape.Var, n-1), make([]tape.Var, n), make([]tape.Var, n-1)
	case len(dl) != n-1 || len(d) != n || len(du) != n-1:
		panic(mat.ErrShape)
	}
	a := new(Tridiag)
	a.SetRawTridiagonal(RawTridiagonal{N: n, DL: dl, D: d, DU: du})
	return a
}

func (a *Tridiag) size() int { return a.diagonals[1].shape.Cols }

func (a *Tridiag) RawTridiagonal() RawTridiagonal {
	return RawTridiagonal{N: a.size(), DL: a.diagonals[0].data, D: a.diagonals[1].data, DU: a.diagonals[2].data}
}

func (a *Tridiag) SetRawTridiagonal(raw RawTridiagonal) {
	row := func(n int, data []tape.Var) storage { return denseStorage(linalg.Full(1, max(n, 0)), 0, data) }
	a.diagonals = [3]storage{row(raw.N-1, raw.DL), row(raw.N, raw.D), row(raw.N-1, raw.DU)}
}

func (a *Tridiag) mirror(m *mirror) mat.Matrix {
	return m.once(&a.diagonals[1], func(d []float64) mat.Matrix {
		image := new(mat.Tridiag)
		image.SetRawTridiagonal(lapack64.Tridiagonal{N: a.size(), DL: m.image(&a.diagonals[0]).values, D: d, DU: m.image(&a.diagonals[2]).values})
		return image
	})
}

func (a *Tridiag) operand() linalg.Matrix {
	return linalg.Tabulate(linalg.Shape{Rows: a.size(), Cols: a.size(), KL: 1, KU: 1}, a.At)
}

// cell returns element (i, j), or nil if that is outside the band.
func (a *Tridiag) cell(i, j int) *tape.Var {
	switch {
	case uint(i) >= uint(a.size()):
		panic(mat.ErrRowAccess)
	case uint(j) >= uint(a.size()):
		panic(mat.ErrColAccess)
	case j < i-1 || j > i+1:
		return nil
	}
	return &a.diagonals[j-i+1].data[min(i, j)]
}

func (a *Tridiag) At(i, j int) tape.Var {
	if cell := a.cell(i, j); cell != nil {
		return tape.Read(*cell)
	}
	return tape.Var{}
}

func (a *Tridiag) SetBand(i, j int, v tape.Var) {
	cell := a.cell(i, j)
	if cell == nil {
		panic(mat.ErrBandSet)
	}
	*cell = v
}

func (a *Tridiag) Dims() (r, c int)        { return a.size(), a.size() }
func (a *Tridiag) Bandwidth() (kl, ku int) { return 1, 1 }
func (a *Tridiag) IsEmpty() bool           { return a.size() == 0 }
func (a *Tridiag) T() Matrix               { return transpose{a, ofMatrix} }
func (a *Tridiag) TBand() Banded           { return transpose{a, ofBand} }
func (a *Tridiag) DiagView() Diagonal {
	return &DiagDense{bandStorage(diagonalShape(a.size()), 1, a.diagonals[1].data[:a.size()])}
}
func (a *Tridiag) Trace() tape.Var              { return trace(a) }
func (a *Tridiag) Norm(order tape.Var) tape.Var { return Norm(a, order) }

func (a *Tridiag) Reset() {
	for i := range a.diagonals {
		a.diagonals[i].Reset()
	}
}

func (a *Tridiag) Zero() {
	for _, d := range a.diagonals {
		clear(d.data)
	}
}

func (a *Tridiag) CloneFromTridiag(from *Tridiag) {
	if from.IsEmpty() {
		panic(mat.ErrZeroLength)
	}
	for i, d := range from.diagonals {
		a.diagonals[i].reuse(d.shape.Shape)
		copy(a.diagonals[i].data, d.data)
	}
}

func (a *Tridiag) MulVecTo(dst *VecDense, trans bool, x Vector) { mulVecTo(a, dst, trans, x) }

func (a *Tridiag) SolveTo(dst *Dense, trans bool, b Matrix) error {
	return solve(dst, a, b, trans, func(m *mirror) error { return m.of(a).(*mat.Tridiag).SolveTo(m.dense(dst), trans, m.of(b)) })
}

func (a *Tridiag) SolveVecTo(dst *VecDense, trans bool, b Vector) error {
	return solve(dst, a, b, trans, func(m *mirror) error { return m.of(a).(*mat.Tridiag).SolveVecTo(m.vec(dst), trans, m.vector(b)) })
}
