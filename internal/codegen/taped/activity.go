package taped

import (
	"go/ast"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// An analysis finds which floats of a program depend on the inputs.
//
// Each function is analysed once for every pattern of activity that it is
// called with, so a helper that serves both data and inputs slows neither.
type analysis struct {
	prog       *source.Program
	registered map[*types.Func]*types.Func // derivatives, by the function they stand for
	models     *types.Package
	instances  map[*types.Func][]*instance
}

// An instance is a function with fixed type arguments and a fixed pattern of
// activity. It becomes one function of the generated file, if it is reached.
type instance struct {
	*source.Func
	info     *types.Info
	typeArgs []types.Type
	binding  binding
	asked    *shape // the signature that callers asked for
	sig      *shape // with the receiver first; at least as active as asked
	err      error  // the function does not compile

	vars     map[*types.Var]*shape
	exprs    map[ast.Expr]*shape
	fixed    map[ast.Expr]origin // values whose type the generated code cannot change
	yields   map[*ast.RangeStmt][]*shape
	siteOf   map[ast.Expr]*site
	sites    []*site
	closures []closure
}

// An origin is where a value comes from, if not from translated code.
type origin struct {
	what   string
	global *types.Var
}

// A closure is a function value and what it holds on to.
type closure struct {
	sig      *shape
	captured []*shape
	literal  bool // it holds the variables themselves
}

// A site is a place where a declared function is called, or used as a value.
type site struct {
	fn       *types.Func
	typeArgs []types.Type
	sig      *shape // with the receiver first
	foreign  bool   // the generated file cannot call fn itself

	route       route
	target      *instance    // where route is translated
	replacement *types.Func  // where route is replaced
	cases       []*site      // where route is dispatched
	adapters    []types.Type // and the function types that could be cases

	// A case has the type in the interface, and the embedded fields that lead to the method.
	dynamic types.Type
	path    []int
}

// A route is what the generated code calls at a site.
type route int

const (
	untouched  route = iota // the function itself, since nothing is active
	translated              // an instance
	replaced                // a function of package tape, or a registered derivative
	retyped                 // the function itself, which moves values without looking at them
	emulated                // the prelude's stand-in for package mat
	dispatched              // a type switch over an interface's implementations
	opaque                  // the function itself, which must not be given anything active
)

func (a *analysis) newSite(fn *types.Func, typeArgs []types.Type, sig *types.Signature) *site {
	return &site{fn: fn.Origin(), typeArgs: typeArgs, sig: shapeOf(sig), foreign: !a.visible(fn)}
}

// solve propagates activity between functions until nothing changes. Within a
// function, flags propagate by themselves.
func (a *analysis) solve(root *site) {
	for grew := true; grew; {
		grew = a.resolve(root)
		for _, inst := range reachable([]*site{root}) {
			for _, c := range inst.closures {
				if !c.sig.active.set && slices.ContainsFunc(c.captured, (*shape).carries) {
					c.sig.active.raise()
					grew = true
				}
			}
			for _, s := range inst.sites {
				grew = a.resolve(s) || grew
			}
		}
	}
}

// resolve brings a site up to date, and reports whether that changed anything.
func (a *analysis) resolve(s *site) (grew bool) {
	if s.route == untouched {
		if !s.foreign && !s.sig.carries() {
			return false
		}
		a.chooseRoute(s)
		grew = true
	}
	for _, c := range s.cases {
		grew = a.resolve(c) || grew
	}
	if s.route != translated {
		return grew
	}
	target := a.instance(s)
	grew = absorb(target.sig, s.sig) || grew || target != s.target
	s.target = target
	return absorb(s.sig, target.sig) || grew
}

// instance returns the instance that s calls, as s is now.
func (a *analysis) instance(s *site) *instance {
	for _, inst := range a.instances[s.fn] {
		sameActivity := all(inst.asked, s.sig, func(s, t *shape) bool { return s.active.set == t.active.set })
		if sameActivity && slices.EqualFunc(inst.typeArgs, s.typeArgs, types.Identical) {
			return inst
		}
	}
	fn := a.prog.Decl(s.fn)
	inst := &instance{
		Func: fn, info: fn.Pkg.TypesInfo, typeArgs: s.typeArgs, binding: bind(s.fn, s.typeArgs),
		asked: passiveLike(s.sig), sig: passiveLike(s.sig), err: a.prog.Check(fn),
		vars: map[*types.Var]*shape{}, exprs: map[ast.Expr]*shape{}, fixed: map[ast.Expr]origin{},
		yields: map[*ast.RangeStmt][]*shape{}, siteOf: map[ast.Expr]*site{},
	}
	absorb(inst.asked, s.sig)
	a.instances[s.fn] = append(a.instances[s.fn], inst)
	if inst.err == nil {
		w := walker{analysis: a, instance: inst}
		w.function(s.fn.Signature(), inst.sig, fn.Decl.Body)
	}
	return inst
}

// reachable returns the instances that the sites lead to.
func reachable(sites []*site) (found []*instance) {
	seen := map[*instance]bool{nil: true}
	var visit func(sites []*site)
	visit = func(sites []*site) {
		for _, s := range sites {
			visit(s.cases)
			if !seen[s.target] {
				seen[s.target], found = true, append(found, s.target)
				visit(s.target.sites)
			}
		}
	}
	visit(sites)
	return found
}

// typeOf returns the type of x in this instance.
func (inst *instance) typeOf(x ast.Expr) types.Type { return inst.binding.apply(inst.info.TypeOf(x)) }

// variable returns the shape of a local variable.
func (inst *instance) variable(v *types.Var) *shape {
	if inst.vars[v] == nil {
		inst.vars[v] = shapeOf(inst.binding.apply(v.Type()))
	}
	return inst.vars[v]
}

// builtin returns the name of the built-in function that call calls, or "".
func (inst *instance) builtin(call *ast.CallExpr) string {
	if b, ok := inst.info.Uses[nameOf(call.Fun)].(*types.Builtin); ok {
		return b.Name()
	}
	return ""
}

// callee returns the site of the declared function that call calls, or nil.
func (inst *instance) callee(call *ast.CallExpr) *site { return inst.siteOf[ast.Unparen(call.Fun)] }

// nameOf returns the identifier that ends x, not counting type arguments or
// indices, or nil.
func nameOf(x ast.Expr) *ast.Ident {
	switch x := ast.Unparen(x).(type) {
	case *ast.Ident:
		return x
	case *ast.SelectorExpr:
		return x.Sel
	case *ast.IndexExpr:
		return nameOf(x.X)
	case *ast.IndexListExpr:
		return nameOf(x.X)
	}
	return nil
}

// parameters returns the receiver, if any, and the parameters.
func parameters(sig *types.Signature) []*types.Var {
	params := slices.Collect(sig.Params().Variables())
	if sig.Recv() != nil {
		return slices.Insert(params, 0, sig.Recv())
	}
	return params
}

func isPackageLevel(obj types.Object) bool {
	return obj.Pkg() != nil && obj.Parent() == obj.Pkg().Scope()
}
