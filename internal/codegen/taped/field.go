package taped

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/types"
	"regexp"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// Code of another package may use that package's unexported fields. Where the
// struct is a variant, its fields are the generated file's own. Where it is the
// original, package inspect finds them, having checked their layout.

// An accessor is a generated variable that finds one unexported field, or with the
// index -1 all of them.
type accessor struct {
	holder types.Type
	field  int
	name   string
}

// isHidden reports whether the i-th field of s cannot be selected in the generated code.
func (f *file) isHidden(s *activity.Shape, i int) bool {
	return !f.Visible(s.Field(i)) && f.IsOriginal(s)
}

// field returns the code of the i-th field of code, which is a struct of the shape
// s or a pointer to one. addressable says whether & may be applied to code.
func (f *file) field(code string, s *activity.Shape, i int, addressable bool) string {
	holder := s.Pointee()
	switch {
	case !f.isHidden(holder, i):
		return code + "." + holder.Field(i).Name()
	case s.Kind == activity.Pointer:
		return "(*" + f.accessor(holder, i) + ".At(" + code + "))"
	case addressable:
		return "(*" + f.accessor(holder, i) + ".At(" + addressOf(code) + "))"
	}
	return "(*" + f.accessor(holder, i) + ".In(" + code + "))"
}

// addressOf returns the code of the address of code.
func addressOf(code string) string {
	if x, err := parser.ParseExpr(code); err == nil {
		if star, ok := ast.Unparen(x).(*ast.StarExpr); ok {
			return code[star.X.Pos()-1 : star.X.End()-1]
		}
	}
	return "&" + code
}

func (f *file) accessor(holder *activity.Shape, i int) string {
	for _, a := range f.accessors {
		if a.field == i && types.Identical(a.holder, holder.Type) {
			return a.name
		}
	}
	field := holder.Field(i)
	name := f.declare(noun(holder), field.Name())
	f.accessors = append(f.accessors, accessor{holder.Type, i, name})
	fmt.Fprintf(&f.types, "// %s is the unexported field %s of %s.\nvar %[1]s = %[4]s.NewField[%[5]s, %[6]s](%[2]q)\n\n",
		name, field.Name(), strings.ReplaceAll(describe(holder), "\n", " "), f.Import(activity.InspectPath), f.typeName(holder), f.viewType(holder.Parts[i]))
	return name
}

// View returns the name of the inspect.View of a struct that has unexported fields.
func (f sweepFile) View(t types.Type) string {
	for _, a := range f.accessors {
		if a.field < 0 && types.Identical(a.holder, t) {
			return a.name
		}
	}
	s := activity.ShapeOf(t)
	name := f.declare(noun(s), "view")
	f.accessors = append(f.accessors, accessor{t, -1, name})
	fmt.Fprintf(&f.types, "// %s shows the unexported fields of %s.\nvar %[1]s = %[3]s.NewView[%[4]s, %[5]s]()\n\n",
		name, describe(s), f.Import(activity.InspectPath), f.typeName(s), f.structure(s, false))
	return name
}

// viewType returns the type of s, for taking a value of the user's type as one of
// that. It refuses where the variant of a type would not do for the type itself.
func (f *file) viewType(s *activity.Shape) string {
	if part := f.Irreplaceable(s); part != nil {
		f.fail("the generated code cannot name the type %s, and a copy of it would not behave the same; export it, or %s", describe(part), registerIt)
	}
	return f.typeName(s)
}

// hiddenLiteral returns the code of a literal that sets unexported fields of the
// struct s, given its elements in braces. It is made with a type that has the same layout.
func (f *file) hiddenLiteral(elements string, s *activity.Shape) string {
	for _, part := range s.Parts {
		f.viewType(part)
	}
	return fmt.Sprintf("%s.As[*%s](&%s%s)", f.Import(activity.InspectPath), f.typeName(s), f.structure(s, false), elements)
}

// isAddressable reports whether & may be applied to x.
func (e *emitter) isAddressable(x ast.Expr) bool {
	switch ast.Unparen(x).(type) {
	case *ast.Ident, *ast.StarExpr: // lifting makes these, with no more than their types
		return true
	}
	return e.Info.Types[x].Addressable()
}

// asWritten returns code for a message, with a selector in place of each accessor.
func (f *file) asWritten(code string) string {
	for _, a := range slices.Backward(f.accessors) {
		if a.field < 0 {
			continue
		}
		use := regexp.MustCompile(`\(\*` + a.name + `\.In\((.*)\)\)`)
		code = use.ReplaceAllString(code, "$1."+a.holder.Underlying().(*types.Struct).Field(a.field).Name())
	}
	return code
}
