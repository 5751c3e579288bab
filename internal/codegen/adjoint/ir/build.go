package ir

import (
	"go/constant"
	"go/token"
	"go/types"
	"math"
	"strconv"
	"strings"
)

// A Builder appends nodes to a block, and computes those whose arguments are constants.
type Builder struct {
	Block *Block
	Pos   token.Pos
	Ghost bool // of the nodes that it adds
	Added bool // likewise
}

// Add appends n.
func (b *Builder) Add(n *Node) *Node {
	n.Block, n.Pos, n.Ghost, n.Added = b.Block, b.Pos, b.Ghost, b.Added || b.Ghost
	b.Block.Nodes = append(b.Block.Nodes, n)
	return n
}

// Op appends a node that needs no more than a type and arguments.
func (b *Builder) Op(op Op, t types.Type, args ...*Node) *Node {
	return b.Add(&Node{Op: op, Type: t, Args: args})
}

// Zero returns the zero value of t.
func Zero(t types.Type) *Node { return &Node{Op: Const, Type: t} }

// IntConst returns an int.
func IntConst(v int) *Node { return Constant(constant.MakeInt64(int64(v)), Int) }

// BoolConst returns a bool.
func BoolConst(v bool) *Node { return Constant(constant.MakeBool(v), Bool) }

// FloatConst returns a float64, which must be finite.
func FloatConst(v float64) *Node { return Constant(constant.MakeFloat64(v), Float64) }

// Constant returns v as a value of the basic type t.
func Constant(v constant.Value, t types.Type) *Node {
	switch {
	case IsInteger(t):
		v = constant.ToInt(v)
	case t == Float64:
		f, _ := constant.Float64Val(constant.ToFloat(v))
		v = constant.MakeFloat64(f)
	case IsFloat(t):
		f, _ := constant.Float32Val(constant.ToFloat(v))
		v = constant.MakeFloat64(float64(f))
	}
	return &Node{Op: Const, Type: t, Value: v}
}

// Float returns the value of a float constant.
func (n *Node) Float() (v float64, ok bool) {
	if n.Op == Const && n.Value != nil && IsFloat(n.Type) {
		v, _ = constant.Float64Val(n.Value)
	}
	return v, n.Op == Const && IsFloat(n.Type)
}

// Literal returns the untyped code of a constant, or "" for the zero of a type that is not basic.
func (n *Node) Literal() string {
	switch v, isFloat := n.Float(); {
	case isFloat:
		return strings.Replace(strconv.FormatFloat(v, 'g', -1, 64), "e-0", "e-", 1)
	case n.Value != nil:
		return n.Value.ExactString()
	case IsBool(n.Type):
		return "false"
	case IsString(n.Type):
		return `""`
	case is(n.Type, types.IsNumeric):
		return "0"
	}
	return ""
}

// Variable returns n, but not as a constant.
func (b *Builder) Variable(n *Node) *Node {
	if n.Op != Const {
		return n
	}
	return b.Op(Variable, n.Type, n)
}

// Index returns n for use as an index or a length, where a constant must lie from 0 to most.
func (b *Builder) Index(n *Node, most int) *Node {
	n = b.Convert(n, Int)
	if v, ok := n.Int(); !ok || v < 0 || v > most {
		return b.Variable(n)
	}
	return n
}

// Not returns the negation of a bool.
func (b *Builder) Not(n *Node) *Node { return b.Unary(token.NOT, n) }

// Unary returns op x.
func (b *Builder) Unary(op token.Token, x *Node) *Node {
	i, isInt := x.Int()
	f, isFloat := x.Float()
	switch {
	case op == token.ADD:
		return x
	case op == token.NOT && x.Op == Const:
		return BoolConst(x.Is(false))
	case op == token.NOT && x.Op == Unary:
		return x.Args[0]
	case op == token.SUB && isInt && x.Type == Int:
		return IntConst(-i)
	case op == token.SUB && isFloat && f != 0:
		return Constant(constant.MakeFloat64(-f), x.Type)
	}
	return b.Add(&Node{Op: Unary, Token: op, Type: x.Type, Args: []*Node{b.Variable(x)}})
}

// IsComparison reports whether op gives a bool from two values.
func IsComparison(op token.Token) bool { return op.Precedence() == token.EQL.Precedence() }

// Binary returns x op y. Both are evaluated, even for && and ||.
func (b *Builder) Binary(op token.Token, x, y *Node) *Node {
	if n := fold(op, x, y); n != nil {
		return n
	}
	t := x.Type
	switch {
	case op == token.SHL || op == token.SHR:
		x, y = b.Variable(x), b.Index(y, 63)
	case IsComparison(op):
		t = Bool
	case (op == token.QUO || op == token.REM) && y.Op == Const && y.Literal() == "0":
		y = b.Variable(y)
	}
	if y.Op == Const {
		x = b.Variable(x)
	}
	return b.Add(&Node{Op: Binary, Token: op, Type: t, Args: []*Node{x, y}})
}

// fold returns x op y if that needs no operation, or else nil.
func fold(op token.Token, x, y *Node) *Node {
	switch {
	case op == token.LAND && (x.Is(true) || y.Is(false)), op == token.LOR && (x.Is(false) || y.Is(true)):
		return y
	case op == token.LAND && (y.Is(true) || x.Is(false)), op == token.LOR && (y.Is(false) || x.Is(true)):
		return x
	case op == token.ADD && x.IsInt(0), op == token.MUL && (x.IsInt(1) || y.IsInt(0)):
		return y
	case (op == token.ADD || op == token.SUB) && y.IsInt(0), op == token.MUL && (y.IsInt(1) || x.IsInt(0)):
		return x
	case x.Type == Int:
		return foldInts(op, x, y)
	case x.Type == Float64:
		return foldFloats(op, x, y)
	}
	return nil
}

func foldInts(op token.Token, x, y *Node) *Node {
	i, xKnown := x.Int()
	j, yKnown := y.Int()
	a, b := constant.MakeInt64(int64(i)), constant.MakeInt64(int64(j))
	switch {
	case !xKnown || !yKnown || op == token.SHL || op == token.SHR || j == 0 && (op == token.QUO || op == token.REM):
		return nil
	case IsComparison(op):
		return BoolConst(constant.Compare(a, op, b))
	case op == token.QUO:
		op = token.QUO_ASSIGN // which is how package constant asks for a whole number
	}
	n := Constant(constant.BinaryOp(a, op, b), Int)
	if _, fits := n.Int(); !fits {
		return nil
	}
	return n
}

func foldFloats(op token.Token, x, y *Node) *Node {
	a, xKnown := x.Float()
	b, yKnown := y.Float()
	if !xKnown || !yKnown {
		return nil
	}
	if IsComparison(op) {
		return BoolConst(constant.Compare(constant.MakeFloat64(a), op, constant.MakeFloat64(b)))
	}
	v := map[token.Token]float64{token.ADD: a + b, token.SUB: a - b, token.MUL: a * b, token.QUO: a / b}[op]
	if math.IsNaN(v) || math.IsInf(v, 0) || v == 0 && math.Signbit(v) {
		return nil // no constant has that value
	}
	return FloatConst(v)
}

// Convert returns the number x as one of the basic type t.
func (b *Builder) Convert(x *Node, t types.Type) *Node {
	i, isInt := x.Int()
	switch {
	case types.Identical(x.Type, t):
		return x
	case isInt && (t == Int || t == Float64):
		return Constant(constant.MakeInt64(int64(i)), t)
	}
	return b.Op(Convert, t, b.Variable(x))
}

// Len returns the length of a slice or string.
func (b *Builder) Len(x *Node) *Node {
	switch {
	case x.Op == Const && !IsString(x.Type):
		return IntConst(0)
	case x.Op == Make && x.Code == nil && x.Args[0].Op == Const:
		return x.Args[0]
	case x.Op == Slice:
		if n := foldInts(token.SUB, x.Args[2], x.Args[1]); n != nil {
			return n
		}
	}
	return b.Op(Len, Int, b.Variable(x))
}

// Cap returns the capacity of a slice.
func (b *Builder) Cap(x *Node) *Node {
	if x.Op == Const {
		return IntConst(0)
	}
	return b.Op(Cap, Int, x)
}

// Min returns the smaller of two ints.
func (b *Builder) Min(x, y *Node) *Node { return b.Extreme("min", x, y) }

// Extreme returns the result of the built-in min or max.
func (b *Builder) Extreme(name string, x, y *Node) *Node {
	if less := fold(token.LSS, x, y); less != nil && x.Type == Int {
		if less.Is(name == "min") {
			return x
		}
		return y
	}
	if y.Op == Const {
		x = b.Variable(x)
	}
	return b.Add(&Node{Op: Math, Callee: name, Type: x.Type, Args: []*Node{x, y}})
}
