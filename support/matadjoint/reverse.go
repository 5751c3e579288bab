package matadjoint

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/internal/sparselu"
	"github.com/tapefold/tapefold/support/adjoint"
)

// Reverse reverses the latest operation, which has no float64 parameter or result.
func Reverse(s *adjoint.Sweep) { ReverseScalar(s) }

// ReverseScalar is Reverse for an operation with a float64 parameter, whose adjoint it returns.
func ReverseScalar(s *adjoint.Sweep) (scalar float64) {
	switch word := s.PopInt(); word {
	case nothing:
	case allocation:
		s.Free(adjoint.Ref(s.PopInt()))
	case statements:
		for range s.PopInt() {
			scalar += reverseStatement(s)
		}
	default:
		element := &s.Shadow(adjoint.Ref(word))[0]
		scalar, *element = *element, 0
	}
	return scalar
}

// ReverseResult is Reverse for an operation with a float64 result, given its adjoint.
func ReverseResult(s *adjoint.Sweep, result float64) {
	switch word := s.PopInt(); word {
	case nothing:
	case statements:
		s.PopInt() // there is one
		bar := dense(1, 1, []float64{result})
		for range s.PopInt() {
			reverseTerm(s, &bar)
		}
	default:
		s.Shadow(adjoint.Ref(word))[0] += result
	}
}

// ReverseResultScalar is ReverseResult for a norm, whose order has no adjoint.
func ReverseResultScalar(s *adjoint.Sweep, result float64) float64 {
	ReverseResult(s, result)
	return 0
}

// ReverseResultResult is ReverseResult for a log-determinant, whose sign has no use for its adjoint.
func ReverseResultResult(s *adjoint.Sweep, result, _ float64) { ReverseResult(s, result) }

func reverseStatement(s *sweep) (scalar float64) {
	made := adjoint.Ref(s.PopInt())
	dst, isActive := popAdjoints(s)

	// The terms may add to the receiver's adjoints, so they get a copy. It has
	// zeros for the elements that are not stored, a symmetric matrix's lower ones too.
	bar := dst
	bar.layout.Symmetric = false
	if dst.layout.Symmetric {
		bar.layout.KL = 0
	}
	bar.layout.Stride = bar.layout.Cols
	if bar.layout.Band {
		bar.layout.Stride = bar.layout.KL + bar.layout.KU + 1
	}
	bar.data = s.Temp(bar.layout.Rows * bar.layout.Stride)
	if !bar.isGeneral() {
		clear(bar.data)
	}
	for i := range dst.layout.Rows {
		from, _ := dst.row(i)
		row, _ := bar.row(i)
		copy(row, from)
		clear(from)
	}
	for range s.PopInt() {
		if isActive {
			scalar += reverseTerm(s, &bar)
		} else {
			reverseTerm(s, nil)
		}
	}
	s.Release(bar.data)
	if made != 0 {
		s.Free(made)
	}
	return scalar
}

// reverseTerm pops a term, and hands bar on to its operands unless that is nil.
// It returns the adjoint of the term's scalar.
func reverseTerm(s *sweep, bar *view) (scalar float64) {
	kind, alpha := term(s.PopInt()), 1.0
	if kind >= solution {
		reverseSolve(s, kind, bar)
		return 0
	}
	if kind < weighted {
		alpha = s.PopFloat()
	}
	var bBar, a, b view
	var bActive bool
	isBinary := kind >= elementProduct && kind <= scalarProduct
	if isBinary {
		bBar, bActive = popAdjoints(s)
	}
	aBar, aActive := popAdjoints(s)
	if isBinary && (aActive || kind == scalarProduct || kind == quotient && bActive) {
		b = popValues(s)
	}
	if bActive || kind == scalarProduct || kind == scalarMultiple || kind == weighted {
		a = popValues(s)
	}
	defer s.Release(a.data)
	defer s.Release(b.data)
	if bar == nil {
		return 0
	}

	switch kind {
	case multiple, scalarMultiple:
		if aActive {
			aBar.add(alpha, bar)
		}
		if kind == scalarMultiple {
			scalar = inner(bar, &a)
		}
	case elementProduct, quotient:
		if aActive {
			aBar.addElements(s, bar, &b, &b, kind == quotient, false)
		}
		if bActive {
			bBar.addElements(s, bar, &a, &b, kind == quotient, true)
		}
	case product, scalarProduct:
		if aActive {
			aBar.addProduct(s, alpha, *bar, b.t())
		}
		if bActive {
			bBar.addProduct(s, alpha, a.t(), *bar)
		}
		if kind == scalarProduct {
			r, c := b.dims()
			turned := temporary(s, r, c)
			turned.addProduct(s, 1, a.t(), *bar)
			scalar = inner(&turned, &b)
			s.Release(turned.data)
		}
	case weighted:
		aBar.add(bar.data[0], &a)
	case total:
		for i := range aBar.layout.Rows {
			row, _ := aBar.row(i)
			for j := range row {
				row[j] += bar.data[0]
				if aBar.layout.Symmetric && j > 0 {
					row[j] += bar.data[0]
				}
			}
		}
	}
	return scalar
}

// inner returns the sum of bar∘a.
func inner(bar, a *view) (sum float64) {
	for i := range bar.layout.Rows {
		row, first := bar.row(i)
		for k, v := range row {
			sum += v * a.element(i, first+k)
		}
	}
	return sum
}

// addElements adds to v its adjoints as one operand of a product, whose other one
// is x, or of a quotient by y: as the dividend, or as the divisor of x.
func (v *view) addElements(s *sweep, bar, x, y *view, divides, isSecond bool) {
	r, c := bar.dims()
	partials := x.expanded(s)
	defer s.Release(partials.data)
	for i := range r {
		row, _ := bar.row(i)
		to := partials.data[i*c:][:len(row)]
		for j, b := range row {
			switch {
			case !divides:
				to[j] *= b
			case isSecond:
				to[j] = -b * (to[j] / y.element(i, j)) / y.element(i, j)
			default:
				to[j] = b / to[j]
			}
		}
	}
	v.add(1, &partials)
}

// reverseSolve is reverseTerm for the terms that solve. For x = a⁻¹·b, the adjoint
// of b is a⁻ᵀ·bar, and that of a is minus that times xᵀ.
func reverseSolve(s *sweep, kind term, bar *view) {
	x := popValues(s)
	bBar, bActive := popAdjoints(s)
	aBar, aActive := popAdjoints(s)
	a, other := popValues(s), popValues(s)
	defer s.Release(x.data)
	defer s.Release(a.data)
	defer s.Release(other.data)
	if bar == nil {
		return
	}
	y := bar.expanded(s)
	defer func() { s.Release(y.data) }()
	general, _ := y.general()
	switch kind {
	case inverse:
		clear(y.data)
		y.addProduct(s, 1, x.t(), *bar)
	case choleskySolution:
		lapack64.Potrs(a.triangle(), general)
	case luSolution:
		solveLU(&a, other.data, general)
	case choleskyFactor:
		if aActive {
			aBar.add(1, choleskyAdjoint(s, &y, &a))
		}
		return
	default:
		unsolved := y
		y = solve(s, a.t(), &y)
		s.Release(unsolved.data)
	}
	if bActive {
		bBar.add(1, &y)
	}
	if !aActive {
		return
	}
	aBar.addProduct(s, -1, y, x.t())

	// Least squares has a second term, in the residual. The shortest solution has one in what bar has outside the rows of a.
	if r, c := a.dims(); kind == solution && r != c {
		var left, right view
		if r > c {
			left, right = other.expanded(s), solve(s, a, &y)
			left.addProduct(s, -1, a, x)
		} else {
			left, right = solve(s, a.t(), &x), bar.expanded(s)
			right.addProduct(s, -1, a.t(), y)
		}
		aBar.addProduct(s, 1, left, right.t())
		s.Release(left.data)
		s.Release(right.data)
	}
}

// triangle returns the triangular matrix that v stores, which is not banded.
func (v *view) triangle() blas64.Triangular {
	t := blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: v.layout.Rows, Stride: v.layout.Stride, Data: v.data}
	if v.layout.KL > 0 {
		t.Uplo = blas.Lower
	}
	return t
}

// solve returns a⁻¹·b, whose data the caller must release.
func solve(s *sweep, a view, b *view) view {
	r, c := a.dims()
	x := b.expanded(s)
	general, _ := x.general()
	switch l := &a.layout; {
	case r == c && l.Band:
		lu, err := sparselu.Factorize(linalg.BandRows(linalg.TabulateConstants(a.shape(), a.element)), sparselu.Options{})
		if err != nil {
			s.Decline()
		}
		for j := range general.Cols {
			column := mat.Col(nil, j, x.gonum())
			lu.Solve(column, false)
			x.gonum().SetCol(j, column)
		}
	case r == c && !l.Symmetric && (l.KL == 0 || l.KU == 0):
		_, transpose := a.general()
		blas64.Trsm(blas.Left, transpose, 1, a.triangle(), general)
	case r != c: // gonum's shortest solution would form the whole of a square Q
		tall := a
		if r < c {
			tall = a.t()
		}
		q, solved := tall.expanded(s), temporary(s, c, general.Cols)
		_, triangle := linalg.ThinQR(q.gonum())
		if r > c {
			solved.addProduct(s, 1, q.t(), x)
			blas64.Trsm(blas.Left, blas.NoTrans, 1, triangle.RawTriangular(), solved.gonum().RawMatrix())
		} else {
			blas64.Trsm(blas.Left, blas.Trans, 1, triangle.RawTriangular(), general)
			solved.addProduct(s, 1, q, x)
		}
		s.Release(q.data)
		s.Release(x.data)
		x = solved
	default:
		full, solved := a.expanded(s), temporary(s, c, general.Cols)
		(&statement{s: s}).check(solved.gonum().Solve(full.gonum(), x.gonum()))
		s.Release(full.data)
		s.Release(x.data)
		x = solved
	}
	return x
}

// solveLU solves in place with the transpose of a matrix whose factors are lu. Its i-th row is their rows[i]-th.
func solveLU(lu *view, rows []float64, b blas64.General) {
	l, u := lu.triangle(), lu.triangle()
	l.Uplo, l.Diag, u.Uplo = blas.Lower, blas.Unit, blas.Upper
	order := make([]int, len(rows))
	for i, k := range rows {
		order[i] = int(k)
	}
	if lu.transposed {
		lapack64.Lapmr(false, b, order)
		blas64.Trsm(blas.Left, blas.NoTrans, 1, l, b)
		blas64.Trsm(blas.Left, blas.NoTrans, 1, u, b)
		return
	}
	blas64.Trsm(blas.Left, blas.Trans, 1, u, b)
	blas64.Trsm(blas.Left, blas.Trans, 1, l, b)
	lapack64.Lapmr(true, b, order)
}

// choleskyAdjoint turns bar, the adjoint of the factor u, into that of uᵀ·u, and
// returns it. That is u⁻¹·Φ(bar·uᵀ)·u⁻ᵀ, where Φ keeps the upper triangle and halves
// the diagonal. If u is transposed, so is bar.
func choleskyAdjoint(s *sweep, bar, u *view) *view {
	if u.transposed {
		turned := bar.t()
		turned = turned.expanded(s)
		copy(bar.data, turned.data)
		s.Release(turned.data)
	}
	general, _ := bar.general()
	blas64.Trmm(blas.Right, blas.Trans, 1, u.triangle(), general)
	for i := range general.Rows {
		row, _ := bar.row(i)
		clear(row[:i])
		row[i] /= 2
	}
	blas64.Trsm(blas.Left, blas.NoTrans, 1, u.triangle(), general)
	blas64.Trsm(blas.Right, blas.Trans, 1, u.triangle(), general)
	return bar
}
