package sparsity

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/types/typeutil"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// operation returns the function that e calls, if that is an operation.
func (u *unit) operation(e ast.Expr) *types.Func {
	if call, ok := e.(*ast.CallExpr); ok && u.isOperation(u.function(call.Fun)) {
		return u.function(call.Fun)
	}
	return nil
}

// isOperation reports whether fn makes its results of its arguments and keeps
// nothing: it is of package tape, or is a registered derivative on scalars.
func (u *unit) isOperation(fn *types.Func) bool {
	if fn == nil || inTape(fn) {
		return fn != nil
	}
	sig := fn.Signature()
	return u.takesVar(fn) && sig.Results().Len() == 1 && activity.IsVar(sig.Results().At(0).Type()) &&
		!slices.ContainsFunc(activity.Parameters(sig), func(v *types.Var) bool { return mentionsVar(v.Type()) && !activity.IsVar(v.Type()) })
}

// takesVar reports whether fn is declared elsewhere with tape.Var in its signature.
func (u *unit) takesVar(fn *types.Func) bool {
	return !u.contains(fn.Pos()) && mentionsVar(fn.Origin().Type())
}

func mentionsVar(t types.Type) bool {
	t, _ = content(t)
	sig, ok := types.Unalias(t).(*types.Signature)
	if !ok {
		return activity.IsVar(t)
	}
	all := slices.AppendSeq(activity.Parameters(sig), sig.Results().Variables())
	return slices.ContainsFunc(all, func(v *types.Var) bool { return mentionsVar(v.Type()) })
}

// receiver returns the operand that the method value e is bound to, or nil.
func (u *unit) receiver(e ast.Expr) ast.Expr {
	if s, ok := ast.Unparen(e).(*ast.SelectorExpr); ok && u.info.Selections[s] != nil && u.info.Selections[s].Kind() == types.MethodVal {
		return s.X
	}
	return nil
}

// operands returns the arguments of a call, after its receiver.
func (u *unit) operands(call *ast.CallExpr) []ast.Expr {
	if x := u.receiver(call.Fun); x != nil {
		return append([]ast.Expr{x}, call.Args...)
	}
	return call.Args
}

// functionValue handles a declared function that is named but not called.
func (n *needs) functionValue(e ast.Expr, fn *types.Func) {
	if n.isOperation(fn) {
		params, results := n.dynamic(n.info.TypeOf(e))
		n.sinks[e] = n.anyOf(results)
		n.sinks[e].from = params
		return
	}
	n.callee(e, fn)
	if n.contains(fn.Pos()) {
		n.escape(fn.Signature(), n.info.TypeOf(e))
	} else {
		n.expose(n.info.TypeOf(e))
	}
}

// anyOf returns a class that is needed if one of the given classes is.
func (n *needs) anyOf(classes []*class) *class {
	c := new(class)
	for _, sink := range classes {
		n.flow(sink, c, nil)
	}
	return c
}

// callee handles the expression e that names fn, and any receiver in it.
func (n *needs) callee(e ast.Expr, fn *types.Func) {
	if n.takesVar(fn) {
		n.foreign = append(n.foreign, fn)
	}
	switch x := n.receiver(e); {
	case x == nil:
	case n.contains(fn.Pos()):
		n.merge(n.variable(fn.Signature().Recv()), n.place(x))
	default:
		n.merge(n.always, n.place(x))
	}
}

// call notes that the results of a call go to the sinks.
func (n *needs) call(call *ast.CallExpr, sinks []*class) {
	if n.info.Types[call.Fun].IsType() {
		n.convert(call.Args[0], n.info.TypeOf(call), sinks[0])
		return
	}
	if n.operation(call) != nil {
		n.sinks[call] = n.anyOf(sinks)
		for _, e := range n.operands(call) {
			if _, isSlice := n.info.TypeOf(e).Underlying().(*types.Slice); isSlice && inTape(n.operation(call)) {
				n.flow(n.sinks[call], n.place(e), nil) // only read
			} else {
				list := []ast.Expr{e}
				n.values(list, slices.Repeat([]*class{n.sinks[call]}, n.count(list)))
			}
		}
		return
	}
	var params, results []*class
	sig, _ := n.info.TypeOf(call.Fun).Underlying().(*types.Signature)
	switch fn := typeutil.Callee(n.info, call).(type) {
	case *types.Builtin:
		n.builtin(fn.Name(), call.Args, sinks[0])
		return
	case *types.Func:
		n.callee(call.Fun, fn)
		if !n.contains(fn.Pos()) {
			n.library(call, fn, sinks)
			return
		}
		for _, v := range activity.Parameters(fn.Signature()) {
			params = append(params, n.variable(v))
		}
		params, results = params[len(params)-sig.Params().Len():], n.classes(fn.Signature().Results())
	default:
		n.value(call.Fun, n.always)
		params, results = n.dynamic(sig)
	}
	for len(params) < n.count(call.Args) { // variadic
		params = append(params, params[len(params)-1])
	}
	n.values(call.Args, params)
	for i, c := range results {
		n.flow(sinks[i], c, sig.Results().At(i).Type())
	}
}

func (n *needs) convert(e ast.Expr, to types.Type, sink *class) {
	n.value(e, sink)
	if !holdsNumbers(n.info.TypeOf(e)) {
		n.flow(sink, n.always, to)
	}
}

func (n *needs) builtin(name string, args []ast.Expr, sink *class) {
	switch name {
	case "len", "cap", "clear":
		n.place(args[0])
	case "copy":
		element := n.info.TypeOf(args[0]).Underlying().(*types.Slice).Elem()
		n.flow(n.place(args[0]), n.place(args[1]), element)
	case "append", "new", "min", "max":
		n.values(args, slices.Repeat([]*class{sink}, n.count(args)))
	default:
		n.values(args, slices.Repeat([]*class{n.always}, n.count(args)))
	}
}

// library handles a call of a function that is declared elsewhere.
func (n *needs) library(call *ast.CallExpr, fn *types.Func, sinks []*class) {
	sig := n.info.TypeOf(call.Fun).(*types.Signature)
	all := slices.AppendSeq(activity.Parameters(sig), sig.Results().Variables())
	use := n.always
	switch {
	case n.sinks[call] != nil: // it is left out unless it is needed
		use = sinks[0]
	case fn.Pkg() != nil && fn.Pkg().Path() == "slices" && slices.ContainsFunc(all, func(v *types.Var) bool { return holdsVar(v.Type()) }) &&
		!slices.ContainsFunc(all, func(v *types.Var) bool { return !isInert(v.Type()) }):
		use = n.anyOf(sinks[:min(1, sig.Results().Len())]) // it can only move elements
	default:
		for _, v := range all {
			n.expose(v.Type())
		}
	}
	n.values(call.Args, slices.Repeat([]*class{use}, n.count(call.Args)))
	for i := range sig.Results().Len() {
		n.flow(sinks[i], use, sig.Results().At(i).Type())
	}
}
