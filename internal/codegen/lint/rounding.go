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

// roundings warns of whole numbers that stand in for an active value in a result.
// Interpolation and step control round too, but what they round, or what that is
// computed from, also reaches the result with its slope.
func (c *checker) roundings() {
	if !c.Sig.Has(func(s *activity.Shape) bool { return s.IsNumeric() && s.Written.Set }) && !c.Sig.Parts[1].Has((*activity.Shape).IsNumeric) {
		return // it computes a count or an index
	}
	for n := range c.flow.kept {
		if n.rounding == nil {
			continue
		}
		rounded := c.flow.reads(n.rounding.Args[0])
		if !c.isFine(n.rounding.Args[0]) {
			rounded = c.flow.ancestors(rounded)
		}
		if !slices.ContainsFunc(rounded, c.flow.keepsSlope) {
			c.warn(n.rounding.Pos(), "%s depends on the inputs only through a whole number, so its derivative is zero; keep it a float64, or interpolate",
				types.ExprString(n.rounding))
		}
	}
}

// isFine reports whether x is scaled up so far that rounding it is meant to change little.
func (c *checker) isFine(x ast.Expr) bool {
	product, ok := ast.Unparen(x).(*ast.BinaryExpr)
	return ok && product.Op == token.MUL && slices.ContainsFunc([]ast.Expr{product.X, product.Y}, func(factor ast.Expr) bool {
		v := c.Info.Types[factor].Value
		if v == nil {
			return false
		}
		f, _ := constant.Float64Val(constant.ToFloat(v))
		return math.Abs(f) >= 100
	})
}

// staircase warns of a function whose inputs reach no result with a slope.
func (c *checker) staircase(root *activity.Root) {
	var used bool
	for n := range ast.Preorder(c.Decl.Body) {
		x, ok := n.(ast.Expr)
		used = used || ok && c.flow.carries(x)
	}
	if used && !slices.ContainsFunc(root.Inputs, func(i int) bool { return c.flow.keepsSlope(number{variable: root.Params[i]}) }) {
		c.warn(c.Decl.Name.Pos(), "the result depends on the inputs only through comparisons or integers, if at all, so its gradient is zero; "+
			"use a smooth measure, or a method that needs no gradient")
	}
}
