package closure

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// forwarder returns a function with the signature sig that passes its arguments
// on: to the function callee, or to its method of the given name. If callee is a
// parameter, it is the first.
func (o *outer) forwarder(name string, pos token.Pos, sig *types.Signature, callee types.Object, method string) (*source.Func, error) {
	sig, body, err := o.forward(pos, sig, callee, method)
	if err != nil {
		return nil, err
	}
	params := slices.Collect(sig.Params().Variables())
	if v, ok := callee.(*types.Var); ok && v.Kind() == types.ParamVar {
		params = slices.Insert(params, 0, v)
	}
	return o.declare(name, pos, params, sig, body, nil), nil
}

// forward returns the body of a forwarder, and sig with new variables for it.
func (o *outer) forward(pos token.Pos, sig *types.Signature, callee types.Object, method string) (*types.Signature, *ast.BlockStmt, error) {
	scratch := types.NewPackage(o.pkg.PkgPath, o.pkg.Name) // a scope for checking the call
	scratch.Scope().Insert(callee)
	call := &ast.CallExpr{Fun: &ast.Ident{NamePos: pos, Name: callee.Name()}, Lparen: pos, Rparen: pos}
	if method != "" {
		call.Fun = &ast.SelectorExpr{X: call.Fun, Sel: &ast.Ident{NamePos: pos, Name: method}}
	}
	var params, results []*types.Var
	for v := range sig.Params().Variables() {
		name := cmp.Or(strings.TrimPrefix(v.Name(), "_"), "x")
		for scratch.Scope().Lookup(name) != nil {
			name += "_"
		}
		param := types.NewParam(token.NoPos, o.pkg.Types, name, v.Type())
		scratch.Scope().Insert(param)
		params, call.Args = append(params, param), append(call.Args, &ast.Ident{NamePos: pos, Name: name})
	}
	if sig.Variadic() {
		call.Ellipsis = pos
	}
	var s ast.Stmt = &ast.ExprStmt{X: call}
	for v := range sig.Results().Variables() {
		s = &ast.ReturnStmt{Return: pos, Results: []ast.Expr{call}}
		results = append(results, types.NewParam(token.NoPos, o.pkg.Types, "", v.Type()))
	}
	sig = types.NewSignatureType(nil, nil, nil, types.NewTuple(params...), types.NewTuple(results...), sig.Variadic())
	return sig, &ast.BlockStmt{Lbrace: pos, List: []ast.Stmt{s}, Rbrace: pos}, types.CheckExpr(o.prog.Fset, scratch, token.NoPos, call, o.info)
}
