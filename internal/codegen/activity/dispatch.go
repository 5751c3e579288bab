package activity

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// needsDispatch reports whether s calls an interface's method in a way that the
// method itself cannot serve.
func needsDispatch(s *Site) bool {
	return IsInterfaceMethod(s.Fn) && s.Sig.Params()[0].Kind == Inert && (s.Sig.Parts[0].Changed() || storesActive(s.Sig.Parts[1]))
}

// updateCases gives s a case for each type that may be behind its interface, and
// reports whether that changed anything.
func (a *Analysis) updateCases(s *Site) (grew bool) {
	recv := s.Sig.Params()[0]
	iface := recv.Type.Underlying().(*types.Interface)
	if !s.HasPlain && (s.Foreign || !a.Nameable(recv.Type) || slices.ContainsFunc(s.Sig.Params()[1:], (*Shape).Changed) || s.Sig.Parts[1].Has(isSharedChange)) {
		s.HasPlain, grew = true, true
		for _, t := range slices.Concat(a.candidates(), a.hiddenTypes(s.Fn.Pkg())) {
			if types.Implements(t, iface) {
				a.addCase(s, t, nil)
			}
		}
	}
	// A method that stores active values in its receiver needs that in a box. So does
	// a type that embeds the interface, if one of those may be in it.
	isStoring := func(c *Site) bool {
		return c.Box == nil && c.Refusal == nil && (c.Route == Dispatched && recv.Asserted.Set || c.Route != Dispatched && storesActive(c.Sig.Params()[0]))
	}
	for _, c := range s.Cases {
		if isStoring(c) {
			a.box(c.Dynamic)
			grew = true
			recv.Asserted.raise()
			recv.Active.raise()
		}
	}
	s.Cases = slices.DeleteFunc(s.Cases, func(c *Site) bool {
		return isStoring(c) && slices.ContainsFunc(a.boxes, func(b *Box) bool { return types.Identical(b.Type, c.Dynamic) })
	})
	for _, b := range a.boxes[s.boxes:] {
		if types.Implements(b.Type, iface) {
			a.addCase(s, b.Type, b)
			grew = true
		}
	}
	s.boxes = len(a.boxes)
	return grew
}

// addCase adds the case for the type t, whose values are in box unless that is nil.
func (a *Analysis) addCase(s *Site, t types.Type, box *Box) {
	obj, path, _ := types.LookupFieldOrMethod(t, false, s.Fn.Pkg(), s.Fn.Name())
	method, holder := obj.(*types.Func), ShapeOf(t)
	if box != nil {
		holder = box.Shape
	}
	path = path[:len(path)-1]
	recv, holder := method.Signature().Recv().Type(), Follow(holder, path)
	if holder == nil || types.IsInterface(recv) && !holder.IsInterface() {
		return
	}
	c := &Site{Fn: s.Fn, Original: s.Fn, Sig: ShapeOf(s.Sig.Type), Route: Dispatched} // an embedded interface goes round again
	switch {
	case !types.IsInterface(recv):
		c = a.newCase(method, typeArguments(recv), flatten(recv, method.Signature()), s.Sig)
	case box != nil:
		flow(s.Sig.Params()[0], holder)
	case !types.AssignableTo(holder.Type, s.Sig.Params()[0].Type):
		return
	}
	c.Dynamic, c.Box, c.Path = t, box, path
	s.Cases = append(s.Cases, c)
	if c.Route == Dispatched || c.Refusal != nil {
		return
	}
	if box == nil {
		c.outside = c.Sig.Params()[:1]
	} else {
		flow(c.Sig.Params()[0], asReceiver(holder, recv))
	}
}

// hiddenTypes returns the unexported types of the user's other packages, and of
// the package that declares an interface.
func (a *Analysis) hiddenTypes(declarer *types.Package) (found []types.Type) {
	for _, pkg := range a.Prog.Packages() {
		if pkg.Types == nil || pkg.Types != declarer && !a.Prog.IsOwn(pkg) {
			continue
		}
		for _, name := range pkg.Types.Scope().Names() {
			t := pkg.Types.Scope().Lookup(name).Type()
			if named, ok := t.(*types.Named); ok && named.Obj().Name() == name && named.TypeParams() == nil && !types.IsInterface(t) && a.isHidden(t) {
				found = append(found, t, types.NewPointer(t))
			}
		}
	}
	return found
}

// findCandidates returns the types, outside the standard library, that a type
// switch in the generated file can name.
func (a *Analysis) findCandidates() (found []types.Type) {
	imported := slices.Collect(packages.Postorder([]*packages.Package{a.Prog.Root})) // and not just loaded
	for _, pkg := range a.Prog.Packages() {
		if Standard(pkg.PkgPath) || pkg.Types == nil || !slices.Contains(imported, pkg) {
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
