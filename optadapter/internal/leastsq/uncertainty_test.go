package leastsq

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/sparse"
)

// affine is the Model a·x - y.
type affine struct {
	a *sparse.CSR
	y []float64
}

func (f affine) Residuals(r, x []float64) error {
	f.a.MulVec(r, x)
	floats.Sub(r, f.y)
	return nil
}

func (f affine) Jacobian(r, x []float64) (*sparse.CSR, error) { return f.a, f.Residuals(r, x) }

// The singular value decomposition gives the rank, the null space and the covariance.
func TestCovarianceMatchesSVD(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		m, n := 1+rng.IntN(40), 1+rng.IntN(15)
		rows, y := make([][]float64, m), make([]float64, m)
		for i := range rows {
			rows[i], y[i] = make([]float64, n), rng.NormFloat64()
			rows[i][0] = float64(rng.IntN(3))
			for range 2 {
				rows[i][rng.IntN(n)] = float64(rng.IntN(3) - 1)
			}
		}
		a := compress(rows)
		var svd mat.SVD
		var v mat.Dense
		if !svd.Factorize(a, mat.SVDFull) {
			t.Fatal("no SVD")
		}
		svd.VTo(&v)
		rank, values := svd.Rank(1e-10), svd.Values(nil)
		var undetermined []int
		for j := range n {
			if floats.Norm(v.RawRowView(j)[rank:], 2) > 1e-8 {
				undetermined = append(undetermined, j)
			}
		}
		for _, solver := range solvers {
			r, _ := solve(t, affine{a, y}, m, make([]float64, n), Settings{Solver: solver})
			if !converged(r) || r.Rank != rank || !slices.Equal(r.Undetermined, undetermined) || (r.Missing != "") != (m == rank) {
				t.Fatalf("solver %d: %+v, want rank %d and %v undetermined", solver, r, rank, undetermined)
			}
			for i := range n {
				for j := range n {
					want := 0.0
					for k, s := range values[:rank] {
						want += r.Cost / float64(m-rank) * v.At(i, k) * v.At(j, k) / (s * s)
					}
					got := r.Covariance.At(i, j)
					if none := m == rank || slices.Contains(undetermined, i) || slices.Contains(undetermined, j); none == vec.Finite(got) || !none && math.Abs(got-want) > 1e-8*(1+math.Abs(want)) {
						t.Fatalf("solver %d: covariance (%d, %d) = %v, want %v", solver, i, j, got, want)
					}
				}
			}
		}
	})
}

// Over many data sets, the slopes of a line should scatter as the errors say.
func TestErrorsMatchScatter(t *testing.T) {
	const m, sets = 60, 500
	rng, rows := rand.New(rand.NewPCG(3, 4)), make([][]float64, m)
	for i := range rows {
		rows[i] = []float64{1, float64(i)}
	}
	line := affine{compress(rows), make([]float64, m)}
	for loss := Squares; loss <= Cauchy; loss++ {
		var slopes, errs []float64
		for range sets {
			for i := range line.y {
				line.y[i] = rng.NormFloat64()
				if rng.IntN(10) == 0 {
					line.y[i] *= 10
				}
			}
			r, _ := solve(t, line, m, []float64{0, 0}, Settings{Loss: loss})
			slopes, errs = append(slopes, r.X[1]), append(errs, r.StdErr[1])
		}
		if ratio := floats.Norm(errs, 2) / math.Sqrt(sets) / stat.StdDev(slopes, nil); !(ratio > 0.88 && ratio < 1.12) {
			t.Errorf("loss %d: the errors are %.2f times the scatter", loss, ratio)
		}
	}
}

func TestPlateauIsUndetermined(t *testing.T) {
	// The data have levelled off already, so any high rate fits.
	r, _ := solve(t, analytic(func(r, x []complex128) {
		for i, y := range []complex128{2.1, 1.9, 2, 2} {
			r[i] = x[0]*(1-cmplx.Exp(-x[1]*number(i+1))) - y
		}
	}), 4, []float64{1, 1}, Settings{})
	if r.Stop != stop.Refuted || math.Abs(r.X[0]-2) > 1e-7 || !slices.Equal(r.Undetermined, []int{1}) {
		t.Errorf("got %+v", r)
	}
}

func TestSparseInverseDeclines(t *testing.T) {
	const n = 20000
	rng := rand.New(rand.NewPCG(5, 6))
	scattered, chain := make([][]int, n), make([][]int, n)
	for i := range n {
		scattered[i], chain[i] = []int{i, rng.IntN(n)}, []int{max(i-1, 0), i, min(i+1, n-1)}
	}
	for want, rows := range map[string][][]int{"too far from banded": scattered, "ill-conditioned": chain} {
		p, err := sparse.PatternFromRows(n, rows)
		if err != nil {
			t.Fatal(err)
		}
		a := p.Zeros()
		for i := range n {
			col, val := a.Row(i)
			for k, j := range col {
				val[k] = -1 / math.Sqrt(6)
				if i == j {
					val[k] *= -2
				}
			}
		}
		if _, why := invertSparse(t.Context(), a, slices.Repeat([]bool{true}, n)); !strings.Contains(why, want) {
			t.Errorf("got %q, want %q", why, want)
		}
	}
}
