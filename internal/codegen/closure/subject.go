package closure

import (
	"errors"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// Suffix ends the name of a tape function, and BothSuffix that of the factory
// which returns it beside the plain one.
const Suffix, BothSuffix = "Tape", "Both"

// A Kind says how a program gets the tape function of a subject.
type Kind int

const (
	Declared Kind = iota // by name: CostTape, or m.CostTape
	Literal              // from the captures: fitCostTape(cost, &data)
	Value                // from a function value or a receiver: fitFuncTape(model)
	Factory              // from the factory's own arguments: makeCostTape(data)
)

// A Subject is what --func names.
type Subject struct {
	*source.Func // what is translated; lifted, unless the user declared it
	Kind         Kind
	Name         string // of the generated function, without its suffix
	Title        string // for people: Cost, or fit.cost

	Holder   *types.Var // the variable that holds a Literal, if there is one
	Captures []Capture  // of a Literal; for a Value, the operand
	Operand  ast.Expr   // of a Value that has a capture
	Source   *types.Var // the variable or field that the operand is, or that a Literal just calls
	Operator string     // "&" or "*", where the operand needs that to be the receiver

	// A Factory's result with this index is the function, and each return
	// statement gives it a subject. That is nil where the result is.
	Result  int
	Returns map[*ast.ReturnStmt]*Subject

	outer   *outer
	slot    slot
	callers []*source.Func // a Factory, after those that return what it makes
}

// Find returns the subject that name stands for in the root package. A function
// that returns a function is a factory, unless wrt names its own parameters.
func Find(p *source.Program, name string, wrt []string) (*Subject, error) {
	fn, err := p.Lookup(name)
	switch {
	case err != nil:
	case isFactory(fn.Obj) && !slices.ContainsFunc(wrt, func(name string) bool { return fn.Obj.Scope().Lookup(name) != nil }):
		return factory(p, fn, fn.Obj.Name())
	default:
		return &Subject{Func: fn, Name: fn.Obj.Name(), Title: name}, nil
	}
	if v, ok := p.Root.Types.Scope().Lookup(name).(*types.Var); ok && signatureOf(v.Type()) != nil {
		return global(p, v)
	}

	words, nth := strings.Split(name, "."), 1
	if n, err := strconv.Atoi(words[len(words)-1]); err == nil && n > 0 {
		words, nth = words[:len(words)-1], n
	}
	if len(words) < 2 {
		return nil, errors.Join(err, suggest(p, name))
	}
	label, around := words[len(words)-1], strings.Join(words[:len(words)-1], ".")
	o := outerNamed(p, around)
	if o == nil {
		return nil, err
	}
	if slots := o.slots(label); nth <= len(slots) {
		return o.subject(slots[nth-1], camel(o.nameOf(slots[nth-1])))
	}
	var names []string
	for _, s := range o.allSlots() {
		names = append(names, o.nameOf(s))
	}
	if names == nil {
		return nil, p.Errorf(o.root.Node().Pos(), "there is no %s: %s holds no closure", name, around)
	}
	return nil, p.Errorf(o.root.Node().Pos(), "there is no %s: %s has %s", name, around, strings.Join(names, ", "))
}

// outerNamed returns the function, method or variable of the root package that has the given name, or nil.
func outerNamed(p *source.Program, name string) *outer {
	if fn, err := p.Lookup(name); err == nil {
		return outerAt(p, p.Root, fn.Obj.Pos())
	}
	if v, ok := p.Root.Types.Scope().Lookup(name).(*types.Var); ok {
		return outerAt(p, p.Root, v.Pos())
	}
	for _, file := range p.Root.Syntax {
		for _, d := range file.Decls {
			if fn, ok := d.(*ast.FuncDecl); ok && name == "init" && fn.Recv == nil && fn.Name.Name == name { // no scope holds it
				return outerAt(p, p.Root, fn.Pos())
			}
		}
	}
	return nil
}

// suggest returns an error that gives the full name of a closure with the given label, or nil.
func suggest(p *source.Program, label string) error {
	var found *types.Var
	for id, obj := range p.Root.TypesInfo.Defs {
		v, ok := obj.(*types.Var)
		if ok && id.Name == label && v.Kind() == types.LocalVar && signatureOf(v.Type()) != nil && (found == nil || v.Pos() < found.Pos()) {
			found = v
		}
	}
	if found == nil {
		return nil
	}
	return p.Errorf(found.Pos(), "the name of this closure is %s.%s", outerAt(p, p.Root, found.Pos()).name, label)
}

// camel returns an unexported identifier for a name with dots: fitCost for Fit.cost.
func camel(name string) (identifier string) {
	for word := range strings.SplitSeq(name, ".") {
		identifier += source.Capitalized(word)
	}
	return source.Uncapitalized(identifier)
}

// subject returns the subject for the function in s.
func (o *outer) subject(s slot, name string) (*Subject, error) {
	title := o.nameOf(s)
	s = o.origin(s)
	sub := &Subject{Kind: Value, Name: name, Title: title, outer: o, slot: s}
	x := o.bare(s.value)
	if literal, ok := x.(*ast.FuncLit); ok {
		sub.Kind, sub.Holder = Literal, s.holder
		sub.Func, sub.Captures = o.lift(literal, s.label)
		sub.Source = o.forwardsTo(literal, sub.Captures)
		return sub, o.checkLifted(sub)
	}
	if fn := o.factoryIn(x); fn != nil {
		return factory(o.prog, fn, name)
	}

	sig := signatureOf(o.info.TypeOf(x))
	if sig == nil && s.holder != nil { // one of several results
		x, sig = o.ident(s.label, s.holder, x.Pos(), o.info.Uses), signatureOf(s.holder.Type())
	}
	if sig == nil {
		return nil, o.prog.Errorf(x.Pos(), "%s is not a function that compiles", types.ExprString(x))
	}
	callee, method := o.object(x), ""
	fn, _ := callee.(*types.Func)
	selector, _ := x.(*ast.SelectorExpr)
	switch sel := o.info.Selections[selector]; {
	case sel != nil && sel.Kind() == types.MethodVal:
		t := sel.Recv()
		if pointer, ok := t.Underlying().(*types.Pointer); ok && len(sel.Index()) == 1 && !isPointer(fn.Signature().Recv().Type()) {
			t, sub.Operator = pointer.Elem(), "*"
		} else if needsAddress(sel) {
			t, sub.Operator = types.NewPointer(t), "&"
		}
		callee, method, sub.Operand = types.NewParam(token.NoPos, o.pkg.Types, operandName(selector.X, "receiver"), t), fn.Name(), selector.X
	case sel != nil || fn == nil || fn.Signature().TypeParams() != nil:
		callee, sub.Operand = types.NewParam(token.NoPos, o.pkg.Types, operandName(x, "f"), sig), x
	}
	if sub.Operand != nil {
		sub.Captures = []Capture{{callee.(*types.Var), true}}
		sub.Source, _ = o.object(sub.Operand).(*types.Var)
	}
	var err error
	if sub.Func, err = o.forwarder(s.label, x.Pos(), sig, callee, method); err != nil {
		return nil, err
	}
	return sub, o.checkLifted(sub)
}

// operandName returns the name that ends x, or else the fallback.
func operandName(x ast.Expr, fallback string) string {
	if sel, ok := x.(*ast.SelectorExpr); ok {
		x = sel.Sel
	}
	if id, ok := x.(*ast.Ident); ok {
		return id.Name
	}
	return fallback
}

// checkLifted reports what keeps a lifted function from meaning what the closure does.
func (o *outer) checkLifted(sub *Subject) error {
	var errs []error
	for _, c := range sub.Captures {
		if strings.Contains(c.Type().String(), "invalid type") {
			errs = append(errs, o.prog.Errorf(sub.Obj.Pos(), "%s uses %s, whose declaration does not compile without the generated code; give it a type", sub.Title, c.Name()))
		}
	}
	params := slices.Collect(sub.Obj.Signature().Params().Variables())
	generic := slices.ContainsFunc(params, func(v *types.Var) bool { return mentions(v.Type(), isTypeParam) })
	for n := range ast.Preorder(sub.Decl.Body) {
		x, _ := n.(ast.Expr)
		generic = generic || x != nil && o.info.Types[x].IsType() && mentions(o.info.TypeOf(x), isTypeParam)
		id, _ := n.(*ast.Ident)
		obj := o.info.Uses[id]
		if obj == nil || isLocal(obj) || obj.Parent() == nil || obj.Pkg() != nil && obj.Pkg() != o.pkg.Types {
			continue
		}
		// A closure that was moved in front of the body may now see a parameter in place of a global.
		if slices.ContainsFunc(params, func(v *types.Var) bool { return v.Name() == id.Name }) {
			errs = append(errs, o.prog.Errorf(id.Pos(), "%s has a parameter with the name of this %s, which a closure that it calls uses; rename one of them", sub.Title, id.Name))
		}
	}
	if generic {
		errs = append(errs, o.prog.Errorf(sub.Obj.Pos(), "%s depends on a type parameter of %s; write it in a function that is not generic", sub.Title, o.name))
	}
	return errors.Join(errs...)
}

func isTypeParam(t types.Type) bool {
	_, ok := t.(*types.TypeParam)
	return ok
}

// mentions reports whether test holds for t, or for a type that t is written with.
func mentions(t types.Type, test func(types.Type) bool) bool {
	var parts []types.Type
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		parts = slices.Collect(t.TypeArgs().Types())
	case *types.Map:
		parts = []types.Type{t.Key(), t.Elem()}
	case interface{ Elem() types.Type }:
		parts = []types.Type{t.Elem()}
	case *types.Signature:
		parts = []types.Type{t.Params(), t.Results()}
	case *types.Tuple:
		for v := range t.Variables() {
			parts = append(parts, v.Type())
		}
	}
	return test(types.Unalias(t)) || slices.ContainsFunc(parts, func(t types.Type) bool { return mentions(t, test) })
}

// global returns the subject for a package-level variable. Unless that can hold
// only its first value, the generated code looks at what it holds in each call.
func global(p *source.Program, v *types.Var) (*Subject, error) {
	o := outerAt(p, p.Root, v.Pos())
	sub := &Subject{Name: v.Name(), Title: v.Name()}
	if literal := o.literalIn(v); literal != nil && !isReassigned(p, p.Root, v) {
		sub.Func, _ = o.lift(literal, v.Name())
		return sub, nil
	}
	var err error
	sub.Func, err = o.forwarder(v.Name(), v.Pos(), signatureOf(v.Type()), v, "")
	return sub, err
}

// isReassigned reports whether a package-level variable may get a second value.
func isReassigned(p *source.Program, pkg *packages.Package, v *types.Var) bool {
	for id, obj := range pkg.TypesInfo.Uses {
		if obj != v {
			continue
		}
		if o := outerAt(p, pkg, id.Pos()); o != nil && slices.ContainsFunc(o.stores[v], func(s store) bool { return s.at.Node() == id }) {
			return true
		}
	}
	return v.Exported() && pkg.Name != "main"
}

// Arguments returns the code of what the program hands to the generated function
// of a Literal at pos.
func (s *Subject) Arguments(pos token.Pos) (args []string, err error) {
	var vars []*types.Var
	if s.Holder != nil {
		vars, args = append(vars, s.Holder), append(args, s.Holder.Name())
	}
	for _, c := range s.Captures {
		vars, args = append(vars, c.Var), append(args, "&"+c.Name())
	}
	for _, v := range vars {
		if !s.outer.reaches(v, pos) {
			err = errors.Join(err, s.outer.prog.Errorf(pos, "%s needs the variable %s of line %d, which is hidden or out of scope here; rename it, or call %s next to the closure",
				s.Title, v.Name(), s.outer.prog.Fset.Position(v.Pos()).Line, s.Name+Suffix))
		}
	}
	return args, err
}

// IsLookedUp reports whether s is an objective that only a run can identify, and
// that may come from optadapter.WithTape. It is then the only capture.
func (s *Subject) IsLookedUp() bool {
	if s.Operand == nil && s.Source == nil {
		return false
	}
	sig := signatureOf(s.Captures[0].Type())
	if sig == nil || s.Kind == Value && s.Captures[0].Type() != types.Type(sig) || sig.Params().Len() != 1 || sig.Results().Len() != 1 || sig.Variadic() {
		return false
	}
	float := types.Typ[types.Float64]
	return types.Identical(sig.Params().At(0).Type().Underlying(), types.NewSlice(float)) && types.Identical(sig.Results().At(0).Type(), float)
}

// forwardsTo returns the variable that a literal does nothing but call with its
// own argument, if that is its one capture and never changes. Otherwise nil.
func (o *outer) forwardsTo(literal *ast.FuncLit, captures []Capture) *types.Var {
	params := signatureOf(o.info.TypeOf(literal)).Params()
	if len(literal.Body.List) != 1 || len(captures) != 1 || params.Len() != 1 {
		return nil
	}
	s, _ := literal.Body.List[0].(*ast.ReturnStmt)
	if s == nil || len(s.Results) != 1 {
		return nil
	}
	call, _ := s.Results[0].(*ast.CallExpr)
	if call == nil || len(call.Args) != 1 || o.object(call.Fun) != captures[0].Var || o.object(o.bare(call.Args[0])) != params.At(0) || !o.isRepeatable(call.Fun) {
		return nil
	}
	return captures[0].Var
}
