package sparsity

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// A pruner removes what nothing reads any more: variables, declarations and
// imports, and the loops and branches that they leave empty.
type pruner struct {
	*unit
	entries []entry
	read    map[types.Object]bool
}

// prune returns the text of u after one round of removals.
func prune(u *unit, entries []entry) string {
	p := pruner{u, entries, map[types.Object]bool{}}
	stored := map[*ast.Ident]bool{}
	store := func(places ...ast.Expr) {
		for _, e := range places {
			if id, ok := ast.Unparen(e).(*ast.Ident); ok {
				stored[id] = true
			}
		}
	}
	for n := range ast.Preorder(u.file) {
		switch n := n.(type) {
		case *ast.AssignStmt:
			store(n.Lhs...)
		case *ast.IncDecStmt:
			store(n.X)
		case *ast.RangeStmt:
			store(n.Key, n.Value)
		case *ast.Ident:
			p.read[u.info.Uses[n]] = p.read[u.info.Uses[n]] || !stored[n]
		}
	}
	return finish(p.render(u.file))
}

// isDead reports whether e is a local variable that is never read, or is blank.
func (p *pruner) isDead(e ast.Expr) bool {
	id, ok := ast.Unparen(e).(*ast.Ident)
	if !ok {
		return false
	}
	v, ok := p.info.ObjectOf(id).(*types.Var)
	return id.Name == "_" || ok && v.Kind() == types.LocalVar && !p.read[v]
}

func (p *pruner) allPure(list []ast.Expr) bool {
	return !slices.ContainsFunc(list, func(e ast.Expr) bool { return !p.pure(e) })
}

func (p *pruner) render(n ast.Node) string {
	gone := false
	switch n := n.(type) {
	case *ast.Ident:
		if p.isDead(n) {
			return "_"
		}
	case *ast.AssignStmt:
		if n.Tok == token.ASSIGN && len(n.Lhs) == 1 && p.render(n.Lhs[0]) == p.render(n.Rhs[0]) && p.pure(n.Lhs[0]) {
			return removed
		}
		return p.assignment(n)
	case *ast.IncDecStmt:
		gone = p.isDead(n.X)
	case *ast.RangeStmt:
		gone = len(n.Body.List) == 0 && n.Tok != token.ASSIGN && p.effectless(n, p.info, nil)
		if !gone && n.Key != nil && (n.Value == nil || p.isDead(n.Value)) {
			rest := "range " + p.render(n.X) + " " + p.render(n.Body)
			if p.isDead(n.Key) {
				return "for " + rest
			}
			return "for " + p.render(n.Key) + " " + n.Tok.String() + " " + rest
		}
	case *ast.IfStmt:
		if otherwise, ok := n.Else.(*ast.BlockStmt); ok && len(otherwise.List) == 0 {
			return p.render(&ast.IfStmt{If: n.If, Init: n.Init, Cond: n.Cond, Body: n.Body})
		}
		if len(n.Body.List) == 0 && n.Else == nil && p.effectless(n, p.info, nil) {
			return "{}" // which may follow an else
		}
	case *ast.BlockStmt:
		return p.splice(n, func(s ast.Node) string {
			if block, ok := s.(*ast.BlockStmt); ok && len(block.List) == 0 {
				return removed
			}
			return p.render(s)
		})
	case *ast.TypeSwitchStmt:
		if guard, ok := n.Assign.(*ast.AssignStmt); ok && !slices.ContainsFunc(n.Body.List, func(c ast.Stmt) bool { return p.read[p.info.Implicits[c]] }) {
			return p.splice(n, func(child ast.Node) string {
				if child == guard {
					child = guard.Rhs[0]
				}
				return p.render(child)
			})
		}
	case *ast.Field:
		if p.isUnusedValue(n) {
			return removed
		}
	case *ast.GenDecl:
		gone = !slices.ContainsFunc(n.Specs, func(s ast.Spec) bool { return !p.isUnused(s) })
	case ast.Spec:
		gone = p.isUnused(n)
	case *ast.FuncDecl:
		gone = !p.read[p.info.Defs[n.Name]] && !slices.ContainsFunc(p.entries, func(e entry) bool { return e.Obj.Name()+suffix == n.Name.Name })
	}
	if gone {
		return removed
	}
	return p.splice(n, p.render)
}

// isUnusedValue reports whether field is the value of a bit vector, and nothing needs one.
func (p *pruner) isUnusedValue(field *ast.Field) bool {
	return len(field.Names) == 1 && field.Names[0].Name == "value" && field.Doc != nil && !p.read[p.info.Defs[field.Names[0]]]
}

func (p *pruner) isUnused(s ast.Spec) bool {
	switch s := s.(type) {
	case *ast.ImportSpec:
		return !p.read[p.info.PkgNameOf(s)]
	case *ast.TypeSpec:
		return !p.read[p.info.Defs[s.Name]]
	case *ast.ValueSpec:
		_, isConst := p.info.Defs[s.Names[0]].(*types.Const) // a blank one moves iota on
		return !isConst && p.allPure(s.Values) && !slices.ContainsFunc(s.Names, func(id *ast.Ident) bool { return !p.isDead(id) })
	}
	return false
}

func (p *pruner) assignment(s *ast.AssignStmt) string {
	if !slices.ContainsFunc(s.Lhs, p.isDead) {
		return p.splice(s, p.render)
	}
	var lhs, rhs []string
	op := token.ASSIGN
	for i, e := range s.Lhs {
		paired := len(s.Lhs) == len(s.Rhs)
		if paired && p.isDead(e) && p.pure(s.Rhs[i]) {
			continue
		}
		lhs = append(lhs, p.render(e))
		if paired || i == 0 {
			rhs = append(rhs, p.render(s.Rhs[i]))
		}
		if id, ok := e.(*ast.Ident); ok && p.info.Defs[id] != nil && !p.isDead(e) {
			op = token.DEFINE
		}
	}
	if !slices.ContainsFunc(lhs, func(code string) bool { return code != "_" }) && p.allPure(s.Rhs) {
		return removed
	}
	return strings.Join(lhs, ", ") + " " + op.String() + " " + strings.Join(rhs, ", ")
}
