package taped

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// In the generated code an active interface is an any. A value with active floats
// goes into it inside a struct, its box, whose type says what it stands for.

// boxName returns the name of the type of a box.
func (f *file) boxName(b *activity.Box) string {
	if f.boxNames[b] == "" {
		name := f.declare(cmp.Or(noun(b.Pointee()), "value"), map[bool]string{true: "pointer"}[b.Kind == activity.Pointer], "box")
		f.boxNames[b] = name
		fmt.Fprintf(&f.types, "// %s stands for a %s in an interface.\ntype %[1]s struct{ value %[3]s }\n\n",
			name, strings.ReplaceAll(describe(b.Shape), "\n", " "), f.typeName(b.Shape))
	}
	return f.boxNames[b]
}

// toInterface is coerce for a value that is put in an interface.
func (f *file) toInterface(code string, have, want *activity.Shape) string {
	switch {
	case have.IsInterface():
		return f.convert(code, have, want)
	case want.IsError() && have.Changed():
		f.inError = f.at
		return f.convert(code, have, activity.PassiveLike(have))
	case have.Carries() && (!want.Active.Set || types.IsInterface(have.Type)):
		f.refuseBoxing(want)
	case !want.Active.Set:
	case !types.IsInterface(have.Type) && f.NeedsBox(have, want):
		b := f.BoxOf(have.Type)
		return "any(" + f.boxName(b) + "{" + f.convert(code, have, b.Shape) + "})"
	default:
		return "any(" + code + ")"
	}
	return code
}

// isReboxed reports whether a value from outside the translated code must be
// boxed on its way into the interface s.
func isReboxed(s *activity.Shape) bool { return s.IsActiveInterface() && (s.Asserted.Set || s.Scratch) }

// sameReboxing reports whether one converter can serve two shapes that are alike.
func sameReboxing(s, t *activity.Shape) bool {
	same := true
	activity.Pairs(s, t, func(s, t *activity.Shape) bool {
		same = same && isReboxed(s) == isReboxed(t)
		return same
	})
	return same
}

// hasNumbers reports whether the type of x has floats.
func (e *emitter) hasNumbers(x ast.Expr) bool {
	return e.Exprs[x] != nil && e.Exprs[x].Has((*activity.Shape).IsNumeric)
}

// boxConverter returns the body of a converter between a plain interface and an
// active one. Each box is a case, since the interface may never hold it.
func (f *file) boxConverter(from, to *activity.Shape) (code string) {
	boxes, refused := f.Boxes(from), 0
	for _, b := range boxes {
		plain, key := activity.PassiveLike(b.Shape), copyKey(b, to.Active.Set)
		if why := f.Refusals[key]; why != nil {
			test := "_, ok := src.(" + f.boxName(b) + "); ok"
			if to.Active.Set {
				test = fmt.Sprintf("%s.Is(src, %q)", f.Import(activity.InspectPath), b.Type)
			}
			if to.Active.Set && f.IsOriginal(plain) {
				test = "_, ok := " + f.typeTest("src", plain) + "; ok"
			}
			code += "if " + test + " {\n" + panicking("tapefold gen could not copy the "+describe(plain)+" that an interface holds", why) + "\n}\n"
			refused++
			continue
		}
		f.inCase(key, func() {
			test := "src.(" + f.boxName(b) + ")"
			if to.Active.Set {
				test = f.typeTest("src", plain)
			}
			if test != "" {
				code += fmt.Sprintf("if v, ok := %s; ok {\nreturn %s\n}\n", test, f.copyHeld(b, to))
			}
		})
	}
	if refused > 0 && refused == len(boxes) {
		f.report(f.Refusals[copyKey(boxes[0], to.Active.Set)])
	}
	if to.Active.Set {
		return code + "return src"
	}
	return code + "dst, _ = src.(" + f.typeName(to) + ")\nreturn dst"
}

// copyKey returns the key of the case that copies a value into a box, or out of it.
func copyKey(b *activity.Box, into bool) string { return fmt.Sprint(b.Type, into) }

// copyHeld returns the code that copies v, a plain value or a box, for an interface of the shape to.
func (f *file) copyHeld(b *activity.Box, to *activity.Shape) string {
	plain := activity.PassiveLike(b.Shape)
	if to.Active.Set {
		return f.boxName(b) + "{" + f.convert("v", plain, b.Shape) + "}"
	}
	if !f.IsOriginal(plain) && !to.Type.Underlying().(*types.Interface).Empty() {
		f.fail("a %s with values that depend on the inputs leaves the differentiated code in an interface, and its type cannot be named here; export it, or keep it in a local variable", describe(plain))
	}
	return f.convert("v.value", b.Shape, plain)
}

// typeTest returns the expression whose results are the plain value of shape s
// that an interface holds, and whether it holds one. That is "" for a local type.
func (f *file) typeTest(code string, s *activity.Shape) string {
	if f.IsOriginal(s) {
		return operand(code) + ".(" + f.typeName(s) + ")"
	}
	named, ok := s.Pointee().Type.(*types.Named)
	if !ok || !activity.IsPackageLevel(named.Obj()) || named.TypeArgs().Len() > 0 {
		return ""
	}
	return fmt.Sprintf("%s.Unwrap[%s](%s, %q)", f.Import(activity.InspectPath), f.viewType(s), code, s.Type.String())
}

// An unboxer is a generated function that does a type assertion on an active interface.
type unboxer struct {
	to      *activity.Shape
	commaOK bool
	name    string
}

// unbox returns the code that asserts that the active interface code holds a
// value of the shape to, with the second result if commaOK is set.
func (f *file) unbox(code string, to *activity.Shape, commaOK bool) string {
	for _, u := range f.unboxers {
		if u.commaOK == commaOK && types.Identical(u.to.Type, to.Type) && activity.Alike(u.to, to) {
			return u.name + "(" + code + ")"
		}
	}
	name, ok := f.declare(map[bool]string{false: "assert", true: "test"}[commaOK], noun(to.Pointee())), ""
	f.unboxers = append(f.unboxers, unboxer{to, commaOK, name})
	plain := activity.PassiveLike(to)
	results, body, last := "dst "+f.typeName(to), "", "v := src.("+f.typeName(plain)+")\n"
	if commaOK {
		results, ok, last = results+", ok bool", ", true", "v, ok := src.("+f.typeName(plain)+")\nif !ok {\nreturn dst, false\n}\n"
	}
	for _, b := range f.boxesFor(to.Type) {
		value := "b"
		if !to.IsInterface() {
			value = f.coerce("b.value", b.Shape, to)
		}
		body += fmt.Sprintf("if b, ok := src.(%s); ok {\nreturn %s%s\n}\n", f.boxName(b), value, ok)
	}
	value := "v"
	if !to.IsInterface() {
		value = f.convert(value, plain, to)
	}
	fmt.Fprintf(&f.helpers, "// %s takes a %s from an interface.\nfunc %[1]s(src any) (%[3]s) {\n%[4]s%[5]sreturn %[6]s%[7]s\n}\n\n",
		name, strings.ReplaceAll(describe(to), "\n", " "), results, body, last, value, ok)
	return name + "(" + code + ")"
}

// boxesFor returns the boxes that pass a test for the type t.
func (f *file) boxesFor(t types.Type) []*activity.Box {
	s := activity.ShapeOf(t)
	boxes := slices.DeleteFunc(f.Boxes(s), func(b *activity.Box) bool { return !types.IsInterface(t) && !types.Identical(b.Type, t) })
	if len(boxes) > 0 && types.IsInterface(t) && (!s.IsInterface() || s.IsError()) {
		f.fail("an interface value that depends on the inputs is tested for being a %s; test for its concrete type", describe(s))
	}
	return boxes
}

// activeTypeSwitch writes a type switch on an active interface. Each case also
// lists the boxes that pass it, and takes its variable from the interface.
func (e *emitter) activeTypeSwitch(s *ast.TypeSwitchStmt, header string) {
	var held string
	if slices.ContainsFunc(s.Body.List, func(clause ast.Stmt) bool { return e.switchVariable(clause) != nil }) {
		held = e.Fresh("held")
		header += held + " := "
	}
	e.Statement(header + e.expr(activity.Switched(s)) + ".(type) {")
	var listed []*activity.Box
	for _, clause := range s.Body.List {
		c := clause.(*ast.CaseClause)
		e.at = c.Pos()
		var cases []string
		for _, t := range c.List {
			e.refuseLocalType(t)
			cases = append(cases, e.expr(t))
			if e.Info.Types[t].IsNil() {
				continue
			}
			for _, b := range e.boxesFor(e.TypeOf(t)) {
				if !slices.Contains(listed, b) {
					listed, cases = append(listed, b), append(cases, e.boxName(b))
				}
			}
		}
		if cases == nil {
			e.Line("default:")
		} else {
			e.Line("case " + strings.Join(cases, ", ") + ":")
		}
		switch v := e.switchVariable(c); {
		case v == nil:
		case e.Variable(v).IsInterface():
			e.Statement(v.Name() + " := any(" + held + ")")
		default:
			e.Statement(v.Name() + " := " + e.unbox(held, e.Variable(v), false))
		}
		e.statements(c.Colon, c.Body)
	}
	e.Line("}")
}

// switchVariable returns the variable that a clause of a type switch has, if it uses it.
func (e *emitter) switchVariable(clause ast.Stmt) *types.Var {
	v, _ := e.Info.Implicits[clause].(*types.Var)
	for n := range ast.Preorder(clause) {
		if id, ok := n.(*ast.Ident); ok && v != nil && e.Info.Uses[id] == v {
			return v
		}
	}
	return nil
}

// A descent is a function literal of a wrapper that goes through the values in
// an interface. It is a function because those may hold such interfaces in turn.
type descent struct {
	iface types.Type
	name  string
}

// descend returns the statements that call a descent for the interface s. call
// gives that statement, and each gives the body's part for one box.
func (w *wrapping) descend(s *activity.Shape, signature, last string, call func(name string) string, each func(b *activity.Box) []string) []string {
	for _, d := range w.descents {
		if types.Identical(d.iface, s.Type) {
			return []string{call(d.name)}
		}
	}
	name := w.free("descend" + strconv.Itoa(len(w.descents)))
	w.descents = append(w.descents, descent{s.Type, name})
	var body []string
	for _, b := range w.Boxes(s) {
		if w.Refusals[copyKey(b, true)] == nil {
			body = append(body, each(b)...)
		}
	}
	w.descents = w.descents[:len(w.descents)-1]
	if body == nil {
		return nil
	}
	return slices.Concat([]string{"{", "var " + name + " func" + signature, name + " = func" + signature + " {"}, body, []string{last + "}", call(name), "}"})
}

// ifHolds returns what body returns for the value of shape s in the interface
// code, within a test that it holds one.
func (w *wrapping) ifHolds(code string, s *activity.Shape, body func(value string) []string) []string {
	test, value, ok := w.typeTest(code, activity.PassiveLike(s)), w.free(source.Uncapitalized(cmp.Or(noun(s.Pointee()), "value"))+"Held"), w.free("ok")
	if test == "" {
		return nil
	}
	return enclose("if "+value+", "+ok+" := "+test+"; "+ok, body(value))
}

// ifBoxed is ifHolds for a box. body is given the box.
func (w *wrapping) ifBoxed(code string, b *activity.Box, body func(box string) []string) []string {
	box, ok := w.free("box"), w.free("ok")
	return enclose("if "+box+", "+ok+" := "+code+".("+w.boxName(b)+"); "+ok, body(box))
}
