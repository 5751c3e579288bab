package leastsq

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/sparse"
)

// An envelope is the lower triangle of aᵀa, with each row stored from its first
// entry to the diagonal. Factoring fills nothing outside it, and the inverse's
// entries inside it follow from one another (Takahashi). So a band, with or
// without a few dense rows at the end, is factored and inverted in linear time.
type envelope struct {
	place   []int // the row of each parameter
	first   []int // by row: its first column
	entries int
	work    float64     // about the multiplications of one factorisation
	rows    [][]float64 // nil until fill
}

func (e *envelope) at(i, j int) *float64 { return &e.rows[i][j-e.first[i]] }

// newEnvelope lays out aᵀa. It returns nil if factoring that would take far more
// memory or time than a does.
func newEnvelope(a *sparse.CSR) *envelope {
	m, n := a.Dims()
	e := &envelope{place: sharedLast(a), first: make([]int, n)}
	for i := range e.first {
		e.first[i] = i
	}
	for i := range m {
		col, _ := a.Row(i)
		lowest := n
		for _, j := range col {
			lowest = min(lowest, e.place[j])
		}
		for _, j := range col {
			e.first[e.place[j]] = min(e.first[e.place[j]], lowest)
		}
		e.work += float64(len(col)) * float64(len(col))
	}
	starting := make([]int, n) // how many rows start at each column
	for _, first := range e.first {
		starting[first]++
	}
	var entries, height float64
	for _, count := range starting {
		height += float64(count)
		entries += height
		e.work += height * height / 2
		height--
	}
	if size := float64(a.NNZ() + n); entries > min(8e6+8*size, 1<<28) || e.work > 2e9+1000*size {
		return nil
	}
	e.entries = int(entries)
	return e
}

// fill sets e to aᵀa, with zeros outside the free columns.
func (e *envelope) fill(a *sparse.CSR, free []bool) {
	if e.rows == nil {
		store := make([]float64, e.entries)
		e.rows = make([][]float64, len(e.first))
		for i, first := range e.first {
			e.rows[i], store = store[:i+1-first], store[i+1-first:]
		}
	}
	for _, row := range e.rows {
		clear(row)
	}
	m, _ := a.Dims()
	for i := range m {
		col, val := a.Row(i)
		for k, j := range col {
			for l, other := range col {
				if free[j] && free[other] && e.place[other] <= e.place[j] {
					*e.at(e.place[j], e.place[other]) += val[k] * val[l]
				}
			}
		}
	}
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
// where 1/D is stored instead, or 0 where the pivot is negligible: that row
// depends on those before it.
func (e *envelope) factor(ctx context.Context, negligible float64) (rank int) {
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
		row[i-first] = 0
		if pivot > negligible {
			row[i-first] = 1 / pivot
			rank++
		}
	}
	return rank
}

// solve multiplies v by the inverse of the factored matrix.
func (e *envelope) solve(v []float64) {
	for i, row := range e.rows {
		v[i] -= floats.Dot(row[:len(row)-1], v[e.first[i]:i])
	}
	for i := range v {
		v[i] *= *e.at(i, i)
	}
	e.backward(v)
}

// backward multiplies v by the inverse of Lᵀ.
func (e *envelope) backward(v []float64) {
	for i, row := range slices.Backward(e.rows) {
		floats.AddScaled(v[e.first[i]:i], -v[i], row[:len(row)-1])
	}
}

// invert overwrites the factors with the inverse, last column first.
func (e *envelope) invert(ctx context.Context) {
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
