package taped

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/taped/row"
)

// simple returns the code of a statement that fits in the header of a loop.
func (e *emitter) simple(s ast.Stmt) string {
	switch s := s.(type) {
	case *ast.ExprStmt:
		return e.expr(s.X)
	case *ast.SendStmt:
		if e.Carries(s.Value) {
			e.fail("a value that depends on the inputs reaches a channel; pass it in a variable or a slice")
		}
		return e.expr(s.Chan) + " <- " + e.expr(s.Value)
	case *ast.IncDecStmt:
		if !e.Exprs[s.X].Changed() {
			return e.expr(s.X) + s.Tok.String()
		}
		one := func() *row.Expr { return &row.Expr{Op: row.Constant, Text: "1", Value: 1} }
		return e.update(s.X, s.Tok, nil, one)
	case *ast.AssignStmt:
		return e.assignment(s)
	}
	return ""
}

func (e *emitter) assignment(s *ast.AssignStmt) string {
	if _, compound := operators[s.Tok]; compound && e.Exprs[s.Lhs[0]].Changed() {
		return e.update(s.Lhs[0], s.Tok, s.Rhs[0], func() *row.Expr { return e.tree(s.Rhs[0]) })
	}
	var places []string
	for _, x := range s.Lhs {
		if slices.ContainsFunc(s.Rhs, e.Carries) {
			e.hoistCalls(x)
		}
		places = append(places, e.expr(x))
	}
	return strings.Join(places, ", ") + " " + s.Tok.String() + " " + e.list(s.Rhs, e.destinations(s.Lhs))
}

// destinations returns the shapes of lhs, with nil for a blank.
func (e *emitter) destinations(lhs []ast.Expr) []*activity.Shape {
	shapes := make([]*activity.Shape, len(lhs))
	for i, x := range lhs {
		if !isBlank(x) {
			shapes[i] = e.Exprs[x]
		}
	}
	return shapes
}

func isBlank(x ast.Expr) bool {
	id, ok := ast.Unparen(x).(*ast.Ident)
	return ok && id.Name == "_"
}

// update returns the code of an active x op= y.
func (e *emitter) update(x ast.Expr, op token.Token, y ast.Expr, right func() *row.Expr) string {
	if e.pinned && len(e.calls(x)) > 0 {
		// The place is needed twice, so its calls must be hoisted.
		return "func() {\n" + e.capture(func() {
			e.pinned = false
			e.Statement(e.update(x, op, y, right))
		}) + "}()"
	}
	e.hoistCalls(x)
	if y != nil {
		e.hoistCalls(y)
	}
	return e.expr(x) + " = " + e.record(e.rounded(&row.Expr{Op: operators[op], Args: []*row.Expr{e.tree(x), right()}}, e.Exprs[x]))
}

// defineDirectly writes v := x as a row that declares v, if s is that and x
// does not mention another v.
func (e *emitter) defineDirectly(s ast.Stmt) bool {
	assign, ok := s.(*ast.AssignStmt)
	if !ok || assign.Tok != token.DEFINE || len(assign.Lhs) > 1 || e.Operations || !e.IsArithmetic(assign.Rhs[0]) {
		return false
	}
	name := assign.Lhs[0].(*ast.Ident).Name
	for n := range ast.Preorder(assign.Rhs[0]) {
		if id, ok := n.(*ast.Ident); ok && id.Name == name {
			return false
		}
	}
	e.hoistCalls(assign.Rhs[0])
	row.Define(e, name, e.tree(assign.Rhs[0]))
	return true
}

// list returns the code of xs as values of the wanted shapes, where those are not nil.
func (e *emitter) list(xs []ast.Expr, want []*activity.Shape) string {
	if len(xs) == 1 && len(want) > 1 {
		return e.coerceTuple(e.expr(xs[0]), e.Exprs[xs[0]].Parts, want)
	}
	if len(xs) > 1 && slices.ContainsFunc(xs, e.IsArithmetic) {
		for _, x := range xs {
			e.hoistCalls(x) // the compiler too makes the calls first
		}
	}
	var codes []string
	for i, x := range xs {
		codes = append(codes, e.as(x, want[i]))
	}
	return strings.Join(codes, ", ")
}

// coerceTuple is coerce for an expression with several values.
func (e *emitter) coerceTuple(code string, have, want []*activity.Shape) string {
	needed := false
	for i, w := range want {
		needed = needed || w != nil && e.coerce("v", have[i], w) != "v"
	}
	if !needed {
		return code
	}
	var names, values, results []string
	for i, w := range want {
		if w == nil {
			w = have[i]
		}
		names = append(names, e.Fresh("r"))
		values = append(values, e.coerce(names[i], have[i], w))
		results = append(results, e.typeName(w))
	}
	return "func() (" + strings.Join(results, ", ") + ") {\n" + e.capture(func() {
		e.Statement(strings.Join(names, ", ") + " := " + code)
		e.Line("return " + strings.Join(values, ", "))
	}) + "}()"
}

func (e *emitter) declaration(d *ast.GenDecl) {
	switch d.Tok {
	case token.TYPE: // a variant stands for it
	case token.VAR:
		for _, spec := range d.Specs {
			e.at, e.pinned = spec.Pos(), false
			spec := spec.(*ast.ValueSpec)
			e.variables(spec)
			e.excusePlaceholders(activity.Declared(spec), spec.Values)
		}
	case token.CONST:
		var specs []string
		for _, spec := range d.Specs {
			specs = append(specs, e.constants(spec.(*ast.ValueSpec)))
		}
		if len(specs) == 1 {
			e.Line("const " + specs[0])
		} else {
			e.Line("const (\n" + strings.Join(specs, "\n") + "\n)")
		}
	}
}

func (e *emitter) constants(spec *ast.ValueSpec) string {
	var names []string
	for _, name := range spec.Names {
		names = append(names, name.Name)
	}
	code := strings.Join(names, ", ") + " " + e.optional(spec.Type, e.expr)
	if spec.Values != nil {
		code += " = " + e.list(spec.Values, make([]*activity.Shape, len(spec.Values)))
	}
	return code
}

// variables writes a var declaration. Its variables may differ in type now.
func (e *emitter) variables(spec *ast.ValueSpec) {
	var names []string
	var shapes []*activity.Shape
	uniform := true
	for i, name := range spec.Names {
		names, shapes = append(names, name.Name), append(shapes, e.Exprs[name])
		uniform = uniform && activity.Alike(shapes[0], shapes[i])
	}
	code := "var " + strings.Join(names, ", ")
	switch {
	case spec.Values == nil && uniform:
		e.Line(code + " " + e.typeName(shapes[0]))
	case spec.Values == nil:
		for i, name := range names {
			e.Line("var " + name + " " + e.typeName(shapes[i]))
		}
	case spec.Type != nil && uniform:
		e.Statement(code + " " + e.typeName(shapes[0]) + " = " + e.list(spec.Values, shapes))
	case spec.Type != nil && len(spec.Values) == len(names):
		var values []string
		for i, x := range spec.Values {
			values = append(values, conversion(e.typeName(shapes[i]), e.as(x, shapes[i])))
		}
		e.Statement(code + " = " + strings.Join(values, ", "))
	default:
		e.Statement(code + " = " + e.list(spec.Values, shapes))
	}
}

// excusePlaceholders uses each new variable whose first value, a constant, may
// never be read. Linters pass over that in a float64, but not in a tape.Var.
func (e *emitter) excusePlaceholders(names, values []ast.Expr) {
	for i, x := range names {
		v := e.Info.Defs[x.(*ast.Ident)]
		if len(values) == len(names) && v != nil && e.IsActiveFloat(x) && e.Info.Types[values[i]].Value != nil && e.overwrittenFirst(v) {
			e.Line("_ = " + v.Name())
		}
	}
}

// overwrittenFirst reports whether the first mention of v replaces its value.
func (e *emitter) overwrittenFirst(v types.Object) bool {
	isV := func(n ast.Node) bool {
		id, ok := n.(*ast.Ident)
		return ok && e.Info.Uses[id] == v
	}
	for n := range ast.Preorder(e.Decl) {
		if s, ok := n.(*ast.AssignStmt); ok && s.Tok == token.ASSIGN && slices.ContainsFunc(s.Lhs, func(x ast.Expr) bool { return isV(x) }) {
			return !slices.ContainsFunc(s.Rhs, func(x ast.Expr) bool { return slices.ContainsFunc(slices.Collect(ast.Preorder(x)), isV) })
		}
		if isV(n) {
			break
		}
	}
	return false
}

// conversion returns the code that converts to the given type.
func conversion(typ, code string) string {
	if strings.HasPrefix(typ, "func") {
		typ = "(" + typ + ")"
	}
	return operand(typ) + "(" + code + ")"
}
