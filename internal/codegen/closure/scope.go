package closure

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/packages"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// An outer is a declaration that holds function values: a function, or a
// package-level variable. It knows what becomes of the variables used in it.
type outer struct {
	prog *source.Program
	pkg  *packages.Package
	info *types.Info
	file *ast.File
	root inspector.Cursor // an *ast.FuncDecl or an *ast.ValueSpec
	name string           // as fit, or Model.Fit

	stores map[*types.Var][]store
}

// A store is a place where a variable gets a value, or may get one later.
type store struct {
	at        inspector.Cursor // the variable's name
	value     ast.Expr         // nil unless that is all that the statement gives it
	addressed bool
}

// outerAt returns the declaration that holds pos, or nil.
func outerAt(p *source.Program, pkg *packages.Package, pos token.Pos) *outer {
	i := slices.IndexFunc(pkg.Syntax, func(f *ast.File) bool { return f.FileStart <= pos && pos <= f.FileEnd })
	if i < 0 {
		return nil
	}
	o := &outer{prog: p, pkg: pkg, info: pkg.TypesInfo, file: pkg.Syntax[i], stores: map[*types.Var][]store{}}
	for c := range inspector.New(pkg.Syntax[i:i+1]).Root().Preorder((*ast.FuncDecl)(nil), (*ast.ValueSpec)(nil)) {
		if !contains(c.Node(), pos) {
			continue
		}
		switch n := c.Node().(type) {
		case *ast.FuncDecl:
			o.name = source.NameOf(n)
		case *ast.ValueSpec:
			o.name = n.Names[0].Name
		}
		o.root = c
		for c := range c.Preorder((*ast.Ident)(nil)) {
			o.noteStore(c)
		}
		return o
	}
	return nil
}

func contains(n ast.Node, pos token.Pos) bool { return n.Pos() <= pos && pos < n.End() }

func (o *outer) noteStore(c inspector.Cursor) {
	v, ok := o.info.ObjectOf(c.Node().(*ast.Ident)).(*types.Var)
	if !ok || v.IsField() {
		return
	}
	s, at := store{at: c}, c
	whole := true
	for at.ParentEdgeKind() == edge.ParenExpr_X || at.ParentEdgeKind() == edge.SelectorExpr_Sel || o.isPartOf(at) {
		at, whole = at.Parent(), whole && !o.isPartOf(at)
	}
	kind, i := at.ParentEdge()
	switch parent := at.Parent().Node(); kind {
	case edge.AssignStmt_Lhs:
		s.value = valueAt(parent.(*ast.AssignStmt).Rhs, i, len(parent.(*ast.AssignStmt).Lhs))
	case edge.ValueSpec_Names:
		spec := parent.(*ast.ValueSpec)
		if spec.Values == nil {
			return
		}
		s.value = valueAt(spec.Values, i, len(spec.Names))
	case edge.Field_Names:
		if v.Kind() == types.ResultVar {
			return
		}
	case edge.IncDecStmt_X, edge.RangeStmt_Key, edge.RangeStmt_Value:
	case edge.UnaryExpr_X:
		s.addressed = true
		if parent.(*ast.UnaryExpr).Op != token.AND || isCaptureList(at.Parent().Parent().Node()) {
			return
		}
	case edge.SelectorExpr_X:
		s.addressed = true
		if !needsAddress(o.info.Selections[parent.(*ast.SelectorExpr)]) {
			return
		}
	case edge.SliceExpr_X:
		_, s.addressed = underlying(o.info.TypeOf(at.Node().(ast.Expr))).(*types.Array)
		if !s.addressed {
			return
		}
	default:
		return
	}
	if !whole {
		s.value = nil
	}
	o.stores[v] = append(o.stores[v], s)
}

// isPartOf reports whether the expression around c is a field or an element that lies within the value at c.
func (o *outer) isPartOf(c inspector.Cursor) bool {
	switch c.ParentEdgeKind() {
	case edge.SelectorExpr_X:
		sel := o.info.Selections[c.Parent().Node().(*ast.SelectorExpr)]
		return sel != nil && sel.Kind() == types.FieldVal && !sel.Indirect()
	case edge.IndexExpr_X:
		_, isArray := underlying(o.info.TypeOf(c.Node().(ast.Expr))).(*types.Array)
		return isArray
	}
	return false
}

// valueAt returns the expression that gives the i-th of n variables its value.
// That may be a call with n results.
func valueAt(values []ast.Expr, i, n int) ast.Expr {
	if len(values) == n {
		return values[i]
	}
	if call, ok := values[0].(*ast.CallExpr); ok {
		return call
	}
	return nil
}

// isCaptureList reports whether n hands captures to generated code, which
// changes them no more than the closure does.
func isCaptureList(n ast.Node) bool {
	call, ok := n.(*ast.CallExpr)
	if !ok {
		return false
	}
	name, ok := call.Fun.(*ast.Ident)
	return ok && strings.HasSuffix(name.Name, Suffix)
}

// needsAddress reports whether sel is a method that takes the address of its operand.
func needsAddress(sel *types.Selection) bool {
	return sel != nil && sel.Kind() == types.MethodVal && !sel.Indirect() &&
		isPointer(sel.Obj().(*types.Func).Signature().Recv().Type()) && !isPointer(sel.Recv())
}

func isPointer(t types.Type) bool {
	_, ok := t.Underlying().(*types.Pointer)
	return ok
}

// definition returns the one store that gives v its value, if there is just one.
func (o *outer) definition(v *types.Var) (s store, ok bool) {
	if len(o.stores[v]) != 1 || o.stores[v][0].value == nil || !contains(o.root.Node(), v.Pos()) {
		return s, false
	}
	return o.stores[v][0], true
}

// isSteady reports whether v keeps its value during any call of a closure that
// captures it, so that the call may work on a copy.
func (o *outer) isSteady(v *types.Var) bool {
	switch v.Type().Underlying().(type) {
	case *types.Struct, *types.Array: // they may be large, or hold a lock
		return false
	}
	return !slices.ContainsFunc(o.stores[v], func(s store) bool {
		for literal := range s.at.Enclosing((*ast.FuncLit)(nil)) {
			if !contains(literal.Node(), v.Pos()) {
				return true
			}
		}
		return s.addressed
	})
}

// reaches reports whether the name of obj stands for it at pos.
func (o *outer) reaches(obj types.Object, pos token.Pos) bool {
	scope := o.pkg.Types.Scope().Innermost(pos)
	if scope == nil {
		return false
	}
	_, found := scope.LookupParent(obj.Name(), pos)
	return found == obj
}

// isLocal reports whether obj is declared inside a function.
func isLocal(obj types.Object) bool {
	return obj != nil && obj.Pkg() != nil && obj.Parent() != nil && obj.Parent() != obj.Pkg().Scope() && obj.Parent().Parent() != obj.Pkg().Scope()
}
