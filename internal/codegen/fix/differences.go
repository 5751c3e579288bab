package fix

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/types/typeutil"
)

// A derivative says what a Grad or a Hess is made of.
type derivative int

const (
	handWritten derivative = iota // or unknown
	differences                   // package fd, and nothing else
	adjusted                      // package fd, and then something more
)

// classify looks at the code of the function x.
func (u *unit) classify(x ast.Expr) derivative {
	functions := u.functionsOf(x, 0)
	result := differences
	if len(functions) == 0 {
		return handWritten
	}
	for _, fn := range functions {
		switch {
		case fn == nil || !u.reachesFD(fn, 0):
			return handWritten
		case u.adjusts(fn):
			result = adjusted
		}
	}
	return result
}

// farthest bounds how many variables and calls are followed, so that cycles end.
const farthest = 4

// functionsOf returns the literals and declarations that x may be, with nil for what is out of sight.
func (u *unit) functionsOf(x ast.Expr, depth int) (functions []ast.Node) {
	x = ast.Unparen(x)
	if literal, ok := x.(*ast.FuncLit); ok {
		return []ast.Node{literal}
	}
	var values []ast.Expr
	switch obj := u.object(x).(type) {
	case *types.Func:
		if fn := u.Decl(obj); fn != nil && fn.Pkg == u.Root && fn.Decl.Body != nil {
			return []ast.Node{fn.Decl}
		}
	case *types.Var:
		values = u.valuesOf(obj)
	}
	if call, ok := x.(*ast.CallExpr); ok && u.info.Types[call.Fun].IsType() {
		values = call.Args
	} else if ok && depth < farthest {
		for _, factory := range u.functionsOf(call.Fun, depth+1) {
			values = append(values, u.returnedFunctions(factory)...)
		}
	}
	if len(values) == 0 || depth >= farthest {
		return []ast.Node{nil}
	}
	for _, value := range values {
		if !u.info.Types[value].IsNil() {
			functions = append(functions, u.functionsOf(value, depth+1)...)
		}
	}
	return functions
}

// returnedFunctions returns the functions with no result, as Grad and Hess are, that a factory returns.
func (u *unit) returnedFunctions(factory ast.Node) (values []ast.Expr) {
	if factory == nil {
		return nil
	}
	for n := range ast.Preorder(factory) {
		if ret, ok := n.(*ast.ReturnStmt); ok {
			for _, x := range ret.Results {
				if sig, ok := u.info.TypeOf(x).Underlying().(*types.Signature); ok && sig.Results().Len() == 0 {
					values = append(values, x)
				}
			}
		}
	}
	return values
}

// reachesFD reports whether fn calls package fd, itself or through the package's functions.
func (u *unit) reachesFD(fn ast.Node, depth int) bool {
	for n := range ast.Preorder(fn) {
		if call, ok := n.(*ast.CallExpr); ok && u.isFD(call, depth) {
			return true
		}
	}
	return false
}

func (u *unit) isFD(call *ast.CallExpr, depth int) bool {
	if u.calls(call, fdPath) {
		return true
	}
	callee := u.functionsOf(call.Fun, depth+1)
	return depth < farthest && len(callee) == 1 && callee[0] != nil && u.reachesFD(callee[0], depth+1)
}

// adjusts reports whether fn puts anything in its destination but what package fd
// has computed. It may be clipping the gradient, or holding a variable fixed.
func (u *unit) adjusts(fn ast.Node) bool {
	isFloat := func(x ast.Expr) bool { return types.Identical(u.info.TypeOf(x), types.Typ[types.Float64]) }
	isCopied := func(x ast.Expr) bool {
		call, isCall := x.(*ast.CallExpr)
		_, isElement := x.(*ast.IndexExpr)
		_, isVariable := u.object(x).(*types.Var)
		return isElement || isVariable || isCall && u.isFD(call, 0)
	}
	for n := range ast.Preorder(fn) {
		switch n := n.(type) {
		case *ast.AssignStmt:
			for i, x := range n.Lhs {
				_, isElement := x.(*ast.IndexExpr)
				if isElement && isFloat(x) && u.isDestination(fn, x.(*ast.IndexExpr).X) && (n.Tok.String() != "=" || !isCopied(n.Rhs[min(i, len(n.Rhs)-1)])) {
					return true
				}
			}
		case *ast.CallExpr:
			_, isBuiltin := typeutil.Callee(u.info, n).(*types.Builtin)
			given := slices.ContainsFunc(n.Args, func(x ast.Expr) bool { return u.isDestination(fn, x) })
			if given && !isBuiltin && !u.isFD(n, 0) && !u.calls(n, "fmt") && !u.calls(n, "log") {
				return true
			}
		}
	}
	return false
}

// isDestination reports whether x is the first parameter of fn.
func (u *unit) isDestination(fn ast.Node, x ast.Expr) bool {
	var params *ast.FieldList
	switch fn := fn.(type) {
	case *ast.FuncLit:
		params = fn.Type.Params
	case *ast.FuncDecl:
		params = fn.Type.Params
	}
	return len(params.List) > 0 && len(params.List[0].Names) > 0 && u.object(x) == u.info.Defs[params.List[0].Names[0]]
}
