package taped

import (
	"fmt"
	"go/ast"
	"go/token"
	"slices"
	"strconv"
	"strings"
)

// wrapper returns a tape function for a root that keeps active values in
// storage of its caller's, such as scratch space in the receiver.
//
// It works on copies that can hold tape.Var, and afterwards stores their values
// where the original function would have. Copying would separate two parameters
// that share memory, so it first makes sure that none do.
func (f *file) wrapper(r *root, outside *shape) string {
	names := make([]string, len(r.params))
	for i, p := range r.params {
		if names[i] = p.Name(); names[i] == "" || names[i] == "_" {
			names[i] = f.reserve("p" + strconv.Itoa(i))
		}
	}
	w := wrapping{file: f, mentioned: mentionedFields(r)}
	var regions, copies, stores []string
	args := slices.Clone(names)
	for i, inside := range r.sig.params() {
		if outside.params()[i].changed() {
			continue
		}
		regions = append(regions, w.regions(names[i], inside, nil)...)
		if !inside.changed() {
			continue
		}
		args[i] = w.local(names[i] + "Copy")
		copies = append(copies, args[i]+" := "+f.convert(names[i], outside.params()[i], inside))
		if len(f.errs) == 0 && !f.Operations { // after an error, the type may be recursive
			stores = append(stores, w.storeBehind(names[i], args[i], inside)...)
		}
	}
	var body []string
	if w.copied && w.written && len(regions) > 1 {
		memory := w.local("memory")
		body = append(body, "var "+memory+" "+f.Helper("regions"))
		for _, line := range regions {
			body = append(body, strings.NewReplacer(addSlice, f.Helper("addSlice")+"(&"+memory, addPointer, f.Helper("addPointer")+"(&"+memory).Replace(line))
		}
		body = append(body, memory+"."+f.preludeMethod("checkApart")+"()")
	}
	body = append(body, copies...)
	if len(stores) > 0 {
		body = slices.Concat(body, []string{"defer func() {"}, stores, []string{"}()"})
	}
	body = append(body, w.guarded(r, outside, names, args)...)
	return f.header(r.name, outside, names, nil, r.isMethod()) + " {\n" + strings.Join(body, "\n") + "\n}\n\n"
}

// These stand for the starts of calls of the prelude, until those prove to be needed.
const addSlice, addPointer = "\x00slice", "\x00pointer"

// A wrapping is a wrapper while it is being written.
type wrapping struct {
	*file
	copied, written bool               // whether any region is
	mentioned       map[token.Pos]bool // fields, by their declarations
}

// mentionedFields returns the fields that the translated code of r names.
func mentionedFields(r *root) map[token.Pos]bool {
	fields := map[token.Pos]bool{}
	for _, inst := range reachable([]*site{r.site}) {
		for n := range ast.Preorder(inst.Decl) {
			if sel, ok := n.(*ast.SelectorExpr); ok && inst.info.Uses[sel.Sel] != nil {
				fields[inst.info.Uses[sel.Sel].Pos()] = true
			}
		}
	}
	return fields
}

// local returns a name for a variable of the wrapper.
func (w *wrapping) local(name string) string {
	for w.taken[name] {
		name += "_"
	}
	return name
}

// loop returns body within a loop over the indices or keys of code, or nothing
// if body is empty.
func (w *wrapping) loop(code string, body func(index string) []string) []string {
	index := w.local("i" + strconv.Itoa(strings.Count(code, "[")))
	return enclose("for "+index+" := range "+code, body("["+index+"]"))
}

func enclose(header string, lines []string) []string {
	if len(lines) == 0 {
		return nil
	}
	return slices.Concat([]string{header + " {"}, lines, []string{"}"})
}

// through returns the code of what the pointer code points to.
func through(code string, pointee *shape) string {
	if pointee.kind == record || pointee.kind == array || pointee.kind == dense {
		return code
	}
	return "(*" + code + ")"
}

func mayChange(s *shape) bool { return s.written.set || s.addressed.set && !s.changed() }

// regions returns the statements that list the memory with floats that code
// refers to. They are for the shapes not in open, which it is within.
func (w *wrapping) regions(code string, s *shape, open []*shape) (lines []string) {
	if slices.Contains(open, s) || s.kind == function {
		return nil
	}
	open = append(open, s)
	add := func(start, code string, content *shape) {
		if !content.hasInline(func(s *shape) bool { return s.kind == float || s.kind == dense }) {
			return
		}
		copied, written := content.changed(), content.hasInline(mayChange)
		w.copied, w.written = w.copied || copied, w.written || written
		lines = append(lines, fmt.Sprintf("%s, %q, %s, %t, %t)", start, code, code, copied, written))
	}
	switch s.kind {
	case dense:
		raw := map[string]string{"denseValues": ".RawMatrix().Data", "vecDenseValues": ".RawVector().Data"}
		add(addSlice, code+raw[valuesMethod(s)], s)
	case pointer:
		add(addPointer, code, s.elem())
		lines = append(lines, enclose("if "+code+" != nil", w.regions(through(code, s.elem()), s.elem(), open))...)
	case record:
		for i, part := range s.parts {
			field := s.field(i)
			idle := s.changed() && !part.changed() && !field.Embedded() && !w.mentioned[field.Pos()]
			if w.visible(field) && field.Name() != "_" && !idle {
				lines = append(lines, w.regions(code+"."+field.Name(), part, open)...)
			}
		}
	case slice, array, mapping:
		if s.kind == slice {
			add(addSlice, code, s.elem())
		}
		lines = append(lines, w.loop(code, func(index string) []string { return w.regions(code+index, s.elem(), open) })...)
	}
	return lines
}

// storeBack returns the statements that store in dst the values of its copy src.
func (w *wrapping) storeBack(dst, src string, s *shape) (lines []string) {
	switch {
	case !s.changed() && !s.hasInline(mayChange):
	case s.kind == dense && s.changed():
		if s.written.set {
			lines = append(lines, src+"."+w.preludeMethod("store"+noun(s))+"(&"+dst+")")
		}
	case s.kind == record && s.changed():
		for i, part := range s.parts {
			if name := s.field(i).Name(); name != "_" {
				lines = append(lines, w.storeBack(dst+"."+name, src+"."+name, part)...)
			}
		}
	case s.kind == array && s.changed():
		return w.loop(dst, func(index string) []string { return w.storeBack(dst+index, src+index, s.elem()) })
	case s.written.set || !s.changed():
		lines = append(lines, dst+" = "+w.convert(src, s, passiveLike(s)))
	default:
		return w.storeBehind(dst, src, s)
	}
	return lines
}

// storeBehind is storeBack for just what lies behind references.
func (w *wrapping) storeBehind(dst, src string, s *shape) (lines []string) {
	if !s.changed() {
		return nil
	}
	switch s.kind {
	case matrix:
		if s.written.set {
			w.fail("a value that depends on the inputs is stored in %s, a %s of the caller's; make it a *mat.Dense or a *mat.VecDense", dst, describe(s))
		}
	case pointer:
		if s.elem().kind == dense && s.elem().written.set {
			return []string{src + "." + w.preludeMethod("store"+noun(s.elem())) + "(" + dst + ")"}
		}
		return enclose("if "+dst+" != nil", w.storeBack(through(dst, s.elem()), through(src, s.elem()), s.elem()))
	case record:
		for i, part := range s.parts {
			lines = append(lines, w.storeBehind(dst+"."+s.field(i).Name(), src+"."+s.field(i).Name(), part)...)
		}
	case array:
		return w.loop(dst, func(index string) []string { return w.storeBehind(dst+index, src+index, s.elem()) })
	case slice:
		return w.loop(dst, func(index string) []string { return w.storeBack(dst+index, src+index, s.elem()) })
	case mapping:
		if s.elem().isWritten() {
			return append([]string{"clear(" + dst + ")"}, w.loop(src, func(index string) []string {
				return []string{dst + index + " = " + w.convert(src+index, s.elem(), passiveLike(s.elem()))}
			})...)
		}
	}
	return lines
}
