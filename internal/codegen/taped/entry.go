package taped

import (
	"cmp"
	"fmt"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// stem returns the start of the names of a root's helpers.
func stem(r *activity.Root) string {
	return source.Uncapitalized(activity.ReceiverName(r.Obj) + source.Capitalized(cmp.Or(r.Binder, r.Name)))
}

// root writes the tape function.
func (f *file) root(r *activity.Root) {
	if r.Made != nil {
		f.factory(r)
		return
	}
	f.refuseRecovery(r)
	f.at = r.Obj.Pos()
	outside := r.Outside()
	isOutput := func(p *activity.Shape) bool { return p.IsReference() && p.Changed() && p.Elem().IsWritten() }
	switch {
	case !outside.Parts[1].Changed() && !slices.ContainsFunc(outside.Params(), isOutput):
		f.fail("%s has no output: it must return a float64, or write one through a parameter", r.Subject.Title)
	case outside.Has(func(s *activity.Shape) bool {
		return s.Active.Set && (s.Kind == activity.Dense || s.Kind == activity.Matrix)
	}):
		f.fail("%s has a matrix of package mat as an input or output; %s, and use mat.NewDense or mat.NewVecDense there", r.Obj.Name(), activity.WrapAdvice)
	case outside.Has((*activity.Shape).IsActiveInterface):
		f.fail("%s has an output in an interface, whose values on tape.Var no other code can name; %s, and return the numbers", r.Subject.Title, activity.WrapAdvice)
	case r.IsMethod() && outside.Params()[0].Changed() && outside.Params()[0].Pointee().Kind != activity.Struct:
		f.fail("the receiver of %s is an input but not a struct; %s", r.Obj.Name(), activity.WrapAdvice)
	}
	var inputs []string
	for _, i := range r.Inputs {
		inputs = append(inputs, r.Params[i].Name())
	}
	doc := fmt.Sprintf("// %s is [%s] on tape.Var.\n", r.Name, f.docName(r.Obj))
	if r.Binder != "" {
		doc = fmt.Sprintf("// %s is %s on tape.Var.\n", r.Name, r.Subject.Title)
		f.binder(r, outside)
	}
	if names := strings.Join(inputs, " and "); strings.Trim(names, "_") != "" {
		doc = fmt.Sprintf("%s, with %s as the inputs.\n", strings.TrimSuffix(doc, ".\n"), names)
	}
	f.keepUsed(r)
	if !activity.Alike(outside, r.Sig) {
		f.entries.WriteString(doc + f.wrapper(r, outside))
		return
	}
	f.funcs.WriteString(doc)
	f.isEntry = true
	f.function(r.Target, r.Name, r.IsMethod())
	f.isEntry = false
}

// docName returns the name of fn for comments.
func (f *file) docName(fn *types.Func) string {
	if fn.Pkg() == f.Prog.Root.Types {
		return strings.TrimPrefix(activity.DisplayName(fn), fn.Pkg().Name()+".")
	}
	return activity.DisplayName(fn)
}

// keepUsed refers to an unexported root, whose only use may be as the source of
// its tape function. Linters would have it deleted.
func (f *file) keepUsed(r *activity.Root) {
	name := r.Obj.Name()
	switch {
	case r.Obj.Exported() || r.Binder != "" || r.Pkg != f.Prog.Root || f.Operations:
		return
	case r.IsMethod():
		name = operand(f.typeName(activity.PassiveLike(r.Sig.Params()[0]))) + "." + name
	case len(r.TypeArgs) > 0:
		name += "[float64" + strings.Repeat(", float64", len(r.TypeArgs)-1) + "]"
	}
	fmt.Fprintf(&f.entries, "var _ = %s // is in use\n\n", name)
}
