// Package randprog makes random programs for tests, and runs them on tape.Var
// and, as an independent oracle, on gonum's hyperdual numbers.
//
// A program works on a file of registers that start as the inputs. It has loops
// whose indices move, branches on values, values that stay live throughout and
// values that nothing uses. Its operations keep values and slopes moderate, so
// that long programs stay well conditioned.
package randprog

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/tapefold/tapefold/tape"
)

// A Program is a function from Inputs values to Outputs values.
type Program struct {
	Inputs, Outputs int

	registers int
	loops     []loop
	results   [][]int // the registers that each output adds up
}

// A loop runs its body several times, and moves the body's registers each time.
type loop struct {
	times, stride int
	body          []instruction
}

type instruction struct {
	op        op
	dst, a, b int
	fixed     bool // b does not move
	c         float64
}

type op int

const (
	blend op = iota
	subtract
	multiply
	divide
	sine
	square
	accumulate
	move
	constant
	branch
	discard
)

// Size bounds a program.
type Size struct{ Inputs, Outputs, Registers, Times int }

// New returns the program that a seed stands for.
func New(seed uint64, most Size) *Program {
	r := rand.New(rand.NewPCG(seed, 0))
	p := &Program{Inputs: 1 + r.IntN(most.Inputs), Outputs: 1 + r.IntN(most.Outputs)}
	p.registers = p.Inputs + 1 + r.IntN(most.Registers)
	allowed := []op{blend, subtract, multiply, divide, sine, square, accumulate, move, constant, branch, discard}
	switch r.IntN(4) {
	case 0: // linear, so that partials repeat
		allowed = []op{blend, subtract, accumulate, move}
	case 1: // straight, so that structure does
		allowed = []op{blend, blend, subtract, multiply, divide, sine, square, accumulate, discard}
	}
	for range 1 + r.IntN(3) {
		l := loop{times: 1 + r.IntN(most.Times), stride: r.IntN(3)}
		reach := []int{4, p.registers}[r.IntN(2)]
		for range 1 + r.IntN(12) {
			l.body = append(l.body, instruction{
				op: allowed[r.IntN(len(allowed))], dst: r.IntN(reach), a: r.IntN(reach), b: r.IntN(p.registers),
				fixed: r.IntN(4) == 0, c: r.Float64(),
			})
		}
		p.loops = append(p.loops, l)
	}
	for range p.Outputs {
		p.results = append(p.results, r.Perm(p.registers)[:[]int{0, 1, 1, 2, p.registers, p.registers}[r.IntN(6)]])
	}
	return p
}

// Point returns a point for p.
func (p *Program) Point(seed uint64) []float64 {
	r := rand.New(rand.NewPCG(seed, 1))
	x := make([]float64, p.Inputs)
	for i := range x {
		x[i] = 2*r.Float64() - 1
	}
	return x
}

// arithmetic is what a program needs of a number type.
type arithmetic[T any] struct {
	constant           func(float64) T
	value              func(T) float64
	scale              func(T, float64) T
	add, sub, mul, div func(T, T) T
	sin                func(T) T
}

func run[T any](p *Program, n *arithmetic[T], y, x []T) {
	reg := append(make([]T, 0, p.registers), x...)
	for i := len(x); i < p.registers; i++ {
		reg = append(reg, n.sin(x[i%len(x)]))
	}
	total := n.constant(0)
	for _, l := range p.loops {
		for t := range l.times {
			for _, in := range l.body {
				at := func(i int) int { return (i + t*l.stride) % len(reg) }
				dst, a, b := &reg[at(in.dst)], reg[at(in.a)], reg[at(in.b)]
				if in.fixed {
					b = reg[in.b]
				}
				// Each update moves its register only part of the way, so that the inputs
				// still matter at the end.
				update := func(v T) { *dst = n.add(n.scale(*dst, 0.9), n.scale(v, 0.1)) }
				switch in.op {
				case blend:
					*dst = n.add(n.scale(a, in.c), n.scale(b, 1-in.c))
				case subtract:
					update(n.scale(n.sub(a, b), 0.5))
				case multiply:
					update(n.mul(a, b))
				case divide:
					update(n.div(a, n.add(n.constant(1), n.mul(b, b))))
				case sine:
					update(n.sin(n.add(a, n.constant(in.c))))
				case square:
					update(n.mul(a, a))
				case accumulate:
					total = n.add(n.scale(total, 1-in.c/1024), a)
				case move:
					*dst = a
				case constant:
					update(n.constant(in.c))
				case branch:
					if math.Mod(math.Abs(n.value(a))*64+0.3, 1) < in.c {
						update(n.mul(a, b))
					}
				case discard:
					n.div(n.sin(a), n.sub(b, b))
				}
			}
		}
	}
	for i, terms := range p.results {
		y[i] = n.constant(1)
		for _, k := range terms {
			y[i] = n.add(y[i], reg[k])
		}
		if len(terms) > 1 {
			y[i] = n.add(y[i], total)
		}
	}
}

var (
	vars = arithmetic[tape.Var]{
		tape.Const, tape.Var.Value, tape.Var.Scale, tape.Var.Add, tape.Var.Sub, tape.Var.Mul, tape.Var.Div, tape.Sin,
	}
	duals = arithmetic[hyperdual.Number]{
		constant: func(c float64) hyperdual.Number { return hyperdual.Number{Real: c} },
		value:    func(v hyperdual.Number) float64 { return v.Real },
		scale:    func(v hyperdual.Number, c float64) hyperdual.Number { return hyperdual.Scale(c, v) },
		add:      hyperdual.Add, sub: hyperdual.Sub, mul: hyperdual.Mul,
		div: func(v, w hyperdual.Number) hyperdual.Number { return hyperdual.Mul(v, hyperdual.Inv(w)) },
		sin: func(v hyperdual.Number) hyperdual.Number {
			sin, cos := math.Sincos(v.Real)
			return hyperdual.Number{
				Real: sin, E1mag: cos * v.E1mag, E2mag: cos * v.E2mag, E1E2mag: cos*v.E1E2mag - sin*v.E1mag*v.E2mag,
			}
		},
	}
)

// Vector is the program as a tape.VectorFunc.
func (p *Program) Vector(y, x []tape.Var) { run(p, &vars, y, x) }

// Scalar is the program's first output, as a tape.Func.
func (p *Program) Scalar(x []tape.Var) tape.Var {
	y := make([]tape.Var, p.Outputs)
	p.Vector(y, x)
	return y[0]
}

// An Oracle holds derivatives from hyperdual numbers.
type Oracle struct {
	Y          []float64
	Jacobian   [][]float64 // by output; the first row is the gradient of Scalar
	HessianVec []float64   // of Scalar
}

// Oracle returns the derivatives at x, the second ones in the direction v.
func (p *Program) Oracle(x, v []float64) Oracle {
	o := Oracle{make([]float64, p.Outputs), make([][]float64, p.Outputs), make([]float64, len(x))}
	in, out := make([]hyperdual.Number, len(x)), make([]hyperdual.Number, p.Outputs)
	for j := range x {
		for i := range x {
			in[i] = hyperdual.Number{Real: x[i], E2mag: v[i]}
		}
		in[j].E1mag = 1
		run(p, &duals, out, in)
		for i, y := range out {
			o.Y[i], o.Jacobian[i] = y.Real, append(o.Jacobian[i], y.E1mag)
		}
		o.HessianVec[j] = out[0].E1E2mag
	}
	return o
}
