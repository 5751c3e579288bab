package activity

import (
	"go/types"
	"slices"
	"strings"
)

// Visible reports whether the generated file can name obj.
func (a *Analysis) Visible(obj types.Object) bool {
	root := a.Prog.Root.Types
	switch local := obj.Parent() != nil && !IsPackageLevel(obj); {
	case obj.Pkg() == nil:
		return true
	case local:
		return false
	case obj.Pkg() == root:
		return true
	case !obj.Exported():
		return false
	case obj.Parent() == nil: // a field or a method
		return true
	}
	path := "/" + obj.Pkg().Path() + "/"
	internal := strings.LastIndex(path, "/internal/")
	return internal < 0 || internal > 0 && strings.HasPrefix("/"+root.Path()+"/", path[:internal+1])
}

// Nameable reports whether the generated file can write t.
func (a *Analysis) Nameable(t types.Type) bool {
	nameable := true
	check := func(ts ...types.Type) {
		nameable = nameable && !slices.ContainsFunc(ts, func(t types.Type) bool { return !a.Nameable(t) })
	}
	switch t := t.(type) {
	case interface {
		Obj() *types.TypeName
		TypeArgs() *types.TypeList
	}:
		nameable = a.Visible(t.Obj())
		check(slices.Collect(t.TypeArgs().Types())...)
	case *types.Map:
		check(t.Key(), t.Elem())
	case interface{ Elem() types.Type }:
		check(t.Elem())
	case *types.Signature:
		check(t.Params(), t.Results())
	case *types.Tuple:
		check(typesOf(slices.Collect(t.Variables()))...)
	case *types.Struct:
		for field := range t.Fields() {
			nameable = nameable && a.Visible(field)
			check(field.Type())
		}
	}
	return nameable
}

// IsOriginal reports whether the generated code gives s the type that the user did.
func (a *Analysis) IsOriginal(s *Shape) bool {
	return !s.Changed() && (a.Nameable(s.Type) || s.Alias != nil && a.Nameable(s.Alias))
}

// IsVar reports whether t is tape.Var.
func IsVar(t types.Type) bool { return IsNamed(t, TapePath, "Var") }

// IsNamed reports whether t is one of the named types of a package.
func IsNamed(t types.Type, path string, names ...string) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && PathOf(named.Obj()) == path && slices.Contains(names, named.Obj().Name())
}

// PathOf returns the import path of the package that declares obj, or "".
func PathOf(obj types.Object) string {
	if obj.Pkg() == nil {
		return ""
	}
	return obj.Pkg().Path()
}

// DisplayName returns pkg.Func or pkg.Type.Method.
func DisplayName(fn *types.Func) string {
	name := strings.TrimPrefix(fn.Name(), "_Cfunc_")
	switch recv := ReceiverName(fn); {
	case IsCgo(fn):
		return "C." + name
	case recv != "":
		name = recv + "." + name
	}
	if fn.Pkg() == nil {
		return name
	}
	return fn.Pkg().Name() + "." + name
}

// ReceiverName returns the name of the type that fn is a method of, or "".
func ReceiverName(fn *types.Func) string {
	if recv := fn.Signature().Recv(); recv != nil {
		t := types.Unalias(recv.Type())
		if p, ok := t.(*types.Pointer); ok {
			t = types.Unalias(p.Elem())
		}
		if named, ok := t.(*types.Named); ok {
			return named.Obj().Name()
		}
	}
	return ""
}

// Irreplaceable returns a part of s whose type the generated file cannot name, and
// for which a variant would not do, or nil. An interface's values record its type.
func (a *Analysis) Irreplaceable(s *Shape) (found *Shape) {
	s.each(func(part *Shape) {
		_, isBasic := part.Type.Underlying().(*types.Basic)
		iface, _ := part.Type.Underlying().(*types.Interface)
		if found == nil && part.Kind == Inert && !a.IsOriginal(part) && !isBasic && (iface == nil || !iface.Empty()) {
			found = part
		}
	})
	return found
}
