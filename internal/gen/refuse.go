package gen

import (
	"go/token"
	"go/types"
	"maps"
	"slices"
)

const registerIt = "register a derivative for the function that does this, with " + directive

// hazards are things that are harmless alone and lose a derivative together.
type hazards struct {
	copied    map[*types.Var]token.Pos // globals of which an active copy is made
	assigned  map[*types.Var]bool      // globals that are written
	formatted bool                     // an active value is turned into text
	scanned   token.Pos                // text is turned into a number
}

func (f *file) checkHazards() {
	byPosition := func(a, b *types.Var) int { return int(f.copied[a] - f.copied[b]) }
	for _, global := range slices.SortedFunc(maps.Keys(f.copied), byPosition) {
		if f.at = f.copied[global]; f.assigned[global] {
			f.fail("the global variable %s is both changed and mixed with values that depend on the inputs; make it a local variable", global.Name())
		}
	}
	if f.at = f.scanned; f.formatted && f.scanned.IsValid() {
		f.fail("a number is read from text, where values that depend on the inputs are also formatted, so a derivative may be lost; " +
			"pass the float64 itself, or parse the text outside the function")
	}
}

// adopt returns code, whose value comes from outside the translated code, in
// the shape s. If that differs it is a copy, so it must not be written to.
func (f *file) adopt(code string, s *shape, o origin) string {
	written := s.isWritten()
	switch {
	case written && s.carries():
		f.fail("a value that depends on the inputs reaches %s; keep it in a local variable, or %s", o.what, registerIt)
		return code
	case o.global != nil && written:
		f.assigned[o.global] = true
	case o.global != nil && s.changed():
		f.copied[o.global] = f.at
	}
	return f.convert(code, passiveLike(s), s)
}

// refuseOpaque checks a call whose code cannot be translated.
func (f *file) refuseOpaque(s *site) {
	name := displayName(s.fn)
	why := "is written in assembly"
	switch path := pathOf(s.fn); {
	case startsGoroutine(s.fn):
		f.refuseGoroutine()
		return
	case !s.sig.parts[0].changed() && !s.foreign:
		return
	case isCgo(s.fn):
		why = "is called through cgo"
	case path == "reflect":
		why = "uses reflection"
	case isInterfaceMethod(s.fn) && s.foreign:
		why = "is an unexported method of an interface"
	case path == matPath || standard(path):
		why = "has no known derivative"
	}
	f.fail("a value that depends on the inputs reaches %s, which %s; write that step in plain Go, or %s", name, why, registerIt)
}

func (f *file) refuseGoroutine() {
	f.fail("a value that depends on the inputs reaches a goroutine; run the loop in sequence, and spread independent terms over cores with gradient.NewSum")
}

// refuseBoxing reports an active value that is put where only passive ones fit.
func (f *file) refuseBoxing(into *shape) {
	if types.IsInterface(into.typ) {
		f.fail("a value that depends on the inputs is put in an interface (%s), where only reflection or a type assertion can reach it; "+
			"use its own type or a type parameter, print it with package fmt, or %s", describe(into), registerIt)
		return
	}
	f.fail("a value that depends on the inputs becomes a %s, which has no derivative; keep to float64, or %s", describe(into), registerIt)
}

func (f *file) refuseUnexported(obj types.Object) {
	f.fail("%s is the unexported state of package %s, which the generated code cannot reach; export it, or %s",
		obj.Name(), obj.Pkg().Name(), registerIt)
}
