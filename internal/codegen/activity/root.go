package activity

import (
	"cmp"
	"errors"
	"go/ast"
	"go/types"
	"maps"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/closure"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A Root is a function that was asked for.
type Root struct {
	*source.Func
	*Site
	Name   string
	Params []*types.Var // with the receiver first
	Inputs []int        // indices into Params

	Subject  *closure.Subject
	Captured int     // how many parameters, at the start, stand for what a closure captures
	Binder   string  // the name of the function that binds those, unless the subject is declared
	Made     []*Root // for a factory, the functions that it returns; it has no inputs itself
}

func (r *Root) IsMethod() bool { return r.Obj.Signature().Recv() != nil }

// Roots finds the named functions, chooses their inputs, and analyses all that
// they call. The suffix ends the names of the functions generated for them.
// A factory is followed by the functions that it returns.
func (a *Analysis) Roots(names []string, suffix string, wrt []string) (roots []*Root, err error) {
	for _, name := range names {
		sub, problem := closure.Find(a.Prog, name, wrt)
		if problem == nil && slices.ContainsFunc(roots, func(r *Root) bool {
			return r.Obj.Pos() == sub.Obj.Pos() && r.Subject.Name == sub.Name
		}) {
			continue
		}
		var r *Root
		if problem == nil {
			r, problem = a.newRoot(sub, suffix, wrt)
		}
		if problem != nil {
			err = errors.Join(err, problem)
			continue
		}
		roots = append(roots, r.withMade()...)
	}
	var sites []*Site
	for _, r := range roots {
		sites = append(sites, r.Site)
	}
	a.solve(sites...) // they share the boxes
	return roots, err
}

// withMade returns r, and all the roots that it makes.
func (r *Root) withMade() []*Root {
	roots := []*Root{r}
	for _, made := range r.Made {
		roots = append(roots, made.withMade()...)
	}
	return roots
}

// analyseFactory analyses a factory, in which nothing is active, and what it returns.
func (a *Analysis) analyseFactory(r *Root, suffix string, wrt []string) (err error) {
	sig, _, _ := r.signature() // it is not generic
	r.Site = a.newSite(r.Obj, nil, sig)
	r.Route = Translated
	a.solve(r.Site)
	for _, s := range slices.SortedFunc(maps.Keys(r.Subject.Returns), func(s, t *ast.ReturnStmt) int { return cmp.Compare(s.Pos(), t.Pos()) }) {
		sub := r.Subject.Returns[s]
		if sub == nil || slices.ContainsFunc(r.Made, func(made *Root) bool { return made.Subject == sub }) {
			continue
		}
		made, err := a.newRoot(sub, suffix, wrt)
		if err != nil {
			return err
		}
		r.Made = append(r.Made, made)
	}
	return nil
}

func (a *Analysis) newRoot(sub *closure.Subject, suffix string, wrt []string) (r *Root, err error) {
	r = &Root{Func: sub.Func, Name: sub.Name + suffix, Params: Parameters(sub.Obj.Signature()), Subject: sub, Captured: len(sub.Captures)}
	if err := a.checkRoot(r); err != nil {
		return nil, err
	}
	switch sub.Kind {
	case closure.Factory:
		return r, a.analyseFactory(r, suffix, wrt)
	case closure.Literal, closure.Value:
		r.Binder, r.Name = r.Name, r.Name+"Call"
	}
	if r.Inputs, err = a.chooseInputs(r, wrt); err != nil {
		return nil, err
	}
	if r.Site, err = a.analyse(r, r.Inputs); err != nil {
		return nil, err
	}
	if !r.Sig.Parts[1].Changed() && len(wrt) == 0 && r.Inputs[0] > r.Captured {
		// A destination is one even if only constants are stored in it.
		for _, p := range r.Sig.Params()[r.Captured:r.Inputs[0]] {
			if OnlyFloats(p) && p.IsReference() && (p.Elem().IsWritten() || len(r.Params) == r.Captured+2) {
				p.activate()
				p.Elem().store()
			}
		}
		a.solve(r.Site)
	}
	return r, a.findScratch(r)
}

func (a *Analysis) checkRoot(r *Root) error {
	sig, pos := r.Obj.Signature(), r.Obj.Pos()
	clash := a.Prog.Root.Types.Scope().Lookup(r.Name)
	if r.Subject.IsBeside(a.Prog) {
		clash = r.Sibling(r.Name)
	}
	switch {
	case clash != nil:
		return a.Prog.Errorf(clash.Pos(), "%s is declared already; rename it, or delete its file if an earlier go:generate line wrote that", r.Name)
	case r.Decl.Body == nil:
		return a.Prog.Errorf(pos, "%s is written in assembly; call it from a function in Go, and register its derivative with %s", r.Obj.Name(), Directive)
	case sig.RecvTypeParams() != nil:
		return a.Prog.Errorf(pos, "%s is a method of a generic type; call it from a function on float64, and name that one", r.Obj.Name())
	}
	return a.Prog.Check(r.Func)
}

// signature returns the root's type, with the receiver first and float64 for
// every type parameter, and its type arguments.
func (r *Root) signature() (*types.Signature, []types.Type, error) {
	sig := r.Obj.Signature()
	if r.IsMethod() {
		return flatten(sig.Recv().Type(), sig), nil, nil
	}
	if sig.TypeParams() == nil {
		return sig, nil, nil
	}
	args := slices.Repeat([]types.Type{types.Typ[types.Float64]}, sig.TypeParams().Len())
	instance, err := types.Instantiate(nil, sig, args, true)
	if err != nil {
		return nil, nil, err
	}
	return instance.(*types.Signature), args, nil
}

// analyse returns the site of a call of r in which the given parameters and all
// results are active.
func (a *Analysis) analyse(r *Root, inputs []int) (*Site, error) {
	sig, args, err := r.signature()
	if err != nil {
		return nil, a.Prog.Errorf(r.Obj.Pos(), "%s is generic, and %v; call it from a function on float64, and name that one", r.Obj.Name(), err)
	}
	s := a.newSite(r.Obj, args, sig)
	s.Route = Translated
	for _, i := range inputs {
		s.Sig.Params()[i].activateSignals()
	}
	s.Sig.Parts[1].activateSignals()
	for i, p := range s.Sig.Params() {
		if p.Kind == Function && i >= r.Captured {
			expectDependence(p)
		} else if !slices.Contains(inputs, i) {
			s.outside = append(s.outside, p)
		}
	}
	a.solve(s)
	return s, nil
}

// expectDependence notes that a function that the caller supplies may pass
// anything that it is given on to its results, and to what it is given by reference.
func expectDependence(fn *Shape) {
	given := new(Flag)
	fn.Parts[0].each(func(s *Shape) { s.Active.implies(given) })
	outputs := slices.DeleteFunc(slices.Clone(fn.Params()), func(p *Shape) bool { return !p.Has((*Shape).IsReference) })
	for _, out := range append(outputs, fn.Parts[1]) {
		out.each(func(s *Shape) {
			if s.isSignal() {
				given.implies(&s.Active)
			}
		})
	}
}

// Outside returns the signature that the tape function has for its callers.
// Inputs, outputs and functions take tape.Var; other parameters keep their
// types, even where the code inside needs them active.
func (r *Root) Outside() *Shape {
	params := slices.Clone(r.Sig.Params())
	for i, p := range params {
		isReceiver := i == 0 && r.IsMethod()
		output := p.IsReference() && p.Elem().Has(func(s *Shape) bool { return s.Written.Set && s.Active.Set }) &&
			!isReceiver && (OnlyFloats(p) || !r.Sig.Parts[1].Changed())
		if i < r.Captured || !slices.Contains(r.Inputs, i) && !output && p.Kind != Function {
			params[i] = PassiveLike(p)
		}
	}
	return &Shape{Kind: Function, Type: r.Sig.Type, Parts: []*Shape{{Kind: Tuple, Parts: params}, r.Sig.Parts[1]}}
}
