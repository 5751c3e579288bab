package randprog

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/num/hyperdual"
)

// Hessian returns the Hessian of Scalar at x, row after row. It runs the program
// once for each entry of a triangle.
func (p *Program) Hessian(x []float64) []float64 {
	n := len(x)
	h := make([]float64, n*n)
	in, out := make([]hyperdual.Number, n), make([]hyperdual.Number, p.Outputs)
	for i := range n {
		for j := range i + 1 {
			for k := range in {
				in[k] = hyperdual.Number{Real: x[k]}
			}
			in[i].E1mag, in[j].E2mag = 1, 1
			run(p, &duals, out, in)
			h[i*n+j], h[j*n+i] = out[0].E1E2mag, out[0].E1E2mag
		}
	}
	return h
}

// A node is a value with the operation that made it.
type node struct {
	value  float64
	inputs uint64 // that it depends on
	op     op     // blend, which stands for any linear one, multiply, divide or sine
	a, b   *node
}

func newNode(value float64, op op, a, b *node) *node {
	if op == multiply && a.inputs == 0 || op != sine && b.inputs == 0 {
		op = blend
	}
	return &node{value, a.inputs | b.inputs, op, a, b}
}

var nodes = arithmetic[*node]{
	constant: func(c float64) *node { return &node{value: c} },
	value:    func(v *node) float64 { return v.value },
	scale:    func(v *node, c float64) *node { return newNode(v.value*c, blend, v, v) },
	add:      func(v, w *node) *node { return newNode(v.value+w.value, blend, v, w) },
	sub:      func(v, w *node) *node { return newNode(v.value-w.value, blend, v, w) },
	mul:      func(v, w *node) *node { return newNode(v.value*w.value, multiply, v, w) },
	div:      func(v, w *node) *node { return newNode(v.value/w.value, divide, v, w) },
	sin:      func(v *node) *node { return newNode(math.Sin(v.value), sine, v, v) },
}

// HessianPattern returns the pattern of Scalar's Hessian at x, as a bit set for
// each row, by Algorithms 3.9 and 3.10 of Varnik's thesis at the given recursion
// level. There must be at most 64 inputs.
func (p *Program) HessianPattern(x []float64, level int) []uint64 {
	in, out := make([]*node, len(x)), make([]*node, p.Outputs)
	for i := range in {
		in[i] = &node{value: x[i], inputs: 1 << i}
	}
	run(p, &nodes, out, in)

	rows := make([]uint64, len(x))
	couple := func(a, b *node) {
		for rest := a.inputs; rest != 0; rest &= rest - 1 {
			rows[bits.TrailingZeros64(rest)] |= b.inputs
		}
	}
	// A lower level gives more entries, so a node needs no visit at a higher one.
	lowest := map[*node]int{}
	var visit func(v *node, level int)
	visit = func(v *node, level int) {
		if before, ok := lowest[v]; v.a == nil || ok && before <= level {
			return
		}
		lowest[v] = level
		if v.op != blend {
			if level == 1 || v.op == sine {
				couple(v, v)
				return
			}
			couple(v.a, v.b)
			couple(v.b, v.a)
			if v.op == divide {
				couple(v.b, v.b)
			}
			if level < math.MaxInt32 {
				level--
			}
		}
		visit(v.a, level)
		visit(v.b, level)
	}
	if level == 0 {
		couple(out[0], out[0])
	} else {
		visit(out[0], level)
	}
	return rows
}
