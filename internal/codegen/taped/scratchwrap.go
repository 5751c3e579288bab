package taped

import (
	"fmt"
	"go/ast"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
)

// numbers returns what visit returns for each float and dense matrix in code,
// within the loops that reach them. A map's elements are stored again afterwards.
func (w *wrapping) numbers(code string, s *shape, at place, visit func(code string, s *shape, at place) []string) (lines []string) {
	if !s.changed() || slices.Contains(at.within, s) {
		return nil
	}
	at.within = append(slices.Clip(at.within), s)
	switch s.kind {
	case float, dense:
		return visit(code, s, at)
	case pointer:
		if s.elem().kind == dense {
			return enclose("if "+code+" != nil", w.numbers("(*"+code+")", s.elem(), at, visit))
		}
		return enclose("if "+code+" != nil", w.numbers(through(code, s.elem()), s.elem(), at, visit))
	case record:
		for i, part := range s.parts {
			if name := s.field(i).Name(); name != "_" {
				lines = append(lines, w.numbers(code+"."+name, part, place{at.name + "." + name, at.within}, visit)...)
			}
		}
	case slice, array:
		return w.loop(code, func(index string) []string { return w.numbers(code+index, s.elem(), at, visit) })
	case mapping:
		key, element := w.local(fmt.Sprint("key", len(at.within))), w.local(fmt.Sprint("element", len(at.within)))
		if lines = w.numbers(element, s.elem(), at, visit); lines != nil {
			return enclose("for "+key+", "+element+" := range "+code, append(lines, code+"["+key+"] = "+element))
		}
	}
	return lines
}

// A place is where a number is, within a parameter.
type place struct {
	name   string   // without indices
	within []*shape // from the outside in
}

func (p place) isIn(kinds ...kind) bool {
	return slices.ContainsFunc(p.within, func(s *shape) bool { return slices.Contains(kinds, s.kind) })
}

// cells returns the statements that visit the scratch space in code for tape.Scratch.
func (w *wrapping) cells(code, name string, s *shape, hasTags bool) []string {
	return w.numbers(code, s, place{name: name}, func(code string, s *shape, at place) []string {
		if !s.scratch || !at.isIn(pointer, slice, mapping) {
			return nil
		}
		singly := s.optional.set && (at.isIn(mapping) || hasTags)
		visit := func(code string) []string {
			return []string{fmt.Sprintf("%s(&%s, %q, %t, %t)", w.local("visit"), code, at.name, s.optional.set, singly)}
		}
		if s.kind == dense {
			return w.loop(code+".data", func(index string) []string { return visit(code + ".data" + index) })
		}
		return visit(code)
	})
}

// hasTags reports whether s holds a collection of flags or keys that are
// written, which could say cell by cell what is known already.
func hasTags(s *shape) bool {
	return s.has(func(s *shape) bool {
		isTag := func(s *shape) bool { return s.kind == inert && s.written.set }
		return (s.kind == slice || s.kind == array || s.kind == mapping) && s.elem().hasInline(isTag)
	})
}

// reads returns the statements that use every float in an output.
func (w *wrapping) reads(code string, s *shape) []string {
	return w.numbers(code, s, place{}, func(code string, s *shape, _ place) []string {
		if use := w.read(code, s); use != code {
			return []string{use}
		}
		return nil
	})
}

// hide returns the statements that hide the caller's own scratch space, in code.
func (w *wrapping) hide(code string, s *shape) []string {
	return w.numbers(code, s, place{}, func(code string, s *shape, at place) []string {
		hidden := w.local("hidden")
		switch {
		case !s.scratch || !s.written.set || !at.isIn(pointer, slice) || at.isIn(mapping):
			return nil
		case s.kind == dense:
			return []string{hidden + "." + w.preludeMethod("hide"+noun(s)) + "(&" + code + ")"}
		case !isFloat64(s):
			return []string{hidden + "." + w.preludeMethod("hide") + "((*float64)(&" + code + "))"}
		}
		return []string{hidden + "." + w.preludeMethod("hide") + "(&" + code + ")"}
	})
}

// looksElsewhere reports whether r may read memory other than through its parameters' copies.
func looksElsewhere(r *root) bool {
	return slices.ContainsFunc(reachable([]*site{r.site}), func(inst *instance) bool {
		for x, s := range inst.exprs {
			call, isCall := x.(*ast.CallExpr)
			if o, isFixed := inst.fixed[x]; isFixed && !isCall && (o.global != nil || s.kind != inert) {
				return true
			}
			if isCall && inst.builtin(call) == "" && !inst.info.Types[call.Fun].IsType() {
				if c := inst.callee(call); c == nil || c.route != translated && c.route != emulated && !standard(pathOf(c.fn)) {
					return true
				}
			}
		}
		return false
	})
}

// guarded returns the statements that call the root's instance and return,
// checking how it uses its scratch space.
func (w *wrapping) guarded(r *root, outside *shape, names, args []string) (lines []string) {
	call := forward(w.funcName(r.target), r.sig, args)
	var cells, hides, results, uses, checks []string
	tagged := slices.ContainsFunc(r.sig.params(), hasTags)
	output := func(code string, s *shape) {
		uses = append(uses, w.reads(code, s)...)
		checks = append(checks, w.numbers(code, s, place{}, func(code string, s *shape, at place) []string {
			return []string{w.local("hidden") + ".checkUnseen(" + code + ".Value())"}
		})...)
	}
	for i, inside := range r.sig.params() {
		if outside.params()[i].changed() {
			if inside.isWritten() {
				output(args[i], inside)
			}
		} else if !w.Operations && len(w.errs) == 0 {
			cells = append(cells, w.cells(args[i], names[i], inside, tagged)...)
			hides = append(hides, w.hide(names[i], inside)...)
		}
	}
	if len(cells) == 0 {
		return []string{call}
	}
	for i, s := range r.sig.results() {
		results = append(results, w.local(fmt.Sprint("result", i)))
		lines = append(lines, "var "+results[i]+" "+w.spell(s, token.IsExported(r.name)))
		output(results[i], s)
	}
	if len(hides) > 0 && looksElsewhere(r) {
		at, hidden := w.prog.Fset.Position(r.Obj.Pos()), w.local("hidden")
		where := fmt.Sprintf("%s:%d: %s", filepath.Base(at.Filename), at.Line, r.Obj.Name())
		lines = append(lines, fmt.Sprintf("%s := %s{where: %q}", hidden, w.Helper("hiding"), where), "defer "+hidden+"."+w.preludeMethod("reveal")+"()")
		lines = append(lines, hides...)
		w.preludeMethod("checkUnseen")
		uses = slices.Concat(uses, checks, []string{hidden + "." + w.preludeMethod("checkUnwritten") + "()"})
	}
	if rest, returns := strings.CutPrefix(call, "return "); returns {
		call = strings.Join(results, ", ") + " = " + rest
	}
	lines = append(lines, fmt.Sprintf("%s.Scratch(func(%s func(*%[1]s.Var, string, bool, bool)) {", w.Tape(), w.local("visit")))
	lines = slices.Concat(lines, cells, []string{"}, func() {", w.lineDirective(r.target, r.Obj.Pos()) + call})
	for _, use := range uses {
		if strings.Contains(use, ".Read(") {
			use = w.lineDirective(r.target, r.Obj.Pos()) + use
		}
		lines = append(lines, use)
	}
	if lines = append(lines, w.ownLine()+"})"); len(results) > 0 {
		lines = append(lines, "return "+strings.Join(results, ", "))
	}
	return lines
}
