package sparse

import (
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

// drawMatrix returns a matrix of small integers, with some zeros stored, in
// sparse and in dense form.
func drawMatrix(t *rapid.T, symmetric bool) (*CSR, *mat.Dense) {
	r, c := rapid.IntRange(1, 8).Draw(t, "r"), rapid.IntRange(1, 8).Draw(t, "c")
	if symmetric {
		c = r
	}
	d, rows := mat.NewDense(r, c, nil), make([][]int, r)
	for range rapid.IntRange(0, r*c).Draw(t, "entries") {
		i, j := rapid.IntRange(0, r-1).Draw(t, "i"), rapid.IntRange(0, c-1).Draw(t, "j")
		d.Set(i, j, float64(rapid.IntRange(-99, 99).Draw(t, "v")))
		rows[i] = append(rows[i], j)
		if symmetric {
			d.Set(j, i, d.At(i, j))
			rows[j] = append(rows[j], i)
		}
	}
	return gather(t, d, rows), d
}

// gather returns the given entries of d.
func gather(t *rapid.T, d *mat.Dense, rows [][]int) *CSR {
	_, c := d.Dims()
	p, err := PatternFromRows(c, rows)
	if err != nil {
		t.Fatal(err)
	}
	m := p.Zeros()
	for i := range rows {
		col, val := m.Row(i)
		for k, j := range col {
			val[k] = d.At(i, j)
		}
	}
	return m
}

func TestFormsAgree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, want := drawMatrix(t, false)
		r, c := m.Dims()
		byRows, byColumns, ones := mat.NewDense(r, c, nil), mat.NewDense(r, c, nil), mat.NewDense(r, c, nil)
		visits := 0
		m.DoNonZero(func(i, j int, v float64) { visits++; byRows.Set(i, j, v) })
		for j := range c {
			m.DoColNonZero(j, byColumns.Set)
		}
		for name, got := range map[string]mat.Matrix{
			"At": m, "T": mat.DenseCopyOf(m.T()).T(), "Dense": m.Dense(), "Band": m.Band(),
			"Clone": m.Clone(), "DoNonZero": byRows, "DoColNonZero": byColumns,
		} {
			if !mat.Equal(got, want) {
				t.Fatalf("%s gives\n%v\nwant\n%v", name, mat.Formatted(got), mat.Formatted(want))
			}
		}
		p := m.Pattern()
		p.DoNonZero(ones.Set)
		if visits != m.NNZ() || mat.Sum(ones) != float64(visits) || !mat.Equal(p.T(), ones.T()) {
			t.Fatalf("%d entries, %d visits, pattern\n%v", m.NNZ(), visits, mat.Formatted(p))
		}
	})
}

func TestProducts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, d := drawMatrix(t, false)
		for trans, a := range map[bool]mat.Matrix{false: d, true: d.T()} {
			r, c := a.Dims()
			wide := mat.NewDense(c, 2, nil)
			wide.Apply(func(i, _ int, _ float64) float64 { return float64(i*i + 1) }, wide)
			var want, resized mat.VecDense
			want.MulVec(a, wide.ColView(0))

			m.MulVecTo(&resized, trans, wide.ColView(0))
			strided := mat.NewDense(r, 3, nil).ColView(1).(*mat.VecDense)
			m.MulVecTo(strided, trans, wide.ColView(0))
			shared := make([]float64, max(r, c)+1)
			mat.Col(shared[:c], 0, wide)
			overlapping := mat.NewVecDense(r, shared[1:][:r])
			m.MulVecTo(overlapping, trans, mat.NewVecDense(c, shared[:c]))
			for _, got := range []*mat.VecDense{&resized, strided, overlapping} {
				if !mat.Equal(got, &want) {
					t.Fatalf("trans %v: got %v, want %v", trans, mat.Formatted(got.T()), mat.Formatted(want.T()))
				}
			}
		}
	})
}

func mustCSR(t *testing.T, r, c int, rowPtr, col []int, val []float64) *CSR {
	t.Helper()
	m, err := NewCSR(r, c, rowPtr, col, val)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestGonumSolves(t *testing.T) {
	m := mustCSR(t, 2, 2, []int{0, 2, 3}, []int{0, 1, 1}, []float64{2, 1, 4})
	var x mat.VecDense
	if err := x.SolveVec(m, mat.NewVecDense(2, []float64{4, 8})); err != nil || x.AtVec(0) != 1 || x.AtVec(1) != 2 {
		t.Errorf("got %v, %v; want (1, 2)", x.RawVector().Data, err)
	}
}

func TestStorageIsAdopted(t *testing.T) {
	val := []float64{1, 2}
	m := mustCSR(t, 1, 2, []int{0, 2}, []int{0, 1}, val)
	clone := m.Clone()
	val[1] = 7
	if _, _, got := m.Arrays(); m.At(0, 1) != 7 || &got[0] != &val[0] || clone.At(0, 1) != 2 {
		t.Errorf("matrix has %v and its clone %v; want 7 and 2", m.At(0, 1), clone.At(0, 1))
	}
	y := make([]float64, 1)
	x := make([]float64, 2)
	if n := testing.AllocsPerRun(5, func() { m.MulVec(y, x); m.MulVecTrans(x, y) }); n != 0 {
		t.Errorf("products made %v allocations", n)
	}
}

func TestEmpty(t *testing.T) {
	for _, m := range []*CSR{{}, mustCSR(t, 2, 0, []int{0, 0, 0}, nil, nil), mustCSR(t, 0, 2, []int{0}, nil, nil)} {
		r, c := m.Dims()
		y := slices.Repeat([]float64{1}, r)
		m.MulVec(y, make([]float64, c))
		rowPtr, _, _ := m.Arrays()
		if slices.Contains(y, 1) || len(rowPtr) != r+1 || !m.Dense().IsEmpty() || !m.Band().IsEmpty() || m.Clone().NNZ() != 0 {
			t.Errorf("%d×%d: product %v, row pointers %v", r, c, y, rowPtr)
		}
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func TestBadArrays(t *testing.T) {
	for _, test := range []struct {
		r, c        int
		rowPtr, col []int
		want        string
	}{
		{-1, 2, nil, nil, "negative size"},
		{2, 2, []int{0, 0}, nil, "2 row pointers for 2 rows"},
		{1, 2, []int{1, 1}, []int{0}, "run from 1 to 1"},
		{1, 2, []int{0, 2}, []int{0}, "run from 0 to 2"},
		{2, 2, []int{0, 5, 1}, []int{0}, "row 0 runs from 0 to 5"},
		{2, 2, []int{0, -1, 1}, []int{0}, "row 0 runs from 0 to -1"},
		{1, 2, []int{0, 1}, []int{2}, "column 2 in a matrix of 2"},
		{1, 2, []int{0, 1}, []int{-1}, "column -1 in"},
		{1, 2, []int{0, 2}, []int{1, 1}, "strictly increasing"},
		{1, 2, []int{0, 1}, []int{1}, "0 values for 1"},
	} {
		_, err := NewCSR(test.r, test.c, test.rowPtr, test.col, nil)
		wantError(t, err, test.want)
	}
}

func TestMisusePanics(t *testing.T) {
	m := mustCSR(t, 1, 2, []int{0, 0}, nil, nil)
	for want, misuse := range map[mat.Error]func(){
		mat.ErrRowAccess: func() { m.At(1, 0) },
		mat.ErrColAccess: func() { m.At(0, -1) },
		mat.ErrShape:     func() { m.MulVec(make([]float64, 2), make([]float64, 1)) },
	} {
		if got := mat.Maybe(misuse); got == nil || got.Error() != want.Error() {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestMatrixMarket(t *testing.T) {
	m := mustCSR(t, 3, 2, []int{0, 2, 2, 3}, []int{0, 1, 1}, []float64{math.Nextafter(1, 2), 0, -1e-300})
	var out strings.Builder
	if err := errors.Join(m.WriteMatrixMarket(&out), m.Pattern().WriteMatrixMarket(&out)); err != nil {
		t.Fatal(err)
	}
	want := "%%MatrixMarket matrix coordinate real general\n3 2 3\n1 1 1.0000000000000002\n1 2 0\n3 2 -1e-300\n" +
		"%%MatrixMarket matrix coordinate pattern general\n3 2 3\n1 1\n1 2\n3 2\n"
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
	r, w := io.Pipe()
	r.Close()
	if err := m.WriteMatrixMarket(w); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v from a closed pipe", err)
	}
}
