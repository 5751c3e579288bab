package linalg

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/tape"
)

// weighted returns the sum of weight(i, j)·a[i][j].
func weighted(a Matrix, weight func(i, j int) float64) tape.Var {
	if a.transposed {
		return weighted(a.T(), func(i, j int) float64 { return weight(j, i) })
	}
	var weights []float64
	return tape.Sum(list(len(a.vars), func(i int) tape.Var {
		weights = weights[:0]
		for j, hi := a.Stored(i); j < hi; j++ {
			w := weight(i, j)
			if a.Symmetric && i != j {
				w += weight(j, i)
			}
			weights = append(weights, w)
		}
		return tape.Linear(weights, a.vars[i])
	}))
}

// LogDetCholesky returns the logarithm of the determinant of the symmetric a,
// whose Cholesky factor has the values u.
func (p Pass) LogDetCholesky(a, u Matrix) tape.Var {
	if p.secondOrder() { // no formula has fewer terms than the factorisation
		return LogDetOfFactor(p.CholeskyFactor(a, u))
	}
	w := workspace{Pass: p, what: "the inverse of a matrix"}
	defer w.release()
	if !w.take(8 * int64(u.Rows) * int64(min(u.Rows, 2*u.KU+1))) {
		return tape.Var{}
	}
	inverse := InverseInBand(u)
	return p.nonlinear(weighted(a, func(i, j int) float64 {
		i, j = min(i, j), max(i, j) // which is the faster to read
		return inverse[i][j-max(0, i-u.KU)]
	}))[0]
}

// LogDetOfFactor returns the logarithm of the determinant of uᵀ·u, for a triangular u.
func LogDetOfFactor(u Matrix) tape.Var {
	return tape.Sum(list(u.Rows, func(i int) tape.Var { return tape.Log(u.At(i, i)) })).Scale(2)
}

// InverseInBand returns, row by row, the elements of Z = (uᵀ·u)⁻¹ that lie within
// the band of uᵀ·u. Since u·Z is lower triangular, each row of them follows from
// the later ones (Takahashi's recurrence).
func InverseInBand(u Matrix) [][]float64 {
	n, k := u.Rows, u.KU
	z := allocate[float64](Shape{Rows: n, Cols: n, KL: k, KU: k})
	from := func(i, j int) []float64 { return z[i][j-max(0, i-k):] }
	for i := n - 1; i >= 0; i-- {
		pivot, rest, row := u.constants[i][0], u.constants[i][1:], from(i, i)
		for d := range rest {
			row[1+d] = -floats.Dot(rest, from(i+1+d, i+1)[:len(rest)]) / pivot
			from(i+1+d, i)[0] = row[1+d]
		}
		row[0] = (1/pivot - floats.Dot(rest, row[1:])) / pivot
	}
	return z
}

// LogDet returns the logarithm of the absolute determinant of a, which lu has
// factorised and which is not singular.
func (p Pass) LogDet(a Matrix, lu *mat.LU) tape.Var {
	w := workspace{Pass: p, what: "the inverse of a matrix"}
	defer w.release()
	if !w.take(squareBytes(1, a.Rows)) {
		return tape.Var{}
	}
	inverse := InverseOf(lu, true)
	sum := weighted(a, inverse.At)
	if p.secondOrder() { // log det(I + B) = tr B - tr B²/2 + …
		b := Product(ConstantMatrix(inverse).T(), change(a)).byRows()
		sum = sum.Sub(tape.Sum(list(a.Rows, func(i int) tape.Var { return tape.Dot(b.vars[i], b.Column(i)) })).Scale(0.5))
	}
	return p.nonlinear(sum)[0]
}

// change returns a less its values.
func change(a Matrix) Matrix {
	return Tabulate(a.Shape, func(i, j int) tape.Var { return tape.WithValue(a.At(i, j), 0) })
}

// Det returns the determinant of a, which may be singular.
func (p Pass) Det(a Matrix) tape.Var {
	w := workspace{Pass: p, what: "the cofactors of a matrix"}
	defer w.release()
	if !w.take(squareBytes(5, a.Rows)) {
		return tape.Var{}
	}
	d := diagonalize(a.dense())
	sum := weighted(a, d.cofactors().At)
	if p.secondOrder() { // det(D + B) has a term for each 2×2 principal minor of B
		b := Product(Product(ConstantMatrix(d.left), change(a)), ConstantMatrix(d.right))
		for i := range a.Rows {
			for j := range i {
				minor := b.At(i, i).Mul(b.At(j, j)).Sub(b.At(i, j).Mul(b.At(j, i)))
				sum = sum.Add(minor.Scale(d.productWithout(i, j)))
			}
		}
	}
	return p.nonlinear(sum)[0]
}

// Cofactors returns the gradient of the determinant of a, which it overwrites.
func Cofactors(a *mat.Dense) *mat.Dense { return diagonalize(a).cofactors() }

// A diagonalForm is left·A·right = diag(d). Elimination with complete pivoting
// finds it, so that left and right are well conditioned even if A is singular.
type diagonalForm struct {
	left, right *mat.Dense
	d           []float64

	// The determinant is fraction·2^exponent, but for the zeros in d.
	fraction        float64
	exponent, zeros int
}

func diagonalize(a *mat.Dense) *diagonalForm {
	n, _ := a.Dims()
	left, rightT := Identity(n).dense(), Identity(n).dense()
	f := &diagonalForm{left: left, d: make([]float64, n), fraction: 1}
	swapRows := func(m *mat.Dense, i, k int) {
		x, y := m.RawRowView(i), m.RawRowView(k)
		for j := range x {
			x[j], y[j] = y[j], x[j]
		}
	}
	for k := range n {
		pi, pj, largest := k, k, 0.0
		for i := k; i < n; i++ {
			for j, v := range a.RawRowView(i)[k:] {
				if math.Abs(v) > largest {
					pi, pj, largest = i, k+j, math.Abs(v)
				}
			}
		}
		if (pi != k) != (pj != k) {
			f.fraction = -f.fraction
		}
		swapRows(a, pi, k)
		swapRows(left, pi, k)
		swapRows(rightT, pj, k)
		for i := k; i < n; i++ {
			row := a.RawRowView(i)
			row[k], row[pj] = row[pj], row[k]
		}
		pivot := a.RawRowView(k)
		if f.d[k] = pivot[k]; f.d[k] == 0 {
			f.zeros++
			continue
		}
		fraction, exponent := math.Frexp(f.fraction * f.d[k])
		f.fraction, f.exponent = fraction, f.exponent+exponent
		for i := k + 1; i < n; i++ {
			factor := -a.At(i, k) / f.d[k]
			floats.AddScaled(a.RawRowView(i)[k:], factor, pivot[k:])
			floats.AddScaled(left.RawRowView(i), factor, left.RawRowView(k))
			floats.AddScaled(rightT.RawRowView(i), -pivot[i]/f.d[k], rightT.RawRowView(k))
		}
	}
	f.right = mat.DenseCopyOf(rightT.T())
	return f
}

// productWithout returns the determinant with the given elements of d taken as 1.
func (f *diagonalForm) productWithout(indices ...int) float64 {
	fraction, exponent, zeros := f.fraction, f.exponent, f.zeros
	for _, i := range indices {
		if f.d[i] == 0 {
			zeros--
			continue
		}
		divisor, shift := math.Frexp(f.d[i])
		fraction, exponent = fraction/divisor, exponent-shift
	}
	if zeros > 0 {
		return 0
	}
	return math.Ldexp(fraction, exponent)
}

func (f *diagonalForm) cofactors() *mat.Dense {
	scaled := mat.DenseCopyOf(f.left)
	for i := range f.d {
		floats.Scale(f.productWithout(i), scaled.RawRowView(i))
	}
	var cofactors mat.Dense
	cofactors.Mul(scaled.T(), f.right.T())
	return &cofactors
}
