package straight

import (
	"go/types"
	"slices"
)

// A partial can leave the range of float64 while the derivatives stay inside it.
// An overflow reaches a sentinel, and limit makes an underflow do so too. The
// fallback then does its arithmetic on elemental.Wide.

// wideType stands for the file's copy of elemental.Wide.
var wideType types.Type = types.NewStruct(nil, nil)

// isPolynomial reports whether the partials of n are its operands, or constants.
func isPolynomial(n *node) bool {
	return !n.active || n.op != opCall && n.op != opFirst && n.text != "/"
}

// limit adds a sentinel that overflows if x is beyond 2**350, where the square
// of its inverse would be below elemental.Tiny.
func (a *algebra) limit(x *node) {
	if a.careful {
		return
	}
	defer func(s *scope) { a.scope = s }(a.scope)
	n := a.arithmetic(x, "*", a.number(0x1p674))
	for s := n.scope; s.branch != nil; s = s.parent {
		arms := [2]*node{a.number(0), a.number(0)}
		arms[slices.Index(s.branch.arms[:], s)] = n
		a.scope = s.parent
		n = a.choose(s.branch, arms[0], arms[1])
	}
	if !slices.Contains(a.limits, n) {
		a.limits = append(a.limits, n)
	}
}

// widen returns x as a wide number, if the arithmetic is wide.
func (a *algebra) widen(x *node) *node {
	if !a.wide || x.typ == wideType {
		return x
	}
	return a.helper("WideOf", x)
}

// narrow returns x as a float64.
func (a *algebra) narrow(x *node) *node {
	switch {
	case x.typ != wideType:
		return x
	case x.op == opHelper && x.text == "WideOf":
		return x.args[0]
	}
	return a.helper("Narrow", x)
}

func (a *algebra) wideTimes(x, y *node) *node {
	switch {
	case x.is(1):
		return y
	case y.is(1):
		return x
	}
	return a.helper("WideProduct", a.widen(x), a.widen(y))
}
