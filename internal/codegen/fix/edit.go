package fix

import (
	"errors"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ast/inspector"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/closure"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A plan is the edits that fix one problem.
type plan struct {
	*problem
	name      string // for --func
	edits     []source.Edit
	additions []addition
	removed   []ast.Node // the finite differences
	imports   []string
	notes     []string

	handedOver []*plan // for the closures that reach it from elsewhere
}

// An addition is a new line beside a statement.
type addition struct {
	beside ast.Node
	text   string
	after  bool
}

// errHasGradient says that a problem needs nothing.
var errHasGradient = errors.New("it has a gradient of its own")

// newPlan works out the edits. The names that it declares are added to taken.
func newPlan(p *problem, taken map[string]bool) (*plan, error) {
	pl := &plan{problem: p, imports: []string{adapterPath}, notes: p.methodNotes()}
	if err := pl.removeDifferences(); err != nil {
		return nil, err
	}
	after, err := pl.lastStatement()
	if err != nil {
		return nil, err
	}
	at := p.origin.Node().End() - 1
	if after != nil {
		at = after.End()
	}
	use, err := closure.UseOf(p.Program, p.function, at)
	if err != nil {
		return nil, err
	}
	pl.name = use.Func
	if pl.handedOver, err = pl.handOvers(use); err != nil {
		return nil, err
	}
	code, err := pl.tapeFunction(use, taken)
	if err != nil {
		return nil, err
	}
	if after != nil {
		pl.addStatement(after, code)
	} else {
		pl.wrapLiteral(code)
	}
	return pl, nil
}

// removeDifferences marks a Grad and a Hess that come from package fd, and refuses any other.
func (pl *plan) removeDifferences() error {
	for _, s := range slices.Concat(pl.given("Grad"), pl.late) {
		if s.field == "Grad" && !pl.info.Types[s.value].IsNil() && pl.classify(s.value) == handWritten {
			return errHasGradient
		}
	}
	for _, s := range pl.late {
		if s.field != "Func" {
			return pl.Errorf(s.node.Pos(), "%s is set after the problem has been used; set it before, so that one call can complete the problem", s.field)
		}
	}
	for _, s := range slices.Concat(pl.given("Grad"), pl.given("Hess")) {
		assign, isAssign := s.node.(*ast.AssignStmt)
		switch kind := pl.classify(s.value); {
		case kind == handWritten:
			return pl.Errorf(s.value.Pos(), "this Hess is written by hand, and would be replaced by the exact one; remove it first, if that is what you want")
		case kind == adjusted:
			return pl.Errorf(s.value.Pos(), "this %s changes what package fd gives it, and an exact one would not; remove it first, if that is what you want", s.field)
		case isAssign && (len(assign.Lhs) > 1 || !isInList(pl.cursor(assign))), s.node == s.value, !contains(pl.block().Node(), s.node.Pos()):
			// It shares its statement, has no key, or serves other branches too. It stays, and is replaced when the program runs.
		default:
			pl.removed = append(pl.removed, s.node)
		}
	}
	return nil
}

// lastStatement returns the statement after which the problem is complete, or
// nil if its literal is not assigned in a statement of its own.
func (pl *plan) lastStatement() (ast.Node, error) {
	stmt, inFunction := statementOf(pl.origin)
	isLater := func(s setting) bool { return s.node.Pos() >= pl.origin.Node().End() }
	if pl.place == nil || !inFunction || len(namesOf(stmt.Node())) == 0 {
		if _, isLiteral := pl.origin.Node().(*ast.CompositeLit); !isLiteral || slices.ContainsFunc(pl.settings, isLater) {
			return nil, pl.Errorf(pl.pos(), "this is in the header of a statement; give it a line of its own")
		}
		return nil, nil
	}
	for _, s := range pl.settings {
		if !isLater(s) {
			continue
		}
		next, _ := statementOf(pl.cursor(s.node))
		if s.field != "Grad" { // where that is conditional, so is the gradient
			next = beside(next, stmt)
		}
		if !contains(pl.block().Node(), next.Node().Pos()) || len(pl.rivals) > 0 && pl.rivals[0].Pos() < next.Node().End() {
			return nil, pl.Errorf(s.node.Pos(), "here the problem may have another Func than that of %s; set %s beside each Func", pl.Where(pl.pos()), s.field)
		}
		stmt = next
	}
	return stmt.Node(), nil
}

// beside returns the statement that holds c in the innermost block that also holds other.
func beside(c, other inspector.Cursor) inspector.Cursor {
	for c := range c.Enclosing() {
		if isInList(c) && contains(c.Parent().Node(), other.Node().Pos()) {
			return c
		}
	}
	return c
}

// tapeFunction returns the code of the tape function, and sees that what it needs is evaluated once.
func (pl *plan) tapeFunction(use *closure.Use, taken map[string]bool) (string, error) {
	if use.Operand == nil || pl.isPure(use.Operand) {
		return use.Code, nil
	}
	operand := pl.cursor(use.Operand)
	stmt, inFunction := statementOf(operand)
	isOwn := use.Factory != nil && strings.HasPrefix(use.Code, pl.Text(ast.Unparen(use.Factory.Fun))+closure.Suffix)
	switch {
	case use.Factory != nil && !(isOwn && inFunction && pl.canPrecede(stmt, operand)):
		pl.notes = append(pl.notes, fmt.Sprintf("%s: this call is made a second time, for the tape function; it must give the same function",
			pl.Where(use.Factory.Pos())))
		return use.Code, nil
	case use.Factory != nil:
		return pl.callBoth(use, stmt, taken), nil
	case !inFunction || !pl.canPrecede(stmt, operand):
		return "", pl.Errorf(use.Operand.Pos(), "the tape function would evaluate this a second time; put it in a variable")
	}
	name, text := pl.declare("objective", taken), pl.Text(use.Operand)
	pl.insertBefore(stmt.Node(), name+" := "+text)
	pl.replace(use.Operand, name)
	return strings.Replace(use.Code, text, name, 1), nil
}

// canPrecede reports whether a declaration in front of stmt is in scope for the
// problem, and can name all that the expression at c does.
func (pl *plan) canPrecede(stmt, c inspector.Cursor) bool {
	switch n := stmt.Node().(type) {
	case *ast.IfStmt:
		if n.Init == nil || !contains(n.Init, c.Node().Pos()) {
			return false
		}
	case *ast.ForStmt, *ast.SwitchStmt, *ast.SelectStmt, *ast.LabeledStmt:
		return false // it may be evaluated again, or not at all
	}
	for n := range ast.Preorder(c.Node()) {
		id, _ := n.(*ast.Ident)
		if obj := pl.info.Uses[id]; obj != nil && contains(stmt.Node(), obj.Pos()) && !contains(c.Node(), obj.Pos()) {
			return false
		}
	}
	return contains(stmt.Parent().Node(), pl.pos())
}

// callBoth has a factory return the tape function too, so that it runs once and the two share their captures.
func (pl *plan) callBoth(use *closure.Use, stmt inspector.Cursor, taken map[string]bool) string {
	call := pl.cursor(use.Factory)
	callee := ast.Unparen(use.Factory.Fun)
	var last ast.Node // of the names that the call is assigned to
	var holder ast.Expr
	declares := false
	switch n := call.Parent().Node().(type) {
	case *ast.AssignStmt:
		if len(n.Rhs) == 1 && pl.object(n.Lhs[use.Result]) != nil && n != pl.origin.Node() {
			last, holder, declares = n.Lhs[len(n.Lhs)-1], n.Lhs[use.Result], n.Tok == token.DEFINE
		}
	case *ast.ValueSpec:
		if len(n.Values) == 1 && n.Type == nil {
			last, holder, declares = n.Names[len(n.Names)-1], n.Names[use.Result], true
		}
	}
	if last == nil {
		plain := pl.declare("objective", taken)
		taped := pl.declare(plain+closure.Suffix, taken)
		pl.insertBefore(stmt.Node(), plain+", "+taped+" := "+use.Both)
		pl.replace(use.Factory, plain)
		return taped
	}
	taped := pl.declare(pl.object(holder).Name()+closure.Suffix, taken)
	if !declares {
		pl.insertBefore(stmt.Node(), "var "+taped+" tape.Func")
		pl.imports = append(pl.imports, activity.TapePath)
	}
	pl.insert(last.End(), ", "+taped)
	pl.insert(callee.End(), closure.BothSuffix)
	return taped
}

// declare returns a name like the given one that the package and the problem's declaration do not use.
func (pl *plan) declare(name string, taken map[string]bool) string {
	decl := declarationOf(pl.origin).Node()
	key := func(name string) string { return fmt.Sprint(decl.Pos(), name) }
	for n := range ast.Preorder(decl) {
		if id, ok := n.(*ast.Ident); ok {
			taken[key(id.Name)] = true
		}
	}
	free := name
	for n := 2; taken[key(free)] || pl.Root.Types.Scope().Lookup(free) != nil || free == source.Uncapitalized(pl.name)+closure.Suffix; n++ {
		free = name + strconv.Itoa(n)
	}
	taken[key(free)] = true
	return free
}

func (pl *plan) addStatement(after ast.Node, code string) {
	place := pl.Text(pointee(pl.place))
	if _, isPointer := pl.info.TypeOf(pointee(pl.place)).Underlying().(*types.Pointer); isPointer {
		place = "*" + place
	}
	statement := fmt.Sprintf("%s = optadapter.WithGradient(%[1]s, %s, nil)", place, code)
	pl.additions = append(pl.additions, addition{after, statement, true})
}

func (pl *plan) wrapLiteral(code string) {
	literal := pl.origin.Node().(*ast.CompositeLit)
	before, after := "optadapter.WithGradient(", ", "+code+", nil)"
	start := literal.Pos()
	_, isPointer := pl.info.TypeOf(literal).Underlying().(*types.Pointer)
	if address, ok := pl.origin.Parent().Node().(*ast.UnaryExpr); ok {
		start, isPointer = address.Pos(), true
	}
	if isPointer {
		before, after = "new("+before, after+")"
	}
	if literal.Type == nil {
		before += "optimize.Problem"
	}
	pl.edits = append(pl.edits, source.Edit{Pos: start, End: literal.Pos(), Text: before})
	pl.insert(literal.End(), after)
}

func (pl *plan) insert(pos token.Pos, text string) {
	pl.edits = append(pl.edits, source.Edit{Pos: pos, End: pos, Text: text})
}

func (pl *plan) insertBefore(stmt ast.Node, text string) {
	pl.additions = append(pl.additions, addition{stmt, text, false})
}

func (pl *plan) replace(n ast.Node, text string) {
	pl.edits = append(pl.edits, source.Edit{Pos: n.Pos(), End: n.End(), Text: text})
}
