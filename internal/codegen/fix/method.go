package fix

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

var valuesOnly = []string{"NelderMead", "CmaEsChol", "GuessAndCheck", "ListSearch"}

// methodNotes says what the gradient changes in each call that minimizes the problem.
func (p *problem) methodNotes() (notes []string) {
	hadGrad, seen := len(p.given("Grad")) > 0, false
	for _, use := range p.uses {
		call, _ := use.(*ast.CallExpr)
		if !p.calls(use, optimizePath, "Minimize") || len(call.Args) != 4 {
			continue
		}
		seen = true
		methods := p.methodsOf(call.Args[3], 0)
		at := p.Where(call.Args[3].Pos())
		switch i := slices.IndexFunc(methods, func(name string) bool { return slices.Contains(valuesOnly, name) }); {
		case i >= 0:
			notes = append(notes, fmt.Sprintf("%s: %s uses no gradient; to gain from it, pass nil or &optimize.LBFGS{} as the method", at, methods[i]))
		case hadGrad:
		case slices.Equal(methods, []string{"nil"}):
			notes = append(notes, at+": the nil method meant Nelder-Mead, and now means L-BFGS")
		case slices.Contains(methods, "nil") || slices.Contains(methods, ""):
			notes = append(notes, at+": where this method is nil, it meant Nelder-Mead and now means L-BFGS")
		}
	}
	if !seen && !hadGrad {
		notes = append(notes, p.Where(p.pos())+": wherever this problem is minimized, a nil method meant Nelder-Mead and now means L-BFGS")
	}
	return notes
}

// methodsOf returns the names of the methods that x may be: "nil" for none, and "" for one that is unknown.
func (u *unit) methodsOf(x ast.Expr, depth int) (names []string) {
	t := u.info.TypeOf(x)
	if pointer, ok := t.(*types.Pointer); ok {
		t = pointer.Elem()
	}
	v, isVariable := u.object(x).(*types.Var)
	switch named, _ := types.Unalias(t).(*types.Named); {
	case u.info.Types[x].IsNil():
		return []string{"nil"}
	case !types.IsInterface(t) && named != nil && activity.PathOf(named.Obj()) == optimizePath:
		return []string{named.Obj().Name()}
	case !types.IsInterface(t):
		return []string{t.String()}
	case !isVariable || depth >= farthest:
		return []string{""}
	}
	values := u.valuesOf(v)
	if len(values) != 1 || v.Kind() != types.LocalVar {
		names = append(names, "")
	}
	for _, value := range values {
		names = append(names, u.methodsOf(value, depth+1)...)
	}
	return names
}
