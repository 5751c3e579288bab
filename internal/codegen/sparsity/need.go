package sparsity

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/types/typeutil"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// A class is numbers whose values are either all needed or all left out: those
// in one variable, or in the fields of one name.
type class struct {
	needed bool
	from   []*class // needed if this one is
}

func (c *class) mark() {
	if !c.needed {
		c.needed = true
		for _, d := range c.from {
			d.mark()
		}
	}
}

// needs finds the values that control flow and indices need. It ignores the
// order of statements, and merges the classes of references that may be equal.
type needs struct {
	*unit
	always     *class
	variables  map[*types.Var]*class
	fields     map[string]*class
	signatures typeutil.Map        // the first of each set of identical signatures
	sinks      map[ast.Node]*class // where each operation, pure float and assignment goes
	foreign    []*types.Func       // take a tape.Var, and are out of reach
}

func findNeeds(u *unit, entries []entry) *needs {
	n := &needs{unit: u, always: new(class), variables: map[*types.Var]*class{}, fields: map[string]*class{}, sinks: map[ast.Node]*class{}}
	for _, d := range u.file.Decls {
		if fn, ok := d.(*ast.FuncDecl); ok {
			n.body(fn.Body, u.info.Defs[fn.Name].Type().(*types.Signature))
		}
	}
	for _, e := range entries {
		for _, v := range activity.Parameters(e.inner.Signature()) {
			if !holdsVar(v.Type()) {
				n.flow(n.always, n.variable(v), nil)
			}
		}
	}
	n.always.mark()
	return n
}

// flow notes that a value of type t, if that is not nil, goes from src to dst.
func (n *needs) flow(dst, src *class, t types.Type) {
	dst.from = append(dst.from, src)
	if t != nil {
		if _, shared := content(t); shared {
			src.from = append(src.from, dst)
		}
	}
}

func (n *needs) merge(a, b *class) {
	n.flow(a, b, nil)
	n.flow(b, a, nil)
}

// variable returns the class of v. Code that is out of sight may read plain
// floats in a field or a package variable.
func (n *needs) variable(v *types.Var) *class {
	switch {
	case !holdsNumbers(v.Type()), !holdsVar(v.Type()) && (v.IsField() || v.Kind() == types.PackageVar):
		return n.always
	case v.IsField():
		return lookup(n.fields, v.Name())
	}
	return lookup(n.variables, v)
}

func lookup[K comparable](classes map[K]*class, key K) *class {
	if classes[key] == nil {
		classes[key] = new(class)
	}
	return classes[key]
}

func (n *needs) classes(vars *types.Tuple) (classes []*class) {
	for v := range vars.Variables() {
		classes = append(classes, n.variable(v))
	}
	return classes
}

// dynamic returns the classes that all function values of type t share.
func (n *needs) dynamic(t types.Type) (params, results []*class) {
	if n.signatures.At(t.Underlying()) == nil {
		n.signatures.Set(t.Underlying(), t.Underlying())
	}
	sig := n.signatures.At(t.Underlying()).(*types.Signature)
	for _, v := range slices.AppendSeq(slices.Collect(sig.Params().Variables()), sig.Results().Variables()) {
		if !holdsVar(v.Type()) {
			n.merge(n.always, n.variable(v))
		}
	}
	return n.classes(sig.Params()), n.classes(sig.Results())
}

// escape notes that a function with signature sig is used as a value of type t.
func (n *needs) escape(sig *types.Signature, t types.Type) {
	params, results := n.dynamic(t)
	own := activity.Parameters(sig)
	for i, c := range params {
		n.merge(c, n.variable(own[len(own)-len(params)+i]))
	}
	for i, c := range n.classes(sig.Results()) {
		n.merge(c, results[i])
	}
}

// expose marks as needed all that a function value of type t is given or returns.
func (n *needs) expose(t types.Type) {
	sig, ok := t.Underlying().(*types.Signature)
	if !ok {
		return
	}
	params, results := n.dynamic(sig)
	n.always.from = slices.Concat(n.always.from, params, results)
	for v := range sig.Params().Variables() {
		if !types.Identical(v.Type(), t) {
			n.expose(v.Type())
		}
	}
}

func (n *needs) body(body *ast.BlockStmt, sig *types.Signature) {
	ast.Inspect(body, func(node ast.Node) bool {
		switch s := node.(type) {
		case *ast.AssignStmt:
			n.sinks[s] = n.assign(s.Lhs, s.Rhs)
		case *ast.IncDecStmt:
			n.sinks[s] = n.place(s.X)
		case *ast.ValueSpec:
			n.assign(activity.Declared(s), s.Values)
		case *ast.ReturnStmt:
			n.values(s.Results, n.classes(sig.Results()))
		case *ast.ExprStmt:
			n.values([]ast.Expr{s.X}, nil)
		case *ast.RangeStmt:
			n.rangeOver(s)
			n.body(s.Body, sig)
		case *ast.CaseClause:
			if v, ok := n.info.Implicits[s].(*types.Var); ok { // of a type switch
				n.merge(n.always, n.variable(v))
			}
			return true
		case ast.Expr:
			n.value(s, n.always)
		default:
			return true
		}
		return false
	})
}

// assign returns the class of the first variable assigned.
func (n *needs) assign(lhs, rhs []ast.Expr) *class {
	var sinks []*class
	for _, e := range lhs {
		sinks = append(sinks, n.place(e))
	}
	n.values(rhs, sinks)
	return sinks[0]
}

func (n *needs) rangeOver(s *ast.RangeStmt) {
	over := n.place(s.X)
	sources := []*class{n.always, over}
	if sig, ok := n.info.TypeOf(s.X).Underlying().(*types.Signature); ok {
		sources, _ = n.dynamic(sig.Params().At(0).Type())
	}
	for i, e := range []ast.Expr{s.Key, s.Value} {
		if e != nil {
			n.flow(n.place(e), sources[i], n.info.TypeOf(e))
		}
	}
}

// values notes where each value of a list goes. Those with no sink are unused.
func (n *needs) values(list []ast.Expr, sinks []*class) {
	count := n.count(list)
	for len(sinks) < count {
		sinks = append(sinks, new(class))
	}
	for i, e := range list {
		if call, ok := ast.Unparen(e).(*ast.CallExpr); ok && count > len(list) {
			n.call(call, sinks)
		} else {
			n.value(e, sinks[i])
		}
	}
}

// count returns how many values a list has.
func (u *unit) count(list []ast.Expr) int {
	if len(list) == 1 {
		if tuple, ok := u.info.TypeOf(list[0]).(*types.Tuple); ok {
			return max(1, tuple.Len())
		}
	}
	return len(list)
}

// place returns the class of the memory that e stands for, or refers to.
func (n *needs) place(e ast.Expr) *class {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		if v, ok := n.info.ObjectOf(e).(*types.Var); ok && e.Name != "_" {
			return n.variable(v)
		}
		return new(class)
	case *ast.SelectorExpr:
		if v, ok := n.info.Uses[e.Sel].(*types.Var); ok {
			n.value(e.X, n.always)
			return n.variable(v)
		}
	case *ast.StarExpr:
		return n.place(e.X)
	case *ast.IndexExpr:
		n.value(e.Index, n.always)
		return n.place(e.X)
	case *ast.SliceExpr:
		for _, bound := range []ast.Expr{e.Low, e.High, e.Max} {
			n.value(bound, n.always)
		}
		return n.place(e.X)
	}
	c := new(class)
	n.value(e, c)
	return c
}

// value notes that the numbers in e are needed if those of sink are.
func (n *needs) value(e ast.Expr, sink *class) {
	t := n.info.TypeOf(e)
	if tuple, ok := t.(*types.Tuple); ok && tuple.Len() == 2 { // v, ok
		t = tuple.At(0).Type()
	}
	if tv := n.info.Types[e]; t == nil || tv.IsType() || tv.IsBuiltin() || tv.IsNil() || tv.Value != nil {
		return
	}
	if isFloat(t) && n.pure(e) {
		n.sinks[e] = sink
	} else if _, isCall := e.(*ast.CallExpr); !holdsNumbers(t) || isFloat(t) && (!isCall || n.operation(e) != nil) {
		sink = n.always
	}
	switch e := e.(type) {
	case *ast.ParenExpr:
		n.value(e.X, sink)
	case *ast.Ident, *ast.SelectorExpr:
		if fn := n.function(e); fn != nil {
			n.functionValue(e, fn)
		} else if _, ok := n.object(e).(*types.Var); ok {
			n.flow(sink, n.place(e), t)
		}
	case *ast.StarExpr, *ast.IndexExpr, *ast.SliceExpr:
		n.flow(sink, n.place(e), t)
	case *ast.UnaryExpr:
		switch e.Op {
		case token.AND:
			n.merge(sink, n.place(e.X))
		case token.ARROW:
			n.value(e.X, n.always)
			n.flow(sink, n.always, t)
		default:
			n.value(e.X, sink)
		}
	case *ast.BinaryExpr:
		if n.info.Types[e.X].IsNil() || n.info.Types[e.Y].IsNil() {
			sink = new(class)
		}
		n.value(e.X, sink)
		n.value(e.Y, sink)
	case *ast.TypeAssertExpr:
		n.value(e.X, n.always)
		n.flow(sink, n.always, t)
	case *ast.CompositeLit:
		n.composite(e, sink)
	case *ast.FuncLit:
		n.escape(t.(*types.Signature), t)
		n.body(e.Body, t.(*types.Signature))
	case *ast.CallExpr:
		n.call(e, []*class{sink})
	}
}

func (n *needs) composite(e *ast.CompositeLit, sink *class) {
	t := n.info.TypeOf(e).Underlying()
	if pointer, ok := t.(*types.Pointer); ok { // with &T left out
		t = pointer.Elem().Underlying()
	}
	for i, element := range e.Elts {
		pair, keyed := element.(*ast.KeyValueExpr)
		switch record, isStruct := t.(*types.Struct); {
		case isStruct && keyed:
			n.value(pair.Value, n.place(pair.Key))
		case isStruct:
			n.value(element, n.variable(record.Field(i)))
		case keyed:
			n.value(pair.Key, n.always)
			n.value(pair.Value, sink)
		default:
			n.value(element, sink)
		}
	}
}

// object returns what a name or selector stands for, or nil for other expressions.
func (u *unit) object(e ast.Expr) types.Object {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return u.info.Uses[e]
	case *ast.SelectorExpr:
		return u.info.Uses[e.Sel]
	}
	return nil
}

func (u *unit) function(e ast.Expr) *types.Func {
	fn, _ := u.object(e).(*types.Func)
	return fn
}
