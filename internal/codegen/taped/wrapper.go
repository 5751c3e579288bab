package taped

import (
	"fmt"
	"go/ast"
	"go/token"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// wrapper returns a tape function for a root that keeps active values in
// storage of its caller's, such as scratch space in the receiver.
//
// It works on copies that can hold tape.Var, and afterwards stores their values
// where the original function would have. Copying would separate two parameters
// that share memory, so it first makes sure that none do.
func (f *file) wrapper(r *activity.Root, outside *activity.Shape) string {
	names := f.paramNames(r)
	w := wrapping{file: f, mentioned: mentionedFields(r)}
	var regions, copies, stores []string
	args := slices.Clone(names)
	for i, inside := range r.Sig.Params() {
		if outside.Params()[i].Changed() {
			continue
		}
		regions = append(regions, w.regions(names[i], inside, nil)...)
		if !inside.Changed() {
			continue
		}
		args[i] = w.free(names[i] + "Copy")
		copies = append(copies, args[i]+" := "+f.convert(names[i], outside.Params()[i], inside))
		if len(f.errs)+len(f.refused) == 0 && !f.Operations { // after an error, the type may be recursive
			stores = append(stores, w.storeBehind(names[i], args[i], inside)...)
		}
	}
	var body []string
	if !f.Operations {
		body = append(body, f.checkSource())
		body = append(body, f.compiledShortcut(r.Target, outside, names)...)
	}
	if w.copied && w.written && len(regions) > 1 {
		memory := w.free("memory")
		body = append(body, "var "+memory+" "+f.scratch("Regions"))
		for _, line := range regions {
			body = append(body, strings.NewReplacer(addSlice, f.scratch("AddSlice")+"(&"+memory, addPointer, f.scratch("AddPointer")+"(&"+memory).Replace(line))
		}
		body = append(body, memory+".CheckApart()")
	}
	body = append(body, copies...)
	if len(stores) > 0 {
		body = slices.Concat(body, []string{"defer func() {"}, stores, []string{"}()"})
	}
	body = append(body, w.guarded(r, outside, names, args)...)
	return f.header(r.Name, outside, names, nil, r.IsMethod()) + " {\n" + strings.Join(body, "\n") + "\n}\n\n"
}

// paramNames returns a name for each parameter of r.
func (f *file) paramNames(r *activity.Root) []string {
	names := make([]string, len(r.Params))
	for i, p := range r.Params {
		names[i] = p.Name()
		if names[i] == "" || names[i] == "_" {
			names[i] = f.free("p" + strconv.Itoa(i))
		}
	}
	return names
}

// These stand for the starts of calls of package scratch, until those prove to be needed.
const addSlice, addPointer = "\x00slice", "\x00pointer"

// scratch returns the code that names something in package scratch.
func (f *file) scratch(name string) string { return f.Import(activity.ScratchPath) + "." + name }

// A wrapping is a wrapper while it is being written.
type wrapping struct {
	*file
	copied, written bool               // whether any region is
	descents        []descent          // those that are being written
	mentioned       map[token.Pos]bool // fields, by their declarations
}

// mentionedFields returns the fields that the translated code of r names.
func mentionedFields(r *activity.Root) map[token.Pos]bool {
	fields := map[token.Pos]bool{}
	for _, inst := range activity.Reachable([]*activity.Site{r.Site}) {
		for n := range ast.Preorder(inst.Decl) {
			if sel, ok := n.(*ast.SelectorExpr); ok && inst.Info.Uses[sel.Sel] != nil {
				fields[inst.Info.Uses[sel.Sel].Pos()] = true
			}
		}
	}
	return fields
}

// free returns a name for a variable of a function that has no code of the user's.
func (f *file) free(name string) string {
	for f.taken[name] {
		name += "_"
	}
	return name
}

// loop returns body within a loop over the indices or keys of code, or nothing
// if body is empty.
func (w *wrapping) loop(code string, body func(index string) []string) []string {
	index := w.free("i" + strconv.Itoa(strings.Count(code, "[")))
	return enclose("for "+index+" := range "+code, body("["+index+"]"))
}

func enclose(header string, lines []string) []string {
	if len(lines) == 0 {
		return nil
	}
	return slices.Concat([]string{header + " {"}, lines, []string{"}"})
}

// through returns the code of what the pointer code points to, ready for a selector or an index.
func (f *file) through(code string, pointee *activity.Shape) string {
	isSelected := pointee.Kind == activity.Struct && f.Nameable(pointee.Type.Underlying())
	if isSelected || pointee.Kind == activity.Array || pointee.Kind == activity.Dense {
		return code
	}
	return "(*" + code + ")"
}

func mayChange(s *activity.Shape) bool { return s.Written.Set || s.Addressed.Set && !s.Changed() }

// regions returns the statements that list the memory with floats that code
// refers to. They are for the shapes not in open, which it is within.
func (w *wrapping) regions(code string, s *activity.Shape, open []*activity.Shape) (lines []string) {
	if slices.Contains(open, s) || s.Kind == activity.Function {
		return nil
	}
	open = append(open, s)
	add := func(start, memory string, content *activity.Shape) {
		if !content.HasInline(func(s *activity.Shape) bool { return s.Kind == activity.Float || s.Kind == activity.Dense }) {
			return
		}
		copied, written := content.Changed(), content.HasInline(mayChange)
		w.copied, w.written = w.copied || copied, w.written || written
		lines = append(lines, fmt.Sprintf("%s, %q, %s, %t, %t)", start, w.asWritten(code), memory, copied, written))
	}
	if isReboxed(s) {
		return w.descend(s, "(held any)", "", func(name string) string { return name + "(" + code + ")" }, func(b *activity.Box) []string {
			return w.ifHolds("held", b.Shape, func(value string) []string { return w.regions(value, b.Shape, nil) })
		})
	}
	switch s.Kind {
	case activity.Dense:
		matrix, row := "&"+code, w.free("row")
		if len(open) > 1 && open[len(open)-2].Kind == activity.Pointer {
			matrix = code
		}
		add(addSlice, row, s)
		lines = enclose("for "+row+" := range "+w.tapemat("Floats")+"("+matrix+")", lines)
	case activity.Pointer:
		add(addPointer, code, s.Elem())
		lines = append(lines, enclose("if "+code+" != nil", w.regions(w.through(code, s.Elem()), s.Elem(), open))...)
	case activity.Struct:
		for i, part := range s.Parts {
			field := s.Field(i)
			idle := s.Changed() && !part.Changed() && !field.Embedded() && !w.mentioned[field.Pos()]
			if (w.Visible(field) || part.Changed() || w.mentioned[field.Pos()]) && field.Name() != "_" && !idle {
				lines = append(lines, w.regions(w.field(code, activity.PassiveLike(s), i, false), part, open)...)
			}
		}
	case activity.Slice, activity.Array, activity.Map:
		if s.Kind == activity.Slice {
			add(addSlice, code, s.Elem())
		}
		lines = append(lines, w.loop(code, func(index string) []string { return w.regions(code+index, s.Elem(), open) })...)
	}
	return lines
}

// storeBack returns the statements that store in dst the values of its copy src.
func (w *wrapping) storeBack(dst, src string, s *activity.Shape) (lines []string) {
	switch {
	case !s.Changed() && !s.HasInline(mayChange):
	case s.Kind == activity.Dense && s.Changed():
		if s.Written.Set {
			lines = append(lines, w.tapemat("Store")+"(&"+dst+", &"+src+")")
		}
	case s.Kind == activity.Struct && s.Changed():
		for i, part := range s.Parts {
			if name := s.Field(i).Name(); name != "_" {
				lines = append(lines, w.storeBack(w.field(dst, activity.PassiveLike(s), i, true), src+"."+name, part)...)
			}
		}
	case s.Kind == activity.Array && s.Changed():
		return w.loop(dst, func(index string) []string { return w.storeBack(dst+index, src+index, s.Elem()) })
	case s.Written.Set || !s.Changed():
		lines = append(lines, dst+" = "+w.convert(src, s, activity.PassiveLike(s)))
	default:
		return w.storeBehind(dst, src, s)
	}
	return lines
}

// storeBehind is storeBack for just what lies behind references.
func (w *wrapping) storeBehind(dst, src string, s *activity.Shape) (lines []string) {
	if !s.Changed() {
		return nil
	}
	if isReboxed(s) {
		return w.descend(s, "(held, copied any)", "", func(name string) string { return name + "(" + dst + ", " + src + ")" }, func(b *activity.Box) []string {
			return w.ifHolds("held", b.Shape, func(value string) []string {
				return w.ifBoxed("copied", b, func(box string) []string { return w.storeBehind(value, box+".value", b.Shape) })
			})
		})
	}
	switch s.Kind {
	case activity.Matrix:
		if s.Written.Set {
			w.fail("a value that depends on the inputs is stored in %s, a %s of the caller's; make it a *mat.Dense or a *mat.VecDense", dst, describe(s))
		}
	case activity.Pointer:
		if s.Elem().Kind == activity.Dense && s.Elem().Written.Set {
			return []string{w.tapemat("Store") + "(" + dst + ", " + src + ")"}
		}
		return enclose("if "+dst+" != nil", w.storeBack(w.through(dst, s.Elem()), w.through(src, s.Elem()), s.Elem()))
	case activity.Struct:
		for i, part := range s.Parts {
			lines = append(lines, w.storeBehind(w.field(dst, activity.PassiveLike(s), i, true), src+"."+s.Field(i).Name(), part)...)
		}
	case activity.Array:
		return w.loop(dst, func(index string) []string { return w.storeBehind(dst+index, src+index, s.Elem()) })
	case activity.Slice:
		return w.loop(dst, func(index string) []string { return w.storeBack(dst+index, src+index, s.Elem()) })
	case activity.Map:
		if s.Elem().IsWritten() {
			return append([]string{"clear(" + dst + ")"}, w.loop(src, func(index string) []string {
				return []string{dst + index + " = " + w.convert(src+index, s.Elem(), activity.PassiveLike(s.Elem()))}
			})...)
		}
	}
	return lines
}
