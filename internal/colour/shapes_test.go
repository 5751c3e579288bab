package colour

import (
	"math/rand/v2"
	"slices"
)

// build returns the pattern whose row i has the columns row(i) that are in range.
func build(rows, cols int, row func(i int) []int) Pattern[int] {
	p := Pattern[int]{Rows: rows, Cols: cols, RowPtr: []int{0}}
	for i := range rows {
		js := slices.DeleteFunc(row(i), func(j int) bool { return j < 0 || j >= cols })
		slices.Sort(js)
		p.Col = append(p.Col, slices.Compact(js)...)
		p.RowPtr = append(p.RowPtr, len(p.Col))
	}
	return p
}

// withConstants marks the entries that constant accepts.
func withConstants(p Pattern[int], constant func(i, j int) bool) Pattern[int] {
	p.Constant = make([]bool, len(p.Col))
	each(p, func(e, i, j int) { p.Constant[e] = constant(i, j) })
	return p
}

func each(p Pattern[int], fn func(e, i, j int)) {
	for i := range p.Rows {
		for e := p.RowPtr[i]; e < p.RowPtr[i+1]; e++ {
			fn(e, i, p.Col[e])
		}
	}
}

func span(lo, hi int) (s []int) {
	for j := lo; j < hi; j++ {
		s = append(s, j)
	}
	return s
}

// bratu is the Jacobian of the five-point Bratu residuals on an n×n grid whose
// boundary is overwritten by constants. Only each residual's own point varies.
func bratu(n int) (all, split Pattern[int]) {
	centre := func(r int) int { return (r/(n-2)+1)*n + r%(n-2) + 1 }
	all = build((n-2)*(n-2), n*n, func(r int) []int {
		c := centre(r)
		return slices.DeleteFunc([]int{c - n, c - 1, c, c + 1, c + n}, func(j int) bool {
			return j/n == 0 || j/n == n-1 || j%n == 0 || j%n == n-1
		})
	})
	return all, withConstants(all, func(r, j int) bool { return j != centre(r) })
}

func band(n, half int) Pattern[int] {
	return build(n, n, func(i int) []int { return span(i-half, i+half+1) })
}

// arrow has a diagonal, and dense rows and columns from lo up to hi.
func arrow(n, lo, hi int) Pattern[int] {
	return build(n, n, func(i int) []int {
		if lo <= i && i < hi {
			return span(0, n)
		}
		return append(span(lo, hi), i)
	})
}

// arrows has arrowheads of the given size down its diagonal.
func arrows(n, size int) Pattern[int] {
	return build(n, n, func(i int) []int {
		if i%size == 0 {
			return span(i, i+size)
		}
		return []int{i - i%size, i}
	})
}

// random has each entry with a probability that is the larger of its row's and
// its column's weight. Those are density, or anything up to 1 for a few hubs.
func random(rng *rand.Rand, rows, cols int, density float64, hubs int, symmetric bool) Pattern[int] {
	weight := make([]float64, rows+cols+1)
	for range hubs {
		weight[rng.IntN(len(weight))] = rng.Float64()
	}
	js := make([][]int, rows)
	for i := range rows {
		for j := range cols {
			switch {
			case !symmetric && rng.Float64() < max(density, weight[i], weight[rows+j]):
				js[i] = append(js[i], j)
			case symmetric && j <= i && rng.Float64() < max(density, weight[i], weight[j]):
				js[i] = append(js[i], j)
				js[j] = append(js[j], i)
			}
		}
	}
	return build(rows, cols, func(i int) []int { return js[i] })
}
