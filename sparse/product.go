package sparse

import (
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// MulVec sets dst to m·x. It allocates nothing unless dst overlaps x.
func (m *CSR) MulVec(dst, x []float64) {
	x = operand(dst, x, m.pattern.rows, m.pattern.cols)
	rowPtr := m.pattern.rowPtr
	for i := range dst {
		col := m.pattern.col[rowPtr[i]:rowPtr[i+1]]
		val := m.val[rowPtr[i]:][:len(col)]
		sum := 0.0
		for k, j := range col {
			sum += val[k] * x[j]
		}
		dst[i] = sum
	}
}

// MulVecTrans sets dst to mᵀ·x. It allocates nothing unless dst overlaps x.
func (m *CSR) MulVecTrans(dst, x []float64) {
	x = operand(dst, x, m.pattern.cols, m.pattern.rows)
	clear(dst)
	rowPtr := m.pattern.rowPtr
	for i, xi := range x {
		col := m.pattern.col[rowPtr[i]:rowPtr[i+1]]
		val := m.val[rowPtr[i]:][:len(col)]
		for k, j := range col {
			dst[j] += val[k] * xi
		}
	}
}

// MulVecTo sets dst to m·x, or to mᵀ·x if trans is true, as the method of that
// name does for gonum's band matrices. An empty dst is resized.
func (m *CSR) MulVecTo(dst *mat.VecDense, trans bool, x mat.Vector) {
	r, c := m.Dims()
	mul := m.MulVec
	if trans {
		r, c, mul = c, r, m.MulVecTrans
	}
	if dst.IsEmpty() && r > 0 {
		dst.ReuseAsVec(r)
	}
	if dst.Len() != r || x.Len() != c {
		panic(mat.ErrShape)
	}
	out, direct := contiguous(dst)
	in, _ := contiguous(x)
	mul(out, in)
	if !direct {
		for i, v := range out {
			dst.SetVec(i, v)
		}
	}
}

// contiguous returns the elements of v: its own storage if that has no gaps,
// and otherwise a copy.
func contiguous(v mat.Vector) (s []float64, direct bool) {
	if d, ok := v.(*mat.VecDense); ok && d.RawVector().Inc == 1 {
		return d.RawVector().Data[:d.Len()], true
	}
	s = make([]float64, v.Len())
	for i := range s {
		s[i] = v.AtVec(i)
	}
	return s, false
}

// operand checks the lengths of a product's vectors, and returns x, or a copy
// of x if writing dst would change it.
func operand(dst, x []float64, r, c int) []float64 {
	if len(dst) != r || len(x) != c {
		panic(mat.ErrShape)
	}
	if r > 0 && c > 0 && address(&dst[0]) <= address(&x[c-1]) && address(&x[0]) <= address(&dst[r-1]) {
		return slices.Clone(x)
	}
	return x
}

func address(p *float64) uintptr { return reflect.ValueOf(p).Pointer() }
