package straight

import (
	"strings"

	"github.com/tapefold/tapefold/internal/elemental/formula"
)

// rule returns the derivative rule of the function that n calls.
func (n *node) rule() (*formula.Rule, error) {
	if name, builtin := map[string]string{"min": "Min", "max": "Max"}[n.text]; builtin {
		return formula.Lookup(name)
	}
	return formula.Lookup(strings.TrimPrefix(n.text, "math."))
}

// partial returns the derivative of n with respect to its active operand i.
func (a *algebra) partial(n *node, i int) (*node, error) {
	one, y := a.number(1), n.args[len(n.args)-1]
	switch {
	case n.text == "+":
		return one, nil
	case n.text == "-":
		return a.signed(one, i == 1 || n.op == opUnary), nil
	case n.text == "*":
		return n.args[1-i], nil
	case n.text == "/" && a.wide:
		return a.helper("WideQuotient", a.widen([...]*node{one, a.neg(n)}[i]), a.widen(y)), nil
	case n.text == "/" && i == 0:
		return a.arithmetic(one, "/", y), nil
	case n.text == "/":
		a.limit(y)
		return a.signed(a.times(n, a.arithmetic(one, "/", y)), true), nil
	}
	rule, err := n.rule()
	if err != nil {
		return nil, err
	}
	e := rule.Partial(i)
	if rule.Name == "Pow" && y.isConst() {
		e = formula.Power(y.float)
	}
	if e.MayUnderflow() {
		a.limit(n.args[i])
	}
	if a.wide && e.Op != formula.Constant {
		e = e.Wide()
	}
	return a.instantiate(e, n), nil
}

// instantiate returns part of a rule at the given call.
func (a *algebra) instantiate(e *formula.Expr, call *node) *node {
	var args []*node
	for _, arg := range e.Args {
		args = append(args, a.instantiate(arg, call))
	}
	switch {
	case e.Op == formula.Constant:
		return a.number(e.Value)
	case e.Op == formula.Arg && e.Index == formula.Result:
		return call
	case e.Op == formula.Arg:
		return call.args[e.Index]
	case e.Op == formula.Neg:
		return a.neg(args[0])
	case e.Op == formula.Math:
		return a.call("math."+e.Name, args...)
	case e.Op == formula.Helper:
		return a.helper(e.Name, args...)
	case e.Op == formula.Mul && isScale(args[0]):
		return a.times(args[0], args[1])
	}
	return a.arithmetic(args[0], e.Token().String(), args[1])
}

// activeArgs yields the operands through which n depends on the inputs: those
// that are active, unless n is a step function of them.
func (n *node) activeArgs(yield func(int, *node) bool) {
	if n.text == "math.Modf" && n.op == opFirst {
		return
	}
	var rule *formula.Rule
	if n.op == opCall {
		rule, _ = n.rule() // without one every operand counts, and partial says what is missing
	}
	for i, a := range n.args {
		if a.active && (rule == nil || rule.Partial(i) != nil) && !yield(i, a) {
			return
		}
	}
}
