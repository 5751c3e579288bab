package taped_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A program is a random function of four inputs, while it is being written. It
// mixes inputs and data in scalars, aliased slices, structs, pointers and
// closures, so that what is active differs from program to program.
type program struct {
	*rand.Rand
	strings.Builder
}

const randomHead = `package cases

import "math"

type particle struct {
	at    vec
	trail [2]float64
}

func bounded(v float64) float64 { return v / math.Sqrt(1+v*v) }

func blend(dst, src []float64, c float64) {
	for i := range dst {
		dst[i] = dst[i]/2 + bounded(c)*src[i]/2
	}
}
`

// randomPrograms returns a file of package cases.
func randomPrograms(n int) string {
	src := randomHead
	for seed := range n {
		p := program{Rand: rand.New(rand.NewPCG(uint64(seed), 1))}
		p.block(2, 8)
		src += fmt.Sprintf(`
func Random%d(x []float64) float64 {
	a, b, c := 0.5, -0.25, x[0]
	u, v := []float64{0.1, 0.2, 0.3, 0.4}, make([]float64, 4)
	s, t, p, i := particle{}, &particle{at: vec{1, 2}}, new(float64), 1
	f := func(y float64) float64 { return math.Sin(y * a) }
%s	return a + b*c + u[i]*v[2] + s.at.dot(t.at) + s.trail[0]*t.trail[1] + f(*p)
}
`, seed, &p)
	}
	return src
}

func (p *program) pick(choices ...string) string { return choices[p.IntN(len(choices))] }

func (p *program) index() string { return p.pick("0", "1", "2", "3", "i", "(i+1)%4") }

func (p *program) place() string {
	return p.pick("a", "b", "c", "(*p)", "u["+p.index()+"]", "v["+p.index()+"]", "x["+p.index()+"]", "s.at.x", "t.at.y", "s.trail[i%2]", "t.trail[1]")
}

// expr returns a smooth expression.
func (p *program) expr(depth int) string {
	if depth == 0 || p.IntN(8) == 0 {
		return p.pick(p.place(), p.place(), p.place(), "x["+p.index()+"]", "data["+p.index()+"]", fmt.Sprintf("%.2f", p.Float64()), "float64(i)")
	}
	format := p.pick("%s + %s", "%s - (%s)", "(%s) * (%s)", "(%s) * (%s)", "(%s) / (2 + math.Cos(%s))", "(-(%s)) + f(%s)",
		"math.Sin(%s) * (%s)", "math.Exp(-square(%s)) - (%s)", "math.Log(2 + math.Tanh(%s)) * (%s)",
		"math.Sqrt(1 + math.Pow(%s, 2)) / 2 - (%s)", "math.Atan2(%s, 2+math.Sin(%s))", "vec{%s, 0.5}.dot(vec{0.5, %s})")
	return fmt.Sprintf(format, p.expr(depth-1), p.expr(depth-1))
}

func (p *program) block(depth, statements int) {
	for range 1 + p.IntN(statements) {
		p.statement(depth)
	}
}

func (p *program) statement(depth int) {
	line := func(s string) { p.WriteString(s + "\n") }
	switch choice := p.IntN(12); {
	case choice == 0 && depth > 0:
		line("for i := range 3 {\n_ = i")
		p.block(depth-1, 3)
		line("}")
	case choice == 1 && depth > 0:
		line("if (" + p.expr(1) + ") > 0.123 {")
		p.block(depth-1, 3)
		line("} else {")
		p.block(depth-1, 2)
		line("}")
	case choice == 2:
		line(p.pick("u, v = v, u", "v = u", "copy(u, x)", "copy(v[1:], data)", "u = append(v[:0:0], x...)", "clear(v[2:])",
			"s = *t", "*t = s", "t = &s", "s.at = t.at.add(s.at)"))
	case choice == 3:
		line("p = &" + p.place())
	case choice == 4:
		line("blend(" + p.pick("u", "v") + ", " + p.pick("x", "u", "data") + ", " + p.expr(1) + ")")
	case choice == 5:
		line(p.place() + ", " + p.place() + " = bounded(" + p.expr(2) + "), " + p.place())
	case choice < 9:
		line(p.place() + p.pick(" += ", " -= ", " *= ") + "(" + p.expr(2) + ") / 4")
	default:
		line(p.place() + " = math.Sin(" + p.expr(3) + ")")
	}
}
