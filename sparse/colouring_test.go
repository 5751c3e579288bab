package sparse

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

func TestColouringRecovers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for method := Columns; method <= Acyclic; method++ {
			m, want := drawMatrix(t, method >= Star)
			r, _ := m.Dims()
			s := &ColourSettings{Method: method, Order: Order(rapid.IntRange(0, int(Saturation)).Draw(t, "order"))}
			if every := rapid.IntRange(0, 3).Draw(t, "every"); every > 0 {
				rows := make([][]int, r)
				m.DoNonZero(func(i, j int, _ float64) {
					if (i+j)%every == 0 {
						rows[i] = append(rows[i], j)
					}
				})
				s.Constant = gather(t, want, rows)
			}
			c, err := Colour(m.Pattern(), s)
			if err != nil {
				t.Fatal(err)
			}
			a, mul := mat.Matrix(want), m.MulVec
			if method == Rows {
				a, mul = want.T(), m.MulVecTrans
			}

			var compressed mat.Dense
			if c.Count() > 0 {
				seeds := mat.NewDense(c.Count(), len(c.Colours()), nil)
				for k := range c.Count() {
					c.Seed(seeds.RawRowView(k), k)
				}
				compressed.Mul(a, seeds.T())
			}
			evaluated, recovered := m.Pattern().Zeros(), m.Clone().Pattern().Zeros()
			allocations := testing.AllocsPerRun(1, func() {
				err = errors.Join(
					c.Evaluate(evaluated, func(product, seed []float64) error { mul(product, seed); return nil }),
					c.Recover(recovered, &compressed))
			})
			if err != nil || allocations != 0 || !mat.Equal(evaluated, want) || !mat.Equal(recovered, want) {
				t.Fatalf("%v in %v order: error %v, %v allocations, got\n%v\nand\n%v", method, c.Order(), err, allocations, mat.Formatted(evaluated), mat.Formatted(recovered))
			}
		}
	})
}

func TestColouringErrors(t *testing.T) {
	upper := mustCSR(t, 2, 2, []int{0, 2, 3}, []int{0, 1, 1}, make([]float64, 3))
	lower := mustCSR(t, 2, 2, []int{0, 1, 3}, []int{0, 0, 1}, make([]float64, 3))
	for want, s := range map[string]ColourSettings{
		"both triangles":               {Method: Star},
		"unknown colouring method":     {Method: 7},
		"(1, 0) is not in the pattern": {Constant: lower},
		"the constants are 0×0":        {Constant: new(CSR)},
	} {
		_, err := Colour(upper.Pattern(), &s)
		wantError(t, err, want)
	}
	_, err := Colour(nil, nil)
	wantError(t, err, "nil pattern")

	c, err := Colour(upper.Pattern(), nil)
	if err != nil {
		t.Fatal(err)
	}
	fail := func(_, _ []float64) error { return errors.New("no product") }
	wantError(t, c.Evaluate(upper, fail), "no product")
	wantError(t, c.Evaluate(lower, fail), "coloured pattern")
	wantError(t, c.Recover(upper, mat.NewDense(2, 1, nil)), "need 2×2")
	wantError(t, c.Recover(upper, nil), "nil compressed")
}
