package straight

import (
	"math"

	"github.com/tapefold/tapefold/internal/elemental/formula"
)

// An algebra does the arithmetic of derivatives. It may regroup, where the
// arithmetic of values may not: it folds constants and moves signs outward, so
// that more expressions turn out equal.
type algebra struct {
	*builder
	// careful selects products in which a zero factor wins over an infinite
	// one. Otherwise products are plain, and those that might differ are risky.
	careful bool
	risky   map[*node]bool
	// wide selects careful arithmetic on elemental.Wide, which stays in range.
	wide bool
	// limits holds numbers that overflow when an operand is so large that a
	// plain partial may underflow.
	limits []*node

	identities *identities // nil to take every product and sum as it comes
}

func (a *algebra) helper(name string, args ...*node) *node {
	if formula.IsWide(name) {
		return a.make(node{op: opHelper, typ: wideType, text: name, args: args})
	}
	return a.make(node{op: opHelper, typ: float64Type, text: name, args: args})
}

// unsigned returns x without a leading minus, and whether it had one.
func (a *algebra) unsigned(x *node) (*node, bool) {
	if x.isNeg() || x.isConst() && x.float < 0 {
		return a.neg(x), true
	}
	return x, false
}

func (a *algebra) signed(x *node, negative bool) *node {
	if negative && !x.is(0) {
		return a.neg(x)
	}
	return x
}

func (a *algebra) times(x, y *node) *node {
	if x.is(0) || y.is(0) {
		return a.number(0)
	}
	if a.wide {
		return a.wideTimes(x, y)
	}
	x, negX := a.unsigned(x)
	y, negY := a.unsigned(y)
	if isScale(y) {
		x, y = y, x
	}
	var product *node
	switch {
	case isScale(x):
		if c, rest := scaled(y); isNormal(x.float * c) {
			x, y = a.number(x.float*c), rest
		}
		product = a.arithmetic(x, "*", y)
	case a.careful:
		product = a.helper("Times", x, y)
	default:
		product = a.arithmetic(x, "*", y)
		a.risky[product] = true
	}
	return a.signed(a.reuse(product), negX != negY)
}

// isScale reports whether n is a constant that cannot make a NaN of a product.
func isScale(n *node) bool { return n.isConst() && isNormal(n.float) }

func isNormal(c float64) bool { return 0x1p-1022 <= math.Abs(c) && math.Abs(c) <= math.MaxFloat64 }

// scaled splits n into a constant factor and the rest.
func scaled(n *node) (float64, *node) {
	if n.op == opBinary && n.text == "*" {
		for i, c := range n.args {
			if isScale(c) {
				return c.float, n.args[1-i]
			}
		}
	}
	return 1, n
}

func (a *algebra) plus(x, y *node) *node {
	switch {
	case x.is(0):
		return y
	case y.is(0):
		return x
	case a.wide:
		return a.helper("WideSum", a.widen(x), a.widen(y))
	case x == y:
		return a.times(a.number(2), x)
	}
	x, negX := a.unsigned(x)
	y, negY := a.unsigned(y)
	if negX == negY {
		return a.signed(a.reuse(a.arithmetic(x, "+", y)), negX)
	}
	if negX {
		x, y = y, x
	}
	if opposite := a.find(node{op: opBinary, typ: float64Type, text: "-", args: []*node{y, x}}); opposite != nil {
		return a.neg(opposite)
	}
	return a.reuse(a.arithmetic(x, "-", y))
}
