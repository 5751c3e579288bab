package taped

import (
	"fmt"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A variant is a type declared in the generated file: a struct with tape.Var for
// some of its floats, or a copy of a type that cannot be named there. It has no
// methods and embeds nothing.
type variant struct {
	*activity.Shape
	name string
}

// typeName returns the type of s in the generated code.
func (f *file) typeName(s *activity.Shape) string { return f.spell(s, false) }

// spell is typeName, with any new variants exported or not.
func (f *file) spell(s *activity.Shape, export bool) string {
	named, isNamedType := s.Type.(*types.Named)
	switch {
	case f.IsOriginal(s) && s.Alias != nil && f.Nameable(s.Alias):
		return types.TypeString(s.Alias, f.qualifier)
	case f.IsOriginal(s):
		return types.TypeString(s.Type, f.qualifier)
	case s.IsActiveInterface():
		return "any"
	case s.Kind == activity.Float && s.Active.Set:
		return f.Tape() + ".Var"
	case activity.Namesake(s.Type) != "":
		return f.matrixType(s)
	case !isNamedType || s.Changed() && s.Kind != activity.Struct && !containsItself(s):
		return f.structure(s, export)
	}
	for _, t := range f.variants {
		if types.Identical(t.Type, s.Type) && activity.Alike(t.Shape, s) {
			return t.name
		}
	}
	name := f.declare(named.Obj().Name())
	if export {
		name = f.reserve(source.Capitalized(name))
	}
	f.variants = append(f.variants, variant{s, name})
	purpose := "is a copy of %s, which cannot be named here"
	if s.Changed() {
		purpose = "is %s with tape.Var for the floats that depend on the inputs"
	}
	fmt.Fprintf(&f.types, "// %s "+purpose+".\ntype %[1]s %[3]s\n\n", name, describe(s), f.structure(s, export))
	return name
}

// containsItself reports whether spelling s out would never end.
func containsItself(s *activity.Shape) bool {
	seen := map[*activity.Shape]bool{}
	var reaches func(t *activity.Shape) bool
	reaches = func(t *activity.Shape) bool {
		if seen[t] || t.Kind == activity.Struct {
			return false
		}
		seen[t] = true
		return slices.Contains(t.Parts, s) || slices.ContainsFunc(t.Parts, reaches)
	}
	return reaches(s)
}

// structure spells out the underlying type of s.
func (f *file) structure(s *activity.Shape, export bool) string {
	switch t := s.Type.Underlying().(type) {
	case *types.Pointer:
		return "*" + f.spell(s.Elem(), export)
	case *types.Slice:
		return "[]" + f.spell(s.Elem(), export)
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), f.spell(s.Elem(), export))
	case *types.Map:
		return "map[" + f.spell(activity.ShapeOf(t.Key()), export) + "]" + f.spell(s.Elem(), export)
	case *types.Chan:
		return [...]string{"chan ", "chan<- ", "<-chan "}[t.Dir()] + f.spell(activity.ShapeOf(t.Elem()), export)
	case *types.Signature:
		return "func" + f.signature(s, nil, nil, export)
	case *types.Struct:
		if s.Kind == activity.Struct {
			fields := ""
			for i, part := range s.Parts {
				fields += t.Field(i).Name() + " " + f.spell(part, export)
				if t.Tag(i) != "" {
					fields += " " + strconv.Quote(t.Tag(i))
				}
				fields += "\n"
			}
			return "struct {\n" + fields + "}"
		}
	}
	return types.TypeString(s.Type.Underlying(), f.qualifier)
}

// signature returns the parameters and results of a function, with the given
// names unless those are nil.
func (f *file) signature(s *activity.Shape, params, results []string, export bool) string {
	code := "(" + f.fields(s.Params(), params, s.Variadic(), export) + ")"
	if len(s.Results()) > 0 {
		code += " (" + f.fields(s.Results(), results, false, export) + ")" // gofmt drops needless parentheses
	}
	return code
}

func (f *file) fields(shapes []*activity.Shape, names []string, variadic, export bool) string {
	var list []string
	for i, s := range shapes {
		if variadic && i == len(shapes)-1 {
			list = append(list, "..."+f.spell(s.Elem(), export))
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
	if pkg == f.Prog.Root.Types {
		return ""
	}
	return f.Import(pkg.Path())
}

// describe returns the user's type of s, for messages and comments.
func describe(s *activity.Shape) string { return types.TypeString(s.Type, (*types.Package).Name) }
