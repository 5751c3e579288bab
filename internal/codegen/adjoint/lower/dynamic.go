package lower

import (
	"go/types"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// holds returns whether an interface value can be asserted to have the type t.
func (l *lowerer) holds(x leaf, t types.Type) *ir.Node {
	switch x := x.(type) {
	case *boxed:
		if iface, ok := t.Underlying().(*types.Interface); ok {
			return ir.BoolConst(types.Implements(x.typ, iface))
		}
		return ir.BoolConst(types.Identical(x.typ, t))
	case *choice:
		side := func(x leaf) func() value { return func() value { return single(ir.Bool, l.holds(x, t)) } }
		return l.node(l.choose(x.cond, ir.Bool, side(x.then), side(x.otherwise)))
	case *ir.Node:
		if x.Op != ir.Const {
			l.needName(t)
			return l.Add(&ir.Node{Op: ir.Expr, Type: ir.Bool, Args: []*ir.Node{x}, Effect: ir.Effect{Inspects: true},
				Code: func(names ir.Names, args []string) string {
					return names.Import(ir.RuntimePath) + ".Is[" + names.Type(t) + "](" + args[0] + ")"
				}})
		}
	}
	return ir.BoolConst(false)
}

func (l *lowerer) needName(t types.Type) {
	if !l.Nameable(t) {
		l.fail("the type %s cannot be named in the generated file", t)
	}
}

// assert lowers x.(t).
func (l *lowerer) assert(x leaf, t types.Type) value {
	switch x := x.(type) {
	case *boxed:
		if l.holds(x, t).Is(true) {
			return l.coerce(x.value, t)
		}
	case *choice:
		side := func(x leaf) func() value { return func() value { return l.assert(x, t) } }
		return l.choose(x.cond, t, side(x.then), side(x.otherwise))
	case *ir.Node:
		if x.Op == ir.Const {
			break
		}
		l.needName(t)
		n := l.Add(&ir.Node{Op: ir.Expr, Type: t, Args: []*ir.Node{x}, Effect: ir.Effect{Panics: true, Reason: "is taken out of an interface"},
			Code: func(names ir.Names, args []string) string { return args[0] + ".(" + names.Type(t) + ")" }})
		if _, isPointer := t.Underlying().(*types.Pointer); isPointer || types.IsInterface(t) {
			n.Op = ir.Alias
		}
		return l.explode(n, t)
	}
	l.decline()
	return l.zero(t)
}

// decline ends a path that only recording can deal with, if only to panic.
func (l *lowerer) decline() {
	l.Op(ir.Decline, nil)
	l.gone = true
}

// method returns a method of the value at p, bound to it.
func (l *lowerer) method(p place, name *types.Func) *function {
	obj, path, _ := types.LookupFieldOrMethod(p.typ, true, name.Pkg(), name.Name())
	m := obj.(*types.Func)
	p = l.follow(p, path[:len(path)-1])
	recv := m.Signature().Recv().Type()
	_, wantsPointer := recv.(*types.Pointer)
	pointer, isPointer := p.typ.Underlying().(*types.Pointer)
	var receiver value
	switch {
	case wantsPointer && !isPointer:
		receiver = single(recv, l.address(p))
	case isPointer && !wantsPointer:
		receiver = l.load(l.through(l.load(p).leaves[0], pointer.Elem()))
	default:
		receiver = l.load(p)
	}
	if pointer, ok := recv.(*types.Pointer); ok {
		recv = pointer.Elem()
	}
	f := &function{obj: m, receiver: &receiver}
	if named, ok := types.Unalias(recv).(*types.Named); ok {
		for t := range named.TypeArgs().Types() {
			f.typeArgs = append(f.typeArgs, t)
		}
	}
	return f
}

// dispatch lowers a call of a method of an interface.
func (l *lowerer) dispatch(f *function, sig *types.Signature, args []value) value {
	on := func(v value) value { return l.apply(l.method(l.temporary(l.Pos, v), f.obj), sig, args) }
	switch x := f.receiver.leaves[0].(type) {
	case *boxed:
		return on(x.value)
	case *choice:
		side := func(x leaf) func() value { return func() value { return on(single(f.receiver.typ, x)) } }
		return l.choose(x.cond, resultType(sig), side(x.then), side(x.otherwise))
	}
	cases := l.knowledge.cases[f.obj.Origin()]
	if activity.PathOf(f.obj) == activity.MatPath {
		if v, ok := l.matrix(f, sig, args); ok {
			return v
		}
	}
	if len(cases) == 0 || l.dispatching[f.obj] {
		return l.untranslated(f, sig, args)
	}
	l.dispatching[f.obj] = true // an embedded interface would go round for ever
	defer delete(l.dispatching, f.obj)
	subject := f.receiver.leaves[0]
	var from func(i int) value
	from = func(i int) value {
		if i == len(cases) {
			l.decline()
			return l.zero(resultType(sig))
		}
		return l.choose(l.holds(subject, cases[i]), resultType(sig),
			func() value { return on(l.assert(subject, cases[i])) }, func() value { return from(i + 1) })
	}
	return from(0)
}

// mostFunctions is the most that are inlined at a call of a function value.
const mostFunctions = 12

// lookUp lowers a call of a function value that is likely to be one of the cases.
func (l *lowerer) lookUp(f *ir.Node, cases []*types.Func, sig *types.Signature, args []value) value {
	if len(cases) == 0 {
		l.decline()
		return l.zero(resultType(sig))
	}
	is := l.Add(&ir.Node{Op: ir.Expr, Type: ir.Bool, Args: []*ir.Node{f}, Effect: ir.Effect{Inspects: true},
		Code: func(names ir.Names, args []string) string { return names.Identity(args[0], cases[0]) }})
	return l.choose(is, resultType(sig),
		func() value { return l.apply(&function{obj: cases[0]}, sig, args) }, func() value { return l.lookUp(f, cases[1:], sig, args) })
}
