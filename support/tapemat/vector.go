package tapemat

import (
	"sync"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// VecDense is [mat.VecDense].
type VecDense struct{ storage }

func NewVecDense(n int, data []tape.Var) *VecDense {
	return &VecDense{denseStorage(linalg.Full(n, 1), 1, data).checked(n)}
}

func VecDenseCopyOf(a Vector) *VecDense {
	v := new(VecDense)
	v.CloneFromVec(a)
	return v
}

func (v *VecDense) mirror(m *mirror) mat.Matrix {
	return m.once(&v.storage, func(values []float64) mat.Matrix {
		image := new(mat.VecDense)
		image.SetRawVector(blas64.Vector{N: v.Len(), Inc: v.shape.Stride, Data: values})
		return image
	})
}

func (v *VecDense) resize(like mat.Matrix) { v.reuse(linalg.ShapeOf(like)) }
func (v *VecDense) ReuseAsVec(n int)       { v.reuseAs(linalg.Full(n, 1)) }
func (v *VecDense) Len() int               { return v.shape.Rows }
func (v *VecDense) T() Matrix              { return transpose{v, ofMatrix} }
func (v *VecDense) TVec() Vector           { return transpose{v, ofVector} }
func (v *VecDense) Caps() (r, c int)       { return v.Cap(), v.shape.Cols }
func (v *VecDense) RawVector() RawVector {
	return RawVector{N: v.Len(), Inc: v.shape.Stride, Data: v.data}
}

func (v *VecDense) SetRawVector(raw RawVector) {
	v.storage = storage{data: raw.Data}
	if raw.Inc != 0 {
		v.storage = denseStorage(linalg.Full(raw.N, 1), raw.Inc, raw.Data)
	}
}

func (v *VecDense) Cap() int {
	if v.IsEmpty() {
		return 0
	}
	return (cap(v.data)-1)/v.shape.Stride + 1
}

func (v *VecDense) AtVec(i int) tape.Var {
	if uint(i) >= uint(v.Len()) {
		panic(mat.ErrRowAccess)
	}
	return tape.Read(v.data[i*v.shape.Stride])
}

func (v *VecDense) SetVec(i int, value tape.Var) {
	if uint(i) >= uint(v.Len()) {
		panic(mat.ErrVectorAccess)
	}
	v.data[i*v.shape.Stride] = value
}

func (v *VecDense) SliceVec(i, k int) Vector {
	if i < 0 || k <= i || k > v.Cap() {
		panic(mat.ErrIndexOutOfRange)
	}
	return &VecDense{v.window(i, 0, linalg.Full(k-i, 1))}
}

func (v *VecDense) ColViewOf(a RawMatrixer, j int) {
	raw := a.RawMatrix()
	if j < 0 || j >= raw.Cols {
		panic(mat.ErrColAccess)
	}
	v.view(RawVector{N: raw.Rows, Inc: raw.Stride, Data: raw.Data[j : (raw.Rows-1)*raw.Stride+j+1]})
}

func (v *VecDense) RowViewOf(a RawMatrixer, i int) {
	raw := a.RawMatrix()
	if i < 0 || i >= raw.Rows {
		panic(mat.ErrRowAccess)
	}
	v.view(RawVector{N: raw.Cols, Inc: 1, Data: raw.Data[i*raw.Stride:][:raw.Cols]})
}

func (v *VecDense) view(raw RawVector) {
	if !v.IsEmpty() && v.Len() != raw.N {
		panic(mat.ErrShape)
	}
	v.SetRawVector(raw)
}

func (v *VecDense) CloneFromVec(a Vector) {
	if Vector(v) != a {
		v.reuse(linalg.Full(a.Len(), 1))
		v.CopyVec(a)
	}
}

func (v *VecDense) CopyVec(a Vector) (n int) {
	move(v, func(m *mirror) { n = m.vec(v).CopyVec(m.vector(a)) }, a)
	return n
}

func (v *VecDense) Permute(p []int, inverse bool) {
	move(v, func(m *mirror) { m.vec(v).Permute(p, inverse) })
}

func (v *VecDense) combine(a, b Vector, values func(v *mat.VecDense, a, b mat.Vector), rule func(a, b tape.Var) tape.Var) {
	each(v, tape.Var{}, func(m *mirror) { values(m.vec(v), m.vector(a), m.vector(b)) },
		func(i, _ int) tape.Var { return rule(a.AtVec(i), b.AtVec(i)) }, a, b)
}

func (v *VecDense) AddVec(a, b Vector)     { v.combine(a, b, (*mat.VecDense).AddVec, tape.Var.Add) }
func (v *VecDense) SubVec(a, b Vector)     { v.combine(a, b, (*mat.VecDense).SubVec, tape.Var.Sub) }
func (v *VecDense) MulElemVec(a, b Vector) { v.combine(a, b, (*mat.VecDense).MulElemVec, tape.Var.Mul) }

func (v *VecDense) DivElemVec(a, b Vector) {
	twice := false
	v.combine(a, b, func(v *mat.VecDense, a, b mat.Vector) {
		v.DivElemVec(a, b)
		twice = dividesTwice() && hasGaps(v, a, b)
	}, func(x, y tape.Var) tape.Var {
		if twice {
			quotient := x.Div(y)
			if untransposed(a) == Matrix(v) {
				x = quotient
			}
			if untransposed(b) == Matrix(v) {
				y = quotient
			}
		}
		return x.Div(y)
	})
}

// dividesTwice reports whether gonum's DivElemVec makes a second pass over vectors
// with gaps, as that of v0.17 does. It shows where the receiver is an operand.
var dividesTwice = sync.OnceValue(func() bool {
	v := mat.NewDense(1, 2, []float64{4, 0}).ColView(0).(*mat.VecDense)
	v.DivElemVec(v, mat.NewVecDense(1, []float64{2}))
	return v.AtVec(0) != 2
})

// hasGaps reports whether the vectors are all dense, and one has an increment other than 1.
func hasGaps(vectors ...mat.Matrix) (found bool) {
	for _, v := range vectors {
		if t, ok := v.(mat.Untransposer); ok {
			v = t.Untranspose()
		}
		dense, ok := v.(mat.RawVectorer)
		if !ok {
			return false
		}
		found = found || dense.RawVector().Inc != 1
	}
	return found
}

func (v *VecDense) ScaleVec(alpha tape.Var, a Vector) {
	each(v, alpha, func(m *mirror) { m.vec(v).ScaleVec(alpha.Value(), m.vector(a)) },
		func(i, _ int) tape.Var { return alpha.Mul(a.AtVec(i)) }, a)
}

func (v *VecDense) AddScaledVec(a Vector, alpha tape.Var, b Vector) {
	each(v, alpha, func(m *mirror) { m.vec(v).AddScaledVec(m.vector(a), alpha.Value(), m.vector(b)) },
		func(i, _ int) tape.Var { return a.AtVec(i).Add(alpha.Mul(b.AtVec(i))) }, a, b)
}

func (v *VecDense) MulVec(a Matrix, b Vector) {
	mulVec(v, a, false, b, func(m *mirror) { m.vec(v).MulVec(m.of(a), m.vector(b)) })
}

// mulVec runs an operation that sets dst to a·x, or to aᵀ·x.
func mulVec(dst *VecDense, a Matrix, transposed bool, x Vector, values func(m *mirror)) {
	compute(dst, tape.Var{}, values, func() elements {
		if transposed {
			a = transpose{m: a}
		}
		y := a.operand().MulVec(vars(x))
		return func(i, _ int) tape.Var { return y[i] }
	}, a, x)
}

// vars returns the elements of x, which the caller must not change.
func vars(x Vector) []tape.Var {
	if v, ok := x.(*VecDense); ok && v.shape.Stride == 1 {
		return v.data[:v.Len()]
	}
	list := make([]tape.Var, x.Len())
	for i := range list {
		list[i] = x.AtVec(i)
	}
	return list
}

func (v *VecDense) SolveVec(a Matrix, b Vector) error {
	return solve(v, a, b, false, func(m *mirror) error { return m.vec(v).SolveVec(m.of(a), m.vector(b)) })
}

func (v *VecDense) Norm(order tape.Var) tape.Var { return Norm(v, order) }
