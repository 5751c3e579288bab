package formula

import (
	"slices"
	"strings"
	"sync"
)

var helpers = sync.OnceValue(func() *Library { return NewLibrary() })

// IsWide reports whether the helper of the given name returns an elemental.Wide.
func IsWide(helper string) bool { return strings.HasPrefix(helper, "Wide") }

// Wide returns e as an expression of type elemental.Wide, whose arithmetic stays
// in range. The arguments of calls are still float64.
func (e *Expr) Wide() *Expr {
	call := func(name string, args ...*Expr) *Expr { return &Expr{Op: Helper, Name: name, Args: args} }
	minus := func(a *Expr) *Expr { return &Expr{Op: Neg, Args: []*Expr{a}} }
	switch {
	case !e.mayLeaveRange():
		return call("WideOf", e)
	case e.Op == Neg:
		return call("WideProduct", call("WideOf", &Expr{Op: Constant, Value: -1}), e.Args[0].Wide())
	case e.Op == Add:
		return call("WideSum", e.Args[0].Wide(), e.Args[1].Wide())
	case e.Op == Sub:
		return call("WideSum", e.Args[0].Wide(), minus(e.Args[1]).Wide())
	case e.Op == Mul || e.Name == "Times":
		return call("WideProduct", e.Args[0].Wide(), e.Args[1].Wide())
	case e.Op == Div:
		return call("WideQuotient", e.Args[0].Wide(), e.Args[1].Wide())
	}
	return call("Wide"+e.Name, e.Args...)
}

// mayLeaveRange reports whether e has a product, a quotient or a helper with a
// wide form, other than inside a call.
func (e *Expr) mayLeaveRange() bool {
	switch e.Op {
	case Mul, Div:
		return true
	case Helper:
		return e.Name == "Times" || helpers().Has("Wide"+e.Name, false)
	}
	return e.Op != Math && slices.ContainsFunc(e.Args, (*Expr).mayLeaveRange)
}

// MayUnderflow reports whether e can fall off faster than the inverse of an
// argument, and so needs elemental.Guard.
func (e *Expr) MayUnderflow() bool {
	if e.Op == Div {
		return e.Args[0].Op != Constant || e.Args[1].mayLeaveRange()
	}
	return e.Name == "PowSlope" || e.Op != Math && e.Op != Helper && slices.ContainsFunc(e.Args, (*Expr).MayUnderflow)
}
