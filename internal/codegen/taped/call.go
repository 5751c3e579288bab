package taped

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

func (e *emitter) call(x *ast.CallExpr) string {
	if e.Info.Types[x.Fun].IsType() {
		return e.conversion(x)
	}
	if name := e.Builtin(x); name != "" {
		return e.builtinCall(x, name)
	}
	s := e.Callee(x)
	if s == nil {
		return e.expr(x.Fun) + "(" + e.arguments(x) + ")"
	}
	fun := ast.Unparen(x.Fun)
	switch {
	case e.ReadsValues(s.Fn):
		for _, arg := range x.Args {
			e.formatted = e.formatted || e.Carries(arg) && activity.PathOf(s.Fn) == "fmt" && s.Fn.Name()[0] != 'P'
		}
		return e.expr(fun) + "(" + e.values(x.Args) + ellipsis(x) + ")"
	case activity.IsClone(s.Fn):
		return e.convert(e.qualified(s.Fn)+"("+e.expr(x.Args[0])+")", e.Exprs[x.Args[0]], e.Exprs[x])
	case activity.SortsAny(s.Fn):
		return e.qualified(s.Fn) + "(" + e.expr(x.Args[0]) + ", " + e.expr(x.Args[1]) + ")"
	case activity.PathOf(s.Fn) == "errors" && strings.HasPrefix(s.Fn.Name(), "As"):
		e.fromError = e.fromError || e.hasNumbers(x) || slices.ContainsFunc(x.Args, e.hasNumbers)
	case activity.ScansText(s.Fn):
		e.scanned = x.Pos()
	case activity.PathOf(s.Fn) == "reflect":
		for i, arg := range x.Args {
			if e.Carries(arg) && activity.ParameterOf(e.Exprs[fun], x, i).Kind == activity.Inert {
				e.fail("a value that depends on the inputs reaches %s, which uses reflection; write that step in plain Go, or %s", activity.DisplayName(s.Fn), registerIt)
				return "nil"
			}
		}
	}
	var code string
	if sel := e.MethodValue(fun); sel != nil && takesReceiver(s) {
		name, recv := e.target(s), e.receiver(sel, s)
		code = name + "(" + strings.TrimSuffix(recv+", "+e.arguments(x), ", ") + ")"
	} else {
		code = e.original(fun, s) + "(" + e.arguments(x) + ")"
	}
	if results := s.Sig.Results(); s.Route == activity.Opaque && len(results) == 1 {
		return e.borrow(code, results[0], activity.Origin{What: "the result of " + activity.DisplayName(s.Fn)})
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
		n = len(e.Exprs[x.Args[0]].Values())
	}
	var want []*activity.Shape
	for i := range n {
		want = append(want, activity.ParameterOf(e.Exprs[x.Fun], x, i))
	}
	if s := e.Callee(x); n != len(x.Args) || s != nil && s.Route != activity.Replaced ||
		!slices.ContainsFunc(x.Args, func(arg ast.Expr) bool { return e.Exprs[arg].Has(activity.IsInherited) }) {
		return e.list(x.Args, want) + ellipsis(x)
	}
	// The callee may be code that does not note its uses of scratch space.
	for _, arg := range x.Args {
		e.hoistCalls(arg)
	}
	var args []string
	for i, arg := range x.Args {
		code := e.read(e.as(arg, want[i]), want[i])
		if s := want[i]; e.Callee(x) != nil && !e.Operations && s.Kind == activity.Slice && s.Elem().Kind == activity.Float && activity.IsInherited(s.Elem()) && !s.Elem().Written.Set {
			code = e.Helper("readAll") + "(" + code + ")"
		}
		args = append(args, code)
	}
	return strings.Join(args, ", ") + ellipsis(x)
}

// takesReceiver reports whether a method at s has become a function.
func takesReceiver(s *activity.Site) bool {
	return s.Route == activity.Translated || s.Route == activity.Replaced || s.Route == activity.Dispatched || s.Route == activity.Implicit
}

// funcValue returns the code of x, which names the function at s.
func (e *emitter) funcValue(x ast.Expr, s *activity.Site) string {
	sel := e.MethodValue(x)
	if sel == nil || !takesReceiver(s) {
		return e.original(x, s)
	}
	// The receiver is evaluated now, and the call is made later.
	bound, recv := e.Exprs[x], e.Fresh("receiver")
	var names []string
	for range bound.Params() {
		names = append(names, e.Fresh("p"))
	}
	return fmt.Sprintf("func(%s %s) %s {\nreturn func%s {\n%s\n}\n}(%s)", recv, e.typeName(s.Sig.Params()[0]), e.typeName(bound),
		e.signature(bound, names, nil, false), forward(e.target(s), s.Sig, append([]string{recv}, names...)), e.receiver(sel, s))
}

// forward returns the statement that passes args on to a function of shape sig.
func forward(name string, sig *activity.Shape, args []string) string {
	code := name + "(" + strings.Join(args, ", ")
	if sig.Variadic() {
		code += "..."
	}
	if len(sig.Results()) > 0 {
		return "return " + code + ")"
	}
	return code + ")"
}

// original returns the code for the function at s in the form that x has.
func (e *emitter) original(x ast.Expr, s *activity.Site) string {
	if takesReceiver(s) {
		return e.target(s)
	}
	isMethod := s.Fn.Signature().Recv() != nil
	name := s.Fn.Name()
	switch {
	case s.Route == activity.Opaque:
		e.refuseOpaque(s)
	case s.Route == activity.Emulated:
		if code := e.emulation(s); code != "" {
			return code
		}
	}
	if sel := e.MethodValue(x); sel != nil {
		_, path := e.Method(sel)
		code, _ := e.embedded(e.expr(sel.X), e.Exprs[sel.X], path, false, e.isAddressable(sel.X))
		return code + "." + name
	}
	if isMethod {
		return operand(e.typeName(s.Sig.Params()[0])) + "." + name
	}
	_, one := x.(*ast.IndexExpr)
	_, many := x.(*ast.IndexListExpr)
	if !one && !many || s.Sig.Changed() {
		return e.qualified(s.Fn)
	}
	var args []string
	for _, t := range s.TypeArgs {
		args = append(args, e.typeName(activity.ShapeOf(t)))
	}
	return e.qualified(s.Fn) + "[" + strings.Join(args, ", ") + "]"
}

// target returns the name of the function that stands for the one at s.
func (f *file) target(s *activity.Site) string {
	switch s.Route {
	case activity.Translated:
		return f.funcName(s.Target)
	case activity.Dispatched:
		return f.dispatcher(s)
	case activity.Implicit:
		return f.Solver(s)
	}
	activity.Pairs(s.Sig, activity.ShapeOf(s.Replacement.Signature()), func(have, want *activity.Shape) bool {
		if have.IsNumeric() && have.Active.Set && !activity.IsVar(want.Type) || have.Kind == activity.Struct && have.Changed() {
			f.fail("%s gets a %s that depends on the inputs, where its derivative %s has no tape.Var; make that a tape.Var, or a slice of them",
				activity.DisplayName(s.Fn), describe(have), s.Replacement.Name())
			return false
		}
		return true
	})
	return f.qualified(s.Replacement)
}

// receiver returns the receiver of sel as the first argument of a function.
func (e *emitter) receiver(sel *ast.SelectorExpr, s *activity.Site) string {
	_, path := e.Method(sel)
	code, holder := e.embedded(e.expr(sel.X), e.Exprs[sel.X], path, true, e.isAddressable(sel.X))
	code, holder = adjust(code, holder, s.Sig.Params()[0])
	return e.convert(code, holder, s.Sig.Params()[0])
}

// adjust takes the address of code, or dereferences it, as a receiver needs.
func adjust(code string, have, want *activity.Shape) (string, *activity.Shape) {
	switch {
	case want.Kind == activity.Pointer && have.Kind != activity.Pointer:
		return addressOf(code), have.Address()
	case want.Kind != activity.Pointer && have.Kind == activity.Pointer:
		return "*" + code, have.Elem()
	}
	return code, have
}

func (e *emitter) conversion(x *ast.CallExpr) string {
	s, arg := e.Exprs[x], x.Args[0]
	have := e.Exprs[arg]
	basic, _ := s.Type.Underlying().(*types.Basic)
	switch {
	case basic != nil && basic.Info()&types.IsInteger != 0:
		return conversion(e.typeName(s), e.value(arg))
	case s.IsInterface() && !s.Active.Set:
		return conversion(e.typeName(s), e.as(arg, s))
	case s.IsInterface() && !e.Info.Types[arg].IsNil(), s.Kind == activity.Matrix && s.Active.Set:
		return e.as(arg, s)
	case s.Kind == activity.Inert && have.Carries():
		e.refuseBoxing(s)
	}
	return conversion(e.typeName(s), e.expr(arg))
}

func (e *emitter) builtinCall(x *ast.CallExpr, name string) string {
	s := e.Exprs[x]
	var args []string
	switch name {
	case "make":
		args = append(args, e.typeName(s))
		for _, size := range x.Args[1:] {
			args = append(args, e.expr(size))
		}
	case "new":
		if e.Info.Types[x.Args[0]].IsType() {
			return "new(" + e.typeName(s.Elem()) + ")"
		}
		args = append(args, e.as(x.Args[0], s.Elem()))
	case "append", "copy":
		dst := e.Exprs[x.Args[0]].Values()[0]
		if last := e.Exprs[x.Args[len(x.Args)-1]]; name == "copy" || x.Ellipsis.IsValid() {
			src := func() string { return e.expr(x.Args[1]) }
			switch {
			case len(x.Args) == 1 || last.Kind != activity.Slice || activity.Alike(last, dst):
			case name == "copy" && dst.Elem().Kind == activity.Float && isFloat64(dst.Elem()):
				name = e.Helper("copyConstants")
			default:
				src = func() string {
					return e.convert(e.expr(x.Args[1]), last, &activity.Shape{Kind: activity.Slice, Type: last.Type, Parts: dst.Parts})
				}
			}
			if len(x.Args) == 2 {
				return name + "(" + e.expr(x.Args[0]) + ", " + src() + ellipsis(x) + ")"
			}
		}
		want := []*activity.Shape{nil}
		for len(want) < max(len(x.Args), len(e.Exprs[x.Args[0]].Values())) {
			want = append(want, dst.Elem())
		}
		args = append(args, e.list(x.Args, want))
	case "delete":
		args = append(args, e.expr(x.Args[0]), e.key(x.Args[1]))
	case "panic", "print", "println":
		args = append(args, e.values(x.Args))
	default:
		for _, arg := range x.Args {
			if e.Carries(arg) && name != "len" && name != "cap" && name != "clear" {
				e.fail("a value that depends on the inputs reaches %s, which has no derivative; keep to float64, or %s", types.ExprString(x.Fun), registerIt)
			}
			args = append(args, e.expr(arg))
		}
		name = e.expr(x.Fun)
	}
	return name + "(" + strings.Join(args, ", ") + ")"
}
