package activity

import (
	"go/ast"
	"go/token"
	"go/types"
)

// A walker gives every variable and expression of an instance its shape, and
// connects the shapes as values move between them.
type walker struct {
	*Analysis
	*Instance
	results *Shape // of the innermost function
}

func (w walker) function(written *types.Signature, sig *Shape, body *ast.BlockStmt) {
	for i, v := range Parameters(written) {
		w.Vars[v] = sig.Params()[i]
	}
	for i, s := range sig.Results() {
		w.Vars[written.Results().At(i)] = s
	}
	w.results = sig.Parts[1]
	ast.Inspect(body, w.visit)
}

// visit handles the statements that move values. Others only hold expressions.
func (w walker) visit(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.AssignStmt:
		w.assign(n.Lhs, n.Rhs)
	case *ast.IncDecStmt:
		w.expr(n.X).store()
	case *ast.ValueSpec:
		w.assign(Declared(n), n.Values)
	case *ast.ReturnStmt:
		for i, v := range w.list(n.Results) {
			w.flow(w.results.Parts[i], v)
		}
	case *ast.RangeStmt:
		w.rangeClause(n)
		ast.Inspect(n.Body, w.visit)
	case *ast.TypeSwitchStmt:
		for _, part := range []ast.Stmt{n.Init, n.Assign, n.Body} {
			if part != nil {
				ast.Inspect(part, w.visit)
			}
		}
		w.typeSwitch(n)
		w.matrixSwitch(n)
	case *ast.TypeSpec, *ast.BranchStmt:
	case ast.Expr:
		w.expr(n)
	default:
		return true
	}
	return false
}

// Declared returns the names that spec declares.
func Declared(spec *ast.ValueSpec) (names []ast.Expr) {
	for _, name := range spec.Names {
		names = append(names, name)
	}
	return names
}

// list returns the shapes of the values of xs, which may be one call with many.
func (w walker) list(xs []ast.Expr) (values []*Shape) {
	for _, x := range xs {
		values = append(values, w.expr(x).Values()...)
	}
	return values
}

func (w walker) assign(lhs, rhs []ast.Expr) {
	values := w.list(rhs)
	for i, x := range lhs {
		if dst := w.expr(x); i < len(values) {
			w.storeIn(x, dst, values[i])
		}
	}
}

func (w walker) storeIn(x ast.Expr, dst, value *Shape) {
	w.flow(dst, value)
	if id, ok := x.(*ast.Ident); !ok || w.Info.Defs[id] == nil {
		dst.store()
	}
}

func (w walker) rangeClause(n *ast.RangeStmt) {
	var yields []*Shape
	over := w.expr(n.X).Pointee()
	index := ShapeOf(types.Typ[types.Int])
	switch t := over.Type.Underlying(); over.Kind {
	case Slice, Array:
		yields = []*Shape{index, over.Elem()}
	case Map:
		yields = []*Shape{ShapeOf(t.(*types.Map).Key()), over.Elem()}
	case Function:
		yields = over.Params()[0].Params()
	default:
		yields = []*Shape{index, index}
		if c, ok := t.(*types.Chan); ok {
			yields[0] = ShapeOf(c.Elem())
		}
	}
	w.Yields[n] = yields
	for i, x := range []ast.Expr{n.Key, n.Value} {
		if x != nil {
			w.storeIn(x, w.expr(x), yields[i])
		}
	}
}

func (w walker) expr(x ast.Expr) *Shape {
	s := w.shape(x)
	if t, ok := w.Info.TypeOf(x).(*types.Tuple); ok && s.Kind != Tuple { // v, ok
		s = &Shape{Kind: Tuple, Type: w.binding.apply(t), Parts: []*Shape{s, ShapeOf(types.Typ[types.Bool])}}
	}
	w.Exprs[x] = s
	return s
}

// fresh returns a shape for x that is connected to nothing.
func (w walker) fresh(x ast.Expr) *Shape {
	if w.Info.TypeOf(x) == nil {
		return ShapeOf(types.Typ[types.Invalid])
	}
	return ShapeOf(w.TypeOf(x))
}

// from returns a shape for x, which comes from outside the translated code.
func (w walker) from(x ast.Expr, o Origin) *Shape {
	w.Fixed[x], w.outside = o, append(w.outside, x)
	return w.fresh(x)
}

// part returns the shape of x, which is part of whole. Each step into a fixed
// value is fixed by itself, so that no more of it is copied than is used.
func (w walker) part(x, whole ast.Expr, get func(whole *Shape) *Shape) *Shape {
	s := w.expr(whole)
	_, isAsserted := ast.Unparen(whole).(*ast.TypeAssertExpr) // it may turn out to be in a box
	if o, ok := w.Fixed[ast.Unparen(whole)]; ok && !isAsserted {
		return w.from(x, o)
	}
	if s.Pointee().Kind == Inert && !s.Pointee().IsInterface() {
		return w.from(x, Origin{What: "a " + types.TypeString(s.Type, (*types.Package).Name)})
	}
	return get(s)
}

func (w walker) shape(x ast.Expr) *Shape {
	if w.Info.Types[x].IsType() {
		return w.fresh(x)
	}
	if fn, ok := w.Info.Uses[nameOf(x)].(*types.Func); ok {
		if paren, ok := x.(*ast.ParenExpr); ok {
			return w.expr(paren.X)
		}
		return w.funcValue(x, fn)
	}
	switch x := x.(type) {
	case *ast.Ident:
		return w.name(x, x)
	case *ast.ParenExpr:
		return w.expr(x.X)
	case *ast.SelectorExpr:
		if w.Info.Selections[x] == nil {
			return w.name(x, x.Sel)
		}
		return w.part(x, x.X, func(s *Shape) *Shape {
			if field := Follow(s, w.Info.Selections[x].Index()); field != nil {
				return field
			}
			return w.from(x, Origin{What: "a library's type"})
		})
	case *ast.IndexExpr:
		w.expr(x.Index)
		return w.part(x, x.X, func(s *Shape) *Shape { return s.Pointee().Elem() })
	case *ast.SliceExpr:
		for _, bound := range []ast.Expr{x.Low, x.High, x.Max} {
			if bound != nil {
				w.expr(bound)
			}
		}
		return w.part(x, x.X, func(s *Shape) *Shape {
			if s.Kind == Array {
				s.Addressed.raise()
			}
			return &Shape{Kind: Slice, Type: types.Unalias(w.TypeOf(x)), Parts: s.Pointee().Parts}
		})
	case *ast.StarExpr:
		return w.part(x, x.X, (*Shape).Elem)
	case *ast.UnaryExpr:
		return w.unary(x)
	case *ast.BinaryExpr:
		return w.arithmetic(x, x.X, x.Y)
	case *ast.TypeAssertExpr:
		return w.assertion(x)
	case *ast.CompositeLit:
		return w.literal(x)
	case *ast.FuncLit:
		return w.funcLit(x)
	case *ast.CallExpr:
		return w.call(x)
	}
	return w.fresh(x)
}

// Follow returns the field of s that path leads to, or nil if that lies within
// a type that is not looked into.
func Follow(s *Shape, path []int) *Shape {
	for _, i := range path {
		if s.Pointee().Kind != Struct {
			return nil
		}
		s = s.Pointee().Parts[i]
	}
	return s
}

func (w walker) name(x ast.Expr, id *ast.Ident) *Shape {
	v, ok := w.Info.ObjectOf(id).(*types.Var)
	switch {
	case !ok:
		return w.fresh(x)
	case IsPackageLevel(v):
		return w.from(x, Origin{"the global variable " + v.Name(), v})
	}
	return w.Variable(v)
}

func (w walker) unary(x *ast.UnaryExpr) *Shape {
	switch x.Op {
	case token.AND:
		s := w.expr(x.X)
		if o, ok := w.Fixed[ast.Unparen(x.X)]; ok {
			s.Addressed.raise()
			return w.from(x, o)
		}
		return s.Address()
	case token.ARROW:
		w.expr(x.X)
		return w.from(x, Origin{What: "a channel"})
	}
	return w.arithmetic(x, x.X)
}

// arithmetic returns the shape of x, which if it is a float depends on its operands.
func (w walker) arithmetic(x ast.Expr, operands ...ast.Expr) *Shape {
	s := w.fresh(x)
	for _, operand := range w.list(operands) {
		if s.Kind == Float && operand.Kind == Float {
			operand.Active.implies(&s.Active)
		}
	}
	return s
}

func (w walker) assertion(x *ast.TypeAssertExpr) *Shape {
	boxed, s := w.expr(x.X), w.fresh(x)
	m := s.Values()[0].Pointee()
	if boxed.Kind != Matrix || m.Kind != Dense && m.Kind != Matrix {
		s = w.from(x, Origin{What: "an interface value"})
		if x.Type != nil {
			w.unbox(s.Values()[0], boxed, x)
		}
		return s
	}
	share(m, boxed)
	m.Active.implies(&boxed.Asserted)
	m.contents().implies(boxed.contents())
	return s
}

func (w walker) literal(x *ast.CompositeLit) *Shape {
	s := w.fresh(x)
	for i, element := range x.Elts {
		key, value := KeyAndValue(element)
		if _, isStruct := s.Pointee().Type.Underlying().(*types.Struct); key != nil && !isStruct {
			w.expr(key)
		}
		w.flow(ElementOf(s.Pointee(), i, key), w.expr(value))
	}
	return s
}

func KeyAndValue(element ast.Expr) (key, value ast.Expr) {
	if kv, ok := element.(*ast.KeyValueExpr); ok {
		return kv.Key, kv.Value
	}
	return nil, element
}

// ElementOf returns the shape of the i-th element of a composite literal.
func ElementOf(s *Shape, i int, key ast.Expr) *Shape {
	switch s.Kind {
	case Slice, Array, Map:
		return s.Elem()
	case Struct:
		for j := range s.Parts {
			if key != nil && s.Field(j).Name() == key.(*ast.Ident).Name {
				i = j
			}
		}
		return s.Parts[i]
	}
	return ShapeOf(types.Typ[types.Invalid])
}

func (w walker) funcLit(x *ast.FuncLit) *Shape {
	s := w.fresh(x)
	w.function(w.Info.TypeOf(x).(*types.Signature), s, x.Body)
	c := Closure{sig: s, Literal: true}
	for n := range ast.Preorder(x.Body) {
		if id, ok := n.(*ast.Ident); ok {
			if v, ok := w.Info.Uses[id].(*types.Var); ok && w.Vars[v] != nil && (v.Pos() < x.Pos() || v.Pos() >= x.End()) {
				c.Captured = append(c.Captured, w.Vars[v])
			}
		}
	}
	w.Closures = append(w.Closures, c)
	return s
}
