package taped

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/closure"
)

// binder writes the function that binds a lifted root to what it captures, and
// so returns its tape function.
func (f *file) binder(r *activity.Root, outside *activity.Shape) {
	var typeParams, params, views, args, list []string
	// Types that cannot be named here come in as type parameters.
	typeFor := func(s *activity.Shape) string {
		if f.IsOriginal(s) {
			return f.typeName(s)
		}
		typeParams = append(typeParams, f.free("T"+strconv.Itoa(len(typeParams)+1)))
		return typeParams[len(typeParams)-1]
	}
	if holder := r.Subject.Holder; holder != nil {
		params, list = append(params, "_ "+typeFor(activity.ShapeOf(holder.Type()))), append(list, holder.Name())
	}
	for i, c := range r.Subject.Captures {
		name, s, star := r.Params[i].Name(), activity.ShapeOf(c.Type()), ""
		if r.Subject.Kind == closure.Literal {
			s, list = activity.ShapeOf(types.NewPointer(c.Type())), append(list, "&"+c.Name())
			star = map[bool]string{true: "*"}[c.ByValue]
		}
		f.refuseBound(cmp.Or(r.Subject.Source, c.Var), r.Sig.Params()[i], r.Subject.IsLookedUp())
		params = append(params, name+" "+typeFor(s))
		if !f.IsOriginal(s) {
			view := f.free(name + "View")
			views, name = append(views, fmt.Sprintf("%s := %s.As[%s](%s)\n", view, f.Import(activity.InspectPath), f.viewType(s), name)), view
		}
		args = append(args, star+name)
	}
	if r.Subject.IsLookedUp() {
		views = append(views, fmt.Sprintf("if %s := %s.Attached(%s); %[1]s != nil {\nreturn %[1]s\n}\n", f.free("taped"), f.Import(activity.InspectPath), args[0]))
		if v := r.Subject.Source; v != nil && closure.OriginsOf(f.Prog, v).Attached != nil {
			f.attached = r.Sig.Params()[0]
		}
	}
	bound := withoutCaptures(r, outside)
	names := f.paramNames(r)[r.Captured:]
	header := "func " + r.Binder
	if typeParams != nil {
		header += "[" + strings.Join(typeParams, ", ") + " any]"
	}
	fmt.Fprintf(&f.entries, "// %s returns %s on tape.Var.\n", r.Binder, r.Subject.Title)
	if list != nil {
		fmt.Fprintf(&f.entries, "// Its arguments are %s.\n", strings.Join(list, ", "))
	}
	fmt.Fprintf(&f.entries, "%s(%s) %s {\n%sreturn func%s {\n%s\n}\n}\n\n", header, strings.Join(params, ", "), f.typeName(bound),
		strings.Join(views, ""), f.signature(bound, names, nil, false), forward(r.Name, bound, append(args, names...)))
}

// withoutCaptures returns the signature that a lifted root has once it is bound.
func withoutCaptures(r *activity.Root, outside *activity.Shape) *activity.Shape {
	sig := r.Obj.Signature()
	params := types.NewTuple(r.Params[r.Captured:]...)
	return &activity.Shape{
		Kind: activity.Function, Type: types.NewSignatureType(nil, nil, nil, params, sig.Results(), sig.Variadic()),
		Parts: []*activity.Shape{{Kind: activity.Tuple, Type: params, Parts: outside.Params()[r.Captured:]}, outside.Parts[1]},
	}
}

// A factory is a root whose code stays as it is, but for one more result: the
// tape function of the closure that it returns.
type factory struct {
	*activity.Root
	result string // the name of that result
}

// factory writes the two generated forms of a factory.
func (f *file) factory(r *activity.Root) {
	f.at = r.Obj.Pos()
	var bound *activity.Shape
	for _, made := range r.Made {
		for made.Made != nil { // another factory, which checks its own
			made = made.Made[0]
		}
		s := withoutCaptures(made, made.Outside())
		if bound != nil && !activity.Alike(bound, s) {
			f.fail("the functions that %s returns do not have the same inputs and outputs; name the inputs with --wrt", r.Subject.Title)
		}
		bound = s
	}
	sig, asMethod := r.Obj.Signature(), r.IsMethod() && r.Subject.IsBeside(f.Prog)
	both := r.Subject.Name + closure.BothSuffix
	withResults := func(results []*activity.Shape) *activity.Shape {
		return &activity.Shape{Kind: activity.Function, Type: r.Sig.Type, Parts: []*activity.Shape{r.Sig.Parts[0], {Kind: activity.Tuple, Parts: results}}}
	}

	params, callee := f.paramNames(r), both
	args := params
	if asMethod {
		callee, args = params[0]+"."+both, params[1:]
	}
	var names []string
	for i := range sig.Results().Len() + 1 {
		names = append(names, f.free("result"+strconv.Itoa(i)))
	}
	results, kept := slices.Clone(r.Sig.Results()), slices.Clone(names[:len(names)-1])
	results[r.Subject.Result], kept[r.Subject.Result], names[r.Subject.Result] = bound, names[len(names)-1], "_"
	fmt.Fprintf(&f.entries, "// %s is %s, but the function that it returns is on tape.Var.\n%s {\n%s := %s\nreturn %s\n}\n\n",
		r.Name, f.docName(r.Obj), f.header(r.Name, withResults(results), params, nil, asMethod),
		strings.Join(names, ", "), strings.TrimPrefix(forward(callee, r.Sig, args), "return "), strings.Join(kept, ", "))
	f.keepUsed(r)

	fmt.Fprintf(&f.funcs, "// %s is %s with one more result: the function that it returns, on tape.Var.\n// The two share what they capture.\n", both, f.docName(r.Obj))
	e := f.newEmitter(r.Target)
	e.factory = &factory{r, f.free("taped")}
	names = resultNames(sig)
	if names == nil {
		names = slices.Repeat([]string{"_"}, sig.Results().Len())
	}
	e.begin(f.header(both, withResults(append(slices.Clip(r.Sig.Results()), bound)), namesOf(r.Params), append(names, e.factory.result), asMethod))
	e.end()
}

// returnStatement writes s. In a factory, it also returns the tape function.
func (e *emitter) returnStatement(s *ast.ReturnStmt) {
	if e.factory == nil || e.results != e.Sig.Parts[1] {
		e.Statement("return " + e.list(s.Results, e.results.Parts))
		return
	}
	sub := e.factory.Subject.Returns[s]
	if sub != nil && sub.Kind == closure.Factory {
		call, receiver := s.Results[0].(*ast.CallExpr), ""
		if sel := e.MethodValue(ast.Unparen(call.Fun)); sel != nil {
			receiver = e.receiver(sel, e.Callee(call)) + ", "
		}
		e.Statement("return " + sub.Name + closure.BothSuffix + "(" + receiver + e.arguments(call) + ")")
		return
	}
	code, taped := e.list(s.Results, e.results.Parts), "nil"
	if sub != nil {
		var args []string
		if sub.Kind == closure.Literal {
			args, _ = sub.Arguments(s.Pos()) // closure.Find has checked them
		} else if id, ok := sub.Operand.(*ast.Ident); ok {
			args = append(args, sub.Operator+e.name(id))
		} else if sub.Operand != nil {
			args = append(args, sub.Operator+e.expr(sub.Operand))
		}
		taped = sub.Name + closure.Suffix + "(" + strings.Join(args, ", ") + ")"
	}
	if code == "" {
		e.Statement(e.factory.result + " = " + taped)
		e.Line("return")
	} else {
		e.Statement("return " + code + ", " + taped)
	}
}

// refuseLocalType reports a test for a type of which the generated code has only a copy,
// though values of the original may come from the function around the closure.
func (e *emitter) refuseLocalType(x ast.Expr) {
	if !e.Lifted || x == nil || !e.Info.Types[x].IsType() || e.Nameable(e.TypeOf(x)) {
		return
	}
	if named, ok := activity.ShapeOf(e.TypeOf(x)).Pointee().Type.(*types.Named); !ok || named.Obj().Pos() < e.Decl.Pos() {
		e.fail("an interface value is tested for the local type %s, which the generated code cannot name; declare that type outside the function", types.ExprString(x))
	}
}
