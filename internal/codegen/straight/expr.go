package straight

import (
	"go/token"
	"go/types"
	"math"
	"strconv"
)

// A node is a scalar expression with no side effect, or the place in the
// caller's memory that one is loaded from.
type node struct {
	id    int // nodes are numbered after their operands
	op    op
	typ   types.Type // never a named basic type; nil for a place
	args  []*node
	text  string
	float float64 // of an opConst of type float64
	scope *scope

	branch *branch   // of an opSelect
	pos    token.Pos // where the kernel computes it
	name   string    // of the variable that held it, if any
	active bool      // depends on an input
}

type op uint8

const (
	opConst   op = iota // the literal text
	opLoad              // the content of the place args[0]
	opUnary             // text args[0]
	opBinary            // args[0] text args[1]
	opConvert           // typ(args[0])
	opCall              // text(args...), for a builtin or a function of package math or errors
	opFirst             // the first result of such a call that has two
	opSecond            // the second
	opHelper            // text(args...), for a helper of package elemental
	opSelect            // args[0] if branch.cond, else args[1]

	opRoot  // the parameter or package variable root
	opField // args[0].text
	opIndex // args[0][args[1]]
	opDeref // *args[0]; text is empty where Go lets the star be left out
)

// A scope is the function's body or an arm of a branch. A node is computed in
// the scope that first needs it, so nothing runs that the kernel would not run.
type scope struct {
	parent *scope
	branch *branch // nil for the body
	depth  int
	nodes  map[nodeKey]*node
	guards []*branch // branches that may panic, in order
}

// A branch is an if statement whose condition is known only at run time.
type branch struct {
	cond  *node
	scope *scope
	arms  [2]*scope // for true and false; nil if the branch only panics

	// If the branch panics when cond holds, message is the Go literal of its
	// value, or is empty if only the kernel itself can make that value.
	message string
}

// within reports whether s is outer or lies inside it.
func (s *scope) within(outer *scope) bool {
	for s.depth > outer.depth {
		s = s.parent
	}
	return s == outer
}

// allGuards yields the guards of s and of the scopes inside it. A nil s has none.
func (s *scope) allGuards(yield func(*branch) bool) {
	if s == nil {
		return
	}
	for _, g := range s.guards {
		if !yield(g) {
			return
		}
		for _, arm := range g.arms {
			for inner := range arm.allGuards {
				if !yield(inner) {
					return
				}
			}
		}
	}
}

type nodeKey struct {
	op     op
	typ    types.Type
	text   string
	args   [3]*node
	branch *branch
}

// A builder makes nodes, sharing equal ones.
type builder struct {
	body, scope *scope
	all         []*node
	pos         token.Pos
}

var (
	float64Type = types.Typ[types.Float64]
	intType     = types.Typ[types.Int]
	boolType    = types.Typ[types.Bool]
)

func newScope(parent *scope, b *branch) *scope {
	s := &scope{parent: parent, branch: b, nodes: map[nodeKey]*node{}}
	if parent != nil {
		s.depth = parent.depth + 1
	}
	return s
}

func (n *node) key() nodeKey {
	k := nodeKey{op: n.op, typ: n.typ, text: n.text, branch: n.branch}
	copy(k.args[:], n.args)
	if n.isFloat() && n.op == opBinary && (n.text == "+" || n.text == "*") && k.args[0].id > k.args[1].id {
		k.args[0], k.args[1] = k.args[1], k.args[0]
	}
	return k
}

// find returns the node equal to n that the current scope can see, or nil.
func (b *builder) find(n node) *node {
	k := n.key()
	for s := b.scope; s != nil; s = s.parent {
		if found := s.nodes[k]; found != nil {
			return found
		}
	}
	return nil
}

func (b *builder) make(n node) *node {
	if found := b.find(n); found != nil {
		return found
	}
	// Constants, and places made of them, cost nothing and belong to the body.
	n.scope = b.scope
	if n.op == opConst || n.op >= opRoot {
		n.scope = b.body
		for _, a := range n.args {
			if a.scope.depth > n.scope.depth {
				n.scope = a.scope
			}
		}
	}
	n.id, n.pos = len(b.all), b.pos
	b.all = append(b.all, &n)
	n.scope.nodes[n.key()] = &n
	return &n
}

func (n *node) isFloat() bool { return n.typ == float64Type }
func (n *node) isConst() bool { return n.op == opConst }
func (n *node) isNeg() bool   { return n.op == opUnary && n.text == "-" }

// is reports whether n is the float constant c.
func (n *node) is(c float64) bool { return n.isConst() && n.isFloat() && n.float == c }

func (b *builder) number(c float64) *node {
	text := strconv.FormatFloat(c, 'g', -1, 64)
	if c == math.Trunc(c) && math.Abs(c) < 1e9 {
		text = strconv.FormatFloat(c, 'f', -1, 64)
	}
	return b.make(node{op: opConst, typ: float64Type, text: text, float: c})
}

func (b *builder) integer(i int) *node {
	return b.make(node{op: opConst, typ: intType, text: strconv.Itoa(i)})
}

func (b *builder) call(name string, args ...*node) *node {
	return b.make(node{op: opCall, typ: float64Type, text: name, args: args})
}

func (b *builder) neg(x *node) *node {
	switch {
	case x.isConst():
		return b.number(-x.float)
	case x.isNeg():
		return x.args[0]
	}
	return b.make(node{op: opUnary, typ: float64Type, text: "-", args: []*node{x}})
}

// arithmetic returns x op y for floats, with only those simplifications that
// keep every bit of the result.
func (b *builder) arithmetic(x *node, op string, y *node) *node {
	switch {
	case x.isConst() && y.isConst():
		switch op {
		case "+":
			return b.number(x.float + y.float)
		case "-":
			return b.number(x.float - y.float)
		case "*":
			return b.number(x.float * y.float)
		}
		return b.number(x.float / y.float)
	case (op == "*" || op == "/") && y.is(1):
		return x
	case op == "*" && x.is(1):
		return y
	}
	return b.make(node{op: opBinary, typ: float64Type, text: op, args: []*node{x, y}})
}

// choose returns x or y, which the two arms of the branch compute.
func (b *builder) choose(br *branch, x, y *node) *node {
	if x == y {
		return x
	}
	return b.make(node{op: opSelect, typ: x.typ, branch: br, args: []*node{x, y}})
}
