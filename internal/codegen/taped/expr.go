package taped

import (
	"go/ast"
	"go/token"
	"go/types"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// as returns the code of x as a value of the shape want, or of its own if that is nil.
func (e *emitter) as(x ast.Expr, want *activity.Shape) string {
	have := e.Exprs[x]
	if want == nil || e.Info.Types[x].IsNil() {
		return e.expr(x)
	}
	if lit, ok := x.(*ast.CompositeLit); ok && have.Kind == want.Kind && (want.Kind == activity.Struct || want.Kind == activity.Array) {
		return e.literal(lit, want)
	}
	return e.coerce(e.expr(x), have, want)
}

// coerce returns code, whose shape is have, as it is assigned to the shape want.
func (f *file) coerce(code string, have, want *activity.Shape) string {
	switch {
	case want.IsInterface():
		return f.toInterface(code, have, want)
	case have.Kind == want.Kind:
		return f.convert(code, have, want)
	case want.Kind == activity.Matrix && want.Active.Set && have.Pointee().Kind == activity.Dense && have.Changed():
	case want.Kind == activity.Matrix && want.Active.Set && !have.Carries():
		return f.convert(code, activity.PassiveLike(want), want)
	case have.Carries():
		f.refuseBoxing(want)
	}
	return code
}

// expr returns the code of x in its own shape.
func (e *emitter) expr(x ast.Expr) string {
	if name := e.hoisted[x]; name != "" {
		return name
	}
	code := e.translateExpr(x)
	if e.hasEffect(x) {
		e.pinned = true // what follows must not be hoisted in front of it
	}
	if o, ok := e.Fixed[x]; ok {
		return e.borrow(code, e.Exprs[x], o)
	}
	return code
}

func (e *emitter) translateExpr(x ast.Expr) string {
	if e.Info.Types[x].IsType() {
		return e.typeName(activity.ShapeOf(e.TypeOf(x)))
	}
	if e.IsArithmetic(x) {
		e.hoistCalls(x)
		return e.record(e.tree(x))
	}
	if s := e.SiteOf[x]; s != nil {
		return e.funcValue(x, s)
	}
	switch x := x.(type) {
	case *ast.BasicLit:
		if strings.Contains(x.Value, "\n") { // a line of a raw string could pass for a directive
			return e.Info.Types[x].Value.ExactString()
		}
		return x.Value
	case *ast.Ident:
		return e.name(x)
	case *ast.ParenExpr:
		return "(" + e.expr(x.X) + ")"
	case *ast.SelectorExpr:
		return e.selector(x)
	case *ast.IndexExpr:
		return e.expr(x.X) + "[" + e.key(x.Index) + "]"
	case *ast.SliceExpr:
		code := e.expr(x.X) + "[" + e.optional(x.Low, e.expr) + ":" + e.optional(x.High, e.expr)
		if x.Slice3 {
			code += ":" + e.expr(x.Max)
		}
		return code + "]"
	case *ast.StarExpr:
		return "*" + e.expr(x.X)
	case *ast.UnaryExpr:
		if x.Op == token.AND {
			return addressOf(e.expr(x.X))
		}
		return x.Op.String() + " " + e.expr(x.X)
	case *ast.BinaryExpr:
		return e.binary(x)
	case *ast.TypeAssertExpr:
		return e.assertion(x)
	case *ast.CompositeLit:
		return e.literal(x, e.Exprs[x])
	case *ast.FuncLit:
		return e.funcLit(x)
	case *ast.CallExpr:
		return e.call(x)
	}
	e.fail("%s is not supported", types.ExprString(x))
	return "nil"
}

// key returns the code of an index, or of a map's key.
func (e *emitter) key(x ast.Expr) string {
	if e.Carries(x) {
		e.fail("a value that depends on the inputs is the key of a map; use an integer")
	}
	return e.expr(x)
}

func (e *emitter) name(id *ast.Ident) string {
	obj := e.Info.Uses[id]
	if obj == nil || !activity.IsPackageLevel(obj) {
		return id.Name
	}
	if _, isConst := obj.(*types.Const); e.Visible(obj) && (!isConst || e.Nameable(obj.Type())) { // otherwise its type is a copy here
		return e.qualified(obj)
	}
	switch obj := obj.(type) {
	case *types.Const:
		return e.constantCode(obj)
	case *types.Var:
		if name := e.table(obj); name != "" {
			return name
		}
	}
	e.refuseUnexported(obj)
	return id.Name
}

func (e *emitter) selector(x *ast.SelectorExpr) string {
	sel := e.Info.Selections[x]
	switch {
	case sel == nil:
		return e.name(x.Sel)
	case sel.Kind() == types.MethodExpr:
		return operand(e.expr(x.X)) + "." + x.Sel.Name
	}
	code, path := e.expr(x.X), sel.Index()
	if !e.Visible(sel.Obj()) { // the whole path, since it ends in an unexported field
		if activity.Follow(e.Exprs[x.X], path) == nil {
			e.refuseUnexported(sel.Obj())
		}
		code, _ = e.embedded(code, e.Exprs[x.X], path, true, e.isAddressable(x.X))
		return code
	}
	code, _ = e.embedded(code, e.Exprs[x.X], path[:len(path)-1], false, e.isAddressable(x.X))
	return code + "." + x.Sel.Name
}

// embedded follows a path of embedded fields from code, whose shape is s. Variants
// embed nothing, so there it must; in the user's own types it goes on only if
// the whole path is asked for.
func (f *file) embedded(code string, s *activity.Shape, path []int, whole, addressable bool) (string, *activity.Shape) {
	for _, i := range path {
		holder := s.Pointee()
		if holder.Kind != activity.Struct || !whole && f.IsOriginal(holder) {
			break
		}
		code, addressable, s = f.field(code, s, i, addressable), addressable || s.Kind == activity.Pointer, holder.Parts[i]
	}
	return code, s
}

func (e *emitter) binary(x *ast.BinaryExpr) string {
	if x.Op == token.LSS || x.Op == token.GTR || x.Op == token.LEQ || x.Op == token.GEQ {
		return e.ranked(x.X) + " " + x.Op.String() + " " + e.ranked(x.Y)
	}
	if (x.Op == token.EQL || x.Op == token.NEQ) && e.isHeard(x.X, x.Y) {
		code := e.equal(x.X, x.Y)
		if x.Op == token.NEQ {
			code = "!" + code
		}
		if _, isBool := e.Info.TypeOf(x).(*types.Basic); !isBool {
			code += " != false" // only a comparison takes on a named type
		}
		return code
	}
	if e.Info.Types[x.X].IsNil() || e.Info.Types[x.Y].IsNil() {
		return e.expr(x.X) + " " + x.Op.String() + " " + e.expr(x.Y)
	}
	left := e.comparand(x.X)
	if x.Op != token.LAND && x.Op != token.LOR {
		return left + " " + x.Op.String() + " " + e.comparand(x.Y)
	}
	pinned := e.pinned
	right := e.pin(func() string { return e.expr(x.Y) })
	e.pinned = pinned
	return left + " " + x.Op.String() + " " + right
}

// ranked is comparand for an operand of < or the like. Ranking is no use of
// scratch space, so that a receiver can keep the best value so far.
func (e *emitter) ranked(x ast.Expr) string {
	if s := e.Exprs[x]; e.IsActiveFloat(x) && !e.IsArithmetic(x) {
		return e.convert(e.expr(x), s, activity.PassiveLike(s))
	}
	return e.comparand(x)
}

// comparand returns the code of x as a passive operator's operand. Floats are
// compared by value, and references as they are.
func (e *emitter) comparand(x ast.Expr) string {
	s := e.Exprs[x]
	switch {
	case s.IsReference() || s.Kind == activity.Matrix:
		return e.expr(x)
	case s.HasInline((*activity.Shape).IsActiveInterface):
		e.fail("%s is compared while it holds values that depend on the inputs; take them out with a type assertion, and compare those", describe(s))
		return e.expr(x)
	case s.HasInline(func(s *activity.Shape) bool { return s.IsReference() && s.Changed() }):
		e.fail("%s is compared as a whole while it points to values that depend on the inputs; compare its fields", describe(s))
		return e.expr(x)
	}
	return e.value(x)
}

func (e *emitter) assertion(x *ast.TypeAssertExpr) string {
	e.refuseLocalType(x.Type)
	code, s := e.expr(x.X), e.Exprs[x]
	e.fromError = e.fromError || e.Exprs[x.X].IsError() && e.hasNumbers(x)
	switch {
	case e.Exprs[x.X].IsActiveInterface():
		return e.unbox(code, s.Values()[0], s.Kind == activity.Tuple)
	case e.Exprs[x.X].Changed():
		return e.matrixAssertion(code, x)
	}
	return code + ".(" + e.expr(x.Type) + ")"
}

// literal returns the code of x in the shape s.
func (e *emitter) literal(x *ast.CompositeLit, s *activity.Shape) string {
	code, whole, hidden := "{", s, false
	s = s.Pointee()
	fields, isStruct := s.Type.Underlying().(*types.Struct)
	line := e.lineOf(x.Lbrace)
	for i, element := range x.Elts {
		if e.lineOf(element.Pos()) > line {
			code += "\n"
		}
		line = e.lineOf(element.End())
		key, value := activity.KeyAndValue(element)
		switch {
		case key != nil && isStruct:
			name := key.(*ast.Ident)
			hidden = hidden || !e.Visible(e.Info.Uses[name])
			code += name.Name + ": "
		case key != nil:
			code += e.key(key) + ": "
		case isStruct && e.Pkg != e.Prog.Root:
			hidden = hidden || !e.Visible(fields.Field(i))
			code += fields.Field(i).Name() + ": " // vet wants them for another package's struct
		}
		want := activity.ElementOf(s, i, key)
		if s.Kind == activity.Inert && !e.Carries(value) {
			want = nil
		}
		code += e.as(value, want) + ", "
	}
	if e.lineOf(x.Rbrace) > line {
		code += "\n"
	}
	code += "}"
	switch {
	case hidden && e.IsOriginal(s) && whole.Kind == activity.Pointer:
		return e.hiddenLiteral(code, s)
	case hidden && e.IsOriginal(s):
		return "(*" + e.hiddenLiteral(code, s) + ")"
	case x.Type != nil:
		return e.typeName(whole) + code
	}
	return code
}

func (e *emitter) funcLit(x *ast.FuncLit) string {
	s, declared := e.Exprs[x], e.Info.TypeOf(x).(*types.Signature)
	body := e.capture(func() {
		outer := e.results
		e.results = s.Parts[1]
		e.body(x.Body)
		e.results = outer
	})
	return "func" + e.signature(s, namesOf(activity.Parameters(declared)), resultNames(declared), false) + " {\n" + body + "}"
}
