package closure

import (
	"errors"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A Use says how a program gets the tape function for one of its function values.
type Use struct {
	Func string // the name for --func
	Code string // the expression whose value is the tape function

	// Operand is what Code evaluates a second time, or nil: a receiver, a function
	// value, or the call of a factory.
	Operand ast.Expr

	// Source is the variable or field that the function is in, if only a run can
	// tell which function that is.
	Source *types.Var

	// Factory is the call that made the function, or nil. If Both takes its place,
	// the factory runs once, and the tape function follows its other results.
	Factory *ast.CallExpr
	Both    string
	Result  int // which of the factory's results is the function
}

// UseOf returns the use, at the position at, of the function x of the root
// package. That must be given to a variable or a field.
func UseOf(p *source.Program, x ast.Expr, at token.Pos) (*Use, error) { return useOf(p, x, at, false) }

// HandOver is [UseOf] for the tape function in a call of optadapter.WithTape that is put around x.
func HandOver(p *source.Program, x ast.Expr) (*Use, error) { return useOf(p, x, x.Pos(), true) }

func useOf(p *source.Program, x ast.Expr, at token.Pos, around bool) (*Use, error) {
	o := outerAt(p, p.Root, x.Pos())
	if o == nil {
		return nil, p.Errorf(x.Pos(), "this is not in a function or a variable's declaration")
	}
	slots, s := o.allSlots(), slot{value: x}
	if i := slices.IndexFunc(slots, func(s slot) bool { return s.value == x }); i >= 0 {
		s = slots[i]
	}
	s = o.origin(s)
	if named := outerNamed(p, o.name); s.label == "" || named == nil || named.root.Node() != o.root.Node() {
		return nil, p.Errorf(x.Pos(), "this function has no name that --func could give; put it in a variable of a function with a name of its own")
	}
	u := &Use{Func: o.nameOf(s)}
	if o.useDeclared(u, o.bare(s.value)) {
		return u, o.checkOperand(u.Operand, at)
	}
	sub, err := o.subject(s, camel(u.Func))
	if err != nil {
		return nil, err
	}
	if around && s.value == x {
		sub.Holder = nil
	}
	if sub.IsLookedUp() {
		u.Source = sub.Source
	}
	var args []string
	switch sub.Kind {
	case Literal:
		args, err = sub.Arguments(at)
	case Value:
		if sub.Operand != nil {
			u.Operand, args = sub.Operand, []string{sub.Operator + p.Text(sub.Operand)}
		}
	case Factory:
		o.useFactory(u, sub, o.bare(s.value).(*ast.CallExpr))
		return u, nil
	}
	u.Code = sub.Name + Suffix + "(" + strings.Join(args, ", ") + ")"
	return u, errors.Join(err, o.checkOperand(u.Operand, at))
}

// useDeclared fills in u if x names a function, a method or a variable that the
// root package declares, and reports whether it does.
func (o *outer) useDeclared(u *Use, x ast.Expr) bool {
	if instance, ok := x.(*ast.IndexExpr); ok && o.info.Types[instance.Index].IsType() && o.info.TypeOf(instance.Index) == types.Typ[types.Float64] {
		x = instance.X // a generic function is translated for float64
	}
	obj := o.object(x)
	if obj == nil || obj.Pkg() != o.pkg.Types {
		return false
	}
	name := obj.Name()
	fn, isFunc := obj.(*types.Func)
	switch selector, _ := x.(*ast.SelectorExpr); {
	case obj.Parent() == o.pkg.Types.Scope():
	case !isFunc || o.prog.Decl(fn) == nil || fn.Origin() != fn || o.info.Selections[selector].Kind() != types.MethodVal:
		return false
	default:
		name, u.Operand = outerAt(o.prog, o.pkg, fn.Pos()).name, selector.X
	}
	u.Func, u.Code = name, o.prog.Text(x)+Suffix
	return true
}

// useFactory fills in u for a function that a call makes. The generated factory
// is a method only if it is of the root package; otherwise it takes the receiver first.
func (o *outer) useFactory(u *Use, sub *Subject, call *ast.CallExpr) {
	callee := sub.Name
	var args []string
	selector, _ := ast.Unparen(call.Fun).(*ast.SelectorExpr)
	if sel := o.info.Selections[selector]; sub.Pkg == o.pkg {
		u.Func, callee = sub.Title, o.prog.Text(ast.Unparen(call.Fun))
	} else if sel != nil {
		operator := ""
		if needsAddress(sel) {
			operator = "&"
		} else if isPointer(sel.Recv()) && !isPointer(sub.Obj.Signature().Recv().Type()) {
			operator = "*"
		}
		args = append(args, operator+o.prog.Text(selector.X))
	}
	for _, arg := range call.Args {
		args = append(args, o.prog.Text(arg))
	}
	list := "(" + strings.Join(args, ", ")
	if call.Ellipsis.IsValid() {
		list += "..."
	}
	u.Code, u.Both = callee+Suffix+list+")", callee+BothSuffix+list+")"
	u.Operand, u.Factory, u.Result = call, call, sub.Result
}

// checkOperand reports a name in x that means something else at pos.
func (o *outer) checkOperand(x ast.Expr, pos token.Pos) error {
	if x == nil {
		return nil
	}
	for n := range ast.Preorder(x) {
		id, _ := n.(*ast.Ident)
		if obj := o.info.Uses[id]; isLocal(obj) && !contains(x, obj.Pos()) && !o.reaches(obj, pos) {
			return o.prog.Errorf(id.Pos(), "%s is hidden or out of scope at line %d, where the tape function needs it", id.Name, o.prog.Fset.Position(pos).Line)
		}
	}
	return nil
}

// Update returns the edits that give the right arguments to each call of the
// named closures' generated functions, in the declarations that hold the closures.
func Update(p *source.Program, names []string) (edits []source.Edit, err error) {
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if s, _ := Find(p, name, nil); s != nil && s.Kind == Literal { // generating reports a bad name
			more, problem := s.update()
			edits, err = append(edits, more...), errors.Join(err, problem)
		}
	}
	return edits, err
}

func (s *Subject) update() (edits []source.Edit, err error) {
	o := s.outer
	for c := range o.root.Preorder((*ast.CallExpr)(nil)) {
		call := c.Node().(*ast.CallExpr)
		if name, ok := call.Fun.(*ast.Ident); !ok || name.Name != s.Name+Suffix {
			continue
		}
		// Names that are numbered shift when a closure is added, and then another is meant.
		rivals := o.slots(s.slot.label)
		next := slices.IndexFunc(rivals, func(r slot) bool { return r.value.Pos() > call.Pos() })
		if next >= 0 {
			rivals = rivals[:max(next, 1)]
		}
		if s.Holder == nil && o.origin(rivals[len(rivals)-1]) != s.slot {
			nearest := o.nameOf(rivals[len(rivals)-1])
			return nil, o.prog.Errorf(call.Pos(), "%s%s is for the closure of line %d, but the one before this call is %s; name that one with --func and call %s%[2]s, or move the call",
				s.Name, Suffix, o.prog.Fset.Position(s.Obj.Pos()).Line, nearest, camel(nearest))
		}
		want, err := s.Arguments(call.Pos())
		if err != nil {
			return nil, err
		}
		if !slices.EqualFunc(call.Args, want, func(x ast.Expr, code string) bool { return types.ExprString(x) == code }) {
			edits = append(edits, source.Edit{Pos: call.Lparen + 1, End: call.Rparen, Text: strings.Join(want, ", ")})
		}
	}
	return edits, nil
}
