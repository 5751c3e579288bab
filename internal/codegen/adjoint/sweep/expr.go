package sweep

import (
	"go/token"
	"go/types"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// An expr is Go code with the precedence of its outermost operator.
type expr struct {
	code       string
	precedence int
	opposite   string // the code of its negation, where that is shorter than with !

	// These are the parts of a binary operation.
	left, right string
	token       token.Token
}

func primary(code string) expr { return expr{code: code, precedence: token.HighestPrec} }

// at returns the code for a place that needs at least the given precedence.
func (e expr) at(precedence int) string {
	if e.precedence < precedence {
		return "(" + e.code + ")"
	}
	return e.code
}

func (e expr) operand() string { return e.at(token.HighestPrec) }

func binary(x expr, op token.Token, y expr) expr {
	code := x.at(op.Precedence()) + " " + op.String() + " " + y.at(op.Precedence()+1)
	return expr{code: code, precedence: op.Precedence(), left: x.code, right: y.code, token: op}
}

func unary(op string, x expr) expr { return expr{code: op + x.operand(), precedence: token.UnaryPrec} }

func not(x expr) expr {
	if x.opposite != "" {
		return expr{code: x.opposite, precedence: token.EQL.Precedence(), opposite: x.code}
	}
	e := unary("!", x)
	if x.precedence >= token.EQL.Precedence() {
		e.opposite = x.code
	}
	return e
}

func call(function string, args ...expr) expr {
	return primary(function + "(" + list(codes(args)) + ")")
}

func codes(exprs []expr) (codes []string) {
	for _, e := range exprs {
		codes = append(codes, e.code)
	}
	return codes
}

// limits has the names of the constants that depend on the size of an int.
var limits = map[string]string{"9223372036854775807": "MaxInt", "-9223372036854775808": "MinInt", "18446744073709551615": "MaxUint"}

// constant returns the code of a Const or a Global. A number has no type.
func (n *namer) constant(c *ir.Node) expr {
	if c.Op == ir.Global {
		return unary("&", primary(n.Object(c.Object)))
	}
	switch literal := c.Literal(); {
	case limits[literal] != "" && (c.Type == ir.Int || c.Type == types.Typ[types.Uint]):
		return primary(n.Import("math") + "." + limits[literal])
	case strings.HasPrefix(literal, "-"):
		return expr{code: literal, precedence: token.UnaryPrec}
	case literal != "":
		return primary(literal)
	}
	switch c.Type.Underlying().(type) {
	case *types.Struct, *types.Array:
		return primary("(" + n.Type(c.Type) + "{})")
	}
	return primary(ir.ConversionCode(n.Type(c.Type), "nil"))
}

// typed returns e, the code of v, such that a variable declared from it has the type t.
func (n *namer) typed(e expr, v *ir.Node, t types.Type) string {
	switch isLiteral := v.Op == ir.Const && v.Literal() != ""; {
	case isLiteral && t == ir.Float64 && !strings.ContainsAny(e.code, ".e"):
		return e.code + ".0"
	case isLiteral && t != ir.Int && t != ir.Float64 && t != ir.Bool, !types.Identical(v.Type, t):
		return ir.ConversionCode(n.Type(t), e.code)
	}
	return e.code
}

// place returns the code of what an Addr, Load or Store deals with.
func (n *namer) place(v *ir.Node, args []expr) expr {
	path := ir.PathCode(v.Path, codes(args[1:]))
	switch base := v.Args[0]; {
	case base.Op == ir.Global:
		return primary(n.Object(base.Object) + path)
	case path == "":
		return unary("*", args[0])
	}
	return primary(args[0].operand() + path)
}

var opposites = map[token.Token]token.Token{
	token.EQL: token.NEQ, token.NEQ: token.EQL, token.LSS: token.GEQ, token.GEQ: token.LSS, token.GTR: token.LEQ, token.LEQ: token.GTR,
}

// expression returns the code of a node that has one value, given that of its arguments.
func (n *namer) expression(v *ir.Node, args []expr) expr {
	switch v.Op {
	case ir.Variable:
		return primary(n.typed(args[0], v.Args[0], v.Type))
	case ir.Unary:
		if v.Token == token.NOT {
			return not(args[0])
		}
		return unary(v.Token.String(), args[0])
	case ir.Binary:
		e := binary(args[0], v.Token, args[1])
		if opposite, ok := opposites[v.Token]; ok && (!ir.IsFloat(v.Args[0].Type) || v.Token == token.EQL) {
			e.opposite = binary(args[0], opposite, args[1]).code
		}
		return e
	case ir.Convert:
		return call(n.Type(v.Type), args[0])
	case ir.Math:
		if v.Callee == "min" || v.Callee == "max" {
			return call(v.Callee, args...)
		}
		return call(n.Import("math")+"."+v.Callee, args...)
	case ir.Helper:
		return call(n.Helper(v.Callee), args...)
	case ir.WithValue:
		return args[len(args)-1]
	case ir.Len:
		return call("len", args...)
	case ir.Cap:
		return call("cap", args...)
	case ir.New:
		return primary("new(" + n.Type(ir.Elem(v.Type)) + ")")
	case ir.Addr:
		return unary("&", n.place(v, args))
	case ir.Load:
		if !types.Identical(v.Cell, v.Type) && !ir.IsMatrix(v.Cell) {
			return primary(ir.ConversionCode(n.Type(v.Type), n.place(v, args).code))
		}
		return n.place(v, args)
	case ir.Slice:
		bounds := codes(args[1:])
		if bounds[0] == "0" {
			bounds[0] = ""
		}
		if len(bounds) == 2 && bounds[1] == "len("+args[0].code+")" {
			bounds[1] = ""
		}
		return primary(args[0].operand() + "[" + strings.Join(bounds, ":") + "]")
	case ir.Alloc:
		return call(n.sweep+".Alloc", args...)
	case ir.Offset:
		return call(args[0].operand()+".Add", args[1])
	case ir.Make:
		if v.Code == nil {
			return call("make", append([]expr{primary(n.Type(v.Type))}, args...)...)
		}
	}
	operands := codes(args)
	if len(args) > 0 && !ir.IsFloat(v.Args[0].Type) && !ir.IsInteger(v.Args[0].Type) {
		operands[0] = args[0].operand() // a selector may follow
	}
	return primary(v.Code(n, operands))
}

// inputsOf returns the arguments whose values the code of n reads.
func inputsOf(n *ir.Node) []*ir.Node {
	switch {
	case n.Op == ir.WithValue:
		return n.Args[1:]
	case n.Op == ir.Make && n.Code == nil && ir.Same(n.Args[0], n.Args[1]):
		return n.Args[:1]
	}
	return n.Args
}
