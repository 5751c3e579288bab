// These tests run on freshly generated code; see TestModels.
package models

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// probe returns the pattern of f at x by moving each input in turn.
func probe(f func(y, x []float64), x []float64) [][]int {
	pattern, before := make([][]int, len(x)), make([]float64, len(x))
	f(before, slices.Clone(x))
	for j := range x {
		moved, after := slices.Clone(x), make([]float64, len(x))
		moved[j] += 1e-7
		f(after, moved)
		for i := range after {
			if after[i] != before[i] {
				pattern[i] = append(pattern[i], j)
			}
		}
	}
	return pattern
}

func TestPatterns(t *testing.T) {
	rod := &Rod{Steps: 3, next: make([]float64, 200)}
	for name, c := range map[string]struct {
		f        func(y, x []float64)
		sparsity func(y, x []float64) [][]int
	}{
		"Bratu": {Bratu, BratuSparsity}, "Upwind": {Upwind, UpwindSparsity}, "Gather": {Gather, GatherSparsity},
		"Sorted": {Sorted, SortedSparsity}, "Product": {Product, ProductSparsity},
		"Registered": {Registered, RegisteredSparsity}, "Heat": {rod.Heat, rod.HeatSparsity},
	} {
		r := rand.New(rand.NewPCG(1, 2))
		for _, n := range []int{6, 64, 65, 150} {
			x := make([]float64, n)
			for i := range x {
				x[i] = 2*r.Float64() - 1
			}
			want := probe(c.f, x)
			scratch, saved, y := slices.Clone(rod.next), slices.Clone(x), slices.Repeat([]float64{0}, n)
			got := c.sparsity(y, x)
			if name == "Sorted" { // max depends on both its operands, and a probe sees one
				for i, row := range got {
					if i < n-1 && len(row) == 2 && len(want[i]) == 1 && slices.Contains(row, want[i][0]) {
						want[i] = row
					}
				}
			}
			if !reflect.DeepEqual(got, want) {
				t.Errorf("%s(%d): got %v, want %v", name, n, got, want)
			}
			if !slices.Equal(x, saved) || slices.Max(y) != 0 || !slices.Equal(rod.next, scratch) {
				t.Errorf("%s(%d) changed its arguments", name, n)
			}
		}
	}
}

func TestSignatures(t *testing.T) {
	for _, c := range [][2][][]int{
		{MomentumSparsity(&Body{Mass: 1}, math.NaN(), 0), {{0, 1}, {2, 3}}},
		{MomentumSparsity(&Body{Mass: -1}, 1, 0), {nil, nil}},
		{ShiftSparsity(make([]float64, 3)), {{1}, {2}, {2}}},
		{BratuSparsity(nil, nil), nil},
	} {
		if !slices.EqualFunc(c[0], c[1], slices.Equal) {
			t.Errorf("got %v, want %v", c[0], c[1])
		}
	}
}
