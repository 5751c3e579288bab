// Package randgo writes random Go programs, to test what translates them.
//
// A program has loops and jumps of every kind, slices that alias one another,
// structs, pointers, closures, recursion, allocation, and scratch space in its
// receiver. Each is written twice from one seed: on float64, and on dual numbers,
// which carry their derivatives along and so share nothing with the library.
//
// The programs cannot panic, and their values stay of a moderate size.
package randgo

import (
	_ "embed"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// Inputs is the length of each program's x.
const Inputs = 4

// The declarations that programs need: on float64, on dual numbers, and either way.
var (
	//go:embed plain.txt
	plainPrelude string
	//go:embed dual.txt
	dualPrelude string
	//go:embed shared.txt
	shared string
)

// Prelude returns the start of a file of programs, after its package clause. It has
// the type Model, and NewModel, which returns one.
func Prelude(dual bool) string {
	if dual {
		return dualPrelude + strings.ReplaceAll(shared, "REAL", "Real")
	}
	return plainPrelude + strings.ReplaceAll(shared, "REAL", "float64")
}

// Program returns a method of Model, and its helpers. The method is
//
//	func (m *Model) P<seed>(x []float64, rounds int) float64
//
// For an even seed, its work grows with rounds.
func Program(seed uint64, dual bool) string {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 15)), dual: dual, name: fmt.Sprint("P", seed), real: "float64"}
	if dual {
		g.real = "Real"
	}
	for range g.IntN(3) {
		g.helper()
	}
	g.scope = scope{floats: []string{"total"}, slices: []string{"x"}, receiver: true}
	g.line("func (m *Model) %s(x []%s, rounds int) %[2]s {", g.name, g.real)
	g.line("total := %s", g.constant())
	if g.IntN(4) > 0 {
		g.line("x = append([]%s(nil), x...)", g.real)
	}
	if g.usesScratch = g.IntN(3) == 0; g.usesScratch {
		g.line("for i := range m.work {\nm.work[i], m.spare[i] = x[i%%len(x)], %s\n}\nm.sum = x[1]", g.constant())
		g.floats, g.slices, g.fixed = append(g.floats, "m.sum"), append(g.slices, "m.work", "m.spare"), []string{"m.work", "m.spare"}
	}
	g.declarations(3)
	if seed%2 == 0 {
		g.line("for round := range rounds {")
		g.nested(func() {
			g.ints, g.loops = append(g.ints, "round"), append(g.loops, "")
			g.line("_ = round\ntotal = %s", g.call("Sin", g.sum()))
			g.lasting = true
			g.statements(7)
			g.lasting = false
		})
		g.line("}")
	} else {
		g.statements(9)
	}
	g.line("return %s\n}\n", g.sum())
	return g.String()
}

type generator struct {
	*rand.Rand
	strings.Builder
	scope
	dual        bool
	name, real  string
	names       int
	helpers     []string // each is a func(a, b float64, s []float64, n int) float64
	usesScratch bool
	lasting     bool // the outermost loop must not be left
}

// A scope has what a statement may refer to. Every slice has an element.
type scope struct {
	floats, ints, slices, pairs, grids, bodies, closures []string
	fixed                                                []string // slices that must not be assigned to
	loops                                                []string // the labels of the enclosing loops
	depth                                                int
	receiver                                             bool
}

func (g *generator) line(format string, args ...any) { fmt.Fprintf(g, format+"\n", args...) }

func (g *generator) fresh(hint string) string {
	g.names++
	return fmt.Sprint(hint, g.names)
}

func (g *generator) pick(list []string) string { return list[g.IntN(len(list))] }

// nested writes a block, whose variables end with it.
func (g *generator) nested(write func()) {
	outer := g.scope
	for _, list := range []*[]string{&g.floats, &g.ints, &g.slices, &g.pairs, &g.grids, &g.bodies, &g.closures, &g.loops} {
		*list = slices.Clone(*list)
	}
	g.depth++
	write()
	g.scope = outer
}

func (g *generator) helper() {
	name := g.fresh(strings.ToLower(g.name) + "f")
	g.scope = scope{floats: []string{"a", "b"}, slices: []string{"s"}, ints: []string{"n"}, depth: 1}
	g.line("func %s(a, b %s, s []%[2]s, n int) %[2]s {", name, g.real)
	if g.IntN(2) == 0 {
		g.line("if n > 0 {\na = %s(%s, %s, %s, min(n, 3)-1)\n}", name, g.float(1), g.float(1), g.slice())
	}
	g.statements(3)
	g.line("return %s\n}\n", g.bounded())
	g.helpers = append(g.helpers, name)
}
