package ir

import (
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// Some types.
var (
	Int     = types.Typ[types.Int]
	Bool    = types.Typ[types.Bool]
	Float64 = types.Typ[types.Float64]
)

// RuntimePath is the import path of the package that compiled code calls.
const RuntimePath = activity.AdjointPath

// MostLeaves is the size of the largest array that is split into its leaves.
const MostLeaves = 16

func is(t types.Type, info types.BasicInfo) bool {
	if t == nil {
		return false
	}
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Info()&info != 0
}

// IsFloat reports whether t is a floating-point type.
func IsFloat(t types.Type) bool { return is(t, types.IsFloat) }

// IsInteger reports whether t is an integer type.
func IsInteger(t types.Type) bool { return is(t, types.IsInteger) }

// IsBool reports whether t is a boolean type.
func IsBool(t types.Type) bool { return is(t, types.IsBoolean) }

// IsString reports whether t is a string type.
func IsString(t types.Type) bool { return is(t, types.IsString) }

// IsMatrix reports whether t is a struct of package mat. Such a value counts as
// one reference, to its elements.
func IsMatrix(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	_, isStruct := t.Underlying().(*types.Struct)
	return ok && isStruct && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == activity.MatPath
}

// IsReference reports whether a value of type t may lead to floats in memory.
func IsReference(t types.Type) bool {
	if t == nil {
		return false
	}
	switch t.Underlying().(type) {
	case *types.Pointer, *types.Slice, *types.Interface:
		return true
	}
	return IsMatrix(t)
}

// Elem returns the element of a pointer, slice or array, and nil for other types.
func Elem(t types.Type) types.Type {
	switch t := t.Underlying().(type) {
	case *types.Pointer:
		return t.Elem()
	case *types.Slice:
		return t.Elem()
	case *types.Array:
		return t.Elem()
	}
	if IsMatrix(t) {
		return Float64
	}
	return nil
}

// Normal returns the type that a node has when the user's type is t. Names are
// dropped where arithmetic or assignment does not need them.
func Normal(t types.Type) types.Type {
	switch u := t.Underlying().(type) {
	case *types.Basic:
		return types.Default(types.Typ[u.Kind()])
	case *types.Pointer, *types.Slice:
		return u
	}
	return t
}

// Types says how values are split into leaves, and laid out.
type Types struct {
	// IsOpen reports whether generated code can reach every field of a struct type.
	IsOpen func(t types.Type) bool
}

// A Leaf is a part of a value that one node holds.
type Leaf struct {
	Path    []Step
	Indices []int // of the steps that select elements
	Type    types.Type
	// A Large array is held by a pointer to a copy that never changes.
	Large bool
}

// NodeType returns the type of the node that holds the leaf.
func (l Leaf) NodeType() types.Type {
	if l.Large {
		return types.NewPointer(l.Type)
	}
	return Normal(l.Type)
}

// Leaves returns the parts of a value of type t.
func (ts *Types) Leaves(t types.Type) (leaves []Leaf) {
	prefix := func(step Step, inner []Leaf, index ...int) {
		for _, l := range inner {
			l.Path, l.Indices = slices.Concat([]Step{step}, l.Path), slices.Concat(index, l.Indices)
			leaves = append(leaves, l)
		}
	}
	switch u := t.Underlying().(type) {
	case *types.Tuple:
		for v := range u.Variables() {
			leaves = append(leaves, ts.Leaves(v.Type())...)
		}
		return leaves
	case *types.Struct:
		if !ts.IsOpen(t) {
			break
		}
		for i := range u.NumFields() {
			if u.Field(i).Name() != "_" {
				prefix(FieldStep(u, i), ts.Leaves(u.Field(i).Type()))
			}
		}
		return leaves
	case *types.Array:
		inner := ts.Leaves(u.Elem())
		if u.Len()*int64(len(inner)) > MostLeaves || slices.ContainsFunc(inner, func(l Leaf) bool { return l.Large }) {
			return []Leaf{{Type: t, Large: true}}
		}
		for i := 0; i < int(u.Len()) && len(inner) > 0; i++ {
			prefix(ElemStep(u.Elem()), inner, i)
		}
		return leaves
	}
	return []Leaf{{Type: t}}
}

// Size returns how many floats and how many references a value of type t holds.
func Size(t types.Type) (floats, links int) {
	switch u := t.Underlying().(type) {
	case *types.Struct:
		if !IsMatrix(t) {
			end := FieldStep(u, u.NumFields())
			return end.Floats, end.Links
		}
	case *types.Array:
		floats, links = Size(u.Elem())
		return floats * int(u.Len()), links * int(u.Len())
	}
	switch {
	case IsFloat(t):
		return 1, 0
	case IsReference(t):
		return 0, 1
	}
	return 0, 0
}

// FieldStep returns the step to the i-th field of a struct.
func FieldStep(t *types.Struct, i int) (step Step) {
	if i < t.NumFields() {
		step.Field = t.Field(i).Name()
	}
	for j := range i {
		floats, links := Size(t.Field(j).Type())
		step.Floats, step.Links = step.Floats+floats, step.Links+links
	}
	return step
}

// ElemStep returns the step to an element of the given type.
func ElemStep(elem types.Type) Step {
	floats, links := Size(elem)
	return Step{Floats: floats, Links: links}
}

// PathCode returns the selectors and indices of a path.
func PathCode(path []Step, indices []string) string {
	var code strings.Builder
	for _, step := range path {
		if step.Field != "" {
			code.WriteString("." + step.Field)
		} else {
			code.WriteString("[" + indices[0] + "]")
			indices = indices[1:]
		}
	}
	return code.String()
}

// ConversionCode returns the code that converts a value to the type with the given code.
func ConversionCode(t, value string) string {
	if strings.HasPrefix(t, "*") || strings.HasPrefix(t, "func") || strings.HasPrefix(t, "<-") {
		t = "(" + t + ")"
	}
	return t + "(" + value + ")"
}
