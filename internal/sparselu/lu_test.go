package sparselu

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func (r *Row) add(j int, v float64) {
	r.Index, r.Value = append(r.Index, int32(j)), append(r.Value, v)
}

func TestSolvesAgreeWithDenseOnes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		n := 1 + rng.IntN(30)
		a, dense, diagonal := make([]Row, n), mat.NewDense(n, n, nil), rng.Perm(n)
		for i := range a {
			for j := range n {
				if j == diagonal[i] || rng.IntN(n) < 2 {
					dense.Set(i, j, rng.NormFloat64())
					a[i].add(j, dense.At(i, j))
				}
			}
		}
		f, err := Factorize(a, Options{Reorder: trial%2 == 0})
		if err != nil {
			t.Fatal(err)
		}
		for transposed, m := range map[bool]mat.Matrix{false: dense, true: dense.T()} {
			b := make([]float64, n)
			for i := range b {
				b[i] = rng.NormFloat64()
			}
			x := slices.Clone(b)
			f.Solve(x, transposed)
			var r mat.VecDense
			r.MulVec(m, mat.NewVecDense(n, x))
			r.SubVec(&r, mat.NewVecDense(n, b))
			if size := mat.Norm(&r, 2) / mat.Norm(mat.NewVecDense(n, x), 2); !(size < 1e-11) {
				t.Fatalf("trial %d, transposed %t: the residual is %g of the solution", trial, transposed, size)
			}
		}
	}
}

// grid returns the Laplacian on n×n points, plus shift on the diagonal.
func grid(n int, shift float64) []Row {
	a := make([]Row, n*n)
	for k := range a {
		diagonal := shift
		for _, d := range [][2]int{{0, 1}, {1, 0}, {0, -1}, {-1, 0}} {
			if i, j := k/n+d[0], k%n+d[1]; min(i, j) >= 0 && max(i, j) < n {
				a[k].add(i*n+j, -1)
				diagonal++
			}
		}
		a[k].add(k, diagonal)
	}
	return a
}

func TestOrderingKeepsFactorsSparse(t *testing.T) {
	const n = 100
	a := append(grid(n, 0.1), Row{})
	for k := range n * n { // a border, as a constraint on the mean makes
		a[k].add(n*n, 1e-3)
		a[n*n].add(k, 1e-3)
	}
	f, err := Factorize(a, Options{Reorder: true})
	if err != nil {
		t.Fatal(err)
	}
	entries := 0
	for _, row := range f.L {
		entries += len(row.Index)
	}
	if limit := 5 * n * n * math.Log2(n); float64(entries) > limit { // a band has n³
		t.Errorf("L has %d entries, want at most %.0f", entries, limit)
	}
}

func TestSingularMatrices(t *testing.T) {
	for name, a := range map[string][]Row{
		"rounding hides the zero": grid(20, 0),
		"an empty row":            {{Index: []int32{0, 1}, Value: []float64{1, 2}}, {}},
		"a stored zero":           {{Index: []int32{0}, Value: []float64{0}}},
		"NaN":                     {{Index: []int32{0}, Value: []float64{math.NaN()}}},
	} {
		if _, err := Factorize(a, Options{Reorder: true, Tolerance: 1e-12}); !errors.Is(err, ErrSingular) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	units := []Row{{[]int32{0, 1}, []float64{1e-20, 1e20}}, {[]int32{0, 1}, []float64{1e-40, 2}}}
	if _, err := Factorize(units, Options{Tolerance: 1e-12}); err != nil {
		t.Errorf("a matrix that is only badly scaled: %v", err)
	}
}

func TestSpendEndsTheWork(t *testing.T) {
	full := errors.New("full")
	var total int64
	_, err := Factorize(grid(30, 1), Options{Spend: func(bytes int64, _ int) error {
		if total += bytes; total > 200<<10 {
			return full
		}
		return nil
	}})
	if err != full {
		t.Errorf("got %v after %d bytes", err, total)
	}
}

func BenchmarkGrid(b *testing.B) {
	a := grid(100, 0.1)
	for b.Loop() {
		if _, err := Factorize(a, Options{Reorder: true}); err != nil {
			b.Fatal(err)
		}
	}
}
