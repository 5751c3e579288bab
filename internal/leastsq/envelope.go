package leastsq

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/sparse"
)

// An envelope is the lower triangle of a symmetric matrix, with each row stored
// from its first entry to the diagonal. Factoring fills nothing outside it, and
// the inverse's entries inside it follow from one another (Takahashi). So a band,
// with or without a few dense rows at the end, is inverted in linear time.
type envelope struct {
	first []int
	rows  [][]float64
}

func (e envelope) at(i, j int) *float64 { return &e.rows[i][j-e.first[i]] }

// invertSparse inverts aᵀa on the free columns, or says why it does not.
func invertSparse(ctx context.Context, a *sparse.CSR, free []bool) (inv inverse, why string) {
	const largestWhole = 1000
	n := len(free)
	e, place, ok := normalMatrix(a, free)
	if !ok {
		return inv, "the Jacobian is too large, and too far from banded, to invert"
	}
	inv = newInverse(n, e.factor(ctx), n <= largestWhole)

	// A random vector of the null space has, almost surely, an entry for every
	// parameter that takes part in any dependence.
	v, rng := make([]float64, n), rand.New(rand.NewPCG(1, 1))
	for i := range v {
		if *e.at(i, i) == 0 {
			v[i] = 1 + rng.Float64()
		}
	}
	e.backward(v)
	for j, i := range place {
		inv.undetermined[j] = math.Abs(v[i]) > 100*involved
	}
	for j := 0; inv.whole != nil && j < n && ctx.Err() == nil; j++ {
		clear(v)
		v[place[j]] = 1
		e.solve(v)
		for k := range j + 1 {
			inv.whole.SetSym(j, k, v[place[k]])
		}
	}
	e.invert(ctx)
	for j, i := range place {
		inv.diagonal[j] = *e.at(i, i)
	}
	switch {
	case ctx.Err() != nil:
		return inv, "the fit was cut short"
	case !(eps*floats.Norm(inv.diagonal, 1) < 1e-3): // It bounds the condition number of aᵀa, roughly.
		return inv, "the Jacobian is too ill-conditioned for the iterative solver to invert; the QR solver can"
	}
	return inv, ""
}

// normalMatrix returns aᵀa, zero outside the free columns, and the row that each
// parameter has in it. It declines if factoring would take far more memory or
// time than a does.
func normalMatrix(a *sparse.CSR, free []bool) (e envelope, place []int, ok bool) {
	m, n := a.Dims()
	place = sharedLast(a)
	e.first = make([]int, n)
	for i := range e.first {
		e.first[i] = i
	}
	var entries, work float64
	for i := range m {
		col, _ := a.Row(i)
		lowest := n
		for _, j := range col {
			lowest = min(lowest, place[j])
		}
		for _, j := range col {
			e.first[place[j]] = min(e.first[place[j]], lowest)
		}
		work += float64(len(col)) * float64(len(col))
	}
	ends := make([]int, n) // how many rows start at each column
	for _, first := range e.first {
		ends[first]++
	}
	height := 0
	for _, count := range ends {
		height += count
		entries += float64(height)
		work += float64(height) * float64(height)
		height--
	}
	if size := float64(a.NNZ() + n); entries > 8e6+8*size || work > 2e9+1000*size || entries > math.MaxInt32 {
		return e, nil, false
	}

	store := make([]float64, int(entries))
	e.rows = make([][]float64, n)
	for i, first := range e.first {
		e.rows[i], store = store[:i+1-first], store[i+1-first:]
	}
	for i := range m {
		col, val := a.Row(i)
		for k, j := range col {
			for l, other := range col {
				if free[j] && free[other] && place[other] <= place[j] {
					*e.at(place[j], place[other]) += val[k] * val[l]
				}
			}
		}
	}
	return e, place, true
}

// sharedLast returns a place for each column. It keeps their order, but for
// moving to the end those of parameters that far more residuals share than most.
func sharedLast(a *sparse.CSR) []int {
	_, n := a.Dims()
	_, col, _ := a.Arrays()
	count := make([]int, n)
	for _, j := range col {
		count[j]++
	}
	many := 4*slices.Sorted(slices.Values(count))[n/2] + 8
	place, next := make([]int, n), 0
	for _, shared := range []bool{false, true} {
		for j, c := range count {
			if c > many == shared {
				place[j] = next
				next++
			}
		}
	}
	return place
}

// factor overwrites e with L·D·Lᵀ, and returns the rank. L has a unit diagonal,
// where 1/D is stored instead, or 0 for a row that depends on those before it.
func (e envelope) factor(ctx context.Context) (rank int) {
	// Squaring the matrix has cost half the digits of each pivot's root.
	const negligible = 1e-10
	for i, row := range e.rows {
		if ctx.Err() != nil {
			break
		}
		first := e.first[i]
		for j := first; j < i; j++ {
			from := max(first, e.first[j])
			row[j-first] -= floats.Dot(row[from-first:j-first], e.rows[j][from-e.first[j]:j-e.first[j]])
		}
		pivot := row[i-first]
		for k, v := range row[:i-first] {
			row[k] = v * *e.at(first+k, first+k)
			pivot -= v * row[k]
		}
		if row[i-first] = 0; pivot > negligible {
			row[i-first] = 1 / pivot
			rank++
		}
	}
	return rank
}

// solve multiplies v by the inverse of the factored matrix.
func (e envelope) solve(v []float64) {
	for i, row := range e.rows {
		v[i] -= floats.Dot(row[:len(row)-1], v[e.first[i]:i])
	}
	for i := range v {
		v[i] *= *e.at(i, i)
	}
	e.backward(v)
}

// backward multiplies v by the inverse of Lᵀ.
func (e envelope) backward(v []float64) {
	for i, row := range slices.Backward(e.rows) {
		floats.AddScaled(v[e.first[i]:i], -v[i], row[:len(row)-1])
	}
}

// invert overwrites the factors with the inverse, last column first.
func (e envelope) invert(ctx context.Context) {
	var below []int // the rows that reach column j, last first
	var l, z []float64
	for j := len(e.rows) - 1; j >= 0 && ctx.Err() == nil; j-- {
		below = slices.DeleteFunc(below, func(i int) bool { return e.first[i] > j })
		l, z = l[:0], z[:0]
		for _, i := range below {
			l, z = append(l, *e.at(i, j)), append(z, 0)
		}
		for p, i := range below {
			row, first := e.rows[i], e.first[i]
			sum := row[i-first] * l[p]
			for q := p + 1; q < len(below); q++ {
				v := row[below[q]-first]
				sum += v * l[q]
				z[q] -= v * l[p]
			}
			z[p] -= sum
		}
		for p, i := range below {
			*e.at(i, j) = z[p]
		}
		*e.at(j, j) -= floats.Dot(l, z)
		below = append(below, j)
	}
}
