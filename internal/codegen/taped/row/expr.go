// Package row turns the right-hand side of an assignment into Go code that
// records it as one row of the extended Jacobian.
//
// The partials come from reverse differentiation of the expression, as in
// sections 3.6 and 3.7 of Forth et al., ACM TOMS 30(3), 2004. Repeated operands
// are merged, constant partials are folded, and subexpressions are computed once.
package row

import "strings"

// An Op is the kind of an expression.
type Op int

const (
	Operand  Op = iota // a tape.Var
	Passive            // a float64
	Constant           // a float64 known now
	Neg
	Round // an explicit conversion, which forbids fusing operations across it
	Add
	Sub
	Mul
	Div
	Call // a function that package tape shares with package math
)

// An Expr is an arithmetic expression. Its leaves may be evaluated more than
// once, so they must have no side effects. Every inner node has an Operand
// somewhere below it.
type Expr struct {
	Op    Op
	Args  []*Expr
	Text  string  // the code of a leaf, or the function's name
	Value float64 // of a Constant
	Loose bool    // a leaf's Text needs parentheses inside another expression
}

func (e *Expr) active() bool { return e.Op != Passive && e.Op != Constant }

// rows returns how many rows e records when computed operation by operation.
func (e *Expr) rows() int {
	rows, active := 0, 0
	for _, a := range e.Args {
		rows += a.rows()
		if a.active() {
			active++
		}
	}
	if active > 1 {
		rows++
	}
	return rows
}

// operands returns the code of each Operand in e.
func (e *Expr) operands() (codes []string) {
	if e.Op == Operand {
		return []string{e.Text}
	}
	for _, a := range e.Args {
		codes = append(codes, a.operands()...)
	}
	return codes
}

// Direct reports whether Var's methods record e in no more edges than a row would.
func (e *Expr) Direct() bool {
	codes := e.operands()
	return len(codes) < 2 || len(codes) == 2 && codes[0] != codes[1]
}

func (e *Expr) tight() string {
	if e.Loose {
		return "(" + e.Text + ")"
	}
	return e.Text
}

var methods = map[Op]string{Add: "Add", Sub: "Sub", Mul: "Mul", Div: "Div"}

// Operations returns the code that computes e as a tape.Var, one call for each
// operation. The value has the bits of the float64 expression.
func (e *Expr) Operations(tape string) string {
	switch e.Op {
	case Operand:
		return e.Text
	case Passive, Constant:
		return tape + ".Const(" + e.Text + ")"
	case Round:
		return e.Args[0].Operations(tape)
	case Neg:
		return e.Args[0].receiver(tape) + ".Neg()"
	case Call:
		var args []string
		for _, a := range e.Args {
			args = append(args, a.Operations(tape))
		}
		return tape + "." + e.Text + "(" + strings.Join(args, ", ") + ")"
	}
	x, y := e.Args[0], e.Args[1]
	if !x.active() && (e.Op == Add || e.Op == Mul) {
		x, y = y, x
	}
	v := x.receiver(tape)
	switch {
	case e.Op == Add && !y.active():
		return v + ".AddConst(" + y.Text + ")"
	case e.Op == Mul && !y.active():
		return v + ".Scale(" + y.Text + ")"
	case e.Op == Sub && !x.active():
		return y.receiver(tape) + ".Neg().AddConst(" + x.Text + ")"
	case e.Op == Sub && (y.Op == Passive || y.Op == Constant && y.Value != 0): // Go has no constant -0
		return v + ".AddConst(-" + y.tight() + ")"
	}
	return v + "." + methods[e.Op] + "(" + y.Operations(tape) + ")"
}

func (e *Expr) receiver(tape string) string {
	switch e.Op {
	case Operand:
		return e.tight()
	case Round:
		return e.Args[0].receiver(tape)
	}
	return e.Operations(tape)
}
