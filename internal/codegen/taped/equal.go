package taped

import (
	"go/ast"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// A test for equality on active floats is a call of tape.Equal, so that a
// diagnosis hears when it holds.

// isHeard reports whether a test for equality among xs calls tape.Equal.
func (e *emitter) isHeard(xs ...ast.Expr) bool {
	notFloat := func(x ast.Expr) bool { return e.Exprs[x] == nil || e.Exprs[x].Kind != activity.Float }
	return !e.Operations && slices.ContainsFunc(xs, e.IsActiveFloat) && !slices.ContainsFunc(xs, notFloat)
}

func (e *emitter) equal(x, y ast.Expr) string {
	return e.Tape() + ".Equal(" + e.tree(x).Operations(e.Tape()) + ", " + e.tree(y).Operations(e.Tape()) + ")"
}

// switchTests returns the code of a switch's tag, and a function for that of a case.
// If the tag can be evaluated again for each case, they become calls of tape.Equal.
func (e *emitter) switchTests(s *ast.SwitchStmt) (tag string, test func(ast.Expr) string) {
	xs := []ast.Expr{s.Tag}
	for _, clause := range s.Body.List {
		xs = append(xs, clause.(*ast.CaseClause).List...)
	}
	if s.Tag == nil || len(xs) == 1 || !e.isHeard(xs...) || slices.ContainsFunc(xs, func(x ast.Expr) bool { return len(e.calls(x)) > 0 }) {
		return e.pin(func() string { return e.optional(s.Tag, e.comparand) }), e.comparand
	}
	return "", func(x ast.Expr) string { return e.equal(s.Tag, x) }
}
