package taped

import (
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// An emitter writes the code of one instance.
//
// Recording a row takes statements, so the rows of a statement are hoisted:
// written in front of it, along with any calls that come before them. Where that
// would change when an expression is evaluated, it is computed operation by
// operation instead.
type emitter struct {
	*file
	*activity.Instance

	out      *strings.Builder
	results  *activity.Shape     // of the innermost function
	pinned   bool                // nothing more of this statement may be hoisted
	hoisted  map[ast.Expr]string // the temporaries that hold calls
	locals   map[string]bool     // the names made for this function
	hasGoto  bool
	factory  *factory       // nil in any other function
	comments []*ast.Comment // those not yet written
	lastLine int            // of the source, for keeping blank lines
}

// function writes inst under the given name, as a method or with its receiver
// as the first parameter.
func (f *file) function(inst *activity.Instance, name string, asMethod bool) {
	if inst.Err != nil {
		f.report(inst.Err)
		return
	}
	e, sig := f.newEmitter(inst), inst.Obj.Signature()
	params := namesOf(activity.Parameters(sig))
	e.begin(f.header(name, inst.Sig, params, resultNames(sig), asMethod))
	if f.isEntry && !f.Operations {
		e.Line(f.checkSource())
	}
	for _, line := range f.compiledShortcut(inst, inst.Sig, params) {
		e.Line(line)
	}
	e.kernelShortcut(params)
	e.end()
}

func (f *file) newEmitter(inst *activity.Instance) *emitter {
	f.at = inst.Decl.Pos()
	e := &emitter{file: f, Instance: inst, out: &f.funcs, results: inst.Sig.Parts[1], hoisted: map[ast.Expr]string{}, locals: map[string]bool{}}
	for n := range ast.Preorder(inst.Decl) {
		if branch, ok := n.(*ast.BranchStmt); ok && branch.Tok == token.GOTO {
			e.hasGoto = true
		}
	}
	e.refuseOldLoops()
	e.collectComments()
	return e
}

// begin writes the header of the function.
func (e *emitter) begin(header string) {
	start := e.ownLine() // go tool cover looks for a function's file in the package's directory
	if e.Pkg == e.Prog.Root {
		start = e.lineDirective(e.Instance, e.at)
	}
	e.Line(start + header + " {")
}

// end writes the body of the function.
func (e *emitter) end() {
	e.body(e.Decl.Body)
	e.Line("}\n")
}

// header returns the start of a function's declaration.
func (f *file) header(name string, sig *activity.Shape, params, results []string, asMethod bool) string {
	export := token.IsExported(name)
	if !asMethod {
		return "func " + name + f.signature(sig, params, results, export)
	}
	recv := f.spell(sig.Params()[0], export)
	if params != nil {
		recv, params = strings.TrimPrefix(params[0]+" ", "_ ")+recv, params[1:]
	}
	rest := &activity.Shape{Type: sig.Type, Parts: []*activity.Shape{{Parts: sig.Params()[1:]}, sig.Parts[1]}}
	return "func (" + recv + ") " + name + f.signature(rest, params, results, export)
}

// Statement writes a line that panics are to blame on the current position.
func (e *emitter) Statement(code string) {
	if !harmless.MatchString(code) {
		code = e.lineDirective(e.Instance, e.at) + code
	}
	e.Line(code)
}

// harmless matches some statements that can neither panic nor record anything.
var harmless = regexp.MustCompile(`^(\w+ :?=|return)( -?\w+(\.\d+|\.Value\(\))?| [-+*])*$`)

// Line writes a line that cannot panic.
func (e *emitter) Line(code string) { e.out.WriteString(code + "\n") }

// Fresh returns the name of a new variable.
func (e *emitter) Fresh(hint string) string {
	for n := 1; ; n++ {
		if name := hint + strconv.Itoa(n); !e.taken[name] && !e.locals[name] {
			e.locals[name] = true
			return name
		}
	}
}

// OK returns the name for the second result of tape's Assign functions.
func (e *emitter) OK() string {
	name := "ok"
	for n := 1; e.taken[name]; n++ {
		name = "recorded" + strings.Repeat("_", n-1)
	}
	return name
}

// capture returns what write writes.
func (e *emitter) capture(write func()) string {
	out, pinned, at := e.out, e.pinned, e.at
	e.out = new(strings.Builder)
	write()
	code := e.out.String()
	e.out, e.pinned, e.at = out, pinned, at
	return code
}

// pin returns what code returns, with nothing hoisted.
func (e *emitter) pin(code func() string) string {
	e.pinned = true
	return code()
}

func (e *emitter) collectComments() {
	if m := e.Pkg.Module; m == nil || !m.Main {
		return
	}
	for _, group := range e.File.Comments {
		for _, c := range group.List {
			_, isDirective := ast.ParseDirective(c.Pos(), c.Text)
			if e.Decl.Body.Pos() < c.Pos() && c.Pos() < e.Decl.End() && !isDirective && !strings.HasPrefix(c.Text[2:], "line ") {
				e.comments = append(e.comments, c)
			}
		}
	}
}

func (e *emitter) lineOf(pos token.Pos) int { return e.Prog.Fset.PositionFor(pos, false).Line }

// catchUp writes the comments and the blank line that come before pos.
func (e *emitter) catchUp(pos token.Pos) {
	space := func(pos token.Pos) {
		if e.lineOf(pos) > e.lastLine+1 {
			e.Line("")
		}
	}
	for len(e.comments) > 0 && e.comments[0].Pos() < pos {
		space(e.comments[0].Pos())
		e.Line("\t" + e.comments[0].Text) // unindented, gofmt would take it for documentation
		e.lastLine, e.comments = e.lineOf(e.comments[0].End()), e.comments[1:]
	}
	space(pos)
}

func (e *emitter) body(b *ast.BlockStmt) { e.statements(b.Lbrace, b.List) }

func (e *emitter) statements(open token.Pos, list []ast.Stmt) {
	e.lastLine = e.lineOf(open)
	for _, s := range list {
		e.catchUp(s.Pos())
		if len(e.comments) > 0 && e.comments[0].Pos() >= s.End() && e.lineOf(e.comments[0].Pos()) == e.lineOf(s.End()) {
			e.Line("\t" + e.comments[0].Text) // one that follows the statement goes above its rows
			e.comments = e.comments[1:]
		}
		e.pinned = false
		e.statement(s)
		e.lastLine = e.lineOf(s.End())
	}
}

func (e *emitter) statement(s ast.Stmt) {
	e.at = s.Pos()
	if !e.hasGoto || !canEnclose(s) || e.pinned {
		e.translate(s)
		return
	}
	// A goto must not jump over the declarations of temporaries.
	before := len(e.locals)
	code := e.capture(func() { e.translate(s) })
	if len(e.locals) > before {
		code = "{\n" + code + "}\n"
	}
	e.out.WriteString(code)
}

// canEnclose reports whether s means the same inside a block of its own.
func canEnclose(s ast.Stmt) bool {
	switch s := s.(type) {
	case *ast.AssignStmt:
		return s.Tok != token.DEFINE
	case *ast.DeclStmt, *ast.LabeledStmt:
		return false
	}
	return true
}

func (e *emitter) translate(s ast.Stmt) {
	switch s := s.(type) {
	case *ast.EmptyStmt:
	case *ast.BlockStmt:
		e.Line("{")
		e.body(s)
		e.Line("}")
	case *ast.LabeledStmt:
		e.Line(s.Label.Name + ":")
		switch s.Stmt.(type) {
		case *ast.ForStmt, *ast.RangeStmt, *ast.SwitchStmt, *ast.TypeSwitchStmt, *ast.SelectStmt:
			e.pinned = true // break and continue need the label on the statement itself
		}
		e.statement(s.Stmt)
	case *ast.BranchStmt:
		if s.Label != nil {
			e.Line(s.Tok.String() + " " + s.Label.Name)
		} else {
			e.Line(s.Tok.String())
		}
	case *ast.DeclStmt:
		e.declaration(s.Decl.(*ast.GenDecl))
	case *ast.ReturnStmt:
		e.returnStatement(s)
	case *ast.DeferStmt:
		e.Statement("defer " + e.expr(s.Call))
	case *ast.GoStmt:
		if slices.ContainsFunc(append(slices.Clip(s.Call.Args), s.Call.Fun), e.Carries) {
			e.refuseGoroutine()
		}
		e.Statement("go " + e.expr(s.Call))
	case *ast.IfStmt:
		e.ifChain(s, "")
	case *ast.ForStmt:
		e.forLoop(s)
	case *ast.RangeStmt:
		e.rangeLoop(s)
	case *ast.SwitchStmt:
		initial := e.initial(s.Init)
		tag, test := e.switchTests(s)
		e.Statement("switch " + initial + tag + " {")
		e.clauses(s.Body, test)
	case *ast.TypeSwitchStmt:
		e.typeSwitch(s)
	case *ast.SelectStmt:
		e.Statement("select {")
		e.clauses(s.Body, e.comparand)
	default:
		if !e.defineDirectly(s) {
			e.Statement(e.simple(s))
		}
		if assign, ok := s.(*ast.AssignStmt); ok && assign.Tok == token.DEFINE {
			e.excusePlaceholders(assign.Lhs, assign.Rhs)
		}
	}
}

// initial returns the statement that may start an if or a switch.
func (e *emitter) initial(s ast.Stmt) string {
	if s == nil {
		return ""
	}
	return e.simple(s) + "; "
}

func (e *emitter) optional(x ast.Expr, code func(ast.Expr) string) string {
	if x == nil {
		return ""
	}
	return code(x)
}

func (e *emitter) ifChain(s *ast.IfStmt, lead string) {
	e.at = s.Pos()
	e.Statement(lead + "if " + e.initial(s.Init) + e.pin(func() string { return e.expr(s.Cond) }) + " {")
	e.body(s.Body)
	switch next := s.Else.(type) {
	case *ast.IfStmt:
		e.pinned = true
		e.ifChain(next, "} else ")
		return
	case *ast.BlockStmt:
		e.Line("} else {")
		e.body(next)
	}
	e.Line("}")
}

func (e *emitter) forLoop(s *ast.ForStmt) {
	first := e.simple(s.Init)
	e.pinned = true
	clause := e.optional(s.Cond, e.expr)
	if s.Init != nil || s.Post != nil {
		clause = first + "; " + clause + "; " + e.simple(s.Post)
	}
	e.Statement("for " + clause + " {")
	e.body(s.Body)
	e.Line("}")
}

// rangeLoop writes a range loop. A variable that is more active than what the
// loop yields is set from a temporary.
func (e *emitter) rangeLoop(s *ast.RangeStmt) {
	over := e.expr(s.X)
	e.pinned = true
	var vars []ast.Expr
	for _, x := range []ast.Expr{s.Key, s.Value} {
		if x != nil {
			vars = append(vars, x)
		}
	}
	source, yields := e.Exprs[s.X].Pointee(), slices.Clone(e.Yields[s])
	if len(vars) > 0 && (source.Kind == activity.Map || source.Kind == activity.Inert) && yields[0].Changed() {
		e.refuseBoxing(source)
	}
	direct := true
	for i, x := range vars {
		direct = direct && (isBlank(x) || e.Exprs[x].Kind == yields[i].Kind && activity.Alike(e.Exprs[x], yields[i]))
	}
	var names, settings []string
	tok := s.Tok
	for i, x := range vars {
		name := e.expr(x)
		if !direct && !isBlank(x) {
			temporary := e.Fresh("item")
			settings = append(settings, name+" "+s.Tok.String()+" "+e.coerce(temporary, yields[i], e.Exprs[x]))
			name, tok = temporary, token.DEFINE
		}
		names = append(names, name)
	}
	if len(vars) == 0 {
		e.Statement("for range " + over + " {")
	} else {
		e.Statement("for " + strings.Join(names, ", ") + " " + tok.String() + " range " + over + " {")
	}
	for _, setting := range settings {
		e.Statement(setting)
	}
	shadows := func(x ast.Expr) bool { return e.Info.Scopes[s.Body].Lookup(types.ExprString(x)) != nil }
	if !direct && slices.ContainsFunc(vars, shadows) {
		e.translate(s.Body)
	} else {
		e.body(s.Body)
	}
	e.Line("}")
}

func (e *emitter) typeSwitch(s *ast.TypeSwitchStmt) {
	header := "switch " + e.initial(s.Init)
	e.pinned = true
	boxed := activity.Switched(s)
	if e.Exprs[boxed].IsActiveInterface() {
		e.activeTypeSwitch(s, header)
		return
	}
	if assign, ok := s.Assign.(*ast.AssignStmt); ok {
		header += assign.Lhs[0].(*ast.Ident).Name + " := "
	}
	changed := e.Exprs[boxed].Changed()
	for _, clause := range s.Body.List {
		e.fromError = e.fromError || e.Exprs[boxed].IsError() && slices.ContainsFunc(clause.(*ast.CaseClause).List, e.hasNumbers)
		if v, ok := e.Info.Implicits[clause].(*types.Var); ok && e.Variable(v).Changed() {
			changed = true
		}
	}
	if changed && e.Exprs[boxed].Kind == activity.Matrix {
		e.matrixCases(s)
	} else if changed {
		e.fail("the variable of a type switch holds a value that depends on the inputs; copy it to another variable first")
	}
	e.Statement(header + e.expr(boxed) + ".(type) {")
	e.clauses(s.Body, e.comparand)
}

// clauses writes the cases of a switch or a select, and its closing brace.
func (e *emitter) clauses(b *ast.BlockStmt, test func(ast.Expr) string) {
	for _, clause := range b.List {
		e.at, e.pinned = clause.Pos(), true
		var cases []string
		var colon token.Pos
		var body []ast.Stmt
		switch c := clause.(type) {
		case *ast.CaseClause:
			for _, x := range c.List {
				e.refuseLocalType(x)
				cases = append(cases, test(x))
			}
			colon, body = c.Colon, c.Body
		case *ast.CommClause:
			if c.Comm != nil {
				cases = append(cases, e.simple(c.Comm))
			}
			colon, body = c.Colon, c.Body
		}
		if cases == nil {
			e.Line("default:")
		} else {
			e.Statement("case " + strings.Join(cases, ", ") + ":")
		}
		e.statements(colon, body)
	}
	e.Line("}")
}
