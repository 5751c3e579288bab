package closure

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/packages"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// Values returns the functions that pkg may use as values of the given type, and
// that need nothing but their code: the declared ones, and the literals that
// capture nothing, which it lifts.
func Values(p *source.Program, pkg *packages.Package, sig *types.Signature) (found []*types.Func) {
	info, root := pkg.TypesInfo, inspector.New(source.HandWritten(pkg)).Root()
	fits := func(t types.Type) bool { return t != nil && types.Identical(t, sig) }
	var literals []inspector.Cursor
	for c := range root.Preorder((*ast.Ident)(nil), (*ast.FuncLit)(nil)) {
		switch n := c.Node().(type) {
		case *ast.FuncLit:
			if fits(info.TypeOf(n)) {
				literals = append(literals, c)
			}
		case *ast.Ident:
			fn, ok := info.ObjectOf(n).(*types.Func)
			if !ok || fn.Signature().Recv() != nil || !fits(fn.Type()) || slices.Contains(found, fn) {
				continue
			}
			// Those who import a package may hand it its own functions.
			if info.Defs[n] == nil && !isCalled(c) || info.Defs[n] != nil && fn.Exported() && pkg == p.Root && pkg.Name != "main" {
				found = append(found, fn)
			}
		}
	}
	for _, c := range literals {
		literal, o := c.Node().(*ast.FuncLit), outerAt(p, pkg, c.Node().Pos())
		// At run time a literal is known by its lines.
		sharesLines := func(other inspector.Cursor) bool {
			line := func(pos token.Pos) int { return p.Fset.PositionFor(pos, false).Line }
			n := other.Node()
			return n != literal && line(literal.Pos()) <= line(n.Pos()) && line(n.Pos()) <= line(literal.End()) ||
				n != literal && line(n.End()) == line(literal.Pos())
		}
		if o == nil || isCalled(c) || o.isOnlyCalled(literal) || slices.ContainsFunc(literals, sharesLines) || len(o.newLifter(literal).captures) > 0 {
			continue
		}
		sub := &Subject{}
		sub.Func, _ = o.lift(literal, "literal")
		if o.checkLifted(sub) == nil {
			found = append(found, sub.Obj)
		}
	}
	return found
}

// isCalled reports whether the expression at c, or the selector that it ends, is called on the spot.
func isCalled(c inspector.Cursor) bool {
	for c.ParentEdgeKind() == edge.SelectorExpr_Sel || c.ParentEdgeKind() == edge.ParenExpr_X {
		c = c.Parent()
	}
	return c.ParentEdgeKind() == edge.CallExpr_Fun
}

// isOnlyCalled reports whether literal goes no further than a local variable.
func (o *outer) isOnlyCalled(literal *ast.FuncLit) bool {
	for v := range o.stores {
		if !isLocal(v) || v.Kind() != types.LocalVar || o.literalIn(v) != literal {
			continue
		}
		for c := range o.root.Preorder((*ast.Ident)(nil)) {
			if o.info.Uses[c.Node().(*ast.Ident)] == v && !isCalled(c) && c != o.stores[v][0].at {
				return false
			}
		}
		return true
	}
	return false
}
