package taped

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strconv"
	"strings"
)

func (e *emitter) call(x *ast.CallExpr) string {
	if e.info.Types[x.Fun].IsType() {
		return e.conversion(x)
	}
	if name := e.builtin(x); name != "" {
		return e.builtinCall(x, name)
	}
	s := e.callee(x)
	if s == nil {
		return e.expr(x.Fun) + "(" + e.arguments(x) + ")"
	}
	fun := ast.Unparen(x.Fun)
	switch {
	case e.readsValues(s.fn):
		for _, arg := range x.Args {
			e.formatted = e.formatted || e.carries(arg) && pathOf(s.fn) == "fmt" && s.fn.Name()[0] != 'P'
		}
		return e.expr(fun) + "(" + e.values(x.Args) + ellipsis(x) + ")"
	case isClone(s.fn):
		return e.convert(e.qualified(s.fn)+"("+e.expr(x.Args[0])+")", e.exprs[x.Args[0]], e.exprs[x])
	case sortsAny(s.fn):
		return e.qualified(s.fn) + "(" + e.expr(x.Args[0]) + ", " + e.expr(x.Args[1]) + ")"
	case scansText(s.fn):
		e.scanned = x.Pos()
	case pathOf(s.fn) == "reflect":
		for i, arg := range x.Args {
			if e.carries(arg) && parameterOf(e.exprs[fun], x, i).kind == inert {
				e.fail("a value that depends on the inputs reaches %s, which uses reflection; write that step in plain Go, or %s", displayName(s.fn), registerIt)
				return "nil"
			}
		}
	}
	var code string
	if sel := e.methodValue(fun); sel != nil && takesReceiver(s) {
		name, recv := e.target(s), e.receiver(sel, s)
		code = name + "(" + strings.TrimSuffix(recv+", "+e.arguments(x), ", ") + ")"
	} else {
		code = e.original(fun, s) + "(" + e.arguments(x) + ")"
	}
	if results := s.sig.results(); s.route == opaque && len(results) == 1 {
		return e.borrow(code, results[0], origin{what: "the result of " + displayName(s.fn)})
	}
	return code
}

func ellipsis(x *ast.CallExpr) string {
	if x.Ellipsis.IsValid() {
		return "..."
	}
	return ""
}

func (e *emitter) arguments(x *ast.CallExpr) string {
	n := len(x.Args)
	if n == 1 {
		n = len(e.exprs[x.Args[0]].values())
	}
	var want []*shape
	for i := range n {
		want = append(want, parameterOf(e.exprs[x.Fun], x, i))
	}
	if s := e.callee(x); n != len(x.Args) || s != nil && s.route != replaced ||
		!slices.ContainsFunc(x.Args, func(arg ast.Expr) bool { return e.exprs[arg].has(isInherited) }) {
		return e.list(x.Args, want) + ellipsis(x)
	}
	// The callee may be code that does not note its uses of scratch space.
	for _, arg := range x.Args {
		e.hoistCalls(arg)
	}
	var args []string
	for i, arg := range x.Args {
		code := e.read(e.as(arg, want[i]), want[i])
		if s := want[i]; e.callee(x) != nil && !e.Operations && s.kind == slice && s.elem().kind == float && isInherited(s.elem()) && !s.elem().written.set {
			code = e.Helper("readAll") + "(" + code + ")"
		}
		args = append(args, code)
	}
	return strings.Join(args, ", ") + ellipsis(x)
}

// methodValue returns x if it is a method with its receiver, or else nil.
func (e *emitter) methodValue(x ast.Expr) *ast.SelectorExpr {
	if sel, ok := x.(*ast.SelectorExpr); ok && e.info.Selections[sel] != nil && e.info.Selections[sel].Kind() == types.MethodVal {
		return sel
	}
	return nil
}

// takesReceiver reports whether a method at s has become a function.
func takesReceiver(s *site) bool {
	return s.route == translated || s.route == replaced || s.route == dispatched
}

// funcValue returns the code of x, which names the function at s.
func (e *emitter) funcValue(x ast.Expr, s *site) string {
	sel := e.methodValue(x)
	if sel == nil || !takesReceiver(s) {
		return e.original(x, s)
	}
	// The receiver is evaluated now, and the call is made later.
	bound, recv := e.exprs[x], e.Fresh("receiver")
	var names []string
	for range bound.params() {
		names = append(names, e.Fresh("p"))
	}
	return fmt.Sprintf("func(%s %s) %s {\nreturn func%s {\n%s\n}\n}(%s)", recv, e.typeName(s.sig.params()[0]), e.typeName(bound),
		e.signature(bound, names, nil, false), forward(e.target(s), s.sig, append([]string{recv}, names...)), e.receiver(sel, s))
}

// forward returns the statement that passes args on to a function of shape sig.
func forward(name string, sig *shape, args []string) string {
	code := name + "(" + strings.Join(args, ", ")
	if sig.variadic() {
		code += "..."
	}
	if len(sig.results()) > 0 {
		return "return " + code + ")"
	}
	return code + ")"
}

// original returns the code for the function at s in the form that x has.
func (e *emitter) original(x ast.Expr, s *site) string {
	if takesReceiver(s) {
		return e.target(s)
	}
	isMethod := s.fn.Signature().Recv() != nil
	name := s.fn.Name()
	switch {
	case s.route == opaque:
		e.refuseOpaque(s)
	case s.route == emulated && isMethod:
		e.preludeMethod(name)
	case s.route == emulated:
		return e.Helper(emulatedName(s.fn))
	}
	if sel := e.methodValue(x); sel != nil {
		_, path := e.method(sel)
		code, _ := e.embedded(e.expr(sel.X), e.exprs[sel.X], path, false)
		return code + "." + name
	}
	if isMethod {
		return operand(e.typeName(s.sig.params()[0])) + "." + name
	}
	_, one := x.(*ast.IndexExpr)
	_, many := x.(*ast.IndexListExpr)
	if !one && !many || s.sig.changed() {
		return e.qualified(s.fn)
	}
	var args []string
	for _, t := range s.typeArgs {
		args = append(args, e.typeName(shapeOf(t)))
	}
	return e.qualified(s.fn) + "[" + strings.Join(args, ", ") + "]"
}

// target returns the name of the function that stands for the one at s.
func (f *file) target(s *site) string {
	switch s.route {
	case translated:
		return f.funcName(s.target)
	case dispatched:
		return f.dispatcher(s)
	}
	pairs(s.sig, shapeOf(s.replacement.Signature()), func(have, want *shape) bool {
		if have.isNumeric() && have.active.set && !isVar(want.typ) || have.kind == record && have.changed() {
			f.fail("%s gets a %s that depends on the inputs, where its derivative %s has no tape.Var; make that a tape.Var, or a slice of them",
				displayName(s.fn), describe(have), s.replacement.Name())
			return false
		}
		return true
	})
	return f.qualified(s.replacement)
}

// receiver returns the receiver of sel as the first argument of a function.
func (e *emitter) receiver(sel *ast.SelectorExpr, s *site) string {
	_, path := e.method(sel)
	code, holder := e.embedded(e.expr(sel.X), e.exprs[sel.X], path, true)
	code, holder = adjust(code, holder, s.sig.params()[0])
	return e.convert(code, holder, s.sig.params()[0])
}

// adjust takes the address of code, or dereferences it, as a receiver needs.
func adjust(code string, have, want *shape) (string, *shape) {
	switch {
	case want.kind == pointer && have.kind != pointer:
		return "&" + code, have.address()
	case want.kind != pointer && have.kind == pointer:
		return "*" + code, have.elem()
	}
	return code, have
}

// dispatcher writes the function that stands for an interface's method, and
// returns its name.
func (f *file) dispatcher(s *site) string {
	for _, d := range f.dispatchers {
		if d.fn == s.fn && types.Identical(d.sig.typ, s.sig.typ) && alike(d.sig, s.sig) {
			return d.name
		}
	}
	name := f.declare(receiverName(s.fn), s.fn.Name())
	f.dispatchers = append(f.dispatchers, dispatcher{s, name})
	const adapterAdvice = "is a function value, which cannot take values that depend on the inputs; use a struct with that method, or take the function as a parameter"
	if len(s.cases) == 0 && len(s.adapters) > 0 {
		f.fail("the only implementation of %s, %s, %s", displayName(s.fn), describe(shapeOf(s.adapters[0])), adapterAdvice)
	} else if len(s.cases) == 0 {
		f.fail("a value that depends on the inputs reaches %s, and no type that this package can name implements it; %s", displayName(s.fn), registerIt)
	}
	args := []string{"receiver"}
	for i := range s.sig.params()[1:] {
		args = append(args, "p"+strconv.Itoa(i+1))
	}
	var b strings.Builder
	fmt.Fprintf(&b, "// %s is %s on tape.Var.\n", name, f.docName(s.fn))
	fmt.Fprintf(&b, "func %s%s {\nswitch receiver := receiver.(type) {\n", name, f.signature(s.sig, args, nil, false))
	for _, c := range s.cases {
		dynamic := shapeOf(c.dynamic)
		code, holder := f.embedded("receiver", dynamic, c.path, true)
		callee := name
		if c.route != dispatched {
			code, _ = adjust(code, holder, c.sig.params()[0])
			code, callee = f.adopt(code, c.sig.params()[0], origin{what: "a " + describe(dynamic) + " in an interface"}), "nil"
			if takesReceiver(c) {
				callee = f.target(c)
			} else {
				f.refuseOpaque(c)
			}
		}
		fmt.Fprintf(&b, "case %s:\n%s\n", f.typeName(dynamic), forward(callee, s.sig, append([]string{code}, args[1:]...)))
	}
	for _, t := range s.adapters {
		fmt.Fprintf(&b, "case %s:\npanic(%q)\n", f.typeName(shapeOf(t)), describe(shapeOf(t))+" "+adapterAdvice)
	}
	fmt.Fprintf(&b, "default:\npanic(%s.Sprintf(%q, receiver))\n}\n}\n\n", f.Import("fmt"),
		"tapefold gen did not see the method "+s.fn.Name()+" of %T; name the type, with any type arguments, in this package or one that it imports, and run go generate")
	f.helpers.WriteString(b.String())
	return name
}

// A dispatcher is a generated type switch.
type dispatcher struct {
	*site
	name string
}

func (e *emitter) conversion(x *ast.CallExpr) string {
	s, arg := e.exprs[x], x.Args[0]
	have := e.exprs[arg]
	basic, _ := s.typ.Underlying().(*types.Basic)
	switch {
	case basic != nil && basic.Info()&types.IsInteger != 0:
		return conversion(e.typeName(s), e.value(arg))
	case s.kind == matrix && s.active.set:
		return e.as(arg, s)
	case s.kind == inert && have.carries():
		e.refuseBoxing(s)
	}
	return conversion(e.typeName(s), e.expr(arg))
}

func (e *emitter) builtinCall(x *ast.CallExpr, name string) string {
	s := e.exprs[x]
	var args []string
	switch name {
	case "make":
		args = append(args, e.typeName(s))
		for _, size := range x.Args[1:] {
			args = append(args, e.expr(size))
		}
	case "new":
		if e.info.Types[x.Args[0]].IsType() {
			return "new(" + e.typeName(s.elem()) + ")"
		}
		args = append(args, e.as(x.Args[0], s.elem()))
	case "append", "copy":
		dst := e.exprs[x.Args[0]].values()[0]
		if last := e.exprs[x.Args[len(x.Args)-1]]; name == "copy" || x.Ellipsis.IsValid() {
			src := func() string { return e.expr(x.Args[1]) }
			switch {
			case len(x.Args) == 1 || last.kind != slice || alike(last, dst):
			case name == "copy" && dst.elem().kind == float && isFloat64(dst.elem()):
				name = e.Helper("copyConstants")
			default:
				src = func() string {
					return e.convert(e.expr(x.Args[1]), last, &shape{kind: slice, typ: last.typ, parts: dst.parts})
				}
			}
			if len(x.Args) == 2 {
				return name + "(" + e.expr(x.Args[0]) + ", " + src() + ellipsis(x) + ")"
			}
		}
		want := []*shape{nil}
		for len(want) < max(len(x.Args), len(e.exprs[x.Args[0]].values())) {
			want = append(want, dst.elem())
		}
		args = append(args, e.list(x.Args, want))
	case "delete":
		args = append(args, e.expr(x.Args[0]), e.key(x.Args[1]))
	case "panic", "print", "println":
		args = append(args, e.values(x.Args))
	default:
		for _, arg := range x.Args {
			if e.carries(arg) && name != "len" && name != "cap" && name != "clear" {
				e.fail("a value that depends on the inputs reaches %s, which has no derivative; keep to float64, or %s", types.ExprString(x.Fun), registerIt)
			}
			args = append(args, e.expr(arg))
		}
		name = e.expr(x.Fun)
	}
	return name + "(" + strings.Join(args, ", ") + ")"
}
