package fix

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

// A problem is a place where an optimize.Problem gets its Func.
type problem struct {
	*unit
	function ast.Expr         // what Func is set to
	origin   inspector.Cursor // the literal, or the assignment to Func
	place    ast.Expr         // the variable or field that holds the problem; nil if there is none

	settings []setting  // of Grad, Hess and Status, up to the problem's first use
	late     []setting  // and after that
	rivals   []ast.Node // later code that may give it another Func
	uses     []ast.Node // the calls and other code that it is given to
}

// A setting gives a value to one of a problem's fields.
type setting struct {
	field string
	value ast.Expr
	node  ast.Node // the assignment, or the element of a literal
}

// problems returns the package's problems, in the order of the source.
func (u *unit) problems() (found []*problem) {
	for c := range u.root.Preorder((*ast.CompositeLit)(nil), (*ast.AssignStmt)(nil)) {
		place, settings := u.settingsAt(c)
		if i := slices.IndexFunc(settings, isFunc); i >= 0 && !u.info.Types[settings[i].value].IsNil() {
			p := &problem{unit: u, function: settings[i].value, origin: c, place: place}
			p.follow()
			found = append(found, p)
		}
	}
	return found
}

func isFunc(s setting) bool { return s.field == "Func" }

// settingsAt returns the fields of a problem that the node at c sets, and where that problem is kept.
func (u *unit) settingsAt(c inspector.Cursor) (place ast.Expr, settings []setting) {
	switch n := c.Node().(type) {
	case *ast.CompositeLit:
		if !isProblem(u.info.TypeOf(n)) {
			return nil, nil
		}
		for i, element := range n.Elts {
			s := setting{[]string{"Func", "Grad", "Hess", "Status"}[i], element, element}
			if kv, ok := element.(*ast.KeyValueExpr); ok {
				s.field, s.value = types.ExprString(kv.Key), kv.Value
			}
			settings = append(settings, s)
		}
		place = destination(unwrapped(c))
		if place != nil && (!isProblem(u.info.TypeOf(place)) || !u.isPure(place)) {
			place = nil // an interface, or the blank name
		}
	case *ast.AssignStmt:
		for i, x := range n.Lhs {
			sel, ok := x.(*ast.SelectorExpr)
			if !ok {
				continue
			}
			if field, ok := u.info.Uses[sel.Sel].(*types.Var); ok && field.IsField() && field.Pkg().Path() == optimizePath && u.holder(sel) != nil {
				place = u.holder(sel)
				settings = append(settings, setting{field.Name(), n.Rhs[min(i, len(n.Rhs)-1)], n})
			}
		}
	}
	return place, settings
}

// holder returns the problem of which sel is a field, or nil. That may be embedded.
func (u *unit) holder(sel *ast.SelectorExpr) ast.Expr {
	if isProblem(u.info.TypeOf(sel.X)) {
		return sel.X
	}
	obj, _, _ := types.LookupFieldOrMethod(u.info.TypeOf(sel.X), true, u.Root.Types, "Problem")
	if field, ok := obj.(*types.Var); !ok || !field.Embedded() || !isProblem(field.Type()) {
		return nil
	}
	embedded := &ast.SelectorExpr{X: sel.X, Sel: &ast.Ident{NamePos: sel.Sel.NamePos, Name: "Problem"}}
	u.info.Uses[embedded.Sel], u.info.Types[embedded] = obj, types.TypeAndValue{Type: obj.Type()}
	return embedded
}

// follow collects what else happens to the problem in its declaration, from
// where the place last got a whole new problem to where it surely gets another Func.
func (p *problem) follow() {
	if p.place == nil {
		_, p.settings = p.settingsAt(p.origin)
		p.uses = []ast.Node{unwrapped(p.origin).Parent().Node()}
		return
	}
	for c := range declarationOf(p.origin).Preorder() {
		place, settings := p.settingsAt(c)
		_, isLiteral := c.Node().(*ast.CompositeLit)
		after := c.Node().Pos() > p.pos()
		switch x, _ := c.Node().(ast.Expr); {
		case place == nil || !p.samePlace(place, p.place):
			if after && x != nil && !isWrapper(x) && p.samePlace(x, p.place) && isUse(c) {
				p.uses = append(p.uses, unwrapped(c).Parent().Node())
			}
		case after && (isLiteral || slices.ContainsFunc(settings, isFunc)):
			if stmt, _ := statementOf(c); stmt.Parent() == p.block() {
				return
			}
			p.rivals = append(p.rivals, c.Node())
		case isLiteral:
			p.settings = settings
		case p.uses == nil:
			p.settings = append(p.settings, settings...)
		default:
			p.late = append(p.late, settings...)
		}
	}
}

// block returns the block that has the problem's origin among its statements.
func (p *problem) block() inspector.Cursor {
	if stmt, inFunction := statementOf(p.origin); inFunction {
		return stmt.Parent()
	}
	return declarationOf(p.origin)
}

// unwrapped returns the expression at c with the parentheses, * and & around it.
func unwrapped(c inspector.Cursor) inspector.Cursor {
	for isWrapper(c.Parent().Node()) {
		c = c.Parent()
	}
	return c
}

func isWrapper(n ast.Node) bool {
	x, ok := n.(ast.Expr)
	return ok && pointee(x) != x
}

// isUse reports whether the problem at c is handed on whole.
func isUse(c inspector.Cursor) bool {
	kind := unwrapped(c).ParentEdgeKind()
	return kind != edge.SelectorExpr_X && kind != edge.SelectorExpr_Sel && kind != edge.AssignStmt_Lhs
}

// given returns the settings of a field that are not nil.
func (p *problem) given(field string) []setting {
	return slices.DeleteFunc(slices.Clone(p.settings), func(s setting) bool { return s.field != field || p.info.Types[s.value].IsNil() })
}

// isFixed reports whether the problem goes to optadapter.WithGradient already.
func (p *problem) isFixed() bool {
	return len(p.uses) > 0 && p.calls(p.uses[0], adapterPath, "WithGradient")
}

// pos is where messages about the problem point.
func (p *problem) pos() token.Pos { return p.origin.Node().Pos() }
