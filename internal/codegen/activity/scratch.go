package activity

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// Memory of the caller's keeps values from call to call, but not their
// derivatives. That is harmless in scratch space and wrong in a cache, and only
// a run can tell the two apart: the wrapper calls tape.Scratch. This file finds
// what that needs to know, which is the floats that may still hold what the
// call began with, and the stores that a run can decide to leave out.

// markScratch marks the active numbers in the parameter p that lie behind a
// reference and are stored, alone or with what holds them. It reports whether
// there are any. Their first values are followed where they matter.
func (a *Analysis) markScratch(p *Shape, matters func(*Shape) bool) (found bool) {
	a.eachWithin(p, func(ref *Shape) {
		if !ref.IsReference() || ref.Kind == Function {
			return
		}
		ref.Elem().each(func(holder *Shape) {
			if !holder.Written.Set {
				return
			}
			a.eachWithin(holder, func(s *Shape) {
				if s.IsActiveInterface() {
					s.Scratch = true
				}
				if (s.Kind == Float || s.Kind == Dense) && s.Active.Set {
					if !s.Scratch && matters(s) {
						s.Inherited.raise()
					}
					s.Scratch, found = true, true
					holder.Optional.implies(&s.Optional)
				}
			})
		})
	})
	return found
}

func IsInherited(s *Shape) bool { return s.Active.Set && s.Inherited.Set }

// reachesOutput reports whether a number in the root's parameters may go into an
// output. One that cannot, such as a total that is kept for a log, may be used
// from call to call.
func (a *Analysis) reachesOutput(r *Root, cell *Shape) bool {
	sig, args, _ := r.signature() // it has been analysed already
	probe, found := a.fork(), false
	s := probe.newSite(r.Obj, args, sig)
	Pairs(r.Sig, s.Sig, func(original, probed *Shape) bool {
		if original == cell {
			found = true
			probed.Active.raise()
		}
		return true
	})
	s.Route, s.outside = Translated, s.Sig.Params()
	for _, p := range s.Sig.Params()[r.Captured:] {
		if p.Kind == Function {
			expectDependence(p)
		}
	}
	probe.solve(s)
	for i, p := range r.Outside().Params() {
		if probed := s.Sig.Params()[i]; p.Changed() && probed.Carries() {
			return true
		}
	}
	return !found || s.Sig.Parts[1].Carries()
}

// findScratch follows the first values of the root's scratch space.
func (a *Analysis) findScratch(r *Root) error {
	found := false
	for i, p := range r.Outside().Params() {
		if !p.Changed() && p.Kind != Function {
			found = a.markScratch(r.Sig.Params()[i], func(cell *Shape) bool { return a.reachesOutput(r, cell) }) || found
		}
	}
	if !found {
		return nil
	}
	a.solve(r.Site)
	for _, inst := range Reachable([]*Site{r.Site}) {
		g := guards{Instance: inst, counters: map[types.Object]bool{}}
		g.function(inst.Decl.Type, inst.Decl.Body, false)
	}
	a.solve(r.Site)
	return a.refuseCaches(r)
}

// guards marks the stores of an instance that depend on a decision which may
// differ from call to call.
type guards struct {
	*Instance
	counters map[types.Object]bool // parameters and loop variables
}

// function marks a body. If guarded is set, all of that is optional.
func (g guards) function(sig *ast.FuncType, body *ast.BlockStmt, guarded bool) {
	g.count(sig)
	leaves := false // a decision so far may have skipped the rest
	var visit func(n ast.Node, guarded bool)
	visit = func(n ast.Node, guarded bool) {
		ast.Inspect(n, func(inner ast.Node) bool {
			if inner != n && !guarded && g.decides(inner) {
				visit(inner, true)
				return false
			}
			switch inner := inner.(type) {
			case *ast.FuncLit:
				g.function(inner.Type, inner.Body, true) // it may never be called
				return false
			case *ast.ReturnStmt, *ast.BranchStmt:
				leaves = leaves || guarded
			}
			if guarded || leaves {
				g.mark(inner)
			}
			return true
		})
	}
	visit(body, guarded)
}

// count notes the variables that n declares as ones that remember nothing.
func (g guards) count(nodes ...ast.Node) {
	for _, n := range nodes {
		if n == nil {
			continue
		}
		for n := range ast.Preorder(n) {
			if id, ok := n.(*ast.Ident); ok && g.Info.Defs[id] != nil {
				g.counters[g.Info.Defs[id]] = true
			}
		}
	}
}

// decides reports whether n runs its parts on a condition that may change between calls.
func (g guards) decides(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.IfStmt:
		return g.varies(n.Cond)
	case *ast.ForStmt:
		g.count(n.Init)
		return n.Cond != nil && g.varies(n.Cond)
	case *ast.RangeStmt:
		g.count(n.Key, n.Value)
		return g.Exprs[n.X].Written.Set && g.Exprs[n.X].Kind != Array
	case *ast.BinaryExpr:
		return (n.Op == token.LAND || n.Op == token.LOR) && g.varies(n.X)
	case *ast.SwitchStmt:
		return n.Tag != nil && g.varies(n.Tag) || slices.ContainsFunc(n.Body.List, func(c ast.Stmt) bool {
			return slices.ContainsFunc(c.(*ast.CaseClause).List, g.varies)
		})
	case *ast.TypeSwitchStmt, *ast.SelectStmt:
		return true
	}
	return false
}

// varies reports whether x is more than constants, counters and settings.
func (g guards) varies(x ast.Expr) bool {
	s := g.Exprs[x]
	if s == nil || g.Info.Types[x].Value != nil || g.Info.Types[x].IsNil() {
		return false
	}
	switch x := x.(type) {
	case *ast.ParenExpr:
		return g.varies(x.X)
	case *ast.UnaryExpr:
		return x.Op == token.ARROW || g.varies(x.X)
	case *ast.BinaryExpr:
		return g.varies(x.X) || g.varies(x.Y)
	case *ast.CallExpr:
		return g.Builtin(x) != "len" || g.varies(x.Args[0])
	case *ast.Ident:
		basic, _ := s.Type.Underlying().(*types.Basic)
		isCounter := g.counters[g.Info.Uses[x]] && basic != nil && basic.Info()&types.IsInteger != 0
		return !isCounter && (!s.IsReference() || s.Written.Set)
	}
	_, isFixed := g.Fixed[x]
	return isFixed || s.Written.Set || s.Addressed.Set || s.Kind == Float && s.Active.Set
}

// mark notes that what n stores is optional.
func (g guards) mark(n ast.Node) {
	optional := func(s *Shape) {
		if s != nil {
			s.each(func(s *Shape) { s.Written.implies(&s.Optional) })
		}
	}
	switch n := n.(type) {
	case *ast.AssignStmt:
		for _, x := range n.Lhs {
			if _, isVariable := x.(*ast.Ident); !isVariable {
				optional(g.Exprs[x])
			}
		}
	case *ast.IncDecStmt:
		optional(g.Exprs[n.X])
	case *ast.CallExpr:
		if s := g.Callee(n); s != nil {
			optional(s.Sig.Parts[0])
		} else if name := g.Builtin(n); name == "copy" || name == "append" {
			optional(g.Exprs[n.Args[0]])
		} else if name == "" && !g.Info.Types[n.Fun].IsType() {
			optional(g.Exprs[n.Fun])
			for _, c := range g.Closures {
				for _, s := range c.Captured {
					optional(s)
				}
			}
		}
	}
}

// refuseCaches reports what is a cache beyond doubt: an if statement that tests
// a field for equality with the inputs, holds the only assignments to it, and
// keeps an active value that is used elsewhere.
func (a *Analysis) refuseCaches(r *Root) error {
	instances := Reachable([]*Site{r.Site})
	writes, reads := map[types.Object][]token.Pos{}, map[types.Object][]token.Pos{}
	for _, inst := range instances {
		places := map[ast.Expr]bool{}
		for n := range ast.Preorder(inst.Decl) {
			switch n := n.(type) {
			case *ast.AssignStmt:
				for _, x := range n.Lhs {
					places[x] = true
				}
			case *ast.SelectorExpr:
				field := inst.Info.Uses[n.Sel]
				if s := inst.Exprs[n]; s == nil || s.Kind != Float || !s.Active.Set || s.Addressed.Set {
					continue
				}
				if places[n] {
					writes[field] = append(writes[field], n.Pos())
				} else if inst.Exprs[n].Inherited.Set {
					reads[field] = append(reads[field], n.Pos())
				}
			}
		}
	}
	for _, inst := range instances {
		for n := range ast.Preorder(inst.Decl) {
			branch, ok := n.(*ast.IfStmt)
			if !ok {
				continue
			}
			outside := func(pos token.Pos) bool { return pos < branch.Pos() || branch.End() <= pos }
			onlyHere := func(field types.Object) bool {
				return len(writes[field]) > 0 && !slices.ContainsFunc(writes[field], outside)
			}
			isUsed := false
			for field := range writes {
				isUsed = isUsed || onlyHere(field) && slices.ContainsFunc(reads[field], outside)
			}
			for n := range ast.Preorder(branch.Cond) {
				test, ok := n.(*ast.BinaryExpr)
				if !ok || !isUsed || test.Op != token.NEQ && test.Op != token.EQL || !inst.Exprs[test.X].Changed() || !inst.Exprs[test.Y].Changed() {
					continue
				}
				for _, x := range []ast.Expr{test.X, test.Y} {
					if key, ok := x.(*ast.SelectorExpr); ok && onlyHere(inst.Info.Uses[key.Sel]) {
						return a.Prog.Errorf(key.Pos(), "%s is the key of a cache, and what an earlier call left in a cache has no derivative; "+
							"compute the values on every call, and cache outside the differentiated function", types.ExprString(key))
					}
				}
			}
		}
	}
	return nil
}
