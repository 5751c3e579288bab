package taped

import (
	"fmt"
	"go/types"
	"strings"
)

// A converter is a generated function that copies a value into another shape
// of the same type.
type converter struct {
	from, to *shape
	name     string
}

// convert returns code, whose shape is from, as a value of shape to. Floats
// that become active are constants, and those that become passive are values.
// Whatever lies behind a reference and differs is copied.
func (f *file) convert(code string, from, to *shape) string {
	switch {
	case alike(from, to):
		return code
	case to.kind == float && to.active.set:
		return f.Tape() + ".Const(" + f.asFloat64(code, from) + ")"
	case to.kind == float && isFloat64(to):
		return operand(code) + ".Value()"
	case to.kind == float:
		return f.typeName(to) + "(" + operand(code) + ".Value())"
	case to.kind == matrix && to.asserted.set:
		return f.Helper("copyMatrix") + "(" + code + ")"
	case to.kind == matrix && to.active.set:
		return f.Helper("constantMatrix") + "(" + code + ")"
	case to.kind == matrix:
		return operand(code) + "." + f.preludeMethod(valuesMethod(to)) + "()"
	case to.kind == function:
		f.fail("a function value that was made outside the differentiated code is called with values that depend on the inputs; " +
			"call a declared function or a function literal, or take the function as a parameter")
		return code
	case to.isReference() && to.isRecursive():
		f.fail("the linked structure %s would have to be copied, in order to hold values that depend on the inputs or to be rid of them; "+
			"build and use it inside the function, or keep those values in a slice beside it", describe(to))
		return code
	}
	for _, c := range f.converters {
		if types.Identical(c.to.typ, to.typ) && alike(c.from, from) && alike(c.to, to) && c.to.isWritten() == to.isWritten() {
			return c.name + "(" + code + ")"
		}
	}
	verb, purpose := "lift", "makes constants of the floats in"
	if !to.changed() {
		verb, purpose = "lower", "takes the values of the floats in"
	}
	name := f.declare(verb, noun(to))
	f.converters = append(f.converters, converter{from, to, name})
	fmt.Fprintf(&f.helpers, "// %s %s a %s.\nfunc %[1]s(src %[4]s) (dst %[5]s) {\n%[6]s\nreturn dst\n}\n\n",
		name, purpose, strings.ReplaceAll(describe(to), "\n", " "), f.typeName(from), f.typeName(to), f.converterBody(from, to))
	return name + "(" + code + ")"
}

// converterBody returns the statements that set dst from src.
func (f *file) converterBody(from, to *shape) string {
	const unlessNil = "if src == nil {\nreturn nil\n}\n"
	switch to.kind {
	case dense:
		if to.active.set {
			return "dst = *" + f.Helper("copyMatrix") + "(&src)"
		}
		return "dst = *src." + f.preludeMethod(valuesMethod(to)) + "()"
	case pointer:
		return unlessNil + "dst = new(" + f.typeName(to.elem()) + ")\n*dst = " + f.convert("*src", from.elem(), to.elem())
	case record:
		return f.convertFields(from, to)
	}
	loop := "for i, v := range src {\ndst[i] = " + f.convert("v", from.elem(), to.elem()) + "\n}"
	switch {
	case to.kind == array:
		return loop
	case to.kind == slice && to.isWritten(): // scratch space may be sliced up to its capacity
		return unlessNil + "dst = make(" + f.typeName(to) + ", len(src), cap(src))\n" +
			strings.NewReplacer("range src", "range src[:cap(src)]", "dst[i]", "dst[:cap(dst)][i]").Replace(loop)
	}
	return unlessNil + "dst = make(" + f.typeName(to) + ", len(src))\n" + loop
}

func (f *file) convertFields(from, to *shape) string {
	var lines []string
	for i, part := range to.parts {
		field := to.field(i)
		switch {
		case field.Name() == "_":
			continue
		case !f.visible(field) && (f.isOriginal(from) || f.isOriginal(to)):
			f.fail("%s would have to hold values that depend on the inputs, but its field %s is another package's unexported state; "+
				"make it inside the function, or %s", describe(to), field.Name(), registerIt)
		case part.hasInline(isLock):
			f.fail("%s would have to be copied to hold values that depend on the inputs, but its field %s must not be copied; "+
				"keep those values in local variables", describe(to), field.Name())
		}
		lines = append(lines, "dst."+field.Name()+" = "+f.convert("src."+field.Name(), from.parts[i], part))
	}
	return strings.Join(lines, "\n")
}

func isLock(s *shape) bool {
	named, ok := s.typ.(*types.Named)
	return ok && strings.HasPrefix(pathOf(named.Obj())+"/", "sync/")
}

// preludeMethod returns the name of a method of the prelude, and includes it.
func (f *file) preludeMethod(name string) string {
	f.prelude.Add(name)
	return name
}

// valuesMethod returns the prelude's method that makes an s of an active matrix.
func valuesMethod(s *shape) string {
	if isNamed(s.typ, matPath, "Vector", "VecDense") {
		return "vecDenseValues"
	}
	return "denseValues"
}

// noun returns a word for the type of s.
func noun(s *shape) string {
	if named, ok := s.typ.(*types.Named); ok {
		return named.Obj().Name()
	}
	return map[kind]string{pointer: "pointer", slice: "slice", array: "array", mapping: "map", record: "struct"}[s.kind]
}

func isFloat64(s *shape) bool {
	_, basic := s.typ.(*types.Basic)
	return basic
}

// asFloat64 converts a passive float whose type is a defined one.
func (f *file) asFloat64(code string, s *shape) string {
	if isFloat64(s) {
		return code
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
