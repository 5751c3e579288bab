package lower

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// statements lowers a list. What follows an if that ends in a jump becomes its else.
func (l *lowerer) statements(list []ast.Stmt) {
	l.sequence(0, func(i int) bool {
		if i == len(list) {
			return false
		}
		if s, ok := list[i].(*ast.IfStmt); ok && s.Else == nil && endsInJump(s.Body.List) {
			l.ifStmt(s, func() { l.statements(list[i+1:]) })
			return false
		}
		l.statement(list[i], "")
		return i+1 < len(list)
	})
}

func endsInJump(list []ast.Stmt) bool {
	if len(list) == 0 {
		return false
	}
	switch list[len(list)-1].(type) {
	case *ast.ReturnStmt, *ast.BranchStmt:
		return true
	}
	return false
}

func (l *lowerer) statement(s ast.Stmt, label string) {
	if s == nil {
		return
	}
	l.Pos = s.Pos()
	switch s := s.(type) {
	case *ast.EmptyStmt:
	case *ast.BlockStmt:
		l.statements(s.List)
	case *ast.LabeledStmt:
		l.statement(s.Stmt, s.Label.Name)
	case *ast.ExprStmt:
		l.expr(s.X)
	case *ast.DeclStmt:
		l.declaration(s.Decl.(*ast.GenDecl))
	case *ast.IncDecStmt:
		op := map[token.Token]token.Token{token.INC: token.ADD, token.DEC: token.SUB}[s.Tok]
		l.hoist(s.X)
		l.update(s.X, op, func() *ir.Node { return ir.Constant(ir.IntConst(1).Value, ir.Normal(l.typeOf(s.X))) })
	case *ast.AssignStmt:
		l.assignment(s)
	case *ast.ReturnStmt:
		for i, v := range l.list(s.Results) {
			l.store(l.placeOf(l.results[i]), v)
		}
		l.set(l.targets[0].flag, ir.BoolConst(true))
	case *ast.BranchStmt:
		l.jump(s)
	case *ast.IfStmt:
		l.ifStmt(s, func() { l.statement(s.Else, "") })
	case *ast.SwitchStmt:
		l.switchStmt(s, label)
	case *ast.TypeSwitchStmt:
		l.typeSwitch(s, label)
	case *ast.ForStmt:
		l.forStmt(s, label)
	case *ast.RangeStmt:
		l.rangeStmt(s, label)
	case *ast.DeferStmt:
		l.fail("defer is not compiled")
	default:
		l.fail("goroutines and channels are not compiled")
	}
}

func (l *lowerer) declaration(d *ast.GenDecl) {
	for _, spec := range d.Specs {
		spec, ok := spec.(*ast.ValueSpec)
		switch {
		case !ok || d.Tok != token.VAR:
		case len(spec.Values) > 0:
			l.assign(activity.Declared(spec), spec.Values)
		default:
			for _, name := range spec.Names {
				if v, ok := l.info.Defs[name].(*types.Var); ok {
					l.define(v, nil)
				}
			}
		}
	}
}

func (l *lowerer) assignment(s *ast.AssignStmt) {
	if s.Tok == token.ASSIGN || s.Tok == token.DEFINE {
		l.assign(s.Lhs, s.Rhs)
		return
	}
	l.hoist(s.Lhs[0], s.Rhs[0])
	l.update(s.Lhs[0], s.Tok-token.ADD_ASSIGN+token.ADD, func() *ir.Node { return l.node(l.operand(s.Rhs[0])) })
}

// update lowers x op= y.
func (l *lowerer) update(x ast.Expr, op token.Token, y func() *ir.Node) {
	get, set := l.destination(x)
	old := get()
	set(single(old.typ, l.Binary(op, l.node(old), y())))
}

func (l *lowerer) assign(lhs, rhs []ast.Expr) {
	l.hoist(slices.Concat(lhs, rhs)...)
	var sets []func(value)
	for _, x := range lhs {
		_, set := l.destination(x)
		sets = append(sets, set)
	}
	for i, v := range l.operands(rhs) {
		sets[i](v)
	}
}

// destination evaluates the operands of x, and returns the functions that read and set it.
func (l *lowerer) destination(x ast.Expr) (get func() value, set func(value)) {
	switch x := ast.Unparen(x).(type) {
	case *ast.Ident:
		if x.Name == "_" {
			return nil, func(value) {}
		}
		if v, ok := l.info.Defs[x].(*types.Var); ok {
			return nil, func(initial value) { l.define(v, &initial) }
		}
	case *ast.IndexExpr:
		if _, isMap := l.typeOf(x.X).Underlying().(*types.Map); isMap {
			m, key := l.operand(x.X), l.operand(x.Index)
			return func() value { return l.mapIndex(m, key, false) }, func(v value) { l.mapStore(m, key, v) }
		}
	}
	p := l.place(x)
	return func() value { return l.load(p) }, func(v value) { l.store(p, v) }
}

func (l *lowerer) jump(s *ast.BranchStmt) {
	if s.Tok == token.FALLTHROUGH {
		return // see switchStmt
	}
	for _, t := range slices.Backward(l.targets) {
		if t.jump == s.Tok && (s.Label == nil || s.Label.Name == t.label) {
			l.set(t.flag, ir.BoolConst(true))
			return
		}
	}
	l.fail("goto is not compiled")
}

func (l *lowerer) ifStmt(s *ast.IfStmt, otherwise func()) {
	l.statement(s.Init, "")
	l.Pos = s.Pos()
	l.branch(l.node(l.expr(s.Cond)), func() { l.statements(s.Body.List) }, otherwise)
}

// cases lowers the first clause of a switch that matches, or else the default.
func (l *lowerer) cases(body *ast.BlockStmt, matches func(x ast.Expr) *ir.Node, run func(i int)) {
	isDefault := func(s ast.Stmt) bool { return s.(*ast.CaseClause).List == nil }
	var from func(i int)
	from = func(i int) {
		if i == len(body.List) {
			if i = slices.IndexFunc(body.List, isDefault); i >= 0 {
				run(i)
			}
			return
		}
		match := ir.BoolConst(false)
		for _, x := range body.List[i].(*ast.CaseClause).List {
			l.Pos = x.Pos()
			match = l.logical(token.LOR, match, func() *ir.Node { return matches(x) })
		}
		l.branch(match, func() { run(i) }, func() { from(i + 1) })
	}
	from(0)
}

func (l *lowerer) switchStmt(s *ast.SwitchStmt, label string) {
	l.statement(s.Init, "")
	tag := single(ir.Bool, ir.BoolConst(true))
	if s.Tag != nil {
		tag = l.expr(s.Tag)
	}
	end := l.openTarget(s.Pos(), token.BREAK, label)
	l.cases(s.Body, func(x ast.Expr) *ir.Node { return l.equal(tag, l.expr(x)) }, func(i int) {
		var list []ast.Stmt
		for more := true; more; i++ {
			body := s.Body.List[i].(*ast.CaseClause).Body
			list, more = append(list, body...), false
			if len(body) > 0 {
				last, isBranch := body[len(body)-1].(*ast.BranchStmt)
				more = isBranch && last.Tok == token.FALLTHROUGH
			}
		}
		l.statements(list)
	})
	end()
}

func (l *lowerer) typeSwitch(s *ast.TypeSwitchStmt, label string) {
	l.statement(s.Init, "")
	var subject value
	for n := range ast.Preorder(s.Assign) {
		if assertion, ok := n.(*ast.TypeAssertExpr); ok && assertion.Type == nil {
			subject = l.expr(assertion.X)
			break
		}
	}
	matches := func(x ast.Expr) *ir.Node {
		if l.info.Types[x].IsNil() {
			return l.isNil(subject.leaves[0])
		}
		return l.holds(subject.leaves[0], l.typeOf(x))
	}
	end := l.openTarget(s.Pos(), token.BREAK, label)
	l.cases(s.Body, matches, func(i int) {
		clause := s.Body.List[i].(*ast.CaseClause)
		if v, ok := l.info.Implicits[clause].(*types.Var); ok {
			inside := subject
			if t := l.subst(v.Type()); !types.Identical(t, subject.typ) {
				inside = l.assert(subject.leaves[0], t)
			}
			l.define(v, &inside)
		}
		l.statements(clause.Body)
	})
	end()
}
