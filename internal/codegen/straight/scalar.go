package straight

import (
	"go/constant"
	"go/token"
	"go/types"
	"math"
	"math/big"
	"strconv"
)

// This file holds Go's operators on scalars. They fold constants, since loops
// are unrolled and indices found by that alone.

// plain strips the name from a named basic type.
func plain(t types.Type) types.Type {
	if b, ok := t.Underlying().(*types.Basic); ok {
		return types.Typ[types.Default(b).(*types.Basic).Kind()]
	}
	return t
}

func has(t types.Type, info types.BasicInfo) bool {
	b, ok := t.Underlying().(*types.Basic)
	return ok && b.Info()&info != 0
}

// constant returns the node for c as a value of type t. A nil c is t's zero.
func (tr *tracer) constant(c constant.Value, t types.Type) *node {
	n := node{op: opConst, typ: plain(t), text: "nil"}
	switch {
	case n.isFloat() && c == nil:
		return tr.number(0)
	case n.isFloat():
		f, _ := constant.Float64Val(constant.ToFloat(c))
		return tr.number(f)
	case has(t, types.IsFloat|types.IsComplex):
		n.op, n.text, n.args = opConvert, "", []*node{tr.number(0)}
		if c != nil && has(t, types.IsComplex) {
			tr.refuse("complex numbers are not supported")
		} else if c != nil {
			n.args[0] = tr.constant(c, float64Type)
		}
	case c != nil && has(t, types.IsInteger):
		n.text = wrap(constant.ToInt(c), n.typ)
	case c != nil:
		n.text = c.ExactString()
	case has(t, types.IsInteger):
		n.text = "0"
	case has(t, types.IsBoolean):
		n.text = "false"
	case has(t, types.IsString):
		n.text = `""`
	}
	return tr.make(n)
}

// wrap returns the literal of c after overflow in the integer type t, taking
// int to have 64 bits.
func wrap(c constant.Value, t types.Type) string {
	size := new(big.Int).Lsh(big.NewInt(1), uint(8*types.SizesFor("gc", "amd64").Sizeof(t)))
	v, _ := new(big.Int).SetString(c.ExactString(), 10)
	v.Mod(v, size)
	if !has(t, types.IsUnsigned) && v.BitLen() == size.BitLen()-1 {
		v.Sub(v, size)
	}
	return v.String()
}

// known returns the value of an integer, boolean or string constant, or nil.
func (n *node) known() constant.Value {
	switch {
	case !n.isConst():
	case has(n.typ, types.IsInteger):
		v, _ := new(big.Int).SetString(n.text, 10)
		return constant.Make(v)
	case has(n.typ, types.IsBoolean):
		return constant.MakeBool(n.text == "true")
	case has(n.typ, types.IsString):
		return constant.MakeFromLiteral(n.text, token.STRING, 0)
	}
	return nil
}

// knownInt returns the value of an integer constant.
func (n *node) knownInt() (int, bool) {
	if !n.isConst() {
		return 0, false
	}
	i, err := strconv.Atoi(n.text)
	return i, err == nil
}

func (tr *tracer) boolean(b bool) *node { return tr.constant(constant.MakeBool(b), boolType) }

func (tr *tracer) unary(op token.Token, x *node) *node {
	switch c := x.known(); {
	case x.isFloat():
		return tr.neg(x)
	case c != nil:
		return tr.constant(constant.UnaryOp(op, c, 0), x.typ)
	case x.op == opUnary && x.text == op.String():
		return x.args[0]
	}
	return tr.make(node{op: opUnary, typ: x.typ, text: op.String(), args: []*node{x}})
}

func isComparison(op token.Token) bool { return op.Precedence() == token.EQL.Precedence() }

func (tr *tracer) binary(x *node, op token.Token, y *node) *node {
	cx, cy := x.known(), y.known()
	n := node{op: opBinary, typ: x.typ, text: op.String(), args: []*node{x, y}}
	switch {
	case isComparison(op) && x.isFloat() && x.isConst() && y.isConst():
		a, b := x.float, y.float
		return tr.boolean(map[token.Token]bool{
			token.EQL: a == b, token.NEQ: a != b, token.LSS: a < b, token.LEQ: a <= b, token.GTR: a > b, token.GEQ: a >= b,
		}[op])
	case isComparison(op) && cx != nil && cy != nil:
		return tr.boolean(constant.Compare(cx, op, cy))
	case isComparison(op) && x.isConst() && y.isConst(): // both nil
		return tr.boolean(op == token.EQL)
	case isComparison(op):
		n.typ = boolType
	case x.isFloat():
		return tr.arithmetic(x, op.String(), y)
	case (op == token.QUO || op == token.REM) && cy != nil && constant.Sign(cy) == 0:
		tr.refuse("integer division by zero")
	case cx == nil || cy == nil:
	case op == token.SHL || op == token.SHR:
		count, ok := constant.Uint64Val(cy)
		if !ok {
			tr.refuse("negative shift count")
		}
		return tr.constant(constant.Shift(cx, op, uint(min(count, 64))), x.typ)
	case op == token.QUO:
		return tr.constant(constant.BinaryOp(cx, token.QUO_ASSIGN, cy), x.typ) // go/constant's integer division
	default:
		return tr.constant(constant.BinaryOp(cx, op, cy), x.typ)
	}
	return tr.make(n)
}

func (tr *tracer) convert(x *node, t types.Type) *node {
	t = plain(t)
	switch c := x.known(); {
	case t == x.typ:
		return x
	case !has(t, types.IsNumeric) || !has(x.typ, types.IsNumeric):
		tr.refuse("the conversion of %v to %v is not supported", x.typ, t)
	case c != nil:
		return tr.constant(c, t)
	case x.isConst() && has(t, types.IsInteger) && math.Abs(x.float) < 1<<62:
		return tr.constant(constant.MakeInt64(int64(x.float)), t)
	}
	return tr.make(node{op: opConvert, typ: t, args: []*node{x}})
}

// extreme returns the builtin min or max of x and y.
func (tr *tracer) extreme(name string, x, y *node) *node {
	switch {
	case !x.isConst() || !y.isConst():
		return tr.make(node{op: opCall, typ: x.typ, text: name, args: []*node{x, y}})
	case x.isFloat() && name == "min":
		return tr.number(min(x.float, y.float))
	case x.isFloat():
		return tr.number(max(x.float, y.float))
	case constant.Compare(x.known(), token.LSS, y.known()) == (name == "min"):
		return x
	}
	return y
}

// exactMath lists the functions of package math that are folded: those whose
// result is the same on every processor.
var exactMath = map[string]func(float64) float64{
	"Abs": math.Abs, "Ceil": math.Ceil, "Floor": math.Floor, "Round": math.Round, "Sqrt": math.Sqrt, "Trunc": math.Trunc,
}

// library returns the results of a function of package math or errors.
func (tr *tracer) library(fn *types.Func, args []*node) value {
	name, results := fn.Pkg().Name()+"."+fn.Name(), fn.Signature().Results()
	switch f := exactMath[fn.Name()]; {
	case f != nil && args[0].isConst():
		return tr.number(f(args[0].float))
	case name == "math.Sincos":
		return aggregate{tr.call("math.Sin", args...), tr.call("math.Cos", args...)}
	case results.Len() == 2:
		return aggregate{
			tr.make(node{op: opFirst, typ: results.At(0).Type(), text: name, args: args}),
			tr.make(node{op: opSecond, typ: results.At(1).Type(), text: name, args: args}),
		}
	}
	return tr.make(node{op: opCall, typ: results.At(0).Type(), text: name, args: args})
}
