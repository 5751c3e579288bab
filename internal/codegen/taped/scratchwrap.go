package taped

import (
	"fmt"
	"go/ast"
	"go/token"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// numbers returns what visit returns for each float and dense matrix in code,
// within the loops that reach them. A map's elements are stored again afterwards.
func (w *wrapping) numbers(code string, s *activity.Shape, at place, visit func(code string, s *activity.Shape, at place) []string) (lines []string) {
	if !s.Changed() || slices.Contains(at.within, s) {
		return nil
	}
	at.within = append(slices.Clip(at.within), s)
	if isReboxed(s) {
		return w.heldNumbers(code, s, at, visit)
	}
	switch s.Kind {
	case activity.Float, activity.Dense:
		return visit(code, s, at)
	case activity.Pointer:
		if s.Elem().Kind == activity.Dense {
			return enclose("if "+code+" != nil", w.numbers("(*"+code+")", s.Elem(), at, visit))
		}
		return enclose("if "+code+" != nil", w.numbers(w.through(code, s.Elem()), s.Elem(), at, visit))
	case activity.Struct:
		for i, part := range s.Parts {
			if name := s.Field(i).Name(); name != "_" && part.Changed() {
				field := code + "." + name
				if at.plain {
					field = w.field(code, activity.PassiveLike(s), i, !at.isIn(activity.Map))
				}
				lines = append(lines, w.numbers(field, part, place{at.name + "." + name, at.within, at.plain}, visit)...)
			}
		}
	case activity.Slice, activity.Array:
		return w.loop(code, func(index string) []string { return w.numbers(code+index, s.Elem(), at, visit) })
	case activity.Map:
		key, element := w.free(fmt.Sprint("key", len(at.within))), w.free(fmt.Sprint("element", len(at.within)))
		lines = w.numbers(element, s.Elem(), at, visit)
		if lines != nil {
			return enclose("for "+key+", "+element+" := range "+code, append(lines, code+"["+key+"] = "+element))
		}
	}
	return lines
}

// heldNumbers is numbers for the values that an interface holds.
func (w *wrapping) heldNumbers(code string, s *activity.Shape, at place, visit func(code string, s *activity.Shape, at place) []string) []string {
	at.within = slices.Clone(at.within)
	for i, outer := range at.within { // a box may be within itself
		at.within[i] = &activity.Shape{Kind: outer.Kind}
	}
	if at.plain {
		return w.descend(s, "(held any)", "", func(name string) string { return name + "(" + code + ")" }, func(b *activity.Box) []string {
			return w.ifHolds("held", b.Shape, func(value string) []string { return w.numbers(value, b.Shape, at, visit) })
		})
	}
	return w.descend(s, "(held any) any", "return held\n", func(name string) string { return code + " = " + name + "(" + code + ")" }, func(b *activity.Box) []string {
		return w.ifBoxed("held", b, func(box string) []string {
			if lines := w.numbers(box+".value", b.Shape, at, visit); lines != nil {
				return append(lines, "return "+box)
			}
			return nil
		})
	})
}

// A place is where a number is, within a parameter.
type place struct {
	name   string            // without indices
	within []*activity.Shape // from the outside in
	plain  bool              // it is in the caller's own memory, not in the copy
}

func (p place) isIn(kinds ...activity.Kind) bool {
	return slices.ContainsFunc(p.within, func(s *activity.Shape) bool { return slices.Contains(kinds, s.Kind) })
}

// cells returns the statements that visit the scratch space in code for tape.Scratch.
func (w *wrapping) cells(code, name string, s *activity.Shape, hasTags bool) []string {
	return w.numbers(code, s, place{name: name}, func(code string, s *activity.Shape, at place) []string {
		if !s.Scratch || !at.isIn(activity.Pointer, activity.Slice, activity.Map) {
			return nil
		}
		singly := s.Optional.Set && (at.isIn(activity.Map) || hasTags)
		visit := func(code string) []string {
			return []string{fmt.Sprintf("%s(%s, %q, %t, %t)", w.free("visit"), addressOf(code), at.name, s.Optional.Set, singly)}
		}
		if s.Kind == activity.Dense {
			return enclose("for "+w.free("cell")+" := range "+w.tapemat("Cells")+"("+addressOf(code)+")", visit("*"+w.free("cell")))
		}
		return visit(code)
	})
}

// hasTags reports whether s holds a collection of flags or keys that are
// written, which could say cell by cell what is known already.
func hasTags(s *activity.Shape) bool {
	return s.Has(func(s *activity.Shape) bool {
		isTag := func(s *activity.Shape) bool { return s.Kind == activity.Inert && s.Written.Set }
		return (s.Kind == activity.Slice || s.Kind == activity.Array || s.Kind == activity.Map) && s.Elem().HasInline(isTag)
	})
}

// reads returns the statements that use every float in an output.
func (w *wrapping) reads(code string, s *activity.Shape) []string {
	return w.numbers(code, s, place{}, func(code string, s *activity.Shape, _ place) []string {
		if use := w.read(code, s); use != code {
			return []string{use}
		}
		return nil
	})
}

// hide returns the statements that hide the caller's own scratch space, in code.
func (w *wrapping) hide(code string, s *activity.Shape) []string {
	return w.numbers(code, s, place{plain: true}, func(code string, s *activity.Shape, at place) []string {
		hidden, row := w.free("hidden"), w.free("row")
		switch {
		case !s.Scratch || s.IsFloat32() || !s.Written.Set || !at.isIn(activity.Pointer, activity.Slice) || at.isIn(activity.Map):
			return nil
		case s.Kind == activity.Dense:
			return enclose("for "+row+" := range "+w.tapemat("Floats")+"("+addressOf(code)+")",
				w.loop(row, func(index string) []string { return []string{hidden + ".Hide(&" + row + index + ")"} }))
		case !isFloat64(s):
			return []string{hidden + ".Hide((*float64)(&" + code + "))"}
		}
		return []string{hidden + ".Hide(&" + code + ")"}
	})
}

// looksElsewhere reports whether r may read memory other than through its parameters' copies.
func looksElsewhere(r *activity.Root) bool {
	return slices.ContainsFunc(activity.Reachable([]*activity.Site{r.Site}), func(inst *activity.Instance) bool {
		for x, s := range inst.Exprs {
			call, isCall := x.(*ast.CallExpr)
			if o, isFixed := inst.Fixed[x]; isFixed && !isCall && (o.Global != nil || s.Kind != activity.Inert) {
				return true
			}
			if isCall && inst.Builtin(call) == "" && !inst.Info.Types[call.Fun].IsType() {
				if c := inst.Callee(call); c == nil || c.Route != activity.Translated && c.Route != activity.Emulated && !activity.Standard(activity.PathOf(c.Fn)) {
					return true
				}
			}
		}
		return false
	})
}

// guarded returns the statements that call the root's instance and return,
// checking how it uses its scratch space.
func (w *wrapping) guarded(r *activity.Root, outside *activity.Shape, names, args []string) (lines []string) {
	call := forward(w.funcName(r.Target), r.Sig, args)
	var cells, hides, results, uses, checks []string
	tagged := slices.ContainsFunc(r.Sig.Params(), hasTags)
	output := func(code string, s *activity.Shape) {
		uses = append(uses, w.reads(code, s)...)
		checks = append(checks, w.numbers(code, s, place{}, func(code string, s *activity.Shape, at place) []string {
			return []string{w.free("hidden") + ".CheckUnseen(" + code + ".Value())"}
		})...)
	}
	for i, inside := range r.Sig.Params() {
		if outside.Params()[i].Changed() {
			if inside.IsWritten() {
				output(args[i], inside)
			}
		} else if !w.Operations && len(w.errs)+len(w.refused) == 0 {
			cells = append(cells, w.cells(args[i], names[i], inside, tagged)...)
			hides = append(hides, w.hide(names[i], inside)...)
		}
	}
	if len(cells) == 0 {
		return []string{call}
	}
	for i, s := range r.Sig.Results() {
		results = append(results, w.free(fmt.Sprint("result", i)))
		lines = append(lines, "var "+results[i]+" "+w.spell(s, token.IsExported(r.Name)))
		output(results[i], s)
	}
	if len(hides) > 0 && looksElsewhere(r) {
		at, hidden := w.Prog.Fset.Position(r.Obj.Pos()), w.free("hidden")
		where := fmt.Sprintf("%s:%d: %s", filepath.Base(at.Filename), at.Line, r.Obj.Name())
		lines = append(lines, fmt.Sprintf("%s := %s{Where: %q}", hidden, w.scratch("Hiding"), where), "defer "+hidden+".Reveal()")
		lines = append(lines, hides...)
		uses = slices.Concat(uses, checks, []string{hidden + ".CheckUnwritten()"})
	}
	if rest, returns := strings.CutPrefix(call, "return "); returns {
		call = strings.Join(results, ", ") + " = " + rest
	}
	lines = append(lines, fmt.Sprintf("%s.Scratch(func(%s func(*%[1]s.Var, string, bool, bool)) {", w.Tape(), w.free("visit")))
	lines = slices.Concat(lines, cells, []string{"}, func() {", w.lineDirective(r.Target, r.Obj.Pos()) + call})
	for _, use := range uses {
		if strings.Contains(use, ".Read(") {
			use = w.lineDirective(r.Target, r.Obj.Pos()) + use
		}
		lines = append(lines, use)
	}
	lines = append(lines, w.ownLine()+"})")
	if len(results) > 0 {
		lines = append(lines, "return "+strings.Join(results, ", "))
	}
	return lines
}

// read returns code, whose shape is s, for a use of its value.
func (f *file) read(code string, s *activity.Shape) string {
	if f.Operations || s.Kind != activity.Float || !s.Active.Set || !s.Inherited.Set || strings.HasPrefix(code, f.Tape()+".Read(") {
		return code
	}
	return f.Tape() + ".Read(" + code + ")"
}
