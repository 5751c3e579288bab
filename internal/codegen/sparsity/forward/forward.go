//lint:file-ignore U1000 Generated code uses copies of these.

// Package forward is copied into the code that gen --sparsity writes, with a
// prefix on each name.
package forward

import "math/bits"

// A bitVar stands for a float64 that may depend on the inputs.
type bitVar struct {
	// The value is set only where control flow or an index needs it.
	value  float64
	inputs uint64 // which of this run's 64 inputs it depends on
}

// join returns what depends on both a and b.
func (a bitVar) join(b bitVar) bitVar {
	a.inputs |= b.inputs
	return a
}

// A bitRun is one run of the function.
type bitRun struct {
	first   int // the input that has the lowest bit
	n, m    int // the inputs and outputs so far
	pattern [][]int
}

func (r *bitRun) input() (v bitVar) {
	if r.n >= r.first {
		v.inputs = 1 << (r.n - r.first)
	}
	r.n++
	return v
}

func (r *bitRun) output(v bitVar) {
	if r.m == len(r.pattern) {
		r.pattern = append(r.pattern, nil)
	}
	for set := v.inputs; set != 0; set &= set - 1 {
		r.pattern[r.m] = append(r.pattern[r.m], r.first+bits.TrailingZeros64(set))
	}
	r.m++
}

// bitPattern runs f once for every 64 inputs.
func bitPattern(f func(*bitRun)) [][]int {
	var r bitRun
	for f(&r); r.first+64 < r.n; f(&r) {
		r.first, r.n, r.m = r.first+64, 0, 0
	}
	return r.pattern
}
