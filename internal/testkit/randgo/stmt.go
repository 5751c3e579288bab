package randgo

import (
	"fmt"
	"slices"
)

func (g *generator) statements(n int) {
	for range 1 + g.IntN(n) + n/3 {
		g.statement()
	}
}

// block writes a few statements in a scope of their own, after what start declares.
func (g *generator) block(start func()) {
	g.nested(func() {
		start()
		g.statements(2)
	})
}

func (g *generator) statement() {
	switch n := g.IntN(20); {
	case n < 3:
		g.declarations(1)
	case n < 7 || n >= 12 && g.depth >= 3:
		g.assignment()
	case n < 12:
		g.move()
	case n < 16:
		g.branch()
	default:
		g.loop()
	}
}

// declare writes a variable, and adds it to a list of the scope.
func (g *generator) declare(list *[]string, hint, format string, args ...any) string {
	name := g.fresh(hint)
	g.line("%s := %s\n_ = %[1]s", name, fmt.Sprintf(format, args...))
	*list = append(*list, name)
	return name
}

func (g *generator) declarations(n int) {
	for range n {
		switch g.IntN(13) {
		case 0, 1:
			g.declare(&g.floats, "v", "%s", g.bounded())
		case 2:
			g.declare(&g.slices, "s", "make([]%s, 1+%s%%6)", g.real, g.integer())
		case 3:
			g.declare(&g.slices, "s", "[]%s{%s, %s, %s}", g.real, g.bounded(), g.constant(), g.float(0))
		case 4:
			g.declare(&g.slices, "s", "%s", g.slice())
		case 5:
			g.declare(&g.slices, "s", "slices.Clone(%s)", g.slice())
		case 6:
			g.declare(&g.pairs, "p", "pair{%s, %s}", g.float(0), g.bounded())
		case 7:
			g.declare(&g.grids, "g", "[][]%s{%s, make([]%[1]s, 2), %[3]s}", g.real, g.slice(), g.slice())
		case 8:
			g.declare(&g.bodies, "b", "%sbody{pair: pair{a: %s}, trail: %s}", g.pick([]string{"", "&"}), g.bounded(), g.slice())
		case 9:
			name := g.declare(new([]string), "q", "&%s", g.place())
			g.floats = append(g.floats, "(*"+name+")")
		case 10:
			name := g.declare(new([]string), "e", "%s", g.pick([]string{"make([]body, 2)", "[]*body{{}, {}}", "[2]body{}"}))
			g.line("%s[0].trail, %[1]s[1].trail, %[1]s[1].b = %s, %s, %s", name, g.slice(), g.slice(), g.float(0))
			g.bodies = append(g.bodies, name+"[0]", fmt.Sprintf("%s[%s]", name, g.index(name)))
		case 11:
			size := []int{3, 20}[g.IntN(2)]
			name := g.declare(new([]string), "a", "[%d]%s{1: %s}", size, g.real, g.bounded())
			if g.IntN(2) == 0 {
				name = g.declare(new([]string), "a", "%s", name)
			}
			g.floats = append(g.floats, name+"[1]", fmt.Sprintf("%s[%s]", name, g.index(name)))
		default:
			g.closure()
		}
	}
}

func (g *generator) closure() {
	name, param := g.fresh("f"), g.fresh("v")
	g.line("%s := func(%s %s) %[3]s {", name, param, g.real)
	g.nested(func() {
		g.floats, g.loops, g.depth = append(g.floats, param), nil, g.depth+1
		lasting := g.lasting
		g.lasting = false
		g.statements(1)
		g.lasting = lasting
		g.line("return %s", g.bounded())
	})
	g.line("}\n_ = %s", name)
	g.closures = append(g.closures, name)
}

func (g *generator) assignment() {
	switch place := g.place(); g.IntN(8) {
	case 0, 1:
		op, change := g.pick([]string{"+", "-", "*"}), g.bounded()
		if g.dual {
			g.line("%s = %s", place, g.binary(place, op, change))
		} else {
			g.line("%s %s= %s", place, op, change)
		}
	case 2:
		g.line("%s, %s = %s, %s", place, g.place(), g.float(0), g.bounded())
	case 3, 4:
		name := g.declare(&g.floats, "v", "%s", g.effectful())
		g.line("%s = %s", place, name)
	case 5:
		g.line("%s = %s", place, g.pick([]string{g.constant(), g.float(0)}))
	default:
		g.line("%s = %s", place, g.bounded())
	}
}

// move writes a statement that deals in whole slices or structs.
func (g *generator) move() {
	free := slices.DeleteFunc(slices.Clone(g.slices), func(s string) bool { return slices.Contains(g.fixed, s) })
	s, t := g.pick(free), g.pick(free)
	switch n := g.IntN(13); {
	case n == 0:
		g.line("%s, %s = %[2]s, %[1]s", s, t)
	case n == 1:
		g.line("%s = %s", s, g.slice())
	case n == 2: // The capacities of the two kinds of slice grow differently, so none may show.
		g.line("if len(%s) < 9 {\n%[1]s = append(slices.Clip(%[1]s), %s, %s)\n%[1]s = append(%[1]s[:len(%[1]s)-1], %[4]s)\n}", s, g.bounded(), g.constant(), g.float(0))
	case n == 3:
		g.line("copy(%s, %s)", g.slice(), g.slice())
	case n == 4:
		g.line("clear(%s)", g.slice())
	case n == 5:
		g.line("%s = shifted(%s, %s)", s, g.slice(), g.float(0))
	case n == 6 && len(g.grids) > 0:
		grid := g.pick(g.grids)
		g.line(g.pick([]string{"%s[%s] = %s", "%s[%s], %[1]s[0] = %[3]s, %[1]s[1]", "copy(%s, %[1]s[%s:]); _ = %s"}), grid, g.index(grid), g.slice())
	case n == 7 && len(g.pairs) > 0:
		g.line("%s = %s.turned(%s)", g.pair(), g.pair(), g.float(0))
	case n == 8 && len(g.bodies) > 0:
		g.line("%s.push(%s)", g.pick(g.bodies), g.float(0))
	case n == 9 && len(g.bodies) > 0:
		g.line("%s.trail = %s", g.pick(g.bodies), g.slice())
	case n == 10 && g.usesScratch && g.receiver:
		g.line("m.sum = %s", g.bounded())
	case n == 11:
		other := g.declare(new([]string), "s", "shifted(%s, %s)", s, g.constant())
		g.line("%s\n%s", g.call("AddScaled", s, g.bounded(), other), g.call("Scale", g.lift("0.3"), s))
	default:
		g.line("%s = %s", g.place(), g.call("Sin", g.pick([]string{g.call("Dot", s, s), g.call("Sum", g.slice())})))
	}
}

func (g *generator) branch() {
	nothing := func() {}
	switch g.IntN(6) {
	case 0:
		g.line("switch %s %% 3 {\ncase 0:", g.integer())
		g.block(nothing)
		g.line("%scase 1:", g.pick([]string{"fallthrough\n", ""}))
		g.line("if %s {\nbreak\n}", g.condition())
		g.block(nothing)
		g.line("default:")
		g.block(nothing)
	case 1, 2:
		g.line("if %s {", g.condition())
		g.block(nothing)
		g.line("} else {")
		g.block(nothing)
	default:
		g.line("if %s {", g.condition())
		g.block(nothing)
		g.jump()
	}
	g.line("}")
}

func (g *generator) jump() {
	switch n := g.IntN(8); {
	case n == 0 && !g.lasting && g.depth > 0:
		g.line("return %s", g.bounded())
	case n < 6 && len(g.loops) > 0:
		if label := g.pick(g.loops); label != "" {
			g.line("%s %s", g.pick([]string{"break", "continue"}), label)
		}
	}
}

func (g *generator) loop() {
	label, i, v := g.fresh("loop"), g.fresh("i"), ""
	limit := g.integer() + "%5"
	if limit == "m.draw()%5" {
		limit = "5"
	}
	switch kind := g.IntN(7); kind {
	case 0:
		g.line("%s:\nfor %s := range %s {", label, i, limit)
	case 1:
		g.line("%s:\nfor %s := 0; %[2]s < %s; %[2]s%[4]s {", label, i, limit, g.pick([]string{"++", " += 2"}))
	case 2:
		g.line("%s:\nfor %s := %s; %[2]s >= 0; %[2]s-- {", label, i, limit)
	case 3:
		g.line("%s := 0\n%s:\nfor %[1]s < 4 && (%[3]s) {\n%[1]s++", i, label, g.condition())
	case 4:
		g.line("%s:\nfor %s := 1; ; %[2]s *= 2 {\nif %[2]s > %s {\nbreak\n}", label, i, limit)
	default:
		v = g.fresh("v")
		over := g.slice()
		if kind == 6 && g.IntN(2) == 0 {
			over = "slices.Backward(" + over + ")"
		}
		g.line("%s:\nfor %s, %s := range %s {\n_ = %[3]s", label, i, v, over)
	}
	g.line("_ = %s\nif false {\ncontinue %s\n}", i, label)
	g.block(func() {
		g.ints, g.loops = append(g.ints, i), append(g.loops, label)
		if v != "" {
			g.floats = append(g.floats, v)
		}
	})
	g.line("}")
}
