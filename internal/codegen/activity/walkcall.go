package activity

import (
	"go/ast"
	"go/types"
	"slices"
)

// funcValue returns the shape of x, which names the function or method fn.
func (w walker) funcValue(x ast.Expr, fn *types.Func) *Shape {
	sig := w.TypeOf(x).(*types.Signature)
	sel, _ := x.(*ast.SelectorExpr)
	if w.Info.Selections[sel] == nil {
		generic := w.Info.Instances[nameOf(x)]
		if generic.Type != nil {
			sig = w.binding.apply(generic.Type).(*types.Signature)
		}
		return w.addSite(x, fn, w.binding.list(generic.TypeArgs), sig).Sig
	}
	fn, path := w.Method(sel)
	recv := fn.Signature().Recv().Type()
	if w.Info.Selections[sel].Kind() == types.MethodExpr {
		if !types.Identical(recv, w.TypeOf(sel.X)) {
			return w.from(x, Origin{What: "a method expression with another receiver than the method's"})
		}
		return w.addSite(x, fn, typeArguments(recv), sig).Sig
	}
	holder := Follow(w.expr(sel.X), path)
	switch {
	case holder == nil:
		holder = ShapeOf(recv)
	case types.IsInterface(recv):
		recv = holder.Type
	default:
		holder = asReceiver(holder, recv)
	}
	s := w.addSite(x, fn, typeArguments(recv), flatten(recv, sig))
	flow(s.Sig.Params()[0], holder)
	bound := &Shape{Kind: Function, Type: sig, Parts: []*Shape{{Kind: Tuple, Type: sig.Params(), Parts: s.Sig.Params()[1:]}, s.Sig.Parts[1]}}
	w.Closures = append(w.Closures, Closure{sig: bound, Captured: []*Shape{holder}})
	return bound
}

// asReceiver returns s, its address or what it points to, as a receiver of type recv needs.
func asReceiver(s *Shape, recv types.Type) *Shape {
	switch _, byPointer := recv.(*types.Pointer); {
	case !byPointer:
		return s.Pointee()
	case s.Kind != Pointer:
		return s.Address()
	}
	return s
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

func (w walker) addSite(x ast.Expr, fn *types.Func, typeArgs []types.Type, sig *types.Signature) *Site {
	s := w.newSite(fn, typeArgs, sig)
	hasVariants := w.Pkg != w.Prog.Root || w.Lifted && fn.Pkg() != w.Prog.Root.Types && !Standard(PathOf(fn))
	s.Foreign = s.Foreign || hasVariants && !w.Nameable(sig) // the caller has copies of its types
	s.in = w.Obj
	w.SiteOf[x] = s
	w.Sites = append(w.Sites, s)
	return s
}

func (w walker) call(x *ast.CallExpr) *Shape {
	if w.Info.Types[x.Fun].IsType() {
		return w.conversion(x)
	}
	if name := w.Builtin(x); name != "" {
		return w.builtinCall(x, name)
	}
	sig, args := w.expr(x.Fun), w.list(x.Args)
	s := w.Callee(x)
	switch {
	case s != nil && w.ReadsValues(s.Fn):
		return w.from(x, Origin{What: "the result of " + DisplayName(s.Fn)})
	case s != nil && IsClone(s.Fn):
		clone := w.fresh(x)
		flow(clone.Elem(), args[0].Elem())
		return clone
	case s != nil && SortsAny(s.Fn) && args[0].Kind == Slice:
		args[0].Elem().store()
	}
	for i, arg := range args {
		if i > 0 || s == nil || !SortsAny(s.Fn) {
			w.flow(ParameterOf(sig, x, i), arg)
		}
	}
	if len(sig.Results()) == 1 {
		return sig.Results()[0]
	}
	return sig.Parts[1]
}

// ParameterOf returns the shape that the i-th argument of call goes to.
func ParameterOf(sig *Shape, call *ast.CallExpr, i int) *Shape {
	params := sig.Params()
	if last := len(params) - 1; i >= last && sig.Variadic() && !call.Ellipsis.IsValid() {
		return params[last].Elem()
	}
	return params[i]
}

func (w walker) conversion(x *ast.CallExpr) *Shape {
	s, arg := w.fresh(x), w.expr(x.Args[0])
	switch {
	case s.Kind == Struct && arg.Kind == Struct, s.Kind == Array && arg.Kind == Array:
		Pairs(s, arg, func(s, t *Shape) bool { s.Active.implies(&t.Active); return true })
		flow(s, arg)
	case arg.Kind == Slice && s.Pointee().Kind == Array:
		alias(s.Pointee().Elem(), arg.Elem())
	default:
		w.flow(s, arg)
	}
	return s
}

func (w walker) builtinCall(x *ast.CallExpr, name string) *Shape {
	if name == "min" || name == "max" {
		return w.arithmetic(x, x.Args...)
	}
	s, args := w.fresh(x), w.list(x.Args)
	switch name {
	case "make":
	case "new":
		flow(s.Elem(), args[0])
	case "append":
		flow(s, args[0])
		s.Elem().store()
		for _, arg := range args[1:] {
			if x.Ellipsis.IsValid() && arg.Kind == Slice {
				arg = arg.Elem()
			}
			w.flow(s.Elem(), arg)
		}
	case "copy":
		args[0].Elem().store()
		if args[1].Kind == Slice {
			flow(args[0].Elem(), args[1].Elem())
		}
	case "clear", "delete":
		args[0].Elem().store()
	default:
		w.Fixed[x] = Origin{What: "the result of " + name}
	}
	return s
}
