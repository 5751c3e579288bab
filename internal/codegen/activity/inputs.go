package activity

import (
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// chooseInputs returns the indices of the parameters named in wrt, or of the default one.
func (a *Analysis) chooseInputs(r *Root, wrt []string) (inputs []int, err error) {
	if len(wrt) > 0 {
		inputs, err = NamedInputs(a.Prog, r.Func, wrt)
		if err == nil && slices.Min(inputs) < r.Captured {
			err = a.Prog.Errorf(r.Obj.Pos(), "--wrt %s: %s captures that, and only its parameters can be inputs", r.Params[slices.Min(inputs)].Name(), r.Subject.Title)
		}
		return inputs, err
	}
	probe, err := a.fork().analyse(r, nil)
	if err != nil {
		return nil, err
	}
	shapes := probe.Sig.Params()
	for _, test := range []func(*Shape) bool{OnlyFloats, canBeInput} {
		for i, s := range shapes {
			if test(s) && i >= r.Captured && (i > 0 || !r.IsMethod()) {
				inputs = append(inputs, i)
			}
		}
		if len(inputs) > 0 {
			break
		}
	}
	if len(inputs) == 0 {
		return nil, a.Prog.Errorf(r.Obj.Pos(), "%s has no float64 parameter to differentiate by; name a receiver with --wrt, or %s", r.Obj.Name(), WrapAdvice)
	}
	if probe, err = a.fork().analyse(r, inputs); err != nil {
		return nil, err
	}
	return []int{skipDestinations(probe.Sig, inputs)}, nil
}

// NamedInputs returns the indices of the parameters that --wrt names. A receiver
// has the index 0.
func NamedInputs(p *source.Program, fn *source.Func, wrt []string) (inputs []int, err error) {
	params := Parameters(fn.Obj.Signature())
	floats := bind(fn.Obj, slices.Repeat([]types.Type{types.Typ[types.Float64]}, fn.Obj.Signature().TypeParams().Len()))
	for _, name := range wrt {
		i := slices.IndexFunc(params, func(p *types.Var) bool { return p.Name() == name })
		if i < 0 || !canBeInput(ShapeOf(floats.apply(params[i].Type()))) {
			return nil, p.Errorf(fn.Obj.Pos(), "--wrt %s: %s has no parameter of that name that is made of float64; %s", name, fn.Obj.Name(), WrapAdvice)
		}
		inputs = append(inputs, i)
	}
	return inputs, nil
}

// WrapAdvice is the way round a signature that cannot be differentiated.
const WrapAdvice = "wrap it in a function that takes a []float64"

// skipDestinations returns the first candidate that is not a destination, as y
// is in func(y, x []float64).
func skipDestinations(sig *Shape, candidates []int) int {
	params := sig.Params()
	isWritten := func(i int) bool { return params[i].IsReference() && params[i].Elem().IsWritten() }
	returnsNumber := slices.ContainsFunc(sig.Results(), isFloat64)
	if first := candidates[0]; returnsNumber || !params[first].IsReference() {
		return first
	}
	rest := slices.DeleteFunc(slices.Clone(candidates[1:]), func(i int) bool { return params[i].Kind == Float })
	if len(rest) == 0 {
		rest = candidates[1:]
	}
	source := slices.IndexFunc(rest, func(i int) bool { return !isWritten(i) })
	switch {
	case len(rest) == 0:
	case isWritten(candidates[0]):
		return rest[max(source, 0)]
	case len(sig.Results()) == 0 && !slices.ContainsFunc(candidates, isWritten):
		return rest[0]
	}
	return candidates[0]
}

// OnlyFloats reports whether s is a float, or pointers, slices and arrays that end in one.
func OnlyFloats(s *Shape) bool {
	other := func(s *Shape) bool { return !isFloat64(s) && s.Kind != Pointer && s.Kind != Slice && s.Kind != Array }
	return canBeInput(s) && !s.Has(other)
}

func canBeInput(s *Shape) bool {
	return s.Kind != Function && s.Has(isFloat64) &&
		!s.Has(func(s *Shape) bool { return s.Kind == Dense && s.isSignal() })
}

func isFloat64(s *Shape) bool { return s.Kind == Float && !s.IsFloat32() }
