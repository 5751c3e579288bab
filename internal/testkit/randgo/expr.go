package randgo

import (
	"fmt"
	"strings"
)

func (g *generator) lift(code string) string {
	if g.dual {
		return "Const(" + code + ")"
	}
	return code
}

func (g *generator) constant() string {
	return g.lift(fmt.Sprintf("%.2f", 0.25+float64(g.IntN(120))/100))
}

func (g *generator) value(x string) string {
	if g.dual {
		return x + ".V"
	}
	return x
}

func (g *generator) binary(x, op, y string) string {
	if g.dual {
		return fmt.Sprintf("%s.%s(%s)", x, map[string]string{"+": "Add", "-": "Sub", "*": "Mul", "/": "Div"}[op], y)
	}
	return fmt.Sprintf("(%s %s %s)", x, op, y)
}

// call returns a call of a function of package math or floats, or a built-in one.
func (g *generator) call(name string, args ...string) string {
	switch {
	case g.dual:
		name = "dual" + name
	case strings.Contains("Dot Sum AddScaled Scale", name):
		name = "floats." + name
	case name != "min" && name != "max":
		name = "math." + name
	}
	return name + "(" + strings.Join(args, ", ") + ")"
}

// integer returns an int that is not negative.
func (g *generator) integer() string {
	switch n := g.IntN(8); {
	case n == 0 && g.receiver:
		return "m.draw()"
	case n == 1:
		return "len(" + g.pick(g.slices) + ")"
	case n < 4 || len(g.ints) == 0:
		return fmt.Sprint(g.IntN(5))
	case n == 4:
		return fmt.Sprintf("(%s + %d)", g.pick(g.ints), 1+g.IntN(3))
	}
	return g.pick(g.ints)
}

// index returns an int that has no effects, for an element of s.
func (g *generator) index(s string) string {
	i := g.integer()
	if i == "0" || i == "m.draw()" {
		return "0"
	}
	return fmt.Sprintf("%s%%len(%s)", i, s)
}

func (g *generator) slice() string {
	s := g.pick(g.slices)
	switch n := g.IntN(8); {
	case n == 0:
		return fmt.Sprintf("%s[%s:]", s, g.index(s))
	case n == 1:
		return fmt.Sprintf("%s[:1+%s]", s, g.index(s))
	case n == 2 && len(g.grids) > 0:
		grid := g.pick(g.grids)
		return fmt.Sprintf("%s[%s]", grid, g.index(grid))
	case n == 3 && len(g.bodies) > 0:
		return g.pick(g.bodies) + g.pick([]string{".trail", ".speed[:]"})
	}
	return s
}

func (g *generator) pair() string {
	if len(g.bodies) > 0 && (len(g.pairs) == 0 || g.IntN(3) == 0) {
		return g.pick(g.bodies) + ".pair"
	}
	return g.pick(g.pairs)
}

// place returns a float that can be assigned to.
func (g *generator) place() string {
	switch n := g.IntN(10); {
	case n < 4:
		s := g.slice()
		return fmt.Sprintf("%s[%s]", s, g.index(s))
	case n == 4 && len(g.pairs)+len(g.bodies) > 0:
		return g.pair() + g.pick([]string{".a", ".b"})
	case n == 5 && len(g.bodies) > 0:
		return g.pick(g.bodies) + g.pick([]string{".a", ".speed[0]", ".speed[1]"})
	}
	return g.pick(g.floats)
}

// float returns an expression with no effects.
func (g *generator) float(depth int) string {
	if depth == 0 {
		switch n := g.IntN(12); {
		case n == 0 && g.receiver:
			return g.lift(fmt.Sprintf("m.data[%s]", g.index("m.data")))
		case n == 1:
			return g.lift(fmt.Sprintf("table[%s]", g.index("table")))
		}
		return g.place()
	}
	x := g.float(depth - 1)
	positive := func(x string) string { return g.binary(g.constant(), "+", g.binary(x, "*", x)) }
	switch g.IntN(16) {
	case 0, 1, 2:
		return g.binary(x, "+", g.float(depth-1))
	case 3, 4:
		return g.binary(x, "-", g.float(g.IntN(depth)))
	case 5, 6, 7:
		return g.binary(x, "*", g.float(g.IntN(depth)))
	case 8:
		return g.binary(x, "/", positive(g.float(0)))
	case 9:
		return g.binary(g.constant(), g.pick([]string{"*", "-"}), x)
	case 10:
		return g.call(g.pick([]string{"Sqrt", "Log"}), positive(x))
	case 11:
		return g.call(g.pick([]string{"min", "max"}), x, g.float(0))
	case 12:
		return g.call(g.pick([]string{"Sin", "Cos", "Abs", "Tanh"}), x)
	case 13:
		if len(g.pairs) > 0 {
			return fmt.Sprintf("%s.dot(%s)", g.pair(), g.pair())
		}
	case 14:
		return g.call("Exp", g.call("Sin", x))
	}
	return x
}

// bounded returns a float of at most a few units.
func (g *generator) bounded() string {
	x := g.float(1 + g.IntN(2))
	if g.IntN(3) == 0 {
		return g.binary(x, "/", g.binary(g.constant(), "+", g.call("Abs", x)))
	}
	return g.call(g.pick([]string{"Sin", "Cos"}), x)
}

// effectful returns a call that may change what it can reach.
func (g *generator) effectful() string {
	switch {
	case len(g.closures) > 0 && g.IntN(2) == 0:
		return fmt.Sprintf(g.pick([]string{"%s(%s)", "twice(%s, %s)"}), g.pick(g.closures), g.float(1))
	case len(g.helpers) > 0:
		return fmt.Sprintf("%s(%s, %s, %s, %s)", g.pick(g.helpers), g.float(0), g.float(1), g.slice(), g.index("table"))
	}
	return g.bounded()
}

// sum returns a float that depends on most of what is in scope.
func (g *generator) sum() string {
	x := g.float(1)
	for _, v := range g.floats {
		x = g.binary(x, "+", g.binary(g.constant(), "*", v))
	}
	for _, s := range g.slices {
		if g.IntN(4) > 0 {
			x = g.binary(x, "+", "weigh("+s+")")
		}
	}
	return x
}

func (g *generator) condition() string {
	if g.IntN(3) == 0 {
		return fmt.Sprintf("%s%%%d == %d", g.integer(), 2+g.IntN(2), g.IntN(2))
	}
	test := func() string {
		return fmt.Sprintf("%s %s %.4f", g.value(g.float(g.IntN(2))), g.pick([]string{"<", ">"}), g.Float64()-0.3)
	}
	if g.IntN(4) == 0 {
		return test() + g.pick([]string{" && ", " || "}) + test()
	}
	return test()
}
