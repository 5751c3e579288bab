package activity

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/packages"

	_ "github.com/tapefold/tapefold/solve" // so that go mod tidy and go mod vendor keep them
	_ "github.com/tapefold/tapefold/support/implicit"
)

// SolvePath and ImplicitPath are the packages that the code for an equation calls.
const (
	SolvePath    = "github.com/tapefold/tapefold/solve"
	ImplicitPath = "github.com/tapefold/tapefold/support/implicit"
)

// These directives, in a function's comment, name a solver. Its solution makes the
// function zero, or is a fixed point of it.
const (
	ResidualDirective   = "//tapefold:residual"
	FixedPointDirective = "//tapefold:fixedpoint"
)

// An Equation is what a solver solves. Parameters are counted with the receiver first.
type Equation struct {
	Residual     *types.Func
	IsFixedPoint bool

	InPlace int   // the solver's parameter that takes the solution, or -1 if its first result is that
	Sources []int // for each parameter of the residual: the solver's that it is given, Unknown or Destination
}

// The parameters of a residual that are its own.
const (
	Unknown     = -1
	Destination = -2
)

// Solution returns the shape of the solution at a site of the solver.
func (e *Equation) Solution(sig *Shape) *Shape {
	if e.InPlace >= 0 {
		return sig.Params()[e.InPlace]
	}
	return sig.Results()[0]
}

// registerEquation reads a directive, whose words are given, above decl.
func (a *Analysis) registerEquation(pkg *packages.Package, c *ast.Comment, words []string, decl *ast.FuncDecl) error {
	if len(words) != 2 || decl == nil || decl.Type.TypeParams != nil {
		return a.Prog.Errorf(c.Pos(), "want %s Solver, directly above a function or method that is not generic", words[0])
	}
	residual, solver := pkg.TypesInfo.Defs[decl.Name].(*types.Func), a.lookup(pkg, c.Pos(), words[1])
	switch {
	case solver == nil:
		return a.Prog.Errorf(c.Pos(), "there is no function %s; name the solver as F, Type.Method, pkg.F or pkg.Type.Method", words[1])
	case a.equations[solver] != nil && a.equations[solver].Residual.Pkg() == pkg.Types:
		return a.Prog.Errorf(c.Pos(), "%s already has the residual %s", words[1], a.equations[solver].Residual.Name())
	case a.registered[solver] != nil && a.registered[solver].Pkg() == pkg.Types:
		return a.Prog.Errorf(c.Pos(), "%s already has the derivative %s", words[1], a.registered[solver].Name())
	}
	e := &Equation{Residual: residual, IsFixedPoint: words[0] == FixedPointDirective}
	if problem := e.match(solver); problem != "" {
		return a.Prog.Errorf(decl.Name.Pos(), "%s does not fit the solver %s: %s", residual.Name(), words[1], problem)
	}
	delete(a.registered, solver)
	a.equations[solver] = e
	return nil
}

// match finds where the residual's arguments come from, or says why it cannot.
func (e *Equation) match(solver *types.Func) (problem string) {
	const forms = "want func(x, …) r or func(r, x, …), where x and r are both a float64, a slice or an array of float64, and the rest are parameters of the solver"
	sig, theirs := e.Residual.Signature(), Parameters(solver.Signature())
	if sig.Recv() != nil {
		e.Sources = append(e.Sources, slices.IndexFunc(theirs, func(v *types.Var) bool {
			return types.Identical(ShapeOf(v.Type()).Pointee().Type, ShapeOf(sig.Recv().Type()).Pointee().Type)
		}))
		if e.Sources[0] < 0 {
			return "the solver has no receiver or parameter of the type " + ReceiverName(e.Residual)
		}
	}
	if sig.Results().Len() == 0 {
		e.Sources = append(e.Sources, Destination)
	}
	ours := Parameters(sig)
	if len(e.Sources) >= len(ours) || sig.Results().Len() > 1 {
		return forms
	}
	x, r := ours[len(e.Sources)], ours[max(0, len(e.Sources)-1)]
	if sig.Results().Len() > 0 {
		r = sig.Results().At(0)
	}
	unknown, value := ShapeOf(x.Type()), ShapeOf(r.Type())
	e.Sources = append(e.Sources, Unknown)
	if !isSolution(unknown) || !isSolution(value) || unknown.Kind != value.Kind || sig.Results().Len() == 0 && value.Kind != Slice {
		return forms
	}

	// Parameters go by name, or if that fails by being the only one of their type, or by position.
	taken := func(i int) bool { return slices.Contains(e.Sources, i) || i == e.InPlace }
	find := func(v *types.Var, later []*types.Var) int {
		var fitting []int
		for i, p := range theirs {
			isClaimed := slices.ContainsFunc(later, func(w *types.Var) bool { return w.Name() == p.Name() })
			if taken(i) || !types.Identical(p.Type(), v.Type()) || isClaimed {
				continue
			}
			if p.Name() == v.Name() {
				return i
			}
			fitting = append(fitting, i)
		}
		alike := slices.DeleteFunc(slices.Clone(later), func(w *types.Var) bool {
			return !types.Identical(w.Type(), v.Type()) || slices.ContainsFunc(theirs, func(p *types.Var) bool { return p.Name() == w.Name() })
		})
		if len(fitting) != 1+len(alike) {
			return -1
		}
		return fitting[0]
	}
	rest, results := ours[len(e.Sources):], solver.Signature().Results()
	e.InPlace = -1
	if results.Len() == 0 || !types.Identical(results.At(0).Type().Underlying(), x.Type().Underlying()) {
		e.InPlace = find(x, rest)
		if e.InPlace < 0 || unknown.Kind != Slice {
			return "the solver must return the solution first, or store it in a slice that is also named " + x.Name()
		}
	}
	for i, v := range rest {
		e.Sources = append(e.Sources, find(v, rest[i+1:]))
		if e.Sources[len(e.Sources)-1] < 0 {
			return "the solver has no parameter " + v.Name() + " of the type " + types.TypeString(v.Type(), (*types.Package).Name) + "; give the two the same name and type"
		}
	}
	return ""
}

func isSolution(s *Shape) bool {
	if s.Kind == Slice || s.Kind == Array {
		return s.Elem().Type == types.Typ[types.Float64]
	}
	return isFloat64(s)
}

// imply makes s a call of a solver that runs passively, followed by calls of its residual.
func (a *Analysis) imply(s *Site, e *Equation) {
	var recv types.Type
	if r := e.Residual.Signature().Recv(); r != nil {
		recv = r.Type()
	}
	residual := a.newSite(e.Residual, typeArguments(recv), flatten(recv, e.Residual.Signature()))
	s.Route, s.Equation, s.Cases = Implicit, e, []*Site{residual}
	residual.Sig.Parts[1].activate()
	for i, p := range residual.Sig.Params() {
		if e.Sources[i] < 0 {
			p.activate()
			continue
		}
		source := s.Sig.Params()[e.Sources[i]]
		if p.Kind == Pointer && source.Kind != Pointer {
			source = source.Address()
		} else if p.Kind != Pointer {
			source = source.Pointee()
		}
		flow(p, source)
	}
	e.Solution(s.Sig).activate()
	if e.InPlace >= 0 {
		e.Solution(s.Sig).Elem().store()
	}

	// Whatever else the solver computes is active too, so that using it is noticed.
	for _, result := range s.Sig.Results() {
		if OnlyFloats(result) {
			result.activate()
		}
	}
	assigned := map[types.Object]bool{}
	a.findAssigned(s.Fn, assigned)
	byproduct := func(s *Shape) {
		s.each(func(part *Shape) { part.Written.raise() })
		if OnlyFloats(s) {
			s.activate()
		}
	}
	var fields func(holder *Shape)
	fields = func(holder *Shape) {
		for k, field := range holder.Parts {
			switch {
			case holder.Kind != Struct:
			case assigned[holder.Field(k)] && (OnlyFloats(field) || !field.Has((*Shape).IsNumeric)):
				byproduct(field)
			default:
				fields(field)
			}
		}
	}
	for i, v := range Parameters(s.Fn.Signature()) {
		p := s.Sig.Params()[i]
		if assigned[v] && p.IsReference() && OnlyFloats(p) {
			byproduct(p.Elem())
		}
		if holder := p.Pointee(); !holder.HasInline(IsLock) { // or else it could not be copied
			fields(holder)
		}
	}
}

// findAssigned adds the parameters and fields that fn, or what it calls in its
// package, plainly stores in or through. It adds the functions too.
func (a *Analysis) findAssigned(fn *types.Func, assigned map[types.Object]bool) {
	decl := a.Prog.Decl(fn)
	if assigned[fn] || decl == nil {
		return
	}
	assigned[fn] = true
	info := decl.Pkg.TypesInfo
	var mark func(x ast.Expr)
	mark = func(x ast.Expr) {
		switch x := ast.Unparen(x).(type) {
		case *ast.IndexExpr:
			mark(x.X)
		case *ast.SliceExpr:
			mark(x.X)
		case *ast.StarExpr:
			mark(x.X)
		default:
			if v, ok := info.Uses[nameOf(x)].(*types.Var); ok {
				assigned[v] = true
			}
		}
	}
	for n := range ast.Preorder(decl.Decl) {
		switch n := n.(type) {
		case *ast.AssignStmt:
			for _, x := range n.Lhs {
				mark(x)
			}
		case *ast.IncDecStmt:
			mark(n.X)
		case *ast.CallExpr:
			if info.Uses[nameOf(n.Fun)] == types.Universe.Lookup("copy") {
				mark(n.Args[0])
			}
		case *ast.Ident:
			if callee, ok := info.Uses[n].(*types.Func); ok && callee.Pkg() == fn.Pkg() {
				a.findAssigned(callee.Origin(), assigned)
			}
		}
	}
}
