package taped

import (
	"go/ast"
	"go/types"
	"slices"
)

// funcValue returns the shape of x, which names the function or method fn.
func (w walker) funcValue(x ast.Expr, fn *types.Func) *shape {
	sig := w.typeOf(x).(*types.Signature)
	sel, _ := x.(*ast.SelectorExpr)
	if w.info.Selections[sel] == nil {
		generic := w.info.Instances[nameOf(x)]
		if generic.Type != nil {
			sig = w.binding.apply(generic.Type).(*types.Signature)
		}
		return w.addSite(x, fn, w.binding.list(generic.TypeArgs), sig).sig
	}
	fn, path := w.method(sel)
	recv := fn.Signature().Recv().Type()
	if w.info.Selections[sel].Kind() == types.MethodExpr {
		if !types.Identical(recv, w.typeOf(sel.X)) {
			return w.from(x, origin{what: "a method expression with another receiver than the method's"})
		}
		return w.addSite(x, fn, typeArguments(recv), sig).sig
	}
	holder := follow(w.expr(sel.X), path)
	switch _, byPointer := recv.(*types.Pointer); {
	case holder == nil:
		holder = shapeOf(recv)
	case types.IsInterface(recv):
		recv = holder.typ
	case byPointer && holder.kind != pointer:
		holder = holder.address()
	case !byPointer:
		holder = holder.pointee()
	}
	s := w.addSite(x, fn, typeArguments(recv), flatten(recv, sig))
	flow(s.sig.params()[0], holder)
	bound := &shape{kind: function, typ: sig, parts: []*shape{{kind: tuple, typ: sig.Params(), parts: s.sig.params()[1:]}, s.sig.parts[1]}}
	w.closures = append(w.closures, closure{sig: bound, captured: []*shape{holder}})
	return bound
}

// method returns the method that sel selects, and the embedded fields on the
// way to it. It looks the name up anew, since the receiver may be generic.
func (inst *instance) method(sel *ast.SelectorExpr) (*types.Func, []int) {
	obj, path, _ := types.LookupFieldOrMethod(inst.typeOf(sel.X), true, inst.Pkg.Types, sel.Sel.Name)
	return obj.(*types.Func), path[:len(path)-1]
}

func typeArguments(recv types.Type) []types.Type {
	if p, ok := recv.(*types.Pointer); ok {
		recv = p.Elem()
	}
	if named, ok := types.Unalias(recv).(*types.Named); ok {
		return slices.Collect(named.TypeArgs().Types())
	}
	return nil
}

func (w walker) addSite(x ast.Expr, fn *types.Func, typeArgs []types.Type, sig *types.Signature) *site {
	s := w.newSite(fn, typeArgs, sig)
	s.foreign = s.foreign || w.Pkg != w.prog.Root && !w.nameable(sig) // the caller has copies of its types
	w.siteOf[x] = s
	w.sites = append(w.sites, s)
	return s
}

func (w walker) call(x *ast.CallExpr) *shape {
	if w.info.Types[x.Fun].IsType() {
		return w.conversion(x)
	}
	if name := w.builtin(x); name != "" {
		return w.builtinCall(x, name)
	}
	sig, args := w.expr(x.Fun), w.list(x.Args)
	s := w.callee(x)
	switch {
	case s != nil && w.readsValues(s.fn):
		return w.from(x, origin{what: "the result of " + displayName(s.fn)})
	case s != nil && isClone(s.fn):
		clone := w.fresh(x)
		flow(clone.elem(), args[0].elem())
		return clone
	case s != nil && sortsAny(s.fn) && args[0].kind == slice:
		args[0].elem().store()
	}
	for i, arg := range args {
		flow(parameterOf(sig, x, i), arg)
	}
	if len(sig.results()) == 1 {
		return sig.results()[0]
	}
	return sig.parts[1]
}

// parameterOf returns the shape that the i-th argument of call goes to.
func parameterOf(sig *shape, call *ast.CallExpr, i int) *shape {
	params := sig.params()
	if last := len(params) - 1; i >= last && sig.variadic() && !call.Ellipsis.IsValid() {
		return params[last].elem()
	}
	return params[i]
}

func (w walker) conversion(x *ast.CallExpr) *shape {
	s, arg := w.fresh(x), w.expr(x.Args[0])
	switch {
	case s.kind == record && arg.kind == record, s.kind == array && arg.kind == array:
		pairs(s, arg, func(s, t *shape) bool { s.active.implies(&t.active); return true })
		flow(s, arg)
	case arg.kind == slice && s.pointee().kind == array:
		alias(s.pointee().elem(), arg.elem())
	default:
		flow(s, arg)
	}
	return s
}

func (w walker) builtinCall(x *ast.CallExpr, name string) *shape {
	if name == "min" || name == "max" {
		return w.arithmetic(x, x.Args...)
	}
	s, args := w.fresh(x), w.list(x.Args)
	switch name {
	case "make":
	case "new":
		flow(s.elem(), args[0])
	case "append":
		flow(s, args[0])
		s.elem().store()
		for _, arg := range args[1:] {
			if x.Ellipsis.IsValid() && arg.kind == slice {
				arg = arg.elem()
			}
			flow(s.elem(), arg)
		}
	case "copy":
		args[0].elem().store()
		if args[1].kind == slice {
			flow(args[0].elem(), args[1].elem())
		}
	case "clear", "delete":
		args[0].elem().store()
	default:
		w.fixed[x] = origin{what: "the result of " + name}
	}
	return s
}
