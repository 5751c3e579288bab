package taped

import (
	"go/ast"
	"go/token"
	"go/types"
	"go/version"
	"maps"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/source"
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
		if f.at = f.copied[global]; f.assigned[global] || f.isChangedUnseen(global) {
			f.fail("the global variable %s is both changed and mixed with values that depend on the inputs; make it a local variable", global.Name())
		}
	}
	if f.at = f.scanned; f.formatted && f.scanned.IsValid() {
		f.fail("a number is read from text, where values that depend on the inputs are also formatted, so a derivative may be lost; " +
			"pass the float64 itself, or parse the text outside the function")
	}
}

// refuseRecovery reports an active value that r may throw, catch and use.
func (f *file) refuseRecovery(r *root) {
	var thrown token.Pos
	var recovers, unboxes bool
	for _, inst := range reachable([]*site{r.site}) {
		for n := range ast.Preorder(inst.Decl) {
			switch n := n.(type) {
			case *ast.CallExpr:
				recovers = recovers || inst.builtin(n) == "recover"
				if inst.builtin(n) == "panic" && inst.err == nil && inst.exprs[n.Args[0]].carries() {
					thrown = n.Pos()
				}
			case *ast.TypeAssertExpr:
				unboxes = unboxes || n.Type == nil || inst.exprs[n] != nil && inst.exprs[n].has((*shape).isNumeric)
			}
		}
	}
	if f.at = thrown; recovers && unboxes && thrown.IsValid() {
		f.fail("a value that depends on the inputs is given to panic, and recover could return it without its derivative; keep it in a variable")
	}
}

// isChangedUnseen reports whether a function that the translated code calls as
// it is may change a global, or anything that it refers to.
func (f *file) isChangedUnseen(global *types.Var) bool {
	seen := map[*types.Func]bool{}
	var changes func(fn *types.Func) bool
	changes = func(fn *types.Func) bool {
		if seen[fn] || standard(pathOf(fn)) {
			return false
		}
		seen[fn] = true
		if isInterfaceMethod(fn) {
			return slices.ContainsFunc(f.candidates(), func(t types.Type) bool {
				obj, _, _ := types.LookupFieldOrMethod(t, false, fn.Pkg(), fn.Name())
				method, ok := obj.(*types.Func)
				return ok && method.Pkg() == global.Pkg() && changes(method.Origin())
			})
		}
		decl := f.prog.Decl(fn)
		if decl == nil {
			return false
		}
		for n := range ast.Preorder(decl.Decl) {
			id, _ := n.(*ast.Ident)
			switch obj := decl.Pkg.TypesInfo.Uses[id].(type) {
			case *types.Func:
				if changes(obj.Origin()) {
					return true
				}
			case *types.Var:
				if obj == global && !f.isRead(decl.Pkg, id) {
					return true
				}
			}
		}
		return false
	}
	return slices.ContainsFunc(f.reached, func(inst *instance) bool {
		return slices.ContainsFunc(inst.sites, func(s *site) bool { return s.route != translated && changes(s.fn) })
	})
}

// borrow is adopt for a value that other code may go on changing, which a copy would miss.
func (f *file) borrow(code string, s *shape, o origin) string {
	isShared := func(s *shape) bool { return s.changed() && (s.kind == dense || s.isReference() && s.kind != function) }
	if o.global == nil && !s.isWritten() && s.hasInline(isShared) {
		f.fail("memory from %s shares a variable with values that depend on the inputs; give it a variable of its own, or copy it first, as with slices.Clone", o.what)
		return code
	}
	return f.adopt(code, s, o)
}

// hasOldLoops reports whether fn's loops have one variable for all iterations.
func hasOldLoops(fn *source.Func) bool {
	v := fn.Pkg.TypesInfo.FileVersions[fn.File]
	return v != "" && version.Compare(v, "go1.22") < 0
}

// refuseOldLoops reports the loop variables that may outlive an iteration, since
// they would mean something else in a file for another version of Go.
func (e *emitter) refuseOldLoops() {
	if hasOldLoops(e.Func) == e.oldLoops {
		return
	}
	for n := range ast.Preorder(e.Decl) {
		var names []ast.Expr
		switch loop := n.(type) {
		case *ast.RangeStmt:
			names = []ast.Expr{loop.Key, loop.Value}
		case *ast.ForStmt:
			if init, ok := loop.Init.(*ast.AssignStmt); ok {
				names = init.Lhs
			}
		}
		for _, name := range names {
			id, _ := name.(*ast.Ident)
			v, _ := e.info.Defs[id].(*types.Var)
			captures := func(c closure) bool { return slices.Contains(c.captured, e.vars[v]) && c.literal }
			if s := e.vars[v]; s != nil && (s.hasInline(func(s *shape) bool { return s.addressed.set }) || slices.ContainsFunc(e.closures, captures)) {
				e.at = id.Pos()
				e.fail("the loop variable %s may outlive its iteration, which has another meaning before Go 1.22; raise the file's version of Go, or %s", id.Name, registerIt)
			}
		}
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
	if m := f.prog.Package(obj.Pkg().Path()).Module; f.caller.IsValid() && (m == nil || !m.Main) {
		caller := f.caller
		if !slices.Contains(f.blamed, caller) {
			f.blamed = append(f.blamed, caller)
			f.errs = append(f.errs, f.prog.Errorf(caller, "%s is given a value that depends on the inputs, but needs the unexported state of package %s; "+
				"write that step in plain Go on your own data, or give its slope in a function on tape.Var below the line %s %[1]s",
				displayName(f.called), obj.Pkg().Name(), directive))
		}
		return
	}
	f.fail("%s is the unexported state of package %s, which the generated code cannot reach; export it, or %s",
		obj.Name(), obj.Pkg().Name(), registerIt)
}
