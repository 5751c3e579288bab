package fix

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

const (
	optimizePath = "gonum.org/v1/gonum/optimize"
	fdPath       = "gonum.org/v1/gonum/diff/fd"
	adapterPath  = "github.com/tapefold/tapefold/optadapter"
)

// A unit is one package, as one build sees it.
type unit struct {
	*source.Program
	info *types.Info
	root inspector.Cursor
}

func newUnit(p *source.Program) *unit {
	return &unit{p, p.Root.TypesInfo, inspector.New(p.Root.Syntax).Root()}
}

func (u *unit) cursor(n ast.Node) inspector.Cursor {
	c, _ := u.root.FindNode(n)
	return c
}

// isProblem reports whether t is optimize.Problem, or a pointer to one.
func isProblem(t types.Type) bool {
	if p, ok := types.Unalias(t).(*types.Pointer); ok {
		t = p.Elem()
	}
	return activity.IsNamed(t, optimizePath, "Problem")
}

// calls reports whether n calls one of the named functions of a package, or any if none is named.
func (u *unit) calls(n ast.Node, path string, names ...string) bool {
	call, ok := n.(*ast.CallExpr)
	if !ok {
		return false
	}
	fn := typeutil.StaticCallee(u.info, call)
	return fn != nil && activity.PathOf(fn) == path && (names == nil || slices.Contains(names, fn.Name()))
}

// object returns what a name or a selector stands for, or nil for other expressions.
func (u *unit) object(x ast.Expr) types.Object {
	switch x := ast.Unparen(x).(type) {
	case *ast.Ident:
		return u.info.ObjectOf(x)
	case *ast.SelectorExpr:
		return u.info.Uses[x.Sel]
	}
	return nil
}

// samePlace reports whether x and y name one problem, or pointers to it.
func (u *unit) samePlace(x, y ast.Expr) bool {
	x, y = pointee(x), pointee(y)
	return u.object(x) == u.object(y) && types.ExprString(x) == types.ExprString(y)
}

// pointee returns x without parentheses, * and &.
func pointee(x ast.Expr) ast.Expr {
	switch x := x.(type) {
	case *ast.ParenExpr:
		return pointee(x.X)
	case *ast.StarExpr:
		return pointee(x.X)
	case *ast.UnaryExpr:
		if x.Op == token.AND {
			return pointee(x.X)
		}
	}
	return x
}

// destination returns what the value at c is assigned to, or nil. The value may be one of a call's results.
func destination(c inspector.Cursor) ast.Expr {
	kind, i := c.ParentEdge()
	switch parent := c.Parent().Node(); kind {
	case edge.AssignStmt_Rhs:
		return parent.(*ast.AssignStmt).Lhs[i]
	case edge.ValueSpec_Values:
		return parent.(*ast.ValueSpec).Names[i]
	}
	return nil
}

// valuesOf returns all that the package gives to a variable or a field. For a
// parameter those are the arguments of its function's calls.
func (u *unit) valuesOf(v types.Object) (values []ast.Expr) {
	for c := range u.root.Preorder((*ast.AssignStmt)(nil), (*ast.ValueSpec)(nil), (*ast.KeyValueExpr)(nil), (*ast.CallExpr)(nil)) {
		var places, given []ast.Expr
		switch n := c.Node().(type) {
		case *ast.AssignStmt:
			places, given = n.Lhs, n.Rhs
		case *ast.ValueSpec:
			places, given = activity.Declared(n), n.Values
		case *ast.KeyValueExpr:
			places, given = []ast.Expr{n.Key}, []ast.Expr{n.Value}
		case *ast.CallExpr:
			if fn := typeutil.StaticCallee(u.info, n); fn != nil {
				for i, arg := range n.Args[:min(len(n.Args), fn.Signature().Params().Len())] {
					if fn.Signature().Params().At(i) == v {
						values = append(values, arg)
					}
				}
			}
		}
		for i, place := range places {
			if len(given) > 0 && u.object(place) == v {
				values = append(values, given[min(i, len(given)-1)])
			}
		}
	}
	return values
}

// statementOf returns the statement of a block that holds c, if c is in a function.
func statementOf(c inspector.Cursor) (inspector.Cursor, bool) {
	for c := range c.Enclosing() {
		if isInList(c) {
			return c, true
		}
	}
	return c, false
}

func isInList(c inspector.Cursor) bool {
	_, isCase := c.Node().(*ast.CaseClause)
	kind := c.ParentEdgeKind()
	return !isCase && (kind == edge.BlockStmt_List || kind == edge.CaseClause_Body || kind == edge.CommClause_Body)
}

// declarationOf returns the declaration at the top of a file that holds c.
func declarationOf(c inspector.Cursor) inspector.Cursor {
	for c.ParentEdgeKind() != edge.File_Decls {
		c = c.Parent()
	}
	return c
}

func contains(outer ast.Node, pos token.Pos) bool { return outer.Pos() <= pos && pos < outer.End() }

// isPure reports whether evaluating x again has no effect and gives the same.
func (u *unit) isPure(x ast.Node) bool {
	pure := true
	ast.Inspect(x, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncLit:
			return false
		case *ast.CallExpr:
			pure = pure && (u.info.Types[n.Fun].IsType() || u.info.Types[n].Value != nil || types.ExprString(n.Fun) == "len")
		case *ast.UnaryExpr:
			pure = pure && n.Op != token.ARROW
		}
		return pure
	})
	return pure
}
