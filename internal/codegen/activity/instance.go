package activity

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// An Instance is a function with fixed type arguments and a fixed pattern of
// activity. It becomes one function of the generated file, if it is reached.
type Instance struct {
	*source.Func
	Info     *types.Info
	TypeArgs []types.Type
	binding  binding
	asked    *Shape // the signature that callers asked for
	Sig      *Shape // with the receiver first; at least as active as asked
	Err      error  // the function does not compile

	Vars     map[*types.Var]*Shape
	Exprs    map[ast.Expr]*Shape
	Fixed    map[ast.Expr]Origin // values whose type the generated code cannot change
	Yields   map[*ast.RangeStmt][]*Shape
	SiteOf   map[ast.Expr]*Site
	Sites    []*Site
	Closures []Closure

	outside   []ast.Expr // the keys of Fixed, in the order of the source
	funcCases []*Site    // for the function values among them
	transfers []*transfer
}

// An Origin is where a value comes from, if not from translated code.
type Origin struct {
	What   string
	Global *types.Var
}

// A Closure is a function value and what it holds on to.
type Closure struct {
	sig      *Shape
	Captured []*Shape
	Literal  bool // it holds the variables themselves
}

// TypeOf returns the type of x in this instance.
func (inst *Instance) TypeOf(x ast.Expr) types.Type { return inst.binding.apply(inst.Info.TypeOf(x)) }

// Variable returns the shape of a local variable.
func (inst *Instance) Variable(v *types.Var) *Shape {
	if inst.Vars[v] == nil {
		inst.Vars[v] = ShapeOf(inst.binding.apply(v.Type()))
	}
	return inst.Vars[v]
}

// Builtin returns the name of the built-in function that call calls, or "".
func (inst *Instance) Builtin(call *ast.CallExpr) string {
	if b, ok := inst.Info.Uses[nameOf(call.Fun)].(*types.Builtin); ok {
		return b.Name()
	}
	return ""
}

// Callee returns the site of the declared function that call calls, or nil.
func (inst *Instance) Callee(call *ast.CallExpr) *Site { return inst.SiteOf[ast.Unparen(call.Fun)] }

// Method returns the method that sel selects, and the embedded fields on the
// way to it. It looks the name up anew, since the receiver may be generic.
func (inst *Instance) Method(sel *ast.SelectorExpr) (*types.Func, []int) {
	obj, path, _ := types.LookupFieldOrMethod(inst.TypeOf(sel.X), true, inst.Pkg.Types, sel.Sel.Name)
	return obj.(*types.Func), path[:len(path)-1]
}

// MethodValue returns x if it is a method with its receiver, or else nil.
func (inst *Instance) MethodValue(x ast.Expr) *ast.SelectorExpr {
	if sel, ok := x.(*ast.SelectorExpr); ok && inst.Info.Selections[sel] != nil && inst.Info.Selections[sel].Kind() == types.MethodVal {
		return sel
	}
	return nil
}

// Carries reports whether x gives access to active values.
func (inst *Instance) Carries(x ast.Expr) bool {
	return inst.Exprs[x] != nil && inst.Exprs[x].Carries()
}

// IsActiveFloat reports whether x is a float that may depend on the inputs.
func (inst *Instance) IsActiveFloat(x ast.Expr) bool {
	s := inst.Exprs[x]
	return s != nil && s.Kind == Float && s.Active.Set
}

// IsArithmetic reports whether x is an operation on active floats that can be part of a row.
func (inst *Instance) IsArithmetic(x ast.Expr) bool {
	if !inst.IsActiveFloat(x) {
		return false
	}
	switch x := ast.Unparen(x).(type) {
	case *ast.BinaryExpr:
		return true
	case *ast.UnaryExpr:
		return x.Op != token.ARROW
	case *ast.CallExpr:
		return inst.Info.Types[x.Fun].IsType() || inst.Elemental(x) != ""
	}
	return false
}

// Elemental returns the name in package tape of the function that call calls,
// if that takes floats to a float, or else "".
func (inst *Instance) Elemental(call *ast.CallExpr) string {
	if slices.ContainsFunc(call.Args, func(arg ast.Expr) bool { return inst.Exprs[arg] == nil || inst.Exprs[arg].Kind != Float }) {
		return ""
	}
	switch inst.Builtin(call) {
	case "min":
		return "Min"
	case "max":
		return "Max"
	}
	if s := inst.Callee(call); s != nil && s.Route == Replaced && PathOf(s.Replacement) == TapePath {
		return s.Replacement.Name()
	}
	return ""
}

// nameOf returns the identifier that ends x, not counting type arguments or
// indices, or nil.
func nameOf(x ast.Expr) *ast.Ident {
	switch x := ast.Unparen(x).(type) {
	case *ast.Ident:
		return x
	case *ast.SelectorExpr:
		return x.Sel
	case *ast.IndexExpr:
		return nameOf(x.X)
	case *ast.IndexListExpr:
		return nameOf(x.X)
	}
	return nil
}
