package linalg

import (
	"gonum.org/v1/gonum/mat"
)

// A Shape says which elements of a matrix can be other than zero.
type Shape struct {
	Rows, Cols int
	KL, KU     int  // the diagonals below and above the main one
	Symmetric  bool // only the upper triangle is stored
}

// Full returns the shape of a dense r×c matrix.
func Full(r, c int) Shape { return Shape{Rows: r, Cols: c, KL: r - 1, KU: c - 1} }

// Span returns the columns lo ≤ j < hi of row i that lie within the band.
func (s Shape) Span(i int) (lo, hi int) {
	hi = min(s.Cols, i+s.KU+1)
	return min(hi, max(0, i-s.KL)), hi
}

// Stored returns the part of the span that is stored.
func (s Shape) Stored(i int) (lo, hi int) {
	lo, hi = s.Span(i)
	if s.Symmetric {
		lo = i
	}
	return lo, hi
}

// T returns the shape of the transpose.
func (s Shape) T() Shape { return Shape{s.Cols, s.Rows, s.KU, s.KL, s.Symmetric} }

// ShapeOf returns the shape that the type of a has.
func ShapeOf(a mat.Matrix) Shape {
	s := Full(a.Dims())
	switch a := a.(type) {
	case mat.Untransposer:
		return ShapeOf(a.Untranspose()).T()
	case mat.Banded:
		s.KL, s.KU = a.Bandwidth()
	case mat.Triangular:
		if _, kind := a.Triangle(); kind == mat.Upper {
			s.KL = 0
		} else {
			s.KU = 0
		}
	}
	_, s.Symmetric = a.(mat.Symmetric)
	return s
}

// A Layout says where in a slice the elements are, for all of gonum's matrices but Tridiag.
type Layout struct {
	Shape
	Stride int
	Band   bool // a row starts at its first diagonal, and not at column 0
}

// Offset returns where element (i, j) is, if it is stored.
func (l *Layout) Offset(i, j int) int {
	switch {
	case !l.Band:
		return i*l.Stride + j
	case l.Symmetric:
		return i*l.Stride + j - i
	}
	return i*l.Stride + l.KL + j - i
}

// Extent returns where the stored part of row i starts and ends.
func (l *Layout) Extent(i int) (start, end int) {
	lo, hi := l.Stored(i)
	if lo == hi {
		return 0, 0
	}
	start = l.Offset(i, lo)
	return start, start + hi - lo
}

// LayoutOf returns the layout and the data of a. They are zero if it is empty or has no layout.
func LayoutOf(a mat.Matrix) (l Layout, data []float64) {
	if r, _ := a.Dims(); r == 0 {
		return l, nil
	}
	switch a := a.(type) {
	case *mat.Dense:
		l.Stride, data = a.RawMatrix().Stride, a.RawMatrix().Data
	case *mat.VecDense:
		l.Stride, data = a.RawVector().Inc, a.RawVector().Data
	case *mat.SymDense:
		l.Stride, data = a.RawSymmetric().Stride, a.RawSymmetric().Data
	case *mat.TriDense:
		l.Stride, data = a.RawTriangular().Stride, a.RawTriangular().Data
	case *mat.BandDense:
		l.Stride, data, l.Band = a.RawBand().Stride, a.RawBand().Data, true
	case *mat.SymBandDense:
		l.Stride, data, l.Band = a.RawSymBand().Stride, a.RawSymBand().Data, true
	case *mat.DiagDense:
		l.Stride, data, l.Band = a.RawSymBand().Stride, a.RawSymBand().Data, true
	default:
		return l, nil
	}
	l.Shape = ShapeOf(a)
	return l, data
}
