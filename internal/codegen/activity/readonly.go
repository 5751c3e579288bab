package activity

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/packages"
)

// IsOnlyRead reports whether it is plain that v's package changes nothing in or through v.
func (a *Analysis) IsOnlyRead(v *types.Var) bool {
	pkg := a.Prog.Package(v.Pkg().Path())
	r := readers{Analysis: a, pkg: pkg, root: inspector.New(pkg.Syntax).Root()}
	return r.onlyRead(v)
}

// isRead is isOnlyRead for one use of a variable, in pkg.
func (a *Analysis) isRead(pkg *packages.Package, use *ast.Ident) bool {
	r := readers{Analysis: a, pkg: pkg, root: inspector.New(pkg.Syntax).Root()}
	c, _ := r.root.FindNode(use)
	if kind, _ := c.ParentEdge(); kind == edge.SelectorExpr_Sel {
		c = c.Parent()
	}
	return r.reads(c)
}

// readers follows a variable through the functions of its package.
type readers struct {
	*Analysis
	pkg     *packages.Package
	root    inspector.Cursor
	assumed []*types.Var
}

func (r *readers) onlyRead(v *types.Var) bool {
	if slices.Contains(r.assumed, v) {
		return true
	}
	r.assumed = append(r.assumed, v)
	for use := range r.root.Preorder((*ast.Ident)(nil)) {
		if r.pkg.TypesInfo.Uses[use.Node().(*ast.Ident)] == v && !r.reads(use) {
			return false
		}
	}
	return true
}

// reads reports whether the expression at c, which is part of the variable, is used
// in a way that can change nothing.
func (r *readers) reads(c inspector.Cursor) bool {
	info, parent := r.pkg.TypesInfo, c.Parent()
	isCopy := func(t types.Type) bool { return t == nil || !ShapeOf(t).Has((*Shape).IsReference) }
	switch kind, index := c.ParentEdge(); kind {
	case edge.IndexExpr_X, edge.SliceExpr_X, edge.ParenExpr_X:
		return r.reads(parent)
	case edge.AssignStmt_Lhs, edge.IncDecStmt_X, edge.RangeStmt_Key, edge.RangeStmt_Value:
		return false
	case edge.SelectorExpr_X:
		return IsVar(info.TypeOf(c.Node().(ast.Expr)))
	case edge.UnaryExpr_X:
		return parent.Node().(*ast.UnaryExpr).Op != token.AND
	case edge.RangeStmt_X:
		value := parent.Node().(*ast.RangeStmt).Value
		return value == nil || isCopy(info.TypeOf(value))
	case edge.CallExpr_Args:
		call := parent.Node().(*ast.CallExpr)
		switch callee := info.Uses[nameOf(call.Fun)].(type) {
		case *types.Builtin:
			if callee.Name() == "len" || callee.Name() == "cap" {
				return true
			}
		case *types.Func:
			if PathOf(callee) == TapePath {
				return true
			}
			sig, decl := callee.Signature(), r.Prog.Decl(callee)
			inGo := decl != nil && decl.Pkg == r.pkg && decl.Decl.Body != nil
			if inGo && sig.Recv() == nil && sig.TypeParams() == nil && !sig.Variadic() && !isCopy(sig.Params().At(index).Type()) {
				return r.onlyRead(sig.Params().At(index))
			}
		}
	}
	return isCopy(info.TypeOf(c.Node().(ast.Expr)))
}

// IsChangedUnseen reports whether a function that the reached instances call
// as it is may change a global, or anything that it refers to.
func (a *Analysis) IsChangedUnseen(global *types.Var, reached []*Instance) bool {
	seen := map[*types.Func]bool{}
	var changes func(fn *types.Func) bool
	changes = func(fn *types.Func) bool {
		if seen[fn] || Standard(PathOf(fn)) {
			return false
		}
		seen[fn] = true
		if IsInterfaceMethod(fn) {
			return slices.ContainsFunc(a.candidates(), func(t types.Type) bool {
				obj, _, _ := types.LookupFieldOrMethod(t, false, fn.Pkg(), fn.Name())
				method, ok := obj.(*types.Func)
				return ok && method.Pkg() == global.Pkg() && changes(method.Origin())
			})
		}
		decl := a.Prog.Decl(fn)
		if decl == nil {
			return false
		}
		for n := range ast.Preorder(decl.Decl) {
			id, _ := n.(*ast.Ident)
			switch obj := decl.Pkg.TypesInfo.Uses[id].(type) {
			case *types.Func:
				if changes(obj.Origin()) {
					return true
				}
			case *types.Var:
				if obj == global && !a.isRead(decl.Pkg, id) {
					return true
				}
			}
		}
		return false
	}
	return slices.ContainsFunc(reached, func(inst *Instance) bool {
		return slices.ContainsFunc(inst.Sites, func(s *Site) bool { return s.Route != Translated && changes(s.Fn) })
	})
}
