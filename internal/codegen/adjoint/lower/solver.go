package lower

import (
	"fmt"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// solver lowers a call of a solver whose residual is named, if it finds one
// number from a few others. Its version on tape.Var is recorded by itself, as a
// registered derivative is. Any further results must not be floats.
func (l *lowerer) solver(f *function, sig *types.Signature, args []value) (v value, ok bool) {
	sites := l.solvers[f.obj.Origin()]
	i := slices.IndexFunc(sites, func(s *activity.Site) bool { // one that serves for all
		return !slices.ContainsFunc(sites, func(other *activity.Site) bool { return !isWider(s, other) })
	})
	if i < 0 || sig.Variadic() || sites[i].Equation.Solution(sites[i].Sig).Kind != activity.Float {
		return value{}, false
	}
	site := sites[i]
	if f.receiver != nil {
		args = append([]value{*f.receiver}, args...)
	}
	results := []types.Type{ir.Float64, types.NewArray(ir.Float64, mostDerived)}
	for _, r := range site.Sig.Results()[1:] {
		if r.Kind != activity.Inert {
			return value{}, false
		}
		results = append(results, r.Type)
	}
	var active []int
	for i, p := range site.Sig.Params() {
		if !l.isPlain(p.Type) || p.Changed() && (p.Kind != activity.Float || p.IsFloat32()) || len(active) == mostDerived {
			return value{}, false
		}
		if p.Changed() {
			active = append(active, i)
		}
	}
	args = slices.Clone(args)
	for i, arg := range args {
		if slices.Contains(active, i) {
			args[i] = value{ir.Float64, arg.leaves}
		} else {
			args[i] = l.opaque(ir.Effect{Reason: "is given to " + activity.DisplayName(f.obj)}, []value{arg}, conversion(arg.typ), arg.typ)
		}
	}
	code := func(names ir.Names, args []string) string {
		// The operands come in as parameters, so that the names here hide none of theirs.
		var params, inputs, passed, others, declared []string
		for i, p := range site.Sig.Params() {
			name, t := fmt.Sprint("arg", i), p.Type
			passed = append(passed, name)
			if k := slices.Index(active, i); k >= 0 {
				inputs, passed[i], t = append(inputs, name), fmt.Sprintf("in[%d]", k), ir.Float64
			}
			params = append(params, name+" "+names.Type(t))
		}
		for i, t := range results[2:] {
			others, declared = append(others, fmt.Sprint(", other", i)), append(declared, fmt.Sprintf(", other%d %s", i, names.Type(t)))
		}
		return fmt.Sprintf("func(%s) (value float64, partials [%d]float64%s) {\nvalue, partials = %s.Derive(func(in []%s.Var) (root %[5]s.Var) {\nroot%s = %s(%s)\nreturn root\n}, %s)\nreturn\n}(%s)",
			strings.Join(params, ", "), mostDerived, strings.Join(declared, ""), names.Sweep(), names.Import(activity.TapePath),
			strings.Join(others, ""), names.Solver(site), strings.Join(passed, ", "), strings.Join(inputs, ", "), strings.Join(args, ", "))
	}
	outs := l.split(l.opaque(ir.Effect{Inspects: true}, args, code, results...))
	root := l.linearized(sig.Results().At(0).Type(), l.nodes(join(outs[:2])), args, active)
	return join(append([]value{root}, outs[2:]...)), true
}

// isWider reports whether every float parameter that is active at other is so at s.
func isWider(s, other *activity.Site) bool {
	for i, p := range other.Sig.Params() {
		if p.Changed() && !s.Sig.Params()[i].Changed() {
			return false
		}
	}
	return true
}
