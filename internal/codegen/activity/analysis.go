package activity

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"sync"

	"golang.org/x/tools/go/types/typeutil"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// An Analysis holds the instances of one program.
type Analysis struct {
	Prog       *source.Program
	registered map[*types.Func]*types.Func // derivatives, by the function they stand for
	equations  map[*types.Func]*Equation   // by their solvers
	models     map[string]model
	values     *typeutil.Map       // the functions that are used as values, by their type
	candidates func() []types.Type // for the values in interfaces

	// Refusals has the reason why each case has no translation, by its key.
	Refusals map[string]error

	instances    map[*types.Func][]*Instance
	boxes        []*Box
	funcCases    map[*Shape][]*Site
	allFuncCases []*Site // in the order in which they were found
}

// fork returns an analysis of the same program that has found nothing yet.
func (a *Analysis) fork() *Analysis {
	fork := *a
	fork.instances, fork.boxes, fork.funcCases = map[*types.Func][]*Instance{}, nil, map[*Shape][]*Site{}
	fork.allFuncCases = nil
	return &fork
}

// New returns an analysis of a program that was loaded with [Runtime].
func New(p *source.Program) (*Analysis, error) {
	for _, path := range Runtime {
		if _, err := p.Import(path); err != nil {
			return nil, fmt.Errorf("%w; add it with go get", err)
		}
	}
	models, err := loadModels(p)
	if err != nil {
		return nil, err
	}
	a := &Analysis{Prog: p, models: models, values: new(typeutil.Map)}
	a.candidates = sync.OnceValue(a.findCandidates)
	err = a.register()
	return a.fork(), err
}

// A Site is a place where a declared function is called, or used as a value.
type Site struct {
	Fn       *types.Func
	TypeArgs []types.Type
	Sig      *Shape // with the receiver first
	Foreign  bool   // the generated file cannot call Fn itself

	in *types.Func // the function that has the site

	Route       Route
	Target      *Instance   // where Route is Translated
	Replacement *types.Func // where Route is Replaced
	Equation    *Equation   // where Route is Implicit
	Cases       []*Site     // where Route is Dispatched; where it is Implicit, the residual
	boxes       int         // how many of the analysis's boxes those have taken in
	HasPlain    bool        // and those include the plain types, so the interface's own method is never called

	outside   []*Shape // a root's parameters, or a case's receiver, if they come as the user's code has them
	funcCases []*Site  // for the function values in those

	// A case is one of the functions that a call may reach.
	Original *types.Func // Fn, before any model took its place
	Key      string      // the same in every analysis of the program
	Refusal  error       // why it has no translation
	Dynamic  types.Type  // the type in the interface
	Box      *Box        // nil if that is plain
	Path     []int       // the embedded fields that lead to the method
}

// A Route is what the generated code calls at a site.
type Route int

const (
	Untouched  Route = iota // the function itself, since nothing is active
	Translated              // an instance
	Replaced                // a function of package tape, or a registered derivative
	Retyped                 // the function itself, which moves values without looking at them
	Emulated                // its namesake in package tapemat
	Dispatched              // a type switch over an interface's implementations
	Implicit                // the function itself on plain copies, and then its residual
	Opaque                  // the function itself, which must not be given anything active
)

func (a *Analysis) newSite(fn *types.Func, typeArgs []types.Type, sig *types.Signature) *Site {
	return &Site{Fn: fn.Origin(), TypeArgs: typeArgs, Sig: ShapeOf(sig), Foreign: !a.Visible(fn)}
}

// solve propagates activity between functions until nothing changes. Within a
// function, flags propagate by themselves.
func (a *Analysis) solve(roots ...*Site) {
	for grew := true; grew; {
		grew = a.resolveAll(roots)
		for _, inst := range Reachable(roots) {
			for _, c := range inst.Closures {
				if !c.sig.Active.Set && slices.ContainsFunc(c.Captured, (*Shape).Carries) {
					c.sig.Active.raise()
					grew = true
				}
			}
			for _, t := range inst.transfers {
				grew = a.settle(inst, t) || grew
			}
			grew = a.resolveAll(inst.Sites) || grew
			grew = a.addOutsideCases(inst) || grew
			grew = a.resolveAll(inst.funcCases) || grew
		}
	}
}

func (a *Analysis) resolveAll(sites []*Site) (grew bool) {
	for _, s := range sites {
		grew = a.resolve(s) || grew
	}
	return grew
}

// resolve brings a site up to date, and reports whether that changed anything.
func (a *Analysis) resolve(s *Site) (grew bool) {
	if s.Route == Untouched {
		if !s.Foreign && !s.Sig.Carries() {
			return false
		}
		a.chooseRoute(s)
		grew = true
	}
	if s.Route == Opaque && needsDispatch(s) {
		s.Route = Dispatched
	}
	if s.Route == Dispatched && s.Dynamic == nil {
		grew = a.updateCases(s) || grew
	}
	for _, p := range s.outside {
		grew = a.addFuncCases(&s.funcCases, p) || grew
	}
	grew = a.resolveAll(slices.Concat(s.Cases, s.funcCases)) || grew
	if s.Route != Translated {
		return grew
	}
	a.useModel(s)
	target := a.instance(s)
	grew = absorb(target.Sig, s.Sig) || grew || target != s.Target
	s.Target = target
	return absorb(s.Sig, target.Sig) || grew
}

// instance returns the instance that s calls, as s is now.
func (a *Analysis) instance(s *Site) *Instance {
	for _, inst := range a.instances[s.Fn] {
		sameActivity := all(inst.asked, s.Sig, func(s, t *Shape) bool { return s.Active.Set == t.Active.Set })
		if sameActivity && slices.EqualFunc(inst.TypeArgs, s.TypeArgs, types.Identical) {
			return inst
		}
	}
	fn := a.Prog.Decl(s.Fn)
	inst := &Instance{
		Func: fn, Info: fn.Pkg.TypesInfo, TypeArgs: s.TypeArgs, binding: bind(s.Fn, s.TypeArgs),
		asked: PassiveLike(s.Sig), Sig: PassiveLike(s.Sig), Err: a.Prog.Check(fn),
		Vars: map[*types.Var]*Shape{}, Exprs: map[ast.Expr]*Shape{}, Fixed: map[ast.Expr]Origin{},
		Yields: map[*ast.RangeStmt][]*Shape{}, SiteOf: map[ast.Expr]*Site{},
	}
	absorb(inst.asked, s.Sig)
	a.instances[s.Fn] = append(a.instances[s.Fn], inst)
	if inst.Err == nil {
		w := walker{Analysis: a, Instance: inst}
		w.function(s.Fn.Signature(), inst.Sig, fn.Decl.Body)
	}
	return inst
}

// Reachable returns the instances that the sites lead to.
func Reachable(sites []*Site) (found []*Instance) {
	seen := map[*Instance]bool{nil: true}
	var visit func(sites []*Site)
	visit = func(sites []*Site) {
		for _, s := range sites {
			visit(s.Cases)
			visit(s.funcCases)
			if !seen[s.Target] {
				seen[s.Target], found = true, append(found, s.Target)
				visit(s.Target.Sites)
				visit(s.Target.funcCases)
			}
		}
	}
	visit(sites)
	return found
}

// Parameters returns the receiver, if any, and the parameters.
func Parameters(sig *types.Signature) []*types.Var {
	params := slices.Collect(sig.Params().Variables())
	if sig.Recv() != nil {
		return slices.Insert(params, 0, sig.Recv())
	}
	return params
}

// IsPackageLevel reports whether obj is declared outside all functions.
func IsPackageLevel(obj types.Object) bool {
	return obj.Pkg() != nil && obj.Parent() == obj.Pkg().Scope()
}
