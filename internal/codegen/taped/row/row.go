package row

import (
	"fmt"
	"go/token"
	"math"
	"slices"
	"strings"
)

// Width is the most operands that package tape takes without a slice.
const Width = 5

// Assign returns the call that records a row.
func Assign(tape, value string, operands, partials []string) string {
	if len(operands) > Width {
		return fmt.Sprintf("%s.Assign(%s,\n[]%[1]s.Var{%[3]s},\n[]float64{%[4]s})", tape, value, strings.Join(operands, ", "), strings.Join(partials, ", "))
	}
	for i := range operands {
		value += ", " + operands[i] + ", " + partials[i]
	}
	return fmt.Sprintf("%s.Assign%d(%s)", tape, len(operands), value)
}

// A Scope is the place in a function where code is being written.
type Scope interface {
	Import(path string) string // the name of an imported package
	Tape() string              // the name of package tape
	Helper(name string) string // the name of a function of the prelude
	Fresh(hint string) string  // a name for a new variable
	OK() string                // a name reserved for a bool
	Statement(code string)     // writes a line that stands for the user's assignment
	Line(code string)          // writes a line that cannot fail
}

// Define writes statements that declare the variable name and set it to e.
func Define(s Scope, name string, e *Expr) {
	d := definition{Scope: s, named: map[string]*Expr{}}
	d.define(name, e)
}

type definition struct {
	Scope
	named map[string]*Expr // calls that have been computed, by their code
}

func (d *definition) define(name string, e *Expr) {
	if !e.Direct() {
		e = d.separate(e, true)
	}
	call := ""
	if !e.Direct() && (e.Op != Call || inline(e)) {
		call = d.assignCall(e)
	}
	if call == "" {
		d.Statement(name + " := " + e.Operations(d.Tape()))
		return
	}
	d.Statement(name + ", " + d.OK() + " := " + call)
	d.Line("if !" + d.OK() + " {")
	d.Statement(name + " = " + e.Operations(d.Tape()))
	d.Line("}")
}

// separate computes beforehand the calls whose partials are left to package
// tape, and returns e with operands in their place.
func (d *definition) separate(e *Expr, top bool) *Expr {
	if len(e.Args) == 0 {
		return e
	}
	key := e.Operations(d.Tape())
	if named := d.named[key]; named != nil {
		return named
	}
	apart := e.Op == Call && !inline(e)
	rest := &Expr{Op: e.Op, Text: e.Text}
	for _, a := range e.Args {
		if apart && a.rows() > 0 {
			a = d.operand("arg", a)
		} else if !apart {
			a = d.separate(a, false)
		}
		rest.Args = append(rest.Args, a)
	}
	if apart && !top {
		rest = d.operand(strings.ToLower(e.Text), rest)
		d.named[key] = rest
	}
	return rest
}

func (d *definition) operand(hint string, e *Expr) *Expr {
	name := d.Fresh(hint)
	d.define(name, e)
	return &Expr{Op: Operand, Text: name}
}

// inline reports whether a call is differentiated as part of the row: its
// partial needs no care, and leaving it to package tape would cost something.
func inline(call *Expr) bool {
	switch x := call.Args[0]; call.Text {
	case "Exp", "Log", "Sqrt", "Sin", "Cos":
		return x.rows() > 0
	case "Pow":
		return call.Args[1].Op == Constant && call.Args[1].Value == 2
	}
	return false
}

// assignCall writes the temporaries of e's row and returns the call that
// records it, or "" if its constants are too extreme to fold.
func (d *definition) assignCall(e *Expr) string {
	g := graph{Scope: d.Scope, formulas: formulas{}, nodes: map[*formula]*node{}}
	result := g.add(e)
	if !g.sweep(result) {
		return ""
	}
	operands := slices.DeleteFunc(g.order, func(n *node) bool { return n.expr.Op != Operand })
	result.value.use()
	for _, n := range operands {
		g.total(n.adjoint).use()
	}
	code := func(f *formula) string {
		code, _ := f.code(func(code string) string {
			t := d.Fresh("t")
			d.Statement(t + " := " + code)
			return t
		})
		return code
	}
	value := code(result.value)
	var vars, partials []string
	for _, n := range operands {
		vars, partials = append(vars, n.expr.Text), append(partials, code(g.total(n.adjoint)))
	}
	return Assign(d.Tape(), value, vars, partials)
}

// A graph is an expression in which equal subexpressions are one node.
type graph struct {
	Scope
	formulas
	nodes map[*formula]*node
	order []*node // arguments first
}

type node struct {
	expr    *Expr
	args    []*node
	value   *formula
	adjoint sum
}

var operators = map[Op]token.Token{Add: token.ADD, Sub: token.SUB, Mul: token.MUL, Div: token.QUO}

func (g *graph) add(e *Expr) *node {
	n := &node{expr: e}
	var args []*formula
	for i, a := range e.Args {
		n.args = append(n.args, g.add(a))
		args = append(args, n.args[i].value)
	}
	switch e.Op {
	case Operand:
		n.value = g.leaf(e.tight()+".Value()", token.IsIdentifier(e.Text))
	case Passive, Constant:
		n.value = g.leaf(e.Text, e.Op == Constant || token.IsIdentifier(e.Text))
		if e.Loose {
			n.value.prec = token.LowestPrec
		}
	case Neg:
		n.value = g.neg(args[0])
	case Round:
		n.value = g.call("float64", args...)
	case Call:
		n.value = g.math(e.Text, args...)
	default:
		n.value = g.binary(args[0], operators[e.Op], args[1])
	}
	if g.nodes[n.value] == nil {
		g.nodes[n.value] = n
		g.order = append(g.order, n)
	}
	return g.nodes[n.value]
}

func (g *graph) math(name string, args ...*formula) *formula {
	return g.call(g.Import("math")+"."+name, args...)
}

func (g *graph) mul(x, y *formula) *formula { return g.call(g.Helper("times"), x, y) }

// sweep computes every adjoint. It fails if a folded constant is zero or leaves
// the range of float64, since a plain product could then be 0·Inf.
func (g *graph) sweep(result *node) bool {
	result.adjoint = sum{{c: 1}}
	for _, n := range slices.Backward(g.order) {
		for i, a := range n.args {
			if !a.expr.active() {
				continue
			}
			share := g.times(n.adjoint, g.partial(n, i), g.mul)
			for _, t := range share {
				if c := math.Abs(t.c); !(1e-300 < c && c < 1e300) {
					return false
				}
			}
			a.adjoint = a.adjoint.plus(share)
		}
	}
	return true
}

// partial returns the partial of n with respect to its i-th argument.
func (g *graph) partial(n *node, i int) term {
	x, y := n.args[0], n.args[len(n.args)-1]
	over := func(f *formula) *formula { return g.binary(g.number(1), token.QUO, f) }
	switch op := n.expr.Op; {
	case op == Neg, op == Sub && i == 1:
		return term{c: -1}
	case op == Round, op == Add, op == Sub:
		return term{c: 1}
	case op == Mul && n.args[1-i].expr.Op == Constant:
		return term{c: n.args[1-i].expr.Value}
	case op == Mul:
		return term{1, n.args[1-i].value}
	case op == Div && i == 1:
		return term{-1, g.binary(n.value, token.QUO, y.value)}
	case op == Div && y.expr.Op == Constant:
		return term{c: 1 / y.expr.Value}
	case op == Div:
		return term{1, over(y.value)}
	}
	switch n.expr.Text {
	case "Exp":
		return term{1, n.value}
	case "Log":
		return term{1, g.call(g.Helper("logSlope"), x.value)}
	case "Sqrt":
		return term{0.5, over(g.math("Abs", n.value))} // the root of -0 is -0
	case "Sin":
		return term{1, g.math("Cos", x.value)}
	case "Cos":
		return term{-1, g.math("Sin", x.value)}
	}
	return term{2, x.value} // a square
}
