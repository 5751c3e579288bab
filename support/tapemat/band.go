package tapemat

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// BandDense is [mat.BandDense].
type BandDense struct{ storage }

func NewBandDense(r, c, kl, ku int, data []tape.Var) *BandDense {
	if r > 0 && c > 0 && (kl >= r || ku >= c) {
		panic(mat.ErrBandwidth)
	}
	width := kl + ku + 1
	return &BandDense{bandStorage(linalg.Shape{Rows: r, Cols: c, KL: kl, KU: ku}, width, data).checked(min(r, c+kl) * width)}
}

func NewDiagonalRect(r, c int, data []tape.Var) *BandDense { return NewBandDense(r, c, 0, 0, data) }

func (b *BandDense) mirror(m *mirror) mat.Matrix {
	return m.once(&b.storage, func(values []float64) mat.Matrix {
		image, s := new(mat.BandDense), b.shape
		image.SetRawBand(blas64.Band{Rows: s.Rows, Cols: s.Cols, KL: s.KL, KU: s.KU, Stride: b.shape.Stride, Data: values})
		return image
	})
}

func (b *BandDense) Bandwidth() (kl, ku int)      { return b.shape.KL, b.shape.KU }
func (b *BandDense) T() Matrix                    { return transpose{b, ofMatrix} }
func (b *BandDense) TBand() Banded                { return transpose{b, ofBand} }
func (b *BandDense) SetBand(i, j int, v tape.Var) { b.set(i, j, v, mat.ErrBandSet) }
func (b *BandDense) Trace() tape.Var              { return trace(b) }
func (b *BandDense) Norm(order tape.Var) tape.Var { return Norm(b, order) }
func (b *BandDense) RawBand() RawBand             { return b.rawBand() }

func (b *BandDense) DiagView() Diagonal {
	if b.IsEmpty() {
		new(mat.BandDense).DiagView() // for its panic
	}
	return b.diagonal()
}

func (s *storage) rawBand() RawBand {
	return RawBand{Rows: s.shape.Rows, Cols: s.shape.Cols, KL: s.shape.KL, KU: s.shape.KU, Stride: s.shape.Stride, Data: s.data}
}

func (b *BandDense) SetRawBand(raw RawBand) {
	b.storage = bandStorage(linalg.Shape{Rows: raw.Rows, Cols: raw.Cols, KL: raw.KL, KU: raw.KU}, raw.Stride, raw.Data)
}

func (b *BandDense) MulVecTo(dst *VecDense, trans bool, x Vector) { mulVecTo(b, dst, trans, x) }

// mulVecTo calls the method of that name.
func mulVecTo(a Matrix, dst *VecDense, trans bool, x Vector) {
	type multiplier interface {
		MulVecTo(dst *mat.VecDense, trans bool, x mat.Vector)
	}
	mulVec(dst, a, trans, x, func(m *mirror) { m.of(a).(multiplier).MulVecTo(m.vec(dst), trans, m.vector(x)) })
}

// SymBandDense is [mat.SymBandDense].
type SymBandDense struct{ storage }

func NewSymBandDense(n, k int, data []tape.Var) *SymBandDense {
	if n > 0 && k >= n {
		mat.NewSymBandDense(n, k, nil) // for its panic
	}
	return &SymBandDense{bandStorage(symmetricShape(n, k), k+1, data).checked(n * (k + 1))}
}

func (s *SymBandDense) mirror(m *mirror) mat.Matrix {
	return m.once(&s.storage, func(values []float64) mat.Matrix {
		image := new(mat.SymBandDense)
		image.SetRawSymBand(blas64.SymmetricBand{Uplo: blas.Upper, N: s.shape.Rows, K: s.shape.KU, Stride: s.shape.Stride, Data: values})
		return image
	})
}

func (s *SymBandDense) Bandwidth() (kl, ku int)         { return s.shape.KL, s.shape.KU }
func (s *SymBandDense) SymBand() (n, k int)             { return s.shape.Rows, s.shape.KU }
func (s *SymBandDense) SymmetricDim() int               { return s.shape.Rows }
func (s *SymBandDense) T() Matrix                       { return s }
func (s *SymBandDense) TBand() Banded                   { return s }
func (s *SymBandDense) SetSymBand(i, j int, v tape.Var) { s.set(i, j, v, mat.ErrBandSet) }
func (s *SymBandDense) DiagView() Diagonal              { return s.diagonal() }
func (s *SymBandDense) Trace() tape.Var                 { return trace(s) }
func (s *SymBandDense) Norm(order tape.Var) tape.Var    { return Norm(s, order) }
func (s *SymBandDense) RawSymBand() RawSymmetricBand    { return s.rawSymBand() }

func (s *storage) rawSymBand() RawSymmetricBand {
	return RawSymmetricBand{Uplo: blas.Upper, N: s.shape.Rows, K: s.shape.KU, Stride: s.shape.Stride, Data: s.data}
}

func (s *SymBandDense) SetRawSymBand(raw RawSymmetricBand) {
	new(mat.SymBandDense).SetRawSymBand(blas64.SymmetricBand{Uplo: raw.Uplo}) // for its panic
	s.storage = bandStorage(symmetricShape(raw.N, raw.K), raw.Stride, raw.Data)
}

func (s *SymBandDense) MulVecTo(dst *VecDense, trans bool, x Vector) { mulVecTo(s, dst, trans, x) }

// DiagDense is [mat.DiagDense].
type DiagDense struct{ storage }

func diagonalShape(n int) linalg.Shape { return symmetricShape(n, 0) }

func NewDiagDense(n int, data []tape.Var) *DiagDense {
	return &DiagDense{bandStorage(diagonalShape(n), 1, data).checked(n)}
}

func (d *DiagDense) mirror(m *mirror) mat.Matrix {
	return m.once(&d.storage, func(values []float64) mat.Matrix {
		if d.IsEmpty() {
			return new(mat.DiagDense)
		}
		var band mat.SymBandDense // only a view can have a stride
		band.SetRawSymBand(blas64.SymmetricBand{Uplo: blas.Upper, N: d.Diag(), Stride: d.shape.Stride, Data: values})
		return band.DiagView()
	})
}

func (d *DiagDense) resize(like mat.Matrix) {
	n, _ := like.Dims()
	*d = *NewDiagDense(n, use(d.data, n))
}

func (d *DiagDense) Diag() int                    { return d.shape.Rows }
func (d *DiagDense) SymmetricDim() int            { return d.Diag() }
func (d *DiagDense) Bandwidth() (kl, ku int)      { return 0, 0 }
func (d *DiagDense) SymBand() (n, k int)          { return d.Diag(), 0 }
func (d *DiagDense) Triangle() (int, mat.TriKind) { return d.Diag(), mat.Upper }
func (d *DiagDense) T() Matrix                    { return d }
func (d *DiagDense) TTri() Triangular             { return transpose{d, ofTriangle} }
func (d *DiagDense) TBand() Banded                { return transpose{d, ofBand} }
func (d *DiagDense) SetDiag(i int, v tape.Var)    { *d.cell(i, i) = v }
func (d *DiagDense) DiagView() Diagonal           { return d }
func (d *DiagDense) Trace() tape.Var              { return trace(d) }
func (d *DiagDense) Norm(order tape.Var) tape.Var { return Norm(d, order) }
func (d *DiagDense) RawBand() RawBand             { return d.rawBand() }
func (d *DiagDense) RawSymBand() RawSymmetricBand { return d.rawSymBand() }

func (d *DiagDense) DiagFrom(a Matrix) {
	a = movable(a)
	move(d, func(m *mirror) { m.of(d).(*mat.DiagDense).DiagFrom(m.of(a)) }, a)
}
