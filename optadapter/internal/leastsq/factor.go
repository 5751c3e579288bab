package leastsq

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A Factor is the triangle R of the Jacobian's QR factorisation. Errors that are derived
// from it keep twice the digits of those from the covariance. And where the parameters
// are not determined, it can tell which combinations of them are.
type Factor struct {
	r     blas64.Triangular // of the independent columns; the others follow in each row
	pivot []int
	norms []float64
	sigma float64
}

// StdErr returns the standard error of a quantity with the given gradient.
func (f *Factor) StdErr(gradient []float64) float64 {
	n, rank := len(f.pivot), f.r.N
	w := make([]float64, n)
	for k, j := range f.pivot {
		if gradient[j] != 0 {
			w[k] = gradient[j] / f.norms[j]
		}
	}
	if rank > 0 {
		blas64.Trsv(blas.Trans, f.r, vector(w[:rank]))
	}
	// The gradient must be a combination of the Jacobian's rows in the other columns too.
	size := vec.Norm(w[:rank])
	for k := rank; k < n; k++ {
		miss := w[k]
		for i := range rank {
			miss -= f.r.Data[i*n+k] * w[i]
		}
		if math.Abs(miss) > involved*size {
			return math.Inf(1)
		}
	}
	return f.sigma * size
}
