package taped

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/taped/row"
)

var operators = map[token.Token]row.Op{
	token.ADD: row.Add, token.ADD_ASSIGN: row.Add, token.INC: row.Add,
	token.SUB: row.Sub, token.SUB_ASSIGN: row.Sub, token.DEC: row.Sub,
	token.MUL: row.Mul, token.MUL_ASSIGN: row.Mul,
	token.QUO: row.Div, token.QUO_ASSIGN: row.Div,
}

// record returns the code of a tape.Var that holds t, as one row if it can.
func (e *emitter) record(t *row.Expr) string {
	if e.pinned || e.Operations || t.Direct() {
		return t.Operations(e.Tape())
	}
	name := e.Fresh("v")
	row.Define(e, name, t)
	return name
}

// tree returns the float x as an expression for package row.
func (e *emitter) tree(x ast.Expr) *row.Expr {
	x = ast.Unparen(x)
	if !e.IsArithmetic(x) {
		return e.leaf(x)
	}
	return e.rounded(e.operation(x), e.Exprs[x])
}

// rounded returns t as a value of the shape s. The rounding of a float32 changes
// its value and not its derivative, as if it were a small constant that is added.
func (e *emitter) rounded(t *row.Expr, s *activity.Shape) *row.Expr {
	if !s.IsFloat32() {
		return t
	}
	code := e.Helper("round32") + "(" + e.record(t) + ")"
	if !e.pinned {
		name := e.Fresh("v")
		e.Statement(name + " := " + code)
		code = name
	}
	return &row.Expr{Op: row.Operand, Text: code}
}

// operation is tree for an x that is arithmetic, without its last rounding.
func (e *emitter) operation(x ast.Expr) *row.Expr {
	switch x := x.(type) {
	case *ast.BinaryExpr:
		return &row.Expr{Op: operators[x.Op], Args: []*row.Expr{e.tree(x.X), e.tree(x.Y)}}
	case *ast.UnaryExpr:
		if x.Op == token.ADD {
			return e.tree(x.X)
		}
		return &row.Expr{Op: row.Neg, Args: []*row.Expr{e.tree(x.X)}}
	}
	call := x.(*ast.CallExpr)
	var args []*row.Expr
	for _, arg := range call.Args {
		args = append(args, e.tree(arg))
	}
	switch name := e.Elemental(call); {
	case name == "":
		return &row.Expr{Op: row.Round, Args: args}
	case e.Builtin(call) == "":
		return &row.Expr{Op: row.Call, Text: name, Args: args}
	default:
		t := args[0]
		for _, arg := range args[1:] {
			t = &row.Expr{Op: row.Call, Text: name, Args: []*row.Expr{t, arg}}
		}
		return t
	}
}

func (e *emitter) leaf(x ast.Expr) *row.Expr {
	s, code := e.Exprs[x], e.expr(x)
	if s.Active.Set {
		code = e.read(code, s)
		return &row.Expr{Op: row.Operand, Text: code, Loose: operand(code) != code}
	}
	t := &row.Expr{Op: row.Passive, Text: e.asFloat64(code, s)}
	switch x.(type) {
	case *ast.BinaryExpr, *ast.UnaryExpr, *ast.StarExpr:
		t.Loose = isFloat64(s)
	}
	if value := e.Info.Types[x].Value; value != nil {
		t.Op = row.Constant
		t.Value, _ = constant.Float64Val(constant.ToFloat(value))
	}
	if len(e.calls(x)) > 0 {
		// Scale and AddConst would change the order of the calls.
		return &row.Expr{Op: row.Operand, Text: t.Operations(e.Tape())}
	}
	return t
}

// calls returns the outermost parts of x that may have side effects and are not
// hoisted yet, in order of evaluation.
func (e *emitter) calls(x ast.Expr) (found []ast.Expr) {
	ast.Inspect(x, func(n ast.Node) bool {
		part, ok := n.(ast.Expr)
		if _, isFunc := n.(*ast.FuncLit); !ok || isFunc || e.hoisted[part] != "" {
			return false
		}
		if e.hasEffect(part) {
			found = append(found, part)
			return false
		}
		return true
	})
	return found
}

// hasEffect reports whether x itself must be evaluated once, and in its turn.
func (e *emitter) hasEffect(x ast.Expr) bool {
	switch x := x.(type) {
	case *ast.UnaryExpr:
		return x.Op == token.ARROW
	case *ast.BinaryExpr:
		return (x.Op == token.LAND || x.Op == token.LOR) && len(e.calls(x.X))+len(e.calls(x.Y)) > 0
	case *ast.CallExpr:
		if len(x.Args) == 1 && e.Exprs[x.Args[0]] != nil && e.Exprs[x.Args[0]].Kind == activity.Tuple {
			return true
		}
		if s := e.Callee(x); s != nil {
			return activity.PathOf(s.Fn) != "math" || s.Route == activity.Replaced && e.Elemental(x) == ""
		}
		return !e.Info.Types[x.Fun].IsType() && !slices.Contains([]string{"len", "cap", "min", "max"}, e.Builtin(x))
	}
	return false
}

// hoistCalls writes the calls in x as statements of their own, if it may.
func (e *emitter) hoistCalls(x ast.Expr) {
	if e.pinned {
		return
	}
	for _, call := range e.calls(x) {
		code, name := e.expr(call), e.Fresh("c")
		at := e.at
		e.at = call.Pos()
		e.Statement(name + " := " + code)
		e.at, e.hoisted[call], e.pinned = at, name, false
	}
}

// value returns the code of x with the type that it has in the user's code, for
// uses that need no derivative. It records as little as it can.
func (e *emitter) value(x ast.Expr) string {
	s := e.Exprs[x]
	if s == nil || !s.Changed() {
		return e.expr(x)
	}
	if !e.IsArithmetic(x) {
		code := e.read(e.expr(x), s)
		e.printing = true
		defer func() { e.printing = false }()
		return e.convert(code, s, activity.PassiveLike(s))
	}
	switch x := x.(type) {
	case *ast.ParenExpr:
		return "(" + e.value(x.X) + ")"
	case *ast.BinaryExpr:
		return e.value(x.X) + " " + x.Op.String() + " " + e.value(x.Y)
	case *ast.UnaryExpr:
		return x.Op.String() + " " + e.value(x.X)
	}
	call := x.(*ast.CallExpr)
	name := e.Builtin(call)
	if callee := e.Callee(call); callee != nil {
		name = e.qualified(callee.Fn)
	} else if name == "" {
		name = e.typeName(activity.PassiveLike(s))
	}
	return name + "(" + e.values(call.Args) + ")"
}

func (e *emitter) values(xs []ast.Expr) string {
	if len(xs) == 1 && e.Exprs[xs[0]].Kind == activity.Tuple {
		s := e.Exprs[xs[0]]
		return e.coerceTuple(e.expr(xs[0]), s.Parts, activity.PassiveLike(s).Parts)
	}
	var codes []string
	for _, x := range xs {
		codes = append(codes, e.value(x))
	}
	return strings.Join(codes, ", ")
}

// constantCode returns a literal for a constant that cannot be named.
func (e *emitter) constantCode(c *types.Const) string {
	value := c.Val()
	code := value.ExactString()
	basic, _ := c.Type().(*types.Basic)
	untyped := basic != nil && basic.Info()&types.IsUntyped != 0
	if value.Kind() == constant.Float || untyped && basic.Kind() == types.UntypedFloat {
		short := value.String()
		numerator, denominator, isFraction := strings.Cut(code, "/")
		switch {
		case constant.Compare(constant.MakeFromLiteral(short, token.FLOAT, 0), token.EQL, value) && strings.ContainsAny(short, ".e"):
			code = short
		case isFraction:
			code = "(" + numerator + ".0 / " + denominator + ")"
		case !strings.Contains(code, "p"):
			code += ".0"
		}
	}
	switch {
	case !untyped:
		return e.typeName(activity.ShapeOf(c.Type())) + "(" + code + ")"
	case code[0] == '-':
		return "(" + code + ")"
	}
	return code
}
