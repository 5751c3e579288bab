package taped

import (
	"fmt"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// visible reports whether the generated file can name obj.
func (a *analysis) visible(obj types.Object) bool {
	root := a.prog.Root.Types
	switch local := obj.Parent() != nil && !isPackageLevel(obj); {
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

// nameable reports whether the generated file can write t.
func (a *analysis) nameable(t types.Type) bool {
	nameable := true
	check := func(ts ...types.Type) {
		nameable = nameable && !slices.ContainsFunc(ts, func(t types.Type) bool { return !a.nameable(t) })
	}
	switch t := t.(type) {
	case interface {
		Obj() *types.TypeName
		TypeArgs() *types.TypeList
	}:
		nameable = a.visible(t.Obj())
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
			nameable = nameable && a.visible(field)
			check(field.Type())
		}
	}
	return nameable
}

// isOriginal reports whether the generated code gives s the type that the user did.
func (a *analysis) isOriginal(s *shape) bool {
	return !s.changed() && (a.nameable(s.typ) || s.alias != nil && a.nameable(s.alias))
}

// A twin is a type declared in the generated file: a struct with tape.Var for
// some of its floats, or a copy of a type that cannot be named there. It has no
// methods and embeds nothing.
type twin struct {
	*shape
	name string
}

// typeName returns the type of s in the generated code.
func (f *file) typeName(s *shape) string { return f.spell(s, false) }

// spell is typeName, with any new twins exported or not.
func (f *file) spell(s *shape, export bool) string {
	named, isNamedType := s.typ.(*types.Named)
	switch {
	case f.isOriginal(s) && s.alias != nil && f.nameable(s.alias):
		return types.TypeString(s.alias, f.qualifier)
	case f.isOriginal(s):
		return types.TypeString(s.typ, f.qualifier)
	case s.kind == float && s.active.set:
		return f.Tape() + ".Var"
	case s.kind == dense:
		return f.Helper("matrix")
	case s.kind == matrix:
		return "*" + f.Helper("matrix")
	case isNamed(s.typ, blasPath, "Vector", "General"):
		return f.Helper("rawMatrix")
	case !isNamedType || s.changed() && s.kind != record && !containsItself(s):
		return f.structure(s, export)
	}
	for _, t := range f.twins {
		if types.Identical(t.typ, s.typ) && alike(t.shape, s) {
			return t.name
		}
	}
	name := f.declare(named.Obj().Name())
	if export {
		name = f.reserve(recase(name, unicode.ToUpper))
	}
	f.twins = append(f.twins, twin{s, name})
	purpose := "is a copy of %s, which cannot be named here"
	if s.changed() {
		purpose = "is %s with tape.Var for the floats that depend on the inputs"
	}
	fmt.Fprintf(&f.types, "// %s "+purpose+".\ntype %[1]s %[3]s\n\n", name, describe(s), f.structure(s, export))
	return name
}

// containsItself reports whether spelling s out would never end.
func containsItself(s *shape) bool {
	seen := map[*shape]bool{}
	var reaches func(t *shape) bool
	reaches = func(t *shape) bool {
		if seen[t] || t.kind == record {
			return false
		}
		seen[t] = true
		return slices.Contains(t.parts, s) || slices.ContainsFunc(t.parts, reaches)
	}
	return reaches(s)
}

// structure spells out the underlying type of s.
func (f *file) structure(s *shape, export bool) string {
	switch t := s.typ.Underlying().(type) {
	case *types.Pointer:
		return "*" + f.spell(s.elem(), export)
	case *types.Slice:
		return "[]" + f.spell(s.elem(), export)
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), f.spell(s.elem(), export))
	case *types.Map:
		return "map[" + f.spell(shapeOf(t.Key()), export) + "]" + f.spell(s.elem(), export)
	case *types.Chan:
		return [...]string{"chan ", "chan<- ", "<-chan "}[t.Dir()] + f.spell(shapeOf(t.Elem()), export)
	case *types.Signature:
		return "func" + f.signature(s, nil, nil, export)
	case *types.Struct:
		if s.kind == record {
			fields := ""
			for i, part := range s.parts {
				fields += t.Field(i).Name() + " " + f.spell(part, export)
				if t.Tag(i) != "" {
					fields += " " + strconv.Quote(t.Tag(i))
				}
				fields += "\n"
			}
			return "struct {\n" + fields + "}"
		}
	}
	return types.TypeString(s.typ.Underlying(), f.qualifier)
}

// signature returns the parameters and results of a function, with the given
// names unless those are nil.
func (f *file) signature(s *shape, params, results []string, export bool) string {
	code := "(" + f.fields(s.params(), params, s.variadic(), export) + ")"
	if len(s.results()) > 0 {
		code += " (" + f.fields(s.results(), results, false, export) + ")" // gofmt drops needless parentheses
	}
	return code
}

func (f *file) fields(shapes []*shape, names []string, variadic, export bool) string {
	var list []string
	for i, s := range shapes {
		if variadic && i == len(shapes)-1 {
			list = append(list, "..."+f.spell(s.elem(), export))
		} else {
			list = append(list, f.spell(s, export))
		}
	}
	for i, name := range names {
		if i+1 < len(list) && list[i] == list[i+1] {
			list[i] = name
		} else {
			list[i] = name + " " + list[i]
		}
	}
	return strings.Join(list, ", ")
}

// namesOf returns the names of vars, or nil if they have none.
func namesOf(vars []*types.Var) (names []string) {
	if !slices.ContainsFunc(vars, func(v *types.Var) bool { return v.Name() != "" }) {
		return nil
	}
	for _, v := range vars {
		if !token.IsIdentifier(v.Name()) {
			names = append(names, "_")
		} else {
			names = append(names, v.Name())
		}
	}
	return names
}

func resultNames(sig *types.Signature) []string {
	return namesOf(slices.Collect(sig.Results().Variables()))
}

func (f *file) qualifier(pkg *types.Package) string {
	if pkg == f.prog.Root.Types {
		return ""
	}
	return f.Import(pkg.Path())
}

// describe returns the user's type of s, for messages and comments.
func describe(s *shape) string { return types.TypeString(s.typ, (*types.Package).Name) }
