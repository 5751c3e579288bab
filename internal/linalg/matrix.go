package linalg

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/tape"
)

// A Matrix is an operand of a rule. It holds Vars, or else constants in a
// quarter of the room. Rules never change one.
type Matrix struct {
	Shape
	vars       [][]tape.Var // the stored part of each row
	constants  [][]float64  // in place of vars
	transposed bool         // those are the columns
}

// View returns the matrix whose stored rows are those that row returns.
func View(s Shape, row func(i int) []tape.Var) Matrix {
	return Matrix{Shape: s, vars: list(s.Rows, row)}
}

// ConstantView is [View] for constants.
func ConstantView(s Shape, row func(i int) []float64) Matrix {
	return Matrix{Shape: s, constants: list(s.Rows, row)}
}

// Tabulate returns the matrix of the given elements.
func Tabulate(s Shape, element func(i, j int) tape.Var) Matrix {
	return Matrix{Shape: s, vars: tabulate(s, element)}
}

// TabulateConstants is [Tabulate] for constants.
func TabulateConstants(s Shape, element func(i, j int) float64) Matrix {
	return Matrix{Shape: s, constants: tabulate(s, element)}
}

// Identity returns the n×n identity.
func Identity(n int) Matrix {
	one := []float64{1}
	return ConstantView(Shape{Rows: n, Cols: n}, func(int) []float64 { return one })
}

// fromColumns returns the dense matrix of n columns.
func fromColumns(n int, column func(j int) []tape.Var) Matrix {
	columns := list(n, column)
	return Matrix{Shape: Full(n, len(columns[0])), vars: columns}.T()
}

func list[T any](n int, item func(i int) T) []T {
	items := make([]T, n)
	for i := range items {
		items[i] = item(i)
	}
	return items
}

// allocate returns zero rows of the shape s.
func allocate[T any](s Shape) [][]T {
	count := 0
	for i := range s.Rows {
		lo, hi := s.Stored(i)
		count += hi - lo
	}
	rows, data := make([][]T, s.Rows), make([]T, count)
	for i := range rows {
		lo, hi := s.Stored(i)
		rows[i], data = data[:hi-lo:hi-lo], data[hi-lo:]
	}
	return rows
}

func tabulate[T any](s Shape, element func(i, j int) T) [][]T {
	rows := allocate[T](s)
	for i, row := range rows {
		lo, _ := s.Stored(i)
		for k := range row {
			row[k] = element(i, lo+k)
		}
	}
	return rows
}

// Clone returns a copy of m that shares no memory with it.
func (m Matrix) Clone() Matrix {
	s := m.Shape
	if m.transposed {
		s = s.T()
	}
	m.vars, m.constants = clone(s, m.vars), clone(s, m.constants)
	return m
}

func clone[T any](s Shape, rows [][]T) [][]T {
	if rows == nil {
		return nil
	}
	copies := allocate[T](s)
	for i, row := range rows {
		copy(copies[i], row)
	}
	return copies
}

// T returns the transpose of m.
func (m Matrix) T() Matrix {
	m.Shape, m.transposed = m.Shape.T(), !m.transposed && !m.Symmetric
	return m
}

// At returns an element, which is 0 outside the band.
func (m *Matrix) At(i, j int) tape.Var {
	switch {
	case j < i-m.KL || j > i+m.KU:
		return tape.Var{}
	case m.constants != nil:
		return tape.Const(at(m, m.constants, i, j))
	}
	return at(m, m.vars, i, j)
}

func at[T any](m *Matrix, rows [][]T, i, j int) T {
	switch {
	case m.Symmetric:
		return rows[min(i, j)][max(j-i, i-j)]
	case m.transposed:
		return rows[j][i-max(0, j-m.KU)]
	}
	return rows[i][j-max(0, i-m.KL)]
}

// row returns the span of row i. It may use buffer, which it keeps for the next call.
func row[T any](m *Matrix, rows [][]T, i int, buffer *[]T) []T {
	if !m.Symmetric && !m.transposed {
		return rows[i]
	}
	lo, hi := m.Span(i)
	*buffer = slices.Grow((*buffer)[:0], hi-lo)[:hi-lo]
	if m.Symmetric {
		copy((*buffer)[i-lo:], rows[i])
		hi = i
	}
	for j := lo; j < hi; j++ {
		(*buffer)[j-lo] = at(m, rows, i, j)
	}
	return *buffer
}

// byRows returns m in a form whose rows need no gathering.
func (m Matrix) byRows() Matrix {
	s := m.Shape
	s.Symmetric = false
	switch {
	case !m.Symmetric && !m.transposed:
		return m
	case m.constants != nil:
		return TabulateConstants(s, func(i, j int) float64 { return at(&m, m.constants, i, j) })
	}
	return Tabulate(s, m.At)
}

// Column returns a copy of column j.
func (m Matrix) Column(j int) []tape.Var {
	return list(m.Rows, func(i int) tape.Var { return m.At(i, j) })
}

// Elements returns the stored Vars in pieces, or nil for constants.
func (m Matrix) Elements() [][]tape.Var { return m.vars }

// Active reports whether an element of m depends on the inputs.
func (m Matrix) Active() bool { return PassOf(m.vars...).Active() }

// dense returns the values of m.
func (m Matrix) dense() *mat.Dense {
	values := mat.NewDense(m.Rows, m.Cols, nil)
	for i := range m.Rows {
		row := values.RawRowView(i)
		for j, hi := m.Span(i); j < hi; j++ {
			row[j] = m.At(i, j).Value()
		}
	}
	return values
}

// ConstantMatrix returns the elements of a, within the band that its type has.
// It shares their memory where it can.
func ConstantMatrix(a mat.Matrix) Matrix {
	if t, ok := a.(mat.Untransposer); ok {
		return ConstantMatrix(t.Untranspose()).T()
	}
	l, data := LayoutOf(a)
	if data == nil {
		return TabulateConstants(ShapeOf(a), a.At)
	}
	return ConstantView(l.Shape, func(i int) []float64 {
		start, end := l.Extent(i)
		return data[start:end]
	})
}
