//lint:file-ignore U1000 Generated code uses copies of these.

package prelude

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/tape"
)

// combine sets m to op of the elements of a and b.
func (m *matrix) combine(a, b *matrix, op func(a, b tape.Var) tape.Var) {
	if a.rows != b.rows || a.cols != b.cols {
		panic(mat.ErrShape)
	}
	m.fill(a.rows, a.cols, func(i, j int) tape.Var { return op(a.At(i, j), b.At(i, j)) })
}

// elements returns a copy of the elements of m, row by row.
func (m *matrix) elements() []tape.Var { return matDenseCopyOf(m).data }

func (m *matrix) Add(a, b *matrix) { m.combine(a, b, tape.Var.Add) }

func (m *matrix) Sub(a, b *matrix) { m.combine(a, b, tape.Var.Sub) }

func (m *matrix) MulElem(a, b *matrix) { m.combine(a, b, tape.Var.Mul) }

func (m *matrix) DivElem(a, b *matrix) { m.combine(a, b, tape.Var.Div) }

func (m *matrix) AddVec(a, b *matrix) { m.Add(a.column(), b.column()) }

func (m *matrix) SubVec(a, b *matrix) { m.Sub(a.column(), b.column()) }

func (m *matrix) MulElemVec(a, b *matrix) { m.MulElem(a.column(), b.column()) }

func (m *matrix) DivElemVec(a, b *matrix) { m.DivElem(a.column(), b.column()) }

func (m *matrix) AddScaledVec(a *matrix, alpha tape.Var, b *matrix) {
	m.combine(a.column(), b.column(), func(a, b tape.Var) tape.Var { return a.Add(alpha.Mul(b)) })
}

func (m *matrix) Apply(fn func(i, j int, v tape.Var) tape.Var, a *matrix) {
	if a == m || a == m.twin {
		m.fill(a.rows, a.cols, func(i, j int) tape.Var { return fn(i, j, a.At(i, j)) })
		return
	}
	if m.IsEmpty() {
		m.ReuseAs(a.rows, a.cols)
	}
	if m.rows != a.rows || m.cols != a.cols {
		panic(mat.ErrShape)
	}
	for k := range m.Len() { // in the order of a's memory, since fn may read m
		i, j := k/a.cols, k%a.cols
		if a.down < a.over {
			i, j = k%a.rows, k/a.rows
		}
		m.Set(i, j, fn(i, j, a.At(i, j)))
	}
}

func (m *matrix) Scale(alpha tape.Var, a *matrix) {
	m.fill(a.rows, a.cols, func(i, j int) tape.Var { return alpha.Mul(a.At(i, j)) })
}

func (m *matrix) ScaleVec(alpha tape.Var, a *matrix) { m.Scale(alpha, a.column()) }

func (m *matrix) Mul(a, b *matrix) {
	if a.cols != b.rows {
		panic(mat.ErrShape)
	}
	n, row, columns := a.cols, make([]tape.Var, a.cols), b.T().elements()
	m.fill(a.rows, b.cols, func(i, j int) tape.Var {
		if j == 0 {
			matRow(row, i, a)
		}
		return tape.Dot(row, columns[j*n:][:n])
	})
}

func (m *matrix) MulVec(a, b *matrix) {
	if b.cols != 1 {
		panic(mat.ErrShape)
	}
	m.Mul(a, b)
}

func (m *matrix) Product(factors ...*matrix) {
	if len(factors) == 0 {
		return
	}
	product := factors[len(factors)-1]
	for i := len(factors) - 2; i >= 0; i-- {
		next := new(matrix)
		next.Mul(factors[i], product)
		product = next
	}
	m.fill(product.rows, product.cols, product.At)
}

func (m *matrix) Outer(alpha tape.Var, x, y *matrix) {
	m.fill(x.Len(), y.Len(), func(i, j int) tape.Var { return alpha.Mul(x.AtVec(i)).Mul(y.AtVec(j)) })
}

func (m *matrix) RankOne(a *matrix, alpha tape.Var, x, y *matrix) {
	var outer matrix
	outer.Outer(alpha, x, y)
	m.Add(a, &outer)
}

func (m *matrix) Trace() tape.Var {
	if m.rows != m.cols {
		panic(mat.ErrSquare)
	}
	var sum tape.Var
	for i := range m.rows {
		sum = sum.Add(m.At(i, i))
	}
	return sum
}

func (m *matrix) Norm(order tape.Var) tape.Var {
	var norm tape.Var
	switch {
	case m.IsEmpty():
		panic(mat.ErrZeroLength)
	case order.Value() == 1:
		return m.T().Norm(tape.Const(math.Inf(1)))
	case math.IsInf(order.Value(), 1):
		for i := range m.rows {
			var sum tape.Var
			for j := range m.cols {
				sum = sum.Add(tape.Abs(m.At(i, j)))
			}
			norm = tape.Max(norm, sum)
		}
		return norm
	case order.Value() != 2:
		panic(mat.ErrNormOrder)
	}
	// Scaling by a power of two is exact, and keeps the squares in range.
	x, exponent := m.elements(), -1000
	for _, v := range x {
		if e := math.Ilogb(v.Value()); e > exponent && e < 1024 {
			exponent = e
		}
	}
	for i, v := range x {
		x[i] = tape.Ldexp(v, -exponent)
	}
	return tape.Ldexp(tape.Sqrt(tape.Dot(x, x)), exponent)
}

func matNorm(a *matrix, order tape.Var) tape.Var { return a.Norm(order) }

func matTrace(a *matrix) tape.Var { return a.Trace() }

func matSum(a *matrix) tape.Var { return tape.Sum(a.elements()) }

func matDot(a, b *matrix) tape.Var {
	if a.Len() != b.Len() {
		panic(mat.ErrShape)
	}
	return tape.Dot(a.elements(), b.elements())
}

func matInner(x, a, y *matrix) tape.Var {
	var product matrix
	product.Mul(a, y.column())
	return matDot(x, &product)
}

func matMax(a *matrix) tape.Var { return a.reduce(tape.Max) }

func matMin(a *matrix) tape.Var { return a.reduce(tape.Min) }

func (m *matrix) reduce(op func(a, b tape.Var) tape.Var) tape.Var {
	result := m.At(0, 0)
	for _, v := range m.elements()[1:] {
		if math.IsNaN(result.Value()) {
			result = v
		} else if !math.IsNaN(v.Value()) {
			result = op(result, v)
		}
	}
	return result
}
