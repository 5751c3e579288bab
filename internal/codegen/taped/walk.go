package taped

import (
	"go/ast"
	"go/token"
	"go/types"
)

// A walker gives every variable and expression of an instance its shape, and
// connects the shapes as values move between them.
type walker struct {
	*analysis
	*instance
	results *shape // of the innermost function
}

func (w walker) function(written *types.Signature, sig *shape, body *ast.BlockStmt) {
	for i, v := range parameters(written) {
		w.vars[v] = sig.params()[i]
	}
	for i, s := range sig.results() {
		w.vars[written.Results().At(i)] = s
	}
	w.results = sig.parts[1]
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
		w.assign(declared(n), n.Values)
	case *ast.ReturnStmt:
		for i, v := range w.list(n.Results) {
			flow(w.results.parts[i], v)
		}
	case *ast.RangeStmt:
		w.rangeClause(n)
		ast.Inspect(n.Body, w.visit)
	case *ast.TypeSpec, *ast.BranchStmt:
	case ast.Expr:
		w.expr(n)
	default:
		return true
	}
	return false
}

// declared returns the names that spec declares.
func declared(spec *ast.ValueSpec) (names []ast.Expr) {
	for _, name := range spec.Names {
		names = append(names, name)
	}
	return names
}

// list returns the shapes of the values of xs, which may be one call with many.
func (w walker) list(xs []ast.Expr) (values []*shape) {
	for _, x := range xs {
		values = append(values, w.expr(x).values()...)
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

func (w walker) storeIn(x ast.Expr, dst, value *shape) {
	flow(dst, value)
	if id, ok := x.(*ast.Ident); !ok || w.info.Defs[id] == nil {
		dst.store()
	}
}

func (w walker) rangeClause(n *ast.RangeStmt) {
	var yields []*shape
	over := w.expr(n.X).pointee()
	index := shapeOf(types.Typ[types.Int])
	switch t := over.typ.Underlying(); over.kind {
	case slice, array:
		yields = []*shape{index, over.elem()}
	case mapping:
		yields = []*shape{shapeOf(t.(*types.Map).Key()), over.elem()}
	case function:
		yields = over.params()[0].params()
	default:
		yields = []*shape{index, index}
		if c, ok := t.(*types.Chan); ok {
			yields[0] = shapeOf(c.Elem())
		}
	}
	w.yields[n] = yields
	for i, x := range []ast.Expr{n.Key, n.Value} {
		if x != nil {
			w.storeIn(x, w.expr(x), yields[i])
		}
	}
}

func (w walker) expr(x ast.Expr) *shape {
	s := w.shape(x)
	if t, ok := w.info.TypeOf(x).(*types.Tuple); ok && s.kind != tuple { // v, ok
		s = &shape{kind: tuple, typ: w.binding.apply(t), parts: []*shape{s, shapeOf(types.Typ[types.Bool])}}
	}
	w.exprs[x] = s
	return s
}

// fresh returns a shape for x that is connected to nothing.
func (w walker) fresh(x ast.Expr) *shape {
	if w.info.TypeOf(x) == nil {
		return shapeOf(types.Typ[types.Invalid])
	}
	return shapeOf(w.typeOf(x))
}

// from returns a shape for x, which comes from outside the translated code.
func (w walker) from(x ast.Expr, o origin) *shape {
	w.fixed[x] = o
	return w.fresh(x)
}

// part returns the shape of x, which is part of whole. Each step into a fixed
// value is fixed by itself, so that no more of it is copied than is used.
func (w walker) part(x, whole ast.Expr, get func(whole *shape) *shape) *shape {
	s := w.expr(whole)
	if o, ok := w.fixed[ast.Unparen(whole)]; ok {
		return w.from(x, o)
	}
	if s.pointee().kind == inert {
		return w.from(x, origin{what: "a " + types.TypeString(s.typ, (*types.Package).Name)})
	}
	return get(s)
}

func (w walker) shape(x ast.Expr) *shape {
	if w.info.Types[x].IsType() {
		return w.fresh(x)
	}
	if fn, ok := w.info.Uses[nameOf(x)].(*types.Func); ok {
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
		if w.info.Selections[x] == nil {
			return w.name(x, x.Sel)
		}
		return w.part(x, x.X, func(s *shape) *shape {
			if s = follow(s, w.info.Selections[x].Index()); s == nil {
				return w.from(x, origin{what: "a library's type"})
			}
			return s
		})
	case *ast.IndexExpr:
		w.expr(x.Index)
		return w.part(x, x.X, func(s *shape) *shape { return s.pointee().elem() })
	case *ast.SliceExpr:
		for _, bound := range []ast.Expr{x.Low, x.High, x.Max} {
			if bound != nil {
				w.expr(bound)
			}
		}
		return w.part(x, x.X, func(s *shape) *shape {
			if s.kind == array {
				s.addressed.raise()
			}
			return &shape{kind: slice, typ: types.Unalias(w.typeOf(x)), parts: s.pointee().parts}
		})
	case *ast.StarExpr:
		return w.part(x, x.X, (*shape).elem)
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

// follow returns the field of s that path leads to, or nil if that lies within
// a type that is not looked into.
func follow(s *shape, path []int) *shape {
	for _, i := range path {
		if s = s.pointee(); s.kind != record {
			return nil
		}
		s = s.parts[i]
	}
	return s
}

func (w walker) name(x ast.Expr, id *ast.Ident) *shape {
	v, ok := w.info.ObjectOf(id).(*types.Var)
	switch {
	case !ok:
		return w.fresh(x)
	case isPackageLevel(v):
		return w.from(x, origin{"the global variable " + v.Name(), v})
	}
	return w.variable(v)
}

func (w walker) unary(x *ast.UnaryExpr) *shape {
	switch x.Op {
	case token.AND:
		s := w.expr(x.X)
		if o, ok := w.fixed[ast.Unparen(x.X)]; ok {
			s.addressed.raise()
			return w.from(x, o)
		}
		return s.address()
	case token.ARROW:
		w.expr(x.X)
		return w.from(x, origin{what: "a channel"})
	}
	return w.arithmetic(x, x.X)
}

// arithmetic returns the shape of x, which if it is a float depends on its operands.
func (w walker) arithmetic(x ast.Expr, operands ...ast.Expr) *shape {
	s := w.fresh(x)
	for _, operand := range w.list(operands) {
		if s.kind == float && operand.kind == float {
			operand.active.implies(&s.active)
		}
	}
	return s
}

func (w walker) assertion(x *ast.TypeAssertExpr) *shape {
	boxed, s := w.expr(x.X), w.fresh(x)
	m := s.values()[0].pointee()
	if boxed.kind != matrix || m.kind != dense && m.kind != matrix {
		return w.from(x, origin{what: "an interface value"})
	}
	share(m, boxed)
	m.active.implies(&boxed.asserted)
	return s
}

func (w walker) literal(x *ast.CompositeLit) *shape {
	s := w.fresh(x)
	for i, element := range x.Elts {
		key, value := keyAndValue(element)
		if _, isStruct := s.pointee().typ.Underlying().(*types.Struct); key != nil && !isStruct {
			w.expr(key)
		}
		flow(elementOf(s.pointee(), i, key), w.expr(value))
	}
	return s
}

func keyAndValue(element ast.Expr) (key, value ast.Expr) {
	if kv, ok := element.(*ast.KeyValueExpr); ok {
		return kv.Key, kv.Value
	}
	return nil, element
}

// elementOf returns the shape of the i-th element of a composite literal.
func elementOf(s *shape, i int, key ast.Expr) *shape {
	switch s.kind {
	case slice, array, mapping:
		return s.elem()
	case record:
		for j := range s.parts {
			if key != nil && s.field(j).Name() == key.(*ast.Ident).Name {
				i = j
			}
		}
		return s.parts[i]
	}
	return shapeOf(types.Typ[types.Invalid])
}

func (w walker) funcLit(x *ast.FuncLit) *shape {
	s := w.fresh(x)
	w.function(w.info.TypeOf(x).(*types.Signature), s, x.Body)
	c := closure{sig: s, literal: true}
	for n := range ast.Preorder(x.Body) {
		if id, ok := n.(*ast.Ident); ok {
			if v, ok := w.info.Uses[id].(*types.Var); ok && w.vars[v] != nil && v.Pos() < x.Pos() {
				c.captured = append(c.captured, w.vars[v])
			}
		}
	}
	w.closures = append(w.closures, c)
	return s
}
