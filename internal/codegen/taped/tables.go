package taped

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/packages"
)

// table returns the name of a copy of another package's variable, or "" unless
// that is a table of constants which nothing can change. Go has no constant
// arrays, so coefficients are kept this way.
func (f *file) table(v *types.Var) string {
	if name, known := f.tables[v]; known {
		return name
	}
	f.tables[v] = ""
	pkg := f.prog.Package(v.Pkg().Path())
	i := slices.IndexFunc(pkg.TypesInfo.InitOrder, func(init *types.Initializer) bool { return slices.Equal(init.Lhs, []*types.Var{v}) })
	if i < 0 || v.Exported() || standard(pkg.PkgPath) {
		return ""
	}
	literal, isLiteral := pkg.TypesInfo.InitOrder[i].Rhs.(*ast.CompositeLit)
	if !isLiteral || !types.Identical(pkg.TypesInfo.TypeOf(literal), v.Type()) || !f.isOnlyRead(v) {
		return ""
	}
	code, ok := constantData(pkg.TypesInfo, literal)
	if ok {
		f.tables[v] = f.declare(pkg.Name, v.Name())
		fmt.Fprintf(&f.types, "// %s is a copy of %s.%s, which never changes.\nvar %[1]s = %[4]s%s\n\n",
			f.tables[v], pkg.Name, v.Name(), f.typeName(shapeOf(v.Type())), code)
	}
	return f.tables[v]
}

// constantData returns the code of x without its type, if x is a constant or
// arrays and slices of them.
func constantData(info *types.Info, x ast.Expr) (code string, ok bool) {
	t := info.Types[x]
	if basic, _ := t.Type.Underlying().(*types.Basic); t.Value != nil && basic != nil {
		if basic.Info()&types.IsFloat == 0 {
			return t.Value.ExactString(), basic.Info()&types.IsComplex == 0
		}
		value, _ := constant.Float64Val(t.Value)
		return strconv.FormatFloat(value, 'g', -1, 64), true
	}
	literal, ok := x.(*ast.CompositeLit)
	if s := shapeOf(t.Type); !ok || s.kind != slice && s.kind != array || s.elem().kind == inert && types.IsInterface(s.elem().typ) {
		return "", false
	}
	var elements []string
	for _, element := range literal.Elts {
		key, value := keyAndValue(element)
		if code, ok = constantData(info, value); !ok {
			return "", false
		}
		if key != nil {
			code = info.Types[key].Value.ExactString() + ": " + code
		}
		elements = append(elements, code)
	}
	return "{" + strings.Join(elements, ", ") + "}", true
}

// isOnlyRead reports whether it is plain that v's package changes nothing in or through v.
func (a *analysis) isOnlyRead(v *types.Var) bool {
	pkg := a.prog.Package(v.Pkg().Path())
	r := readers{analysis: a, pkg: pkg, root: inspector.New(pkg.Syntax).Root()}
	return r.onlyRead(v)
}

// isRead is isOnlyRead for one use of a variable, in pkg.
func (a *analysis) isRead(pkg *packages.Package, use *ast.Ident) bool {
	r := readers{analysis: a, pkg: pkg, root: inspector.New(pkg.Syntax).Root()}
	c, _ := r.root.FindNode(use)
	if kind, _ := c.ParentEdge(); kind == edge.SelectorExpr_Sel {
		c = c.Parent()
	}
	return r.reads(c)
}

// readers follows a variable through the functions of its package.
type readers struct {
	*analysis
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
	isCopy := func(t types.Type) bool { return t == nil || !shapeOf(t).has((*shape).isReference) }
	switch kind, index := c.ParentEdge(); kind {
	case edge.IndexExpr_X, edge.SliceExpr_X, edge.ParenExpr_X:
		return r.reads(parent)
	case edge.AssignStmt_Lhs, edge.IncDecStmt_X, edge.RangeStmt_Key, edge.RangeStmt_Value:
		return false
	case edge.SelectorExpr_X:
		return isVar(info.TypeOf(c.Node().(ast.Expr)))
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
			if pathOf(callee) == TapePath {
				return true
			}
			sig, decl := callee.Signature(), r.prog.Decl(callee)
			inGo := decl != nil && decl.Pkg == r.pkg && decl.Decl.Body != nil
			if inGo && sig.Recv() == nil && sig.TypeParams() == nil && !sig.Variadic() && !isCopy(sig.Params().At(index).Type()) {
				return r.onlyRead(sig.Params().At(index))
			}
		}
	}
	return isCopy(info.TypeOf(c.Node().(ast.Expr)))
}
