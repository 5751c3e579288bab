package matadjoint

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/support/adjoint"
)

type (
	sweep   = adjoint.Sweep
	operand = adjoint.Operand
)

// A view is a matrix in a slice: of its values, or of their adjoints.
type view struct {
	layout     linalg.Layout
	transposed bool
	data       []float64
}

// A matrix is an operand in the forward sweep.
type matrix struct {
	view
	original mat.Matrix  // not transposed
	at       adjoint.Ref // of its adjoints, which have the same layout; zero if it is passive
	stable   bool
}

// of returns a as an operand. A factorisation stands for the matrix that it was made of.
func of(s *sweep, a mat.Matrix, o operand) matrix {
	m := matrix{original: a, at: o.At(), stable: o.Stable}
	for t, ok := a.(mat.Untransposer); ok; t, ok = m.original.(mat.Untransposer) {
		m.original, m.transposed = t.Untranspose(), !m.transposed
	}
	switch a := m.original.(type) { // these panic if they are asked for their size when empty
	case *mat.Cholesky:
		if a.IsEmpty() {
			return m
		}
	case *mat.TriDense:
		if a.IsEmpty() {
			return m
		}
	}
	m.layout, m.data = linalg.LayoutOf(m.original)
	if m.data == nil {
		m.layout.Shape = linalg.ShapeOf(m.original)
		m.layout.Stride = m.layout.Cols
		switch m.original.(type) {
		case *mat.Cholesky, *mat.LU:
		default:
			if m.at != 0 && m.layout.Rows > 0 {
				s.Decline()
			}
		}
	}
	return m
}

// column returns a vector as an operand that is a column.
func column(s *sweep, v mat.Vector, o operand) matrix {
	m := of(s, v, o)
	m.transposed = m.layout.Cols != 1
	return m
}

// slice returns x as an operand that is a column.
func slice(x []float64, o operand) matrix {
	return matrix{view: dense(len(x), 1, x), at: o.At(), stable: o.Stable}
}

func dense(r, c int, data []float64) view {
	return view{layout: linalg.Layout{Shape: linalg.Full(r, c), Stride: c}, data: data}
}

// temporary returns a dense matrix of zeros, whose data the caller must release.
func temporary(s *sweep, r, c int) view {
	v := dense(r, c, s.Temp(r*c))
	clear(v.data)
	return v
}

func (m matrix) t() matrix {
	m.view = m.view.t()
	return m
}

// window returns r×c elements of a matrix that is not banded, from (i, j) on. If
// it is not general they must be on the diagonal.
func (m matrix) window(i, j, r, c int) matrix {
	offset := m.layout.Offset(i, j)
	m.data, m.layout.Rows, m.layout.Cols = m.data[offset:], r, c
	if m.at != 0 {
		m.at = m.at.Add(offset)
	}
	return m
}

func (v view) t() view {
	v.transposed = !v.transposed
	return v
}

func (v *view) shape() linalg.Shape {
	if v.transposed {
		return v.layout.T()
	}
	return v.layout.Shape
}

func (v *view) dims() (r, c int) {
	s := v.shape()
	return s.Rows, s.Cols
}

// isGeneral reports whether every element has a place of its own.
func (v *view) isGeneral() bool {
	l := &v.layout
	return !l.Band && !l.Symmetric && l.KL >= l.Rows-1 && l.KU >= l.Cols-1
}

// offset returns where element (i, j) is, or -1 if that is outside the band.
func (v *view) offset(i, j int) int {
	l := &v.layout
	if v.transposed && !l.Symmetric || l.Symmetric && i > j {
		i, j = j, i
	}
	if j < i-l.KL || j > i+l.KU {
		return -1
	}
	return l.Offset(i, j)
}

func (v *view) element(i, j int) float64 {
	if k := v.offset(i, j); k >= 0 {
		return v.data[k]
	}
	return 0
}

// row returns the stored part of a row of the layout, and its first column.
func (v *view) row(i int) (elements []float64, first int) {
	start, end := v.layout.Extent(i)
	first, _ = v.layout.Stored(i)
	return v.data[start:end], first
}

// general returns a general view for BLAS.
func (v *view) general() (blas64.General, blas.Transpose) {
	g := blas64.General{Rows: v.layout.Rows, Cols: v.layout.Cols, Stride: v.layout.Stride, Data: v.data}
	if v.transposed {
		return g, blas.Trans
	}
	return g, blas.NoTrans
}

// vector returns a general view of one row or column for BLAS.
func (v *view) vector() blas64.Vector {
	if v.layout.Cols == 1 {
		return blas64.Vector{N: v.layout.Rows, Inc: v.layout.Stride, Data: v.data}
	}
	return blas64.Vector{N: v.layout.Cols, Inc: 1, Data: v.data}
}

// gonum returns a general view that is not transposed as a matrix of package mat.
func (v *view) gonum() *mat.Dense {
	m := new(mat.Dense)
	g, _ := v.general()
	m.SetRawMatrix(g)
	return m
}

// expanded returns a dense copy of v, whose data the caller must release.
func (v *view) expanded(s *sweep) view {
	r, c := v.dims()
	full := temporary(s, r, c)
	full.add(1, v)
	return full
}

// add adds alpha·w to v, in the rows and columns that both have. What falls outside
// the band of v is dropped, and both triangles count for a symmetric v.
func (v *view) add(alpha float64, w *view) {
	r, c := v.dims()
	wr, wc := w.dims()
	r, c = min(r, wr), min(c, wc)
	switch shape := w.shape(); {
	case r == 0 || c == 0:
	case !v.isGeneral() || !w.isGeneral() || v.transposed != w.transposed:
		if !v.isGeneral() && w.isGeneral() {
			shape = v.shape()
		}
		for i := range r {
			for j, hi := shape.Span(i); j < min(hi, c); j++ {
				if k := v.offset(i, j); k >= 0 {
					v.data[k] += alpha * w.element(i, j)
				}
			}
		}
	default:
		if v.transposed {
			r, c = c, r
		}
		if v.layout.Stride == c && w.layout.Stride == c {
			r, c = 1, r*c
		}
		for i := range r {
			to := v.data[i*v.layout.Stride:][:c]
			for j, x := range w.data[i*w.layout.Stride:][:c] {
				to[j] += alpha * x
			}
		}
	}
}

// addProduct adds alpha·a·b to v, as add would.
func (v *view) addProduct(s *sweep, alpha float64, a, b view) {
	r, c := v.dims()
	if v.layout.Band || a.layout.Band || b.layout.Band {
		shape, left, right := v.shape(), a.shape(), b.shape().T()
		for i := range r {
			for j, hi := shape.Span(i); j < hi; j++ {
				from, to := left.Span(i)
				lo, end := right.Span(j)
				sum := 0.0
				for k := max(from, lo); k < min(to, end); k++ {
					sum += a.element(i, k) * b.element(k, j)
				}
				v.data[v.offset(i, j)] += alpha * sum
			}
		}
		return
	}
	for _, factor := range []*view{&a, &b} {
		if !factor.isGeneral() {
			*factor = factor.expanded(s)
			defer s.Release(factor.data)
		}
	}
	switch {
	case !v.isGeneral():
		product := temporary(s, r, c)
		gemm(&product, 1, &a, &b)
		v.add(alpha, &product)
		s.Release(product.data)
	case v.transposed:
		to, left, right := v.t(), b.t(), a.t()
		gemm(&to, alpha, &left, &right)
	default:
		gemm(v, alpha, &a, &b)
	}
}

// gemm is addProduct for general matrices, of which c is not transposed.
func gemm(c *view, alpha float64, a, b *view) {
	left, tLeft := a.general()
	right, tRight := b.general()
	to, _ := c.general()
	switch _, inner := a.dims(); {
	case to.Cols == 1:
		blas64.Gemv(tLeft, alpha, left, b.vector(), 1, c.vector())
	case to.Rows == 1:
		turned := b.t()
		_, tRight = turned.general()
		blas64.Gemv(tRight, alpha, right, a.vector(), 1, c.vector())
	case inner == 1:
		blas64.Ger(alpha, a.vector(), b.vector(), to)
	default:
		blas64.Gemm(tLeft, tRight, alpha, left, right, 1, to)
	}
}

func pushLayout(s *sweep, v *view) {
	l, flags := &v.layout, int64(0)
	for i, flag := range [...]bool{v.transposed, l.Band, l.Symmetric, v.isGeneral()} {
		if flag {
			flags |= 1 << i
		}
	}
	if !v.isGeneral() {
		s.PushInt(int64(l.KL))
		s.PushInt(int64(l.KU))
	}
	s.PushInt(int64(l.Rows))
	s.PushInt(int64(l.Cols))
	s.PushInt(int64(l.Stride)<<4 | flags)
}

func popLayout(s *sweep) (v view) {
	word, c, r := s.PopInt(), int(s.PopInt()), int(s.PopInt())
	v.layout = linalg.Layout{Shape: linalg.Full(r, c), Stride: int(word >> 4), Band: word&2 != 0}
	v.transposed, v.layout.Symmetric = word&1 != 0, word&4 != 0
	if word&8 == 0 {
		v.layout.KU, v.layout.KL = int(s.PopInt()), int(s.PopInt())
	}
	return v
}

// pushAdjoints pushes where the adjoints of m are.
func pushAdjoints(s *sweep, m *matrix) {
	if m.at != 0 {
		pushLayout(s, &m.view)
	}
	s.PushInt(int64(m.at))
}

// popAdjoints returns those adjoints, if there are any.
func popAdjoints(s *sweep) (v view, isActive bool) {
	at := adjoint.Ref(s.PopInt())
	if at != 0 {
		v = popLayout(s)
		v.data = s.Shadow(at)
	}
	return v, at != 0
}

// pushValues pushes the values of m, or if they are stable just where they are.
func pushValues(s *sweep, m *matrix) {
	v := m.view
	width := v.layout.Cols
	if v.layout.Band {
		width = v.layout.KU + 1
		if !v.layout.Symmetric {
			width += v.layout.KL
		}
	}
	switch {
	case v.layout.Rows == 0 || v.layout.Cols == 0:
		s.Keep(nil)
	case v.data != nil && m.stable:
		s.Keep(v.data)
	case v.data != nil && v.layout.Stride == width:
		s.PushFloats(v.data[:min(len(v.data), v.layout.Rows*width)])
		s.PushInt(int64(min(len(v.data), v.layout.Rows*width))) // as Keep would
	default:
		v.layout.Band = v.layout.Band || v.data == nil && v.layout.KL+v.layout.KU < v.layout.Cols-1
		if v.layout.Band && v.data == nil {
			width = v.layout.KL + v.layout.KU + 1
		}
		v.layout.Stride, v.data = width, s.Temp(v.layout.Rows*width)
		clear(v.data)
		for i := range v.layout.Rows {
			row, first := v.row(i)
			for k := range row {
				row[k] = m.original.At(i, first+k)
			}
		}
		s.PushFloats(v.data)
		s.PushInt(int64(len(v.data)))
		s.Release(v.data)
	}
	pushLayout(s, &v)
}

// popValues returns those values, whose data the caller must release and not change.
func popValues(s *sweep) view {
	v := popLayout(s)
	v.data = s.Kept()
	return v
}
