package activity

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/closure"
)

// A function value that was made outside the translated code, and is called with
// active arguments inside it, has to be exchanged for its translation. Only a run
// can tell which function it is, so each function that the program may have put
// there becomes a case.

// FuncCases returns a site for each function that may be in a value which comes
// from outside the translated code, and has the shape s in it.
func (a *Analysis) FuncCases(s *Shape) []*Site { return a.funcCases[s] }

// addFuncCases adds to owner the cases for the functions in a value that comes
// from outside. It reports whether any is new.
func (a *Analysis) addFuncCases(owner *[]*Site, outside *Shape) (grew bool) {
	a.eachWithin(outside, func(s *Shape) {
		if s.Kind != Function || !s.Parts[0].Changed() {
			return
		}
		if _, known := a.funcCases[s]; !known {
			a.funcCases[s] = a.newFuncCases(s)
			a.allFuncCases = append(a.allFuncCases, a.funcCases[s]...)
		}
		if cases := a.funcCases[s]; len(cases) > 0 && !slices.Contains(*owner, cases[0]) {
			*owner, grew = append(*owner, cases...), true
		}
	})
	return grew
}

func (a *Analysis) newFuncCases(s *Shape) (cases []*Site) {
	sig := s.Type.Underlying().(*types.Signature)
	for _, fn := range a.functionValues(sig) {
		cases = append(cases, a.newCase(fn, nil, sig, s))
	}
	return cases
}

// newCase returns the site of one function that a call with the shape call may
// reach. Any receiver is left unconnected.
func (a *Analysis) newCase(fn *types.Func, typeArgs []types.Type, sig *types.Signature, call *Shape) *Site {
	c := a.newSite(fn, typeArgs, sig)
	c.Original, c.Key = fn, fmt.Sprint(fn.Pos())
	c.Refusal = a.Refusals[c.Key]
	if c.Refusal != nil {
		c.Foreign = false // it stays untouched
		return c
	}
	c.Foreign = c.Foreign || !a.Nameable(sig) || a.Prog.Decl(fn) != nil && a.Prog.Decl(fn).Lifted
	for i, p := range call.Params() {
		if i > 0 || fn.Signature().Recv() == nil {
			equate(c.Sig.Params()[i], p)
		}
	}
	equate(c.Sig.Parts[1], call.Parts[1])
	return c
}

// functionValues returns the functions of a type that the user's packages may use as values.
func (a *Analysis) functionValues(sig *types.Signature) []*types.Func {
	found, known := a.values.At(sig).([]*types.Func)
	if known {
		return found
	}
	for _, pkg := range a.Prog.Packages() {
		if !a.Prog.IsOwn(pkg) {
			continue
		}
		for _, fn := range closure.Values(a.Prog, pkg, sig) {
			if !slices.Contains(found, fn) {
				found = append(found, fn)
			}
		}
	}
	a.values.Set(sig, found)
	return found
}

// addOutsideCases is addFuncCases for all that comes into inst from outside.
func (a *Analysis) addOutsideCases(inst *Instance) (grew bool) {
	for _, x := range inst.outside {
		if _, fixed := inst.Fixed[x]; fixed && inst.Exprs[x] != nil {
			grew = a.addFuncCases(&inst.funcCases, inst.Exprs[x]) || grew
		}
	}
	for _, s := range inst.Sites {
		if s.Route == Opaque {
			grew = a.addFuncCases(&inst.funcCases, s.Sig.Parts[1]) || grew
		}
	}
	return grew
}

// FunctionsCalled returns the cases for the types of the function values that root,
// or what it calls, may call with active arguments. It leaves out those that are refused.
func (a *Analysis) FunctionsCalled(root *Instance) (found []*Site) {
	for known := -1; known < len(found); {
		known = len(found)
		for _, inst := range append(Reachable(slices.Concat(root.Sites, found)), root) {
			for _, c := range a.allFuncCases {
				if c.Refusal == nil && !slices.Contains(found, c) && inst.callsValue(c.Sig.Type) {
					found = append(found, c)
				}
			}
		}
	}
	return found
}

// callsValue reports whether inst gives active arguments to a function value of the given type.
func (inst *Instance) callsValue(sig types.Type) bool {
	for x := range inst.Exprs {
		call, ok := x.(*ast.CallExpr)
		if !ok || inst.Callee(call) != nil {
			continue
		}
		if s := inst.Exprs[call.Fun]; s != nil && s.Kind == Function && s.Parts[0].Changed() && types.Identical(s.Type.Underlying(), sig) {
			return true
		}
	}
	return false
}
