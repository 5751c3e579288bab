package activity

import (
	"go/types"
	"slices"
)

// A binding gives the type parameters of a generic function their arguments.
type binding map[*types.TypeParam]types.Type

// apply returns t with the arguments in place of the parameters.
func (b binding) apply(t types.Type) types.Type {
	if len(b) == 0 {
		return t
	}
	switch t := types.Unalias(t).(type) {
	case *types.TypeParam:
		if arg, ok := b[t]; ok {
			return arg
		}
	case *types.Pointer:
		return types.NewPointer(b.apply(t.Elem()))
	case *types.Slice:
		return types.NewSlice(b.apply(t.Elem()))
	case *types.Array:
		return types.NewArray(b.apply(t.Elem()), t.Len())
	case *types.Map:
		return types.NewMap(b.apply(t.Key()), b.apply(t.Elem()))
	case *types.Chan:
		return types.NewChan(t.Dir(), b.apply(t.Elem()))
	case *types.Tuple:
		return b.tuple(t)
	case *types.Signature:
		return types.NewSignatureType(nil, nil, nil, b.tuple(t.Params()), b.tuple(t.Results()), t.Variadic())
	case *types.Struct:
		var fields []*types.Var
		var tags []string
		for i := range t.NumFields() {
			f := t.Field(i)
			fields = append(fields, types.NewField(f.Pos(), f.Pkg(), f.Name(), b.apply(f.Type()), f.Embedded()))
			tags = append(tags, t.Tag(i))
		}
		return types.NewStruct(fields, tags)
	case *types.Named:
		if t.TypeArgs().Len() > 0 {
			instance, _ := types.Instantiate(nil, t.Origin(), b.list(t.TypeArgs()), false) // fails only when validating
			return instance
		}
	}
	return t
}

func (b binding) list(list *types.TypeList) (ts []types.Type) {
	for t := range list.Types() {
		ts = append(ts, b.apply(t))
	}
	return ts
}

func (b binding) tuple(t *types.Tuple) *types.Tuple {
	var vars []*types.Var
	for v := range t.Variables() {
		vars = append(vars, types.NewParam(v.Pos(), v.Pkg(), v.Name(), b.apply(v.Type())))
	}
	return types.NewTuple(vars...)
}

// bind pairs the type parameters of fn, or of its receiver, with args.
func bind(fn *types.Func, args []types.Type) binding {
	sig := fn.Origin().Signature()
	params := sig.TypeParams()
	if params == nil {
		params = sig.RecvTypeParams()
	}
	b := binding{}
	for i := range min(params.Len(), len(args)) {
		b[params.At(i)] = args[i]
	}
	return b
}

// flatten returns sig as a function that takes the receiver, if any, first.
func flatten(recv types.Type, sig *types.Signature) *types.Signature {
	var params []*types.Var
	if recv != nil {
		params = append(params, types.NewParam(0, nil, "", recv))
	}
	params = slices.AppendSeq(params, sig.Params().Variables())
	return types.NewSignatureType(nil, nil, nil, types.NewTuple(params...), sig.Results(), sig.Variadic())
}
