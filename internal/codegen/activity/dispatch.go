package activity

import (
	"go/types"
	"slices"
	"strings"
)

// addCases adds a site for each type that may be behind the interface at s.
func (a *Analysis) addCases(s *Site) {
	iface := s.Sig.Params()[0].Type.Underlying().(*types.Interface)
	for _, t := range a.candidates() {
		if !types.Implements(t, iface) {
			continue
		}
		if isAdapter(t) {
			s.Adapters = append(s.Adapters, t)
			continue
		}
		obj, path, _ := types.LookupFieldOrMethod(t, false, s.Fn.Pkg(), s.Fn.Name())
		method := obj.(*types.Func)
		recv := method.Signature().Recv().Type()
		if types.IsInterface(recv) && !types.Identical(recv, s.Sig.Params()[0].Type) || follow(ShapeOf(t), path[:len(path)-1]) == nil {
			continue
		}
		c := &Site{Fn: s.Fn, Sig: &Shape{}, Route: Dispatched} // an embedded interface goes round again
		if !types.IsInterface(recv) {
			c = a.newSite(method, typeArguments(recv), flatten(recv, method.Signature()))
			for i, p := range s.Sig.Params()[1:] {
				equate(c.Sig.Params()[i+1], p)
			}
			equate(c.Sig.Parts[1], s.Sig.Parts[1])
		}
		c.Dynamic, c.Path = t, path[:len(path)-1]
		s.Cases = append(s.Cases, c)
	}
}

// candidates returns the types, outside the standard library, that a type
// switch in the generated file can name.
func (a *Analysis) candidates() (found []types.Type) {
	for _, pkg := range a.Prog.Packages() {
		if Standard(pkg.PkgPath) || pkg.Types == nil {
			continue
		}
		for _, name := range pkg.Types.Scope().Names() {
			obj, ok := pkg.Types.Scope().Lookup(name).(*types.TypeName)
			if !ok || obj.IsAlias() || !a.Visible(obj) || types.IsInterface(obj.Type()) {
				continue
			}
			if named, ok := obj.Type().(*types.Named); ok && named.TypeParams() == nil {
				found = append(found, named, types.NewPointer(named))
			}
		}
		for _, named := range a.instantiations(pkg.TypesInfo) {
			if !slices.ContainsFunc(found, func(t types.Type) bool { return types.Identical(t, named) }) {
				found = append(found, named, types.NewPointer(named))
			}
		}
	}
	return found
}

// instantiations returns the instances of generic types that a package names.
func (a *Analysis) instantiations(info *types.Info) (found []types.Type) {
	for _, instance := range info.Instances {
		named, ok := instance.Type.(*types.Named)
		if ok && !Standard(PathOf(named.Obj())) && !types.IsInterface(named) && a.Nameable(named) && !isGeneric(named) {
			found = append(found, named)
		}
	}
	slices.SortFunc(found, func(s, t types.Type) int { return strings.Compare(s.String(), t.String()) })
	return found
}

// isGeneric reports whether the arguments of t mention a type parameter.
func isGeneric(t *types.Named) bool {
	return slices.ContainsFunc(slices.Collect(t.TypeArgs().Types()), func(arg types.Type) bool {
		return ShapeOf(arg).Has(func(s *Shape) bool { _, ok := s.Type.(*types.TypeParam); return ok })
	})
}

// isAdapter reports whether t is a function on floats, such as one that lends
// itself a method. Its values are made elsewhere, so they have no translation.
func isAdapter(t types.Type) bool {
	s := ShapeOf(t).Pointee()
	return s.Kind == Function && s.Parts[0].Has((*Shape).IsNumeric)
}
