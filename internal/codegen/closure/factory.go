package closure

import (
	"errors"
	"go/ast"
	"go/types"
	"slices"
	"strconv"

	"golang.org/x/tools/go/types/typeutil"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// isFactory reports whether fn returns a function of numbers, and no number.
func isFactory(fn *types.Func) bool {
	results := slices.Collect(fn.Signature().Results().Variables())
	return slices.ContainsFunc(results, takesNumbers) && !slices.ContainsFunc(results, func(v *types.Var) bool { return isFloat(v.Type()) })
}

// takesNumbers reports whether v is a function with a parameter that may hold floats.
func takesNumbers(v *types.Var) bool {
	sig := signatureOf(v.Type())
	return sig != nil && slices.ContainsFunc(slices.Collect(sig.Params().Variables()), func(p *types.Var) bool {
		return signatureOf(p.Type()) == nil && mentions(p.Type().Underlying(), func(t types.Type) bool {
			_, isStruct := t.Underlying().(*types.Struct)
			return isStruct || isFloat(t)
		})
	})
}

func isFloat(t types.Type) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Info()&types.IsFloat != 0
}

// factoryIn returns the factory that x calls, or nil.
func (o *outer) factoryIn(x ast.Expr) *source.Func {
	call, ok := x.(*ast.CallExpr)
	if !ok {
		return nil
	}
	fn := typeutil.StaticCallee(o.info, call)
	if fn == nil || !isFactory(fn) || o.prog.Decl(fn) == nil || o.prog.Decl(fn).Decl.Body == nil {
		return nil
	}
	return o.prog.Decl(fn)
}

// factory returns the subject for a function that returns a function. The
// factories in callers return what it makes.
func factory(p *source.Program, fn *source.Func, name string, callers ...*source.Func) (*Subject, error) {
	o, results := outerAt(p, fn.Pkg, fn.Obj.Pos()), slices.Collect(fn.Obj.Signature().Results().Variables())
	sub := &Subject{
		Func: fn, Kind: Factory, Name: name, Title: o.name,
		Result: slices.IndexFunc(results, takesNumbers), Returns: map[*ast.ReturnStmt]*Subject{}, callers: append(slices.Clip(callers), fn),
	}
	if fn.Obj.Signature().TypeParams() != nil || fn.Obj.Signature().RecvTypeParams() != nil || fn.Decl.Body == nil {
		return nil, p.Errorf(fn.Obj.Pos(), "%s is a factory that is generic or has no body; write the closure in a function that is not generic", o.name)
	}
	if err := p.Check(fn); err != nil {
		return nil, err
	}
	var errs []error
	made := map[ast.Expr]*Subject{}
	for _, s := range returns(fn) {
		result, err := o.returned(sub, s, made)
		sub.Returns[s], errs = result, append(errs, err)
	}
	if len(made) == 0 && errors.Join(errs...) == nil {
		return nil, p.Errorf(fn.Obj.Pos(), "%s never returns a function", o.name)
	}
	return sub, errors.Join(errs...)
}

// returns returns the return statements of fn itself.
func returns(fn *source.Func) (found []*ast.ReturnStmt) {
	ast.Inspect(fn.Decl.Body, func(n ast.Node) bool {
		if s, ok := n.(*ast.ReturnStmt); ok {
			found = append(found, s)
		}
		_, isLiteral := n.(*ast.FuncLit)
		return !isLiteral
	})
	return found
}

// returned returns the subject for the function that a factory returns at s.
// Those made so far are in made.
func (o *outer) returned(maker *Subject, s *ast.ReturnStmt, made map[ast.Expr]*Subject) (*Subject, error) {
	results := maker.Obj.Signature().Results()
	var x ast.Expr
	switch len(s.Results) {
	case 0:
		v := results.At(maker.Result)
		if len(o.stores[v]) == 0 || s.Pos() < o.stores[v][0].at.Node().Pos() { // it is not set yet
			return nil, nil
		}
		x = o.ident(v.Name(), v, s.Pos(), o.info.Uses)
	case results.Len():
		x = s.Results[maker.Result]
	default:
		x = s.Results[0]
	}
	if o.info.Types[x].IsNil() {
		return nil, nil
	}
	origin := o.origin(slot{label: "closure", value: x})
	name := maker.Name + "Closure"
	if maker.IsBeside(o.prog) {
		name = camel(o.name) + "Closure"
	}
	if len(made) > 0 {
		name += strconv.Itoa(len(made) + 1)
	}
	if inner := o.factoryIn(o.bare(origin.value)); inner != nil || len(s.Results) == 1 && results.Len() > 1 {
		if _, isCall := x.(*ast.CallExpr); !isCall || inner == nil || o.factoryIn(x) != inner || len(s.Results) > 1 || slices.Contains(maker.callers, inner) {
			return nil, o.prog.Errorf(x.Pos(), "%s returns what another function makes; return that call's results as they are, or name that function with --func", o.name)
		}
		sub, err := factory(o.prog, inner, name, maker.callers...)
		made[x] = sub
		return sub, err
	}
	if made[origin.value] == nil {
		sub, err := o.subject(origin, name)
		if err != nil {
			return nil, err
		}
		sub.Title, sub.Holder, made[origin.value] = o.name+"'s result", nil, sub
	}
	sub := made[origin.value]
	if sub.Kind == Literal {
		_, err := sub.Arguments(s.Pos())
		return sub, err
	}
	if origin.value != x && sub.Operand != nil || !isPlace(sub.Operand) {
		return nil, o.prog.Errorf(x.Pos(), "%s returns a function value whose source is out of reach here; return a function literal that calls it", o.name)
	}
	return sub, nil
}

// isPlace reports whether x is nil, a variable or a field, so that it can be evaluated twice.
func isPlace(x ast.Expr) bool {
	if sel, ok := x.(*ast.SelectorExpr); ok {
		return isPlace(sel.X)
	}
	_, isName := x.(*ast.Ident)
	return isName || x == nil
}

// IsBeside reports whether the generated functions are named after the user's,
// and declared beside it. Then they are methods if it is one; otherwise they take any receiver first.
func (s *Subject) IsBeside(p *source.Program) bool { return s.Pkg == p.Root && s.Name == s.Obj.Name() }
