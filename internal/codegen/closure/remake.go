package closure

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/types/typeutil"
)

// A captured function has captures of its own, which cannot be read from it. So
// the lifted function makes it again, from the expression that first did.

// remade returns the expression that is the only value of the function variable
// v, if evaluating that again later gives a function that does the same. Otherwise nil.
func (o *outer) remade(v *types.Var) ast.Expr {
	d, ok := o.definition(v)
	if !ok || signatureOf(v.Type()) == nil || signatureOf(o.info.TypeOf(d.value)) == nil || !o.isRepeatable(o.bare(d.value)) {
		return nil
	}
	return o.bare(d.value)
}

// isRepeatable reports whether x has no effect, and the same value whenever it is evaluated.
func (o *outer) isRepeatable(x ast.Expr) bool {
	all := func(xs ...ast.Expr) bool {
		return !slices.ContainsFunc(xs, func(x ast.Expr) bool { return !o.isRepeatable(x) })
	}
	if tv := o.info.Types[x]; tv.Value != nil || tv.IsNil() || tv.IsType() {
		return true
	}
	switch x := ast.Unparen(x).(type) {
	case *ast.FuncLit:
		return true
	case *ast.BinaryExpr:
		return all(x.X, x.Y)
	case *ast.UnaryExpr:
		return x.Op != token.ARROW && x.Op != token.AND && all(x.X)
	case *ast.KeyValueExpr:
		field, _ := o.object(x.Key).(*types.Var)
		return (field != nil && field.IsField() || all(x.Key)) && all(x.Value)
	case *ast.CompositeLit:
		return all(x.Elts...)
	case *ast.CallExpr:
		return all(x.Args...) && o.isRepeatableCall(x)
	case *ast.SelectorExpr:
		if sel := o.info.Selections[x]; sel != nil {
			_, isVariable := x.X.(*ast.Ident)
			byPointer := sel.Kind() == types.MethodVal && len(sel.Index()) == 1 && isPointer(sel.Obj().(*types.Func).Signature().Recv().Type())
			return isVariable && needsAddress(sel) || (byPointer || !sel.Indirect() && !isPointer(sel.Recv()) || types.IsInterface(sel.Recv())) && all(x.X)
		}
	}
	switch obj := o.object(x).(type) {
	case *types.Func:
		return true
	case *types.Var: // it is set once, where it is declared
		return isLocal(obj) && len(o.stores[obj]) == 1 && o.stores[obj][0].at.Node().Pos() == obj.Pos()
	}
	return false
}

// isRepeatableCall is isRepeatable for a call whose arguments are. That holds for a
// factory that only names some such values and returns a literal, which changes none of them.
func (o *outer) isRepeatableCall(call *ast.CallExpr) bool {
	switch callee := typeutil.Callee(o.info, call).(type) {
	case *types.Builtin:
		if callee.Name() == "len" {
			_, isSlice := underlying(o.info.TypeOf(call.Args[0])).(*types.Slice)
			return isSlice
		}
		return callee.Name() == "min" || callee.Name() == "max"
	case *types.Func:
		if callee.Pkg() != nil && callee.Pkg().Path() == "math" {
			return true
		}
	}
	fn := o.factoryIn(call)
	if fn == nil || fn.Decl == o.root.Node() || !o.isRepeatable(call.Fun) {
		return o.info.Types[call.Fun].IsType() && isFloat(o.info.TypeOf(call))
	}
	inner := outerAt(o.prog, fn.Pkg, fn.Obj.Pos())
	for v := range inner.stores {
		if v.Parent() == fn.Obj.Scope() && len(inner.stores[v]) > 1 {
			return false
		}
	}
	return !slices.ContainsFunc(fn.Decl.Body.List, func(s ast.Stmt) bool {
		var values []ast.Expr
		switch s := s.(type) {
		case *ast.AssignStmt:
			if s.Tok == token.DEFINE {
				values = s.Rhs
			}
		case *ast.ReturnStmt:
			values = s.Results
		}
		return values == nil || slices.ContainsFunc(values, func(x ast.Expr) bool { return inner.callsFactory(x) || !inner.isRepeatable(x) })
	})
}

// callsFactory reports whether evaluating x calls a factory.
func (o *outer) callsFactory(x ast.Expr) (found bool) {
	ast.Inspect(x, func(n ast.Node) bool {
		call, isCall := n.(*ast.CallExpr)
		_, isLiteral := n.(*ast.FuncLit)
		found = found || isCall && o.factoryIn(call) != nil
		return !isLiteral
	})
	return found
}
