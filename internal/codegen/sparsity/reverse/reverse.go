//lint:file-ignore U1000 Generated code uses copies of these.

// Package reverse is copied into the code that gen --sparsity --order reverse
// writes, with a prefix on each name.
package reverse

import "math/bits"

// A bitVar stands for a float64 that may depend on the inputs.
type bitVar struct {
	// The value is set only where control flow or an index needs it.
	value  float64
	vertex int // inputs count from 1, and joins follow; 0 is a constant
	run    *bitRun
}

// join returns what depends on both a and b.
func (a bitVar) join(b bitVar) bitVar {
	switch {
	case a.vertex == 0:
		return b
	case b.vertex != 0 && b.vertex != a.vertex:
		a.run.joins = append(a.run.joins, [2]int{a.vertex, b.vertex})
		a.vertex = a.run.n + len(a.run.joins)
	}
	return a
}

// A bitRun is the route that the function took, for following backward.
type bitRun struct {
	n       int // inputs
	joins   [][2]int
	outputs []int
}

func (r *bitRun) input() bitVar {
	r.n++
	return bitVar{vertex: r.n, run: r}
}

func (r *bitRun) output(v bitVar) { r.outputs = append(r.outputs, v.vertex) }

// bitPattern runs f, and then sweeps back once for every 64 outputs.
func bitPattern(f func(*bitRun)) [][]int {
	var r bitRun
	f(&r)
	pattern := make([][]int, len(r.outputs))
	reaches := make([]uint64, 1+r.n+len(r.joins)) // which outputs each vertex does
	for first := 0; first < len(pattern); first += 64 {
		clear(reaches)
		for i, v := range r.outputs[first:min(first+64, len(pattern))] {
			reaches[v] |= 1 << i
		}
		for k := len(r.joins) - 1; k >= 0; k-- {
			if set := reaches[1+r.n+k]; set != 0 {
				reaches[r.joins[k][0]] |= set
				reaches[r.joins[k][1]] |= set
			}
		}
		for j, set := range reaches[1 : 1+r.n] {
			for ; set != 0; set &= set - 1 {
				i := first + bits.TrailingZeros64(set)
				pattern[i] = append(pattern[i], j)
			}
		}
	}
	return pattern
}
