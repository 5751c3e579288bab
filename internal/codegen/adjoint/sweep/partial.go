package sweep

import (
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/memory"
	"github.com/tapefold/tapefold/internal/elemental/formula"
	"go/token"
)

// A partial is the derivative of a Math node in one of its arguments: a factor,
// over a divisor unless that is nil.
type partial struct{ arg, factor, divisor *ir.Node }

func (d *derivative) addPartials(n *ir.Node) {
	b, built := d.builder(n), map[*formula.Expr]*ir.Node{}
	var build func(e *formula.Expr) *ir.Node
	build = func(e *formula.Expr) *ir.Node {
		if built[e] != nil {
			return built[e]
		}
		var args []*ir.Node
		for _, arg := range e.Args {
			args = append(args, build(arg))
		}
		switch e.Op {
		case formula.Constant:
			built[e] = ir.FloatConst(e.Value)
		case formula.Arg:
			if built[e] = n; e.Index != formula.Result {
				built[e] = n.Args[e.Index]
			}
			if ir.IsFloat(built[e].Type) {
				built[e] = b.Convert(built[e], ir.Float64)
			}
		case formula.Neg:
			built[e] = b.Unary(token.SUB, args[0])
		case formula.Math:
			built[e] = b.Add(&ir.Node{Op: ir.Math, Callee: e.Name, Type: ir.Float64, Args: args})
		case formula.Helper:
			built[e] = b.Add(&ir.Node{Op: ir.Helper, Callee: e.Name, Type: ir.Float64, Args: args})
		default:
			built[e] = b.Binary(e.Token(), args[0], args[1])
		}
		return built[e]
	}
	for i, arg := range n.Args {
		if !d.IsActive(arg) {
			continue
		}
		e := memory.RuleOf(n).Partial(i)
		if exponent, known := n.Args[len(n.Args)-1].Float(); known && n.Callee == "Pow" {
			e = formula.Power(exponent)
		}
		switch {
		case e == nil:
		case e.MayUnderflow() && (len(n.Args) == 1 || n.Callee == "Pow"): // the others are scaled already
			guarded := b.Add(&ir.Node{Op: ir.Helper, Callee: "Guard", Type: ir.Float64, Args: []*ir.Node{build(e), arg}})
			d.partials[n] = append(d.partials[n], partial{arg: arg, factor: guarded})
		case e.Op == formula.Div:
			d.partials[n] = append(d.partials[n], partial{arg, build(e.Args[0]), build(e.Args[1])})
		default:
			d.partials[n] = append(d.partials[n], partial{arg: arg, factor: build(e)})
		}
	}
}
