package tapemat

import (
	"fmt"
	"iter"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// Const returns a view of a, whose elements are constants, as the interface M.
// For an interface that a view cannot have, it is [Lift].
func Const[M Matrix](a mat.Matrix) M {
	view, ok := Matrix(constant{a}).(M)
	if !ok || a == nil {
		return Lift[M](a)
	}
	return view
}

// Lift returns a copy of a matrix or factorisation of package mat as its namesake
// M, or as an interface M that holds one. A type with no namesake gives a view.
func Lift[M any](a any) (lifted M) {
	if a == nil {
		return lifted
	}
	return lift(a).(M)
}

func lift(a any) any {
	switch a := a.(type) {
	case mat.Transpose:
		return transpose{Lift[Matrix](a.Matrix), ofMatrix}
	case mat.TransposeVec:
		return transpose{Lift[Matrix](a.Vector), ofVector}
	case mat.TransposeTri:
		return transpose{Lift[Matrix](a.Triangular), ofTriangle}
	case mat.TransposeBand:
		return transpose{Lift[Matrix](a.Banded), ofBand}
	case *mat.Dense:
		d := new(Dense)
		if r, c := a.Caps(); !a.IsEmpty() {
			d = filled(NewDense(r, c, nil), a.Slice(0, r, 0, c))
			d.storage = d.window(0, 0, linalg.Full(a.Dims()))
		}
		return d
	case *mat.VecDense:
		v := new(VecDense)
		if n, inc := a.Cap(), min(2, a.RawVector().Inc); n > 0 { // gonum sums in another order if there are gaps
			v.SetRawVector(RawVector{N: n, Inc: inc, Data: make([]tape.Var, (n-1)*inc+1)})
			v.storage = filled(v, a.SliceVec(0, n)).window(0, 0, linalg.Full(a.Dims()))
		}
		return v
	case *mat.SymDense:
		if a.IsEmpty() {
			return new(SymDense)
		}
		n, _ := a.Caps()
		return filled(NewSymDense(n, nil), a.SliceSym(0, n)).SliceSym(0, a.SymmetricDim())
	case *mat.TriDense:
		if a.IsEmpty() {
			return new(TriDense)
		}
		n, kind := a.Triangle()
		return filled(NewTriDense(n, kind, nil), a)
	case *mat.DiagDense:
		if a.IsEmpty() {
			return new(DiagDense)
		}
		return filled(NewDiagDense(a.Diag(), nil), a)
	case *mat.BandDense:
		b, raw := new(BandDense), a.RawBand()
		b.SetRawBand(RawBand{Rows: raw.Rows, Cols: raw.Cols, KL: raw.KL, KU: raw.KU, Stride: raw.Stride, Data: linalg.Constants(raw.Data)})
		return b
	case *mat.SymBandDense:
		raw := a.RawSymBand()
		return &SymBandDense{bandStorage(symmetricShape(raw.N, raw.K), raw.Stride, linalg.Constants(raw.Data))}
	case *mat.Tridiag:
		t, raw := new(Tridiag), a.RawTridiagonal()
		t.SetRawTridiagonal(RawTridiagonal{N: raw.N, DL: linalg.Constants(raw.DL), D: linalg.Constants(raw.D), DU: linalg.Constants(raw.DU)})
		return t
	case *mat.Cholesky:
		return &Cholesky{chol: new(*a)}
	case *mat.BandCholesky:
		return &BandCholesky{chol: new(*a)}
	case *mat.LU:
		return &LU{lu: new(*a)}
	case *mat.QR:
		return &QR{qr: new(*a)}
	case *mat.EigenSym:
		return &EigenSym{eigen: new(*a)}
	case *mat.SVD:
		return &SVD{svd: new(*a)}
	}
	return constant{a.(mat.Matrix)}
}

// filled sets the elements of dst to those of a.
func filled[M stored](dst M, a mat.Matrix) M {
	s := dst.layout()
	for i := range s.shape.Rows {
		for j, hi := s.shape.Stored(i); j < hi; j++ {
			s.data[s.shape.Offset(i, j)] = tape.Const(a.At(i, j))
		}
	}
	return dst
}

// Values returns the values of a matrix or factorisation, as its namesake M in
// package mat, or as an interface M that holds one.
func Values[M any](a any) (values M) {
	switch a := a.(type) {
	case factorization:
		return a.values().(M)
	case Matrix:
		var m mirror // not from the pool, since the result keeps its buffer
		m.add(nil, []Matrix{a})
		m.place(true)
		for i := range m.images {
			m.images[i].read = false
		}
		m.copyValues()
		return a.mirror(&m).(M)
	}
	return values
}

// Store stores the values of src in its namesake dst, in place if they fit.
func Store[M any](dst *M, src any) {
	if dst == nil {
		return
	}
	values := Values[*M](src)
	to, isMatrix := any(dst).(mat.Matrix)
	if _, whole := src.(factorization); whole || !isMatrix || !sameLayout(to, any(values).(mat.Matrix)) {
		*dst = *values
		return
	}
	var list []float64
	for piece := range Floats(values) {
		list = append(list, piece...)
	}
	for piece := range Floats(dst) {
		list = list[copy(piece, list):]
	}
}

func sameLayout(a, b mat.Matrix) bool {
	r, _ := a.Dims()
	s, _ := b.Dims()
	return r > 0 && s > 0 && linalg.ShapeOf(a) == linalg.ShapeOf(b)
}

// Cells yields the Vars that a matrix stores, or the one that stands for a factorisation.
func Cells(a any) iter.Seq[*tape.Var] {
	return func(yield func(*tape.Var) bool) {
		var parts []storage
		switch a := a.(type) {
		case factorization:
			yield(a.marker())
		case *Tridiag:
			parts = a.diagonals[:]
		case stored:
			parts = []storage{*a.layout()}
		default:
			panic(fmt.Sprintf("tapemat: %T has no cells", a))
		}
		for _, s := range parts {
			for i := range s.shape.Rows {
				for k, end := s.shape.Extent(i); k < end; k++ {
					if !yield(&s.data[k]) {
						return
					}
				}
			}
		}
	}
}

// Floats yields the memory of the elements that a matrix of package mat stores,
// in unbroken pieces. For a factorisation it yields nothing.
func Floats(a any) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		if t, ok := a.(*mat.Tridiag); ok {
			raw := t.RawTridiagonal()
			_ = yield(raw.DL) && yield(raw.D) && yield(raw.DU)
			return
		}
		m, ok := a.(mat.Matrix)
		if !ok {
			return
		}
		layout, data := linalg.LayoutOf(m)
		var start, end int
		for i := range layout.Rows {
			from, to := layout.Extent(i)
			if from != end {
				if start < end && !yield(data[start:end]) {
					return
				}
				start = from
			}
			end = to
		}
		yield(data[start:end])
	}
}
