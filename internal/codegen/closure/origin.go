package closure

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// Origins is where the functions in a variable, a field or a parameter come from,
// as far as the user's module shows.
type Origins struct {
	// Bound has the method values and the literals that capture something. A
	// function value does not tell what they are bound to, so they have no translation.
	// Each is given where it leaves the function that makes it, or where a factory is called.
	Bound    []ast.Expr
	Attached []ast.Expr // the calls of optadapter.WithTape
	Other    bool       // any other function may be there
}

// OriginsOf follows the functions that are given to v back to where they are made.
func OriginsOf(p *source.Program, v *types.Var) Origins {
	t := &tracer{prog: p}
	t.variable(v)
	return t.Origins
}

type tracer struct {
	Origins
	prog *source.Program
	seen []types.Object
}

func (t *tracer) variable(v *types.Var) {
	if slices.Contains(t.seen, types.Object(v)) {
		return
	}
	t.seen = append(t.seen, v)
	given := false
	for _, pkg := range t.prog.Packages() {
		if !t.prog.IsOwn(pkg) {
			continue
		}
		scope := &outer{info: pkg.TypesInfo}
		for c := range inspector.New(source.HandWritten(pkg)).Root().Preorder() {
			if x, ok := c.Node().(ast.Expr); ok && slices.Contains(scope.destinations(c), types.Object(v)) {
				given = true
				t.value(outerAt(t.prog, pkg, x.Pos()), x)
			}
		}
	}
	t.Other = t.Other || !given
}

func (t *tracer) value(o *outer, x ast.Expr) {
	if o.isWithTape(x) {
		t.Attached = append(t.Attached, x)
		return
	}
	given, origin := x, o.origin(slot{value: x}).value
	x = o.bare(x)
	selector, _ := x.(*ast.SelectorExpr)
	literal, _ := o.bare(origin).(*ast.FuncLit)
	v, _ := o.object(x).(*types.Var)
	switch sel, fn := o.info.Selections[selector], o.factoryIn(x); {
	case o.info.Types[x].IsNil():
	case sel != nil && sel.Kind() == types.MethodVal, literal != nil && !o.isWithTape(origin) && len(o.newLifter(literal).captures) > 0:
		t.Bound = append(t.Bound, given)
	case v != nil:
		t.variable(v)
	case fn != nil:
		made := &tracer{prog: t.prog, seen: slices.Clip(t.seen)}
		made.results(fn)
		t.Attached, t.Other = append(t.Attached, made.Attached...), t.Other || made.Other
		if made.Bound != nil {
			t.Bound = append(t.Bound, given)
		}
	default:
		t.Other = true
	}
}

// results follows the functions that a factory returns.
func (t *tracer) results(factory *source.Func) {
	if slices.Contains(t.seen, types.Object(factory.Obj)) {
		return
	}
	t.seen = append(t.seen, factory.Obj)
	o, results := outerAt(t.prog, factory.Pkg, factory.Obj.Pos()), slices.Collect(factory.Obj.Signature().Results().Variables())
	i := slices.IndexFunc(results, takesNumbers)
	for _, s := range returns(factory) {
		if len(s.Results) == 0 {
			t.variable(results[i])
		} else {
			t.value(o, s.Results[min(i, len(s.Results)-1)])
		}
	}
}
