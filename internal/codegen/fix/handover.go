package fix

import (
	"errors"
	"fmt"
	"go/ast"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/closure"
	"github.com/tapefold/tapefold/internal/codegen/taped"
)

// handOvers returns the plans for the closures and method values that may reach
// a problem's Func from elsewhere. Each wraps one in optadapter.WithTape, at a
// place that can name what it is bound to.
func (pl *plan) handOvers(use *closure.Use) (plans []*plan, err error) {
	if use.Source == nil {
		return nil, nil
	}
	origins := closure.OriginsOf(pl.Program, use.Source)
	for _, x := range origins.Bound {
		next, err := pl.handOver(x)
		if err != nil {
			return nil, errors.Join(pl.Errorf(pl.function.Pos(), "%s may be the function at %s, which has to bring its own tape function:", use.Source.Name(), pl.Where(x.Pos())), err)
		}
		plans = append(plans, next)
	}
	pl.notes = append(pl.notes, fmt.Sprintf("%s: %s is looked up when the program runs; any other closure or method value, as from a test or an importer, needs optadapter.WithTape",
		pl.Where(pl.function.Pos()), use.Source.Name()))
	return plans, nil
}

func (u *unit) handOver(x ast.Expr) (*plan, error) {
	at, ok := u.root.FindNode(x)
	if !ok {
		return nil, u.Errorf(x.Pos(), "it is in another package; wrap it in optadapter.WithTape there, and run fix again")
	}
	use, err := closure.HandOver(u.Program, x)
	if err != nil {
		return nil, err
	}
	pl := &plan{problem: &problem{unit: u, function: x, origin: at}, name: use.Func, imports: []string{adapterPath}}
	switch _, isAlone := u.info.TypeOf(x).Underlying().(*types.Signature); {
	case use.Factory != nil && isAlone:
		pl.replace(x, "optadapter.WithTape("+use.Both+")")
	case use.Operand != nil && (use.Factory != nil || !pl.isPure(use.Operand)):
		return nil, u.Errorf(use.Operand.Pos(), "the tape function would evaluate this a second time; wrap the function in optadapter.WithTape yourself")
	default:
		pl.insert(x.Pos(), "optadapter.WithTape(")
		pl.insert(x.End(), ", "+use.Code+")")
	}
	if !u.isGenerated(pl.name) {
		_, err = taped.Generate(u.Program, taped.Options{Funcs: []string{pl.name}, Strict: true})
	}
	return pl, err
}

// withHandOvers returns the plans with those for their hand-overs, each once.
func withHandOvers(plans []*plan) []*plan {
	for _, pl := range plans {
		for _, next := range pl.handedOver {
			if !slices.ContainsFunc(plans, func(other *plan) bool { return other.origin == next.origin }) {
				plans = append(slices.Clip(plans), next)
			}
		}
	}
	return plans
}
