package lint

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

const shortcutAdvice = "where that holds, a special case can keep the value and lose the derivative; " +
	"use the general formula there too, or a series with the same slopes"

// equalities warns of active values that are tested for equality.
func (c *checker) equalities() {
	harmless := map[ast.Expr]bool{}
	for n := range ast.Preorder(c.Decl.Body) {
		switch n := n.(type) {
		case *ast.IfStmt:
			if c.givesUp(n.Body.List) {
				for _, test := range alternatives(n.Cond) {
					harmless[test] = test.(*ast.BinaryExpr).Op == token.EQL
				}
			}
		case *ast.SwitchStmt:
			if n.Tag != nil && c.isActive(n.Tag) {
				c.warn(n.Pos(), "%s depends on the inputs and is tested for equality: %s", types.ExprString(n.Tag), shortcutAdvice)
			}
		case *ast.BinaryExpr:
			if n.Op != token.EQL && n.Op != token.NEQ || harmless[n] || !c.isActive(n.X) && !c.isActive(n.Y) {
				continue
			}
			isNaNTest := types.ExprString(n.X) == types.ExprString(n.Y)
			if !isNaNTest && !c.isMarker(n.X) && !c.isMarker(n.Y) {
				c.warn(n.Pos(), "%s tests a value that depends on the inputs for equality: %s", types.ExprString(n), shortcutAdvice)
			}
		}
	}
}

// isActive reports whether comparing x compares an active float.
func (c *checker) isActive(x ast.Expr) bool {
	s := c.Exprs[x]
	return s != nil && s.HasInline(func(s *activity.Shape) bool { return s.Kind == activity.Float && s.Active.Set })
}

// alternatives returns the comparisons that a condition joins with || or &&.
func alternatives(cond ast.Expr) []ast.Expr {
	switch x, ok := ast.Unparen(cond).(*ast.BinaryExpr); {
	case !ok:
		return nil
	case x.Op == token.LOR || x.Op == token.LAND:
		return append(alternatives(x.X), alternatives(x.Y)...)
	default:
		return []ast.Expr{x}
	}
}

// givesUp reports whether a branch ends with no result that could have a slope:
// in a panic, an error, or a marker.
func (c *checker) givesUp(branch []ast.Stmt) bool {
	if len(branch) == 0 {
		return false
	}
	switch last := branch[len(branch)-1].(type) {
	case *ast.ExprStmt:
		call, ok := last.X.(*ast.CallExpr)
		return ok && (c.Builtin(call) == "panic" || c.calls(call, "log", "Fatal", "Fatalf", "Fatalln", "Panic", "Panicf") || c.calls(call, "os", "Exit"))
	case *ast.ReturnStmt:
		return slices.ContainsFunc(last.Results, func(x ast.Expr) bool {
			t := c.Info.Types[x]
			return c.isMarker(x) || !t.IsNil() && t.Type != nil && types.Identical(t.Type, types.Universe.Lookup("error").Type())
		})
	}
	return false
}

// isMarker reports whether x stands for no number at all: Inf, NaN, or a huge constant.
func (c *checker) isMarker(x ast.Expr) bool {
	if v := c.Info.Types[x].Value; v != nil {
		f, _ := constant.Float64Val(constant.ToFloat(v))
		return math.Abs(f) >= 1e9
	}
	call, ok := ast.Unparen(x).(*ast.CallExpr)
	return ok && c.calls(call, "math", "Inf", "NaN")
}

func (c *checker) calls(call *ast.CallExpr, path string, names ...string) bool {
	s := c.Callee(call)
	return s != nil && activity.PathOf(s.Fn) == path && slices.Contains(names, s.Fn.Name())
}
