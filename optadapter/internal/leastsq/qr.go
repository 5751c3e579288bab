package leastsq

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// dependent is the distance from the span of the others at which a column of
// norm 1 counts as adding nothing to it.
const dependent = 1e-12

// qr is the system of Moré's method. It factors the matrix once, with column
// pivoting, and rotates each damping into the triangle. Its vectors and its
// triangle are in pivot order.
type qr struct {
	ctx     context.Context
	factors blas64.General // R above the diagonal, and Q's reflectors below
	tau     []float64
	pivot   []int // the parameter of each column
	rank    int   // R counts as zero from this row on
	weights []float64

	damping float64           // the square root of the Levenberg-Marquardt parameter
	damped  blas64.Triangular // the triangle of R stacked on damping·weights
	rotated []float64         // Qᵀb
	y, row  []float64
	work    []float64
}

func newQR(ctx context.Context, m, n int) *qr {
	q := &qr{
		ctx:     ctx,
		factors: blas64.General{Rows: m, Cols: n, Stride: n, Data: make([]float64, m*n)},
		tau:     make([]float64, n),
		pivot:   make([]int, n),
		weights: make([]float64, n),
		damped:  blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, Stride: n, Data: make([]float64, n*n)},
		rotated: make([]float64, m),
		y:       make([]float64, n),
		row:     make([]float64, n),
	}
	size := []float64{0}
	lapack64.Geqp3(q.factors, q.pivot, q.tau[:min(m, n)], size, -1)
	q.work = make([]float64, int(size[0]))
	return q
}

// factor factors the free columns of l.
func (q *qr) factor(l *linear) {
	m, n := l.a.Dims()
	clear(q.factors.Data)
	q.factors.Rows = m
	if l.extra != nil {
		q.factors.Rows += n
		for k, v := range l.extra.RawMatrix().Data {
			if l.free[k%n] {
				q.factors.Data[m*n+k] = v
			}
		}
	}
	q.tau = q.tau[:min(q.factors.Rows, n)]
	for i := range m {
		col, val := l.a.Row(i)
		for k, j := range col {
			if l.free[j] {
				q.factors.Data[i*n+j] = val[k]
			}
		}
	}
	for k := range q.pivot {
		q.pivot[k] = -1 // free to move
	}
	lapack64.Geqp3(q.factors, q.pivot, q.tau, q.work, len(q.work))
	for q.rank = 0; q.rank < len(q.tau) && math.Abs(q.factors.Data[q.rank*(n+1)]) > dependent; {
		q.rank++
	}
	for k, j := range q.pivot {
		q.weights[k] = l.weights[j]
	}
}

func (q *qr) solve(z, b []float64, free []bool, radius float64) (limited bool) {
	q.rotate(b)
	// So slight a damping changes nothing, but where many steps are equally good
	// it picks the shortest.
	slight := 1e-20 / slices.Max(q.weights)
	return damp(q.ctx, z, slight, radius, func(damping float64) float64 {
		q.damping = damping
		q.substitute(z, free)
		return vec.Norm(floats.MulTo(q.row, q.weights, q.y))
	}, func(length float64) float64 {
		floats.Scale(1/length, q.row)
		floats.Mul(q.row, q.weights)
		blas64.Trsv(blas.Trans, q.damped, vector(q.row))
		return vec.Norm(q.row)
	})
}

func (q *qr) again(z, b []float64, free []bool) {
	q.rotate(b)
	q.substitute(z, free)
}

func (q *qr) rotate(b []float64) {
	clear(q.rotated)
	copy(q.rotated, b)
	// Room for one element selects the unblocked routine, which suits a vector.
	lapack64.Ormqr(blas.Left, blas.Trans, q.factors, q.tau[:q.rank], blas64.General{Rows: q.factors.Rows, Cols: 1, Stride: 1, Data: q.rotated}, q.work, 1)
}

// substitute solves the damped problem for y, and sets z to it.
func (q *qr) substitute(z []float64, free []bool) {
	n, s := q.damped.N, q.damped.Data
	clear(s)
	clear(q.y)
	copy(q.y, q.rotated[:q.rank])
	for i := range q.rank {
		for k := i; k < n; k++ {
			if free[q.pivot[k]] {
				s[i*n+k] = q.factors.Data[i*n+k]
			}
		}
	}
	for i := range n {
		clear(q.row)
		q.row[i] = q.damping * q.weights[i]
		rest := 0.0
		for k := i; k < n; k++ {
			if q.row[k] == 0 {
				continue
			}
			h := math.Hypot(s[k*n+k], q.row[k])
			cos, sin := s[k*n+k]/h, q.row[k]/h
			blas64.Rot(vector(s[k*n+k:(k+1)*n]), vector(q.row[k:]), cos, sin)
			q.y[k], rest = cos*q.y[k]+sin*rest, cos*rest-sin*q.y[k]
		}
	}
	blas64.Trsv(blas.NoTrans, q.damped, vector(q.y))
	for k, j := range q.pivot {
		z[j] = q.y[k]
	}
}

func vector(x []float64) blas64.Vector { return blas64.Vector{N: len(x), Inc: 1, Data: x} }

// invert returns the inverse of aᵀa on the independent columns.
func (q *qr) invert() inverse {
	n, rank := q.factors.Cols, q.rank
	inv := newInverse(n, rank, true)
	for _, j := range q.pivot[rank:] {
		inv.undetermined[j] = true
	}
	r := blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: rank, Stride: n, Data: slices.Clone(q.factors.Data[:rank*n])}
	inv.factor = &Factor{r: r, pivot: q.pivot}
	if rank == 0 {
		return inv
	}
	r.Data = slices.Clone(r.Data)
	// Write each dependent column in terms of the independent ones.
	for k := rank; k < n; k++ {
		blas64.Trsv(blas.NoTrans, r, blas64.Vector{N: rank, Inc: n, Data: r.Data[k:]})
		for i, j := range q.pivot[:rank] {
			inv.undetermined[j] = inv.undetermined[j] || math.Abs(r.Data[i*n+k]) > involved
		}
	}
	lapack64.Potri(r) // R is a Cholesky factor of aᵀa, and has no zero on its diagonal.
	for i, j := range q.pivot[:rank] {
		inv.diagonal[j] = r.Data[i*n+i]
		for k := i; k < rank; k++ {
			inv.whole.SetSym(j, q.pivot[k], r.Data[i*n+k])
		}
	}
	return inv
}

// FitsQR reports whether the QR solver's arrays for an m×n Jacobian stay within
// 2 GiB.
func FitsQR(m, n int) bool { return (float64(m)+3*float64(n))*float64(n) < 1<<28 }
