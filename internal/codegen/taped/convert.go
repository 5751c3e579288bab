package taped

import (
	"fmt"
	"go/types"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// A converter is a generated function that copies a value into another shape
// of the same type.
type converter struct {
	from, to *activity.Shape
	name     string
	printing bool // it makes functions that are good only during this run
}

// convert returns code, whose shape is from, as a value of shape to. Floats
// that become active are constants, and those that become passive are values.
// Whatever lies behind a reference and differs is copied.
func (f *file) convert(code string, from, to *activity.Shape) string {
	switch {
	case activity.Alike(from, to):
		return code
	case to.Kind == activity.Float && to.Active.Set:
		return f.Tape() + ".Const(" + f.asFloat64(code, from) + ")"
	case to.Kind == activity.Float && isFloat64(to):
		return operand(code) + ".Value()"
	case to.Kind == activity.Float:
		return f.typeName(to) + "(" + operand(code) + ".Value())"
	case to.Kind == activity.Matrix:
		return f.convertMatrix(code, to)
	case to.IsActiveInterface() && !isReboxed(to):
		return "any(" + code + ")"
	case to.Kind == activity.Function && !to.Changed() && (!f.printing || from.Parts[0].Has(isChangedReference)):
		f.fail("a %s that takes values which depend on the inputs leaves the differentiated code; keep it in a local variable", describe(to))
		return code
	case to.Kind == activity.Function:
	case to.IsReference() && to.IsRecursive():
		f.fail("the linked structure %s would have to be copied, in order to hold values that depend on the inputs or to be rid of them; "+
			"build and use it inside the function, or keep those values in a slice beside it", describe(to))
		return code
	}
	for _, c := range f.converters {
		if c.printing == (f.printing && from.Has(isFunction)) && types.Identical(c.to.Type, to.Type) && activity.Alike(c.from, from) && activity.Alike(c.to, to) && c.to.IsWritten() == to.IsWritten() && sameReboxing(c.to, to) {
			return c.name + "(" + code + ")"
		}
	}
	verb, purpose := "lift", "makes constants of the floats in"
	if !to.Changed() {
		verb, purpose = "lower", "takes the values of the floats in"
	}
	if to.Kind == activity.Function {
		purpose = "returns the translation of"
	}
	name := f.declare(verb, noun(to))
	f.converters = append(f.converters, converter{from, to, name, f.printing && from.Has(isFunction)})
	fmt.Fprintf(&f.helpers, "// %s %s a %s.\nfunc %[1]s(src %[4]s) (dst %[5]s) {\n%[6]s\n}\n\n",
		name, purpose, strings.ReplaceAll(describe(to), "\n", " "), f.typeName(from), f.typeName(to), f.converterBody(from, to))
	return name + "(" + code + ")"
}

// converterBody returns the statements of a converter.
func (f *file) converterBody(from, to *activity.Shape) string {
	switch {
	case to.Kind == activity.Function:
		return f.funcConverter(from, to)
	case to.IsInterface():
		return f.boxConverter(from, to)
	}
	return f.copying(from, to) + "\nreturn dst"
}

// copying returns the statements that set dst from src.
func (f *file) copying(from, to *activity.Shape) string {
	const unlessNil = "if src == nil {\nreturn nil\n}\n"
	switch to.Kind {
	case activity.Dense:
		return "dst = *" + f.convertMatrix("&src", to)
	case activity.Pointer:
		return unlessNil + "dst = new(" + f.typeName(to.Elem()) + ")\n*dst = " + f.convert("*src", from.Elem(), to.Elem())
	case activity.Struct:
		return f.convertFields(from, to)
	}
	loop := "for i, v := range src {\ndst[i] = " + f.convert("v", from.Elem(), to.Elem()) + "\n}"
	switch {
	case to.Kind == activity.Array:
		return loop
	case to.Kind == activity.Slice && to.IsWritten(): // scratch space may be sliced up to its capacity
		return unlessNil + "dst = make(" + f.typeName(to) + ", len(src), cap(src))\n" +
			strings.NewReplacer("range src", "range src[:cap(src)]", "dst[i]", "dst[:cap(dst)][i]").Replace(loop)
	}
	return unlessNil + "dst = make(" + f.typeName(to) + ", len(src))\n" + loop
}

func (f *file) convertFields(from, to *activity.Shape) string {
	var lines []string
	for i, part := range to.Parts {
		field := to.Field(i)
		switch {
		case field.Name() == "_":
			continue
		case part.HasInline(activity.IsLock):
			f.fail("%s would have to be copied to hold values that depend on the inputs, but its field %s must not be copied; "+
				"keep those values in local variables", describe(to), field.Name())
		}
		if to.Changed() && !from.Parts[i].Changed() {
			f.refuseBound(field, part, false)
		}
		lines = append(lines, f.field("dst", to, i, true)+" = "+f.convert(f.field("src", from, i, true), from.Parts[i], part))
	}
	return strings.Join(lines, "\n")
}

// noun returns a word for the type of s.
func noun(s *activity.Shape) string {
	if named, ok := s.Type.(*types.Named); ok {
		return named.Obj().Name()
	}
	return map[activity.Kind]string{activity.Pointer: "pointer", activity.Slice: "slice", activity.Array: "array", activity.Map: "map", activity.Struct: "struct", activity.Function: "func"}[s.Kind]
}

func isFloat64(s *activity.Shape) bool {
	_, basic := s.Type.(*types.Basic)
	return basic && !s.IsFloat32()
}

// asFloat64 converts a passive float whose type is a defined one.
func (f *file) asFloat64(code string, s *activity.Shape) string {
	if isFloat64(s) {
		return code
	}
	if s.IsFloat32() { // it may be an untyped constant
		code = "float32(" + code + ")"
	}
	return "float64(" + code + ")"
}

// operand returns code, which has no binary operator outside brackets, ready
// for a selector or an index.
func operand(code string) string {
	if strings.ContainsAny(code[:1], "*&<") {
		return "(" + code + ")"
	}
	return code
}

func isFunction(s *activity.Shape) bool { return s.Kind == activity.Function }

func isChangedReference(s *activity.Shape) bool { return s.IsReference() && s.Changed() }
