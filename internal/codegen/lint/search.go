package lint

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// searches warns of loops that close in on a number by comparisons, as bisection
// does. Such a number is a sum of steps that owe nothing to the inputs, an active
// comparison picks those steps or ends them, and the sum is used after the loop.
//
// A step size that is only scaled, or a count, really is a step function of the
// inputs, and a Newton step is computed from them.
func (c *checker) searches() {
	for n := range ast.Preorder(c.Decl.Body) {
		switch n.(type) {
		case *ast.ForStmt, *ast.RangeStmt:
			c.search(n.(ast.Stmt))
		}
	}
}

func (c *checker) search(loop ast.Stmt) {
	inside := &flow{inst: c.Instance, sources: map[*types.Var][]number{}}
	for _, s := range c.flow.stores {
		if contains(loop, s.stmt) {
			inside.stores = append(inside.stores, s)
			inside.sources[s.to] = append(inside.sources[s.to], s.from...)
		}
	}
	for _, s := range inside.stores {
		if shape := c.Vars[s.to]; shape == nil || shape.Kind != activity.Float || !c.isStep(s) {
			continue
		}
		// The recurrence that s is part of, and whatever else that reads.
		var recurrence []*types.Var
		fed := false
		for _, n := range inside.ancestors(s.from) {
			if n.variable != nil && reaches(inside, s.to, n.variable) && c.Vars[n.variable] != nil && c.Vars[n.variable].Kind == activity.Float {
				recurrence = append(recurrence, n.variable)
			} else {
				fed = fed || inside.isActive(n) && !isScaledOnly(inside, n.variable)
			}
		}
		if fed || len(recurrence) == 0 || !c.isUsedAfter(loop, recurrence) {
			continue
		}
		if test := c.steering(loop, inside, recurrence); test != nil {
			c.warn(test.Pos(), "this loop finds %s by comparisons alone, so its derivative is lost; "+
				"name the equation that it solves with //tapefold:residual, or finish with an interpolation", s.to.Name())
			return
		}
	}
}

func contains(outer, inner ast.Node) bool {
	return outer.Pos() <= inner.Pos() && inner.End() <= outer.End()
}

// reaches reports whether the variable to is computed from the variable from.
func reaches(f *flow, from, to *types.Var) bool {
	return slices.ContainsFunc(f.ancestors(f.sources[to]), func(n number) bool { return n.variable == from })
}

// isScaledOnly reports whether the loop changes v, and from nothing but itself, as in step /= 2.
func isScaledOnly(inside *flow, v *types.Var) bool {
	return len(inside.sources[v]) > 0 && !slices.ContainsFunc(inside.sources[v], func(n number) bool { return n.variable != v })
}

// isStep reports whether s adds, and not just a whole number, or takes a geometric mean.
func (c *checker) isStep(s store) bool {
	if s.value == nil {
		return false
	}
	if assign, ok := s.stmt.(*ast.AssignStmt); ok && (assign.Tok == token.ADD_ASSIGN || assign.Tok == token.SUB_ASSIGN) {
		return !c.isWhole(s.value)
	}
	for n := range ast.Preorder(s.value) {
		switch n := n.(type) {
		case *ast.BinaryExpr:
			if (n.Op == token.ADD || n.Op == token.SUB) && !c.isWhole(n.X) && !c.isWhole(n.Y) {
				return true
			}
		case *ast.CallExpr:
			if c.calls(n, "math", "Sqrt") {
				return true
			}
		}
	}
	return false
}

func (c *checker) isWhole(x ast.Expr) bool {
	v := c.Info.Types[x].Value
	return v != nil && constant.ToInt(v).Kind() == constant.Int
}

// isUsedAfter reports whether one of the variables is returned from the loop, or reaches a result after it.
func (c *checker) isUsedAfter(loop ast.Stmt, variables []*types.Var) bool {
	among := func(n number) bool { return slices.Contains(variables, n.variable) }
	for n := range ast.Preorder(c.Decl.Body) {
		if ret, ok := n.(*ast.ReturnStmt); ok && ret.Pos() > loop.Pos() && slices.ContainsFunc(c.flow.reads(ret.Results...), among) {
			return true
		}
	}
	return slices.ContainsFunc(variables, func(v *types.Var) bool { return v.Kind() == types.ResultVar }) ||
		slices.ContainsFunc(c.flow.stores, func(s store) bool {
			reachesResult := c.flow.kept[number{variable: s.to}] || c.flow.isOutside(s)
			return s.stmt.Pos() >= loop.End() && reachesResult && slices.ContainsFunc(s.from, among)
		})
}

// steering returns a comparison of active values that steers the recurrence, or
// nil. It ends the loop, or else it reads the recurrence and guards a store to it.
func (c *checker) steering(loop ast.Stmt, inside *flow, recurrence []*types.Var) (found ast.Expr) {
	among := func(n number) bool { return slices.Contains(recurrence, n.variable) }
	other := func(n number) bool { return !among(n) && inside.isActive(n) }
	consider := func(cond ast.Expr, guarded ast.Node) {
		ends := guarded == loop || c.leaves(guarded, among)
		stores := slices.ContainsFunc(inside.stores, func(s store) bool { return contains(guarded, s.stmt) && among(number{variable: s.to}) })
		for _, test := range alternatives(cond) {
			x := test.(*ast.BinaryExpr)
			operands := inside.ancestors(c.flow.reads(x.X, x.Y))
			steers := ends || stores && slices.ContainsFunc(operands, among)
			if found == nil && steers && slices.ContainsFunc(operands, other) && !c.isMarker(x.X) && !c.isMarker(x.Y) {
				found = x
			}
		}
	}
	for n := range ast.Preorder(loop) {
		switch n := n.(type) {
		case *ast.ForStmt:
			if n == loop && n.Cond != nil {
				consider(n.Cond, n)
			}
		case *ast.IfStmt:
			consider(n.Cond, n)
		case *ast.CaseClause:
			for _, cond := range n.List {
				consider(cond, n)
			}
		}
	}
	return found
}

// leaves reports whether an if statement breaks out, or returns one of some numbers.
func (c *checker) leaves(guarded ast.Node, among func(number) bool) bool {
	stmt, ok := guarded.(*ast.IfStmt)
	if !ok || len(stmt.Body.List) == 0 {
		return false
	}
	switch last := stmt.Body.List[len(stmt.Body.List)-1].(type) {
	case *ast.BranchStmt:
		return last.Tok == token.BREAK
	case *ast.ReturnStmt:
		return slices.ContainsFunc(c.flow.reads(last.Results...), among)
	}
	return false
}
