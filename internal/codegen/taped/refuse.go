package taped

import (
	"go/ast"
	"go/token"
	"go/types"
	"go/version"
	"maps"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

const registerIt = "register a derivative for the function that does this, with " + activity.Directive

// hazards are things that are harmless alone and lose a derivative together.
type hazards struct {
	copied    map[*types.Var]token.Pos // globals of which an active copy is made
	assigned  map[*types.Var]bool      // globals that are written
	formatted bool                     // an active value is turned into text
	scanned   token.Pos                // text is turned into a number
	inError   token.Pos                // an active value is put in an error
	fromError bool                     // a number is taken out of an error
}

func (f *file) checkHazards() {
	byPosition := func(a, b *types.Var) int { return int(f.copied[a] - f.copied[b]) }
	for _, global := range slices.SortedFunc(maps.Keys(f.copied), byPosition) {
		f.at = f.copied[global]
		if f.assigned[global] || f.IsChangedUnseen(global, f.reached) {
			f.fail("the global variable %s is both changed and mixed with values that depend on the inputs; make it a local variable", global.Name())
		}
	}
	if f.fromError && f.inError.IsValid() {
		f.at = f.inError
		f.fail("a value that depends on the inputs is put in an error, and a number is taken out of one, so a derivative may be lost; return the number beside the error")
	}
	f.at = f.scanned
	if f.formatted && f.scanned.IsValid() {
		f.fail("a number is read from text, where values that depend on the inputs are also formatted, so a derivative may be lost; " +
			"pass the float64 itself, or parse the text outside the function")
	}
}

// refuseRecovery reports an active value that r may throw, catch and use.
func (f *file) refuseRecovery(r *activity.Root) {
	var thrown token.Pos
	var recovers, unboxes bool
	for _, inst := range activity.Reachable([]*activity.Site{r.Site}) {
		for n := range ast.Preorder(inst.Decl) {
			switch n := n.(type) {
			case *ast.CallExpr:
				recovers = recovers || inst.Builtin(n) == "recover"
				if inst.Builtin(n) == "panic" && inst.Err == nil && inst.Exprs[n.Args[0]].Carries() {
					thrown = n.Pos()
				}
			case *ast.TypeAssertExpr:
				unboxes = unboxes || n.Type == nil || inst.Exprs[n] != nil && inst.Exprs[n].Has((*activity.Shape).IsNumeric)
			}
		}
	}
	f.at = thrown
	if recovers && unboxes && thrown.IsValid() {
		f.fail("a value that depends on the inputs is given to panic, and recover could return it without its derivative; keep it in a variable")
	}
}

// borrow is adopt for a value that other code may go on changing, which a copy would miss.
func (f *file) borrow(code string, s *activity.Shape, o activity.Origin) string {
	isShared := func(s *activity.Shape) bool {
		return s.Changed() && (s.Kind == activity.Dense || s.IsReference() && s.Kind != activity.Function)
	}
	isCopied := func(s *activity.Shape) bool { return isShared(s) || isReboxed(s) && f.HasWithin(s, isShared) }
	if o.Global == nil && !f.isStoredIn(s, map[*activity.Shape]bool{}) && s.HasInline(isCopied) {
		f.fail("memory from %s shares a variable with values that depend on the inputs; give it a variable of its own, or copy it first, as with slices.Clone", o.What)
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
	for _, id := range lastingLoopVars(e.Instance) {
		e.at = id.Pos()
		e.fail("the loop variable %s may outlive its iteration, which has another meaning before Go 1.22; raise the file's version of Go, or %s", id.Name, registerIt)
	}
}

func needsOldLoops(inst *activity.Instance) bool {
	return hasOldLoops(inst.Func) && len(lastingLoopVars(inst)) > 0
}

// lastingLoopVars returns the loop variables that may outlive an iteration.
func lastingLoopVars(inst *activity.Instance) (found []*ast.Ident) {
	for n := range ast.Preorder(inst.Decl) {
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
			v, _ := inst.Info.Defs[id].(*types.Var)
			captures := func(c activity.Closure) bool { return slices.Contains(c.Captured, inst.Vars[v]) && c.Literal }
			if s := inst.Vars[v]; s != nil && (s.HasInline(func(s *activity.Shape) bool { return s.Addressed.Set }) || slices.ContainsFunc(inst.Closures, captures)) {
				found = append(found, id)
			}
		}
	}
	return found
}

// adopt returns code, whose value comes from outside the translated code, in
// the shape s. If that differs it is a copy, so it must not be written to.
func (f *file) adopt(code string, s *activity.Shape, o activity.Origin) string {
	written := f.isStoredIn(s, map[*activity.Shape]bool{})
	switch {
	case written && s.Carries():
		f.fail("a value that depends on the inputs reaches %s; keep it in a local variable, or %s", o.What, registerIt)
		return code
	case o.Global != nil && written:
		f.assigned[o.Global] = true
	case o.Global != nil && s.Changed():
		f.copied[o.Global] = f.at
	}
	return f.convert(code, activity.PassiveLike(s), s)
}

// isStoredIn reports whether something is stored in a value of shape s, or in
// memory that it refers to. What a function does with its arguments is not that.
func (f *file) isStoredIn(s *activity.Shape, seen map[*activity.Shape]bool) bool {
	if seen[s] || s.Written.Set || s.Kind == activity.Function {
		return s.Written.Set
	}
	seen[s] = true
	return slices.ContainsFunc(s.Parts, func(part *activity.Shape) bool { return f.isStoredIn(part, seen) }) ||
		isReboxed(s) && slices.ContainsFunc(f.Boxes(s), func(b *activity.Box) bool { return f.isStoredIn(b.Shape, seen) })
}

// refuseOpaque checks a call whose code cannot be translated.
func (f *file) refuseOpaque(s *activity.Site) {
	name := activity.DisplayName(s.Fn)
	why := "is written in assembly"
	switch path := activity.PathOf(s.Fn); {
	case activity.StartsGoroutine(s.Fn):
		f.refuseGoroutine()
		return
	case !s.Sig.Parts[0].Changed() && !s.Foreign:
		return
	case activity.IsCgo(s.Fn):
		why = "is called through cgo"
	case path == "reflect":
		why = "uses reflection"
	case activity.IsInterfaceMethod(s.Fn) && s.Foreign:
		why = "is an unexported method of an interface"
	case path == activity.MatPath || activity.Standard(path):
		why = "has no known derivative"
	}
	f.fail("a value that depends on the inputs reaches %s, which %s; write that step in plain Go, or %s", name, why, registerIt)
}

func (f *file) refuseGoroutine() {
	f.fail("a value that depends on the inputs reaches a goroutine; run the loop in sequence, and spread independent terms over cores with gradient.NewSum")
}

// refuseBoxing reports an active value that is put where only passive ones fit.
func (f *file) refuseBoxing(into *activity.Shape) {
	if types.IsInterface(into.Type) {
		f.fail("a value that depends on the inputs is put in an interface (%s), where only reflection or a type assertion can reach it; "+
			"use its own type or a type parameter, print it with package fmt, or %s", describe(into), registerIt)
		return
	}
	f.fail("a value that depends on the inputs becomes a %s, which has no derivative; keep to float64, or %s", describe(into), registerIt)
}

func (f *file) refuseUnexported(obj types.Object) {
	if m := f.Prog.Package(obj.Pkg().Path()).Module; f.caller.IsValid() && (m == nil || !m.Main) {
		f.report(f.Prog.Errorf(f.caller, "%s is given a value that depends on the inputs, but needs %s, the unexported state of package %s; "+
			"write that step in plain Go on your own data, or give its slope in a function on tape.Var below the line %s %[1]s",
			activity.DisplayName(f.called), obj.Name(), obj.Pkg().Name(), activity.Directive))
		return
	}
	f.fail("%s is the unexported state of package %s, which the generated code cannot reach; export it, or %s",
		obj.Name(), obj.Pkg().Name(), registerIt)
}
