package row

import (
	"fmt"
	"go/token"
	"math"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/elemental/formula"
)

// Width is the most operands that package tape takes without a slice.
const Width = 7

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
	formula.Scope
	Tape() string             // the name of package tape
	Fresh(hint string) string // a name for a new variable
	OK() string               // a name reserved for a bool
	Statement(code string)    // writes a line that stands for the user's assignment
	Line(code string)         // writes a line that cannot fail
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
// partial is cheap, and leaving it to package tape would cost something.
func inline(call *Expr) bool {
	switch x := call.Args[0]; call.Text {
	case "Exp": // see graph.mul
		return true
	case "Log", "Sqrt", "Sin", "Cos":
		return x.rows() > 0
	case "Pow":
		return call.Args[1].Op == Constant && call.Args[1].Value == 2
	}
	return false
}

// assignCall writes the temporaries of e's row and returns the call that
// records it, or "" if its constants are too extreme to fold.
func (d *definition) assignCall(e *Expr) string {
	g := graph{Scope: d.Scope, scalars: scalars{}, nodes: map[*scalar]*node{}, quotients: map[*scalar]bool{}}
	result := g.add(e)
	if !g.sweep(result) {
		return ""
	}
	operands := slices.DeleteFunc(g.order, func(n *node) bool { return n.expr.Op != Operand })
	result.value.use()
	for _, n := range operands {
		g.total(n.adjoint).use()
	}
	code := func(f *scalar) string {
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
	scalars
	nodes map[*scalar]*node
	order []*node // arguments first

	quotients map[*scalar]bool // made by over
}

type node struct {
	expr    *Expr
	args    []*node
	value   *scalar
	adjoint sum
}

var operators = map[Op]token.Token{Add: token.ADD, Sub: token.SUB, Mul: token.MUL, Div: token.QUO}

func (g *graph) add(e *Expr) *node {
	n := &node{expr: e}
	var args []*scalar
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
		n.value = g.call(g.Import("math")+"."+e.Text, args...)
	default:
		n.value = g.binary(args[0], operators[e.Op], args[1])
	}
	if g.nodes[n.value] == nil {
		g.nodes[n.value] = n
		g.order = append(g.order, n)
	}
	return g.nodes[n.value]
}

// mul returns x·y, where a zero factor wins. In a sigmoid, x is a quotient that may
// underflow and y an exponential as large as its divisor, so they are divided first.
func (g *graph) mul(x, y *scalar) *scalar {
	if g.quotients[x] && g.nodes[y] != nil && g.nodes[y].expr.Op == Call && g.nodes[y].expr.Text == "Exp" {
		x, y = x.args[0], g.over(y, x.args[1])
	}
	return g.call(g.Helper("Times"), x, y)
}

// over returns x/y as a partial, which is NaN if it underflows.
func (g *graph) over(x, y *scalar) *scalar {
	q := g.call(g.Helper("Over"), x, y)
	g.quotients[q] = true
	return q
}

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
			if n.expr.Op == Div && i == 1 && len(share) > 0 {
				share[0].f = g.over(share[0].f, a.value)
			}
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

// partial returns the partial of n with respect to its i-th argument. That of a
// divisor is still to be divided by it.
func (g *graph) partial(n *node, i int) term {
	y := n.args[len(n.args)-1]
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
		return term{-1, n.value}
	case op == Div && y.expr.Op == Constant:
		return term{c: 1 / y.expr.Value}
	case op == Div:
		return term{1, g.inverse(y.value)}
	case n.expr.Text == "Pow" && y.expr.Op == Constant:
		return g.term(formula.Power(y.expr.Value), n)
	}
	rule, err := formula.Lookup(n.expr.Text)
	if err != nil {
		panic("row: a call was inlined, but " + err.Error())
	}
	return g.term(rule.Partial(i), n)
}

func (g *graph) inverse(x *scalar) *scalar { return g.binary(g.number(1), token.QUO, x) }

// term returns a partial of the call n, with its constant factor apart.
func (g *graph) term(e *formula.Expr, n *node) term {
	switch {
	case e.Op == formula.Neg:
		return term{-1, g.instantiate(e.Args[0], n)}
	case e.Op == formula.Mul && e.Args[0].Op == formula.Constant:
		return term{e.Args[0].Value, g.instantiate(e.Args[1], n)}
	case e.Op == formula.Div && e.Args[0].Op == formula.Constant:
		return term{e.Args[0].Value, g.inverse(g.instantiate(e.Args[1], n))}
	}
	return term{1, g.instantiate(e, n)}
}

// instantiate returns part of a rule at the call n.
func (g *graph) instantiate(e *formula.Expr, n *node) *scalar {
	var args []*scalar
	for _, a := range e.Args {
		args = append(args, g.instantiate(a, n))
	}
	switch e.Op {
	case formula.Constant:
		return g.number(e.Value)
	case formula.Arg:
		if e.Index == formula.Result {
			return n.value
		}
		return n.args[e.Index].value
	case formula.Neg:
		return g.neg(args[0])
	case formula.Math, formula.Helper:
		return g.call(e.Callee(g), args...)
	}
	return g.binary(args[0], e.Token(), args[1])
}
