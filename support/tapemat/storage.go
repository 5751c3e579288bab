package tapemat

import (
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// A storage is the elements of any matrix but a Tridiag.
type storage struct {
	shape linalg.Layout
	data  []tape.Var
}

func denseStorage(shape linalg.Shape, stride int, data []tape.Var) storage {
	return storage{linalg.Layout{Shape: shape, Stride: stride}, data}
}

func bandStorage(shape linalg.Shape, stride int, data []tape.Var) storage {
	return storage{linalg.Layout{Shape: shape, Stride: stride, Band: true}, data}
}

// A stored matrix is one that has a storage.
type stored interface {
	Matrix
	layout() *storage
}

func (s *storage) layout() *storage { return s }

// checkShape panics unless a matrix can have the shape s.
func checkShape(s linalg.Shape) {
	switch {
	case s.Rows == 0 || s.Cols == 0:
		panic(mat.ErrZeroLength)
	case min(s.Rows, s.Cols, s.KL, s.KU) < 0:
		panic(mat.ErrNegativeDimension)
	}
}

// checked returns s, which a constructor has made. Its data have the given size, or if nil become zeros.
func (s storage) checked(size int) storage {
	checkShape(s.shape.Shape)
	if s.data == nil {
		s.data = make([]tape.Var, size)
	}
	if len(s.data) != size {
		panic(mat.ErrShape)
	}
	return s
}

// use returns n elements, in the memory of data if they fit.
func use(data []tape.Var, n int) []tape.Var {
	if n > cap(data) {
		return make([]tape.Var, n)
	}
	return data[:n]
}

// reuse gives an empty s a dense layout, in the memory that it had if that is enough.
func (s *storage) reuse(shape linalg.Shape) {
	*s = denseStorage(shape, shape.Cols, use(s.data, shape.Rows*shape.Cols))
}

// reuseAs is reuse for the methods of that name, which check it and clear the elements.
func (s *storage) reuseAs(shape linalg.Shape) {
	checkShape(shape)
	if !s.IsEmpty() {
		panic(mat.ErrReuseNonEmpty)
	}
	s.reuse(shape)
	clear(s.data)
}

func (s *storage) row(i int) []tape.Var {
	start, end := s.shape.Extent(i)
	return s.data[start:end]
}

// cell returns element (i, j), or nil if that is outside the band.
func (s *storage) cell(i, j int) *tape.Var {
	switch {
	case uint(i) >= uint(s.shape.Rows):
		panic(mat.ErrRowAccess)
	case uint(j) >= uint(s.shape.Cols):
		panic(mat.ErrColAccess)
	case j < i-s.shape.KL || j > i+s.shape.KU:
		return nil
	case s.shape.Symmetric && i > j:
		i, j = j, i
	}
	return &s.data[s.shape.Offset(i, j)]
}

// set sets an element, or panics with outside.
func (s *storage) set(i, j int, v tape.Var, outside mat.Error) {
	cell := s.cell(i, j)
	if cell == nil {
		panic(outside)
	}
	*cell = v
}

func (s *storage) At(i, j int) tape.Var {
	if cell := s.cell(i, j); cell != nil {
		return tape.Read(*cell)
	}
	return tape.Var{}
}

func (s *storage) Dims() (r, c int) { return s.shape.Rows, s.shape.Cols }

func (s *storage) IsEmpty() bool { return s.shape.Stride == 0 }

func (s *storage) Reset() { *s = storage{data: s.data[:0]} }

func (s *storage) Zero() {
	for i := range s.shape.Rows {
		clear(s.row(i))
	}
}

func (s *storage) operand() linalg.Matrix { return linalg.View(s.shape.Shape, s.row) }

// diagonal returns a view of the diagonal.
func (s *storage) diagonal() *DiagDense {
	n := min(s.shape.Rows, s.shape.Cols)
	first := s.shape.Offset(0, 0)
	return &DiagDense{bandStorage(diagonalShape(n), s.shape.Offset(1, 1)-first, s.data[first:s.shape.Offset(n-1, n-1)+1])}
}

// window returns the part of a dense layout that starts at (i, j).
func (s *storage) window(i, j int, shape linalg.Shape) storage {
	return denseStorage(shape, s.shape.Stride, s.data[s.shape.Offset(i, j):s.shape.Offset(i+shape.Rows-1, j+shape.Cols)])
}
