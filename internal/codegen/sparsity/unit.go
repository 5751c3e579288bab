package sparsity

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/types/typeutil"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A unit is source text that has been type-checked as a file of the root package.
type unit struct {
	program *source.Program
	src     string
	file    *ast.File
	pkg     *types.Package
	info    *types.Info
	errs    []types.Error // those in this file
	purity  map[*types.Func]bool
}

func check(p *source.Program, src string) (*unit, error) {
	p, file, errs, err := p.With("tapefold_operations.go", []byte(src))
	if err != nil {
		return nil, err
	}
	return &unit{program: p, src: src, file: file, pkg: p.Root.Types, info: p.Root.TypesInfo, errs: errs, purity: map[*types.Func]bool{}}, nil
}

func (u *unit) contains(pos token.Pos) bool { return u.file.FileStart <= pos && pos <= u.file.FileEnd }

func (u *unit) between(from, to token.Pos) string {
	return u.src[from-u.file.FileStart : to-u.file.FileStart]
}

// splice returns the text of n with what render makes of each child in its place.
func (u *unit) splice(n ast.Node, render func(ast.Node) string) string {
	var b strings.Builder
	at := start(n)
	ast.Inspect(n, func(child ast.Node) bool {
		if _, isComment := child.(*ast.CommentGroup); child == nil || isComment {
			return false
		}
		// The type of a declared function starts before its name.
		if decl, ok := n.(*ast.FuncDecl); child == n || ok && child == decl.Type {
			return true
		}
		b.WriteString(u.between(at, start(child)))
		at = child.End()
		if child.Pos() < at {
			b.WriteString(render(child))
		}
		return false
	})
	return b.String() + u.between(at, n.End())
}

// start is n.Pos, but counts a declaration's comment as part of it.
func start(n ast.Node) token.Pos {
	var doc *ast.CommentGroup
	switch n := n.(type) {
	case *ast.File:
		return n.FileStart
	case *ast.FuncDecl:
		doc = n.Doc
	case *ast.GenDecl:
		doc = n.Doc
	case *ast.Field:
		doc = n.Doc
	case *ast.DeclStmt:
		return start(n.Decl)
	}
	if doc != nil {
		return doc.Pos()
	}
	return n.Pos()
}

// removed is the text of a node that is gone. Its line goes too, if it is then empty.
const removed = "\x00"

// finish returns the text of a file without the traces of removed nodes.
func finish(text string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		if rest := strings.ReplaceAll(line, removed, ""); rest == line || strings.TrimSpace(rest) != "" {
			b.WriteString(rest)
		}
	}
	return b.String()
}

func inTape(obj types.Object) bool {
	return obj != nil && activity.PathOf(obj) == activity.TapePath
}

func isFloat(t types.Type) bool {
	basic, ok := types.Unalias(t).(*types.Basic)
	return ok && (basic.Kind() == types.Float64 || basic.Kind() == types.UntypedFloat)
}

// content returns what t holds behind any arrays and references, and whether
// there is a reference on the way.
func content(t types.Type) (inner types.Type, shared bool) {
	for range 16 { // a type may contain itself
		container, ok := t.Underlying().(interface{ Elem() types.Type })
		if !ok {
			break
		}
		_, isArray := container.(*types.Array)
		t, shared = container.Elem(), shared || !isArray
	}
	return t, shared
}

func holdsVar(t types.Type) bool {
	inner, _ := content(t)
	return activity.IsVar(inner)
}

func holdsNumbers(t types.Type) bool {
	inner, _ := content(t)
	return activity.IsVar(inner) || isFloat(inner)
}

// pure reports whether evaluating e changes nothing, so that it may be left out.
func (u *unit) pure(e ast.Expr) bool { return u.effectless(e, u.info, nil) }

// effectless reports whether n changes nothing but variables of the function fn.
func (u *unit) effectless(n ast.Node, info *types.Info, fn *ast.FuncDecl) bool {
	isLocal := func(e ast.Expr) bool {
		id, ok := e.(*ast.Ident)
		return ok && fn != nil && (info.Uses[id] == nil || fn.Pos() <= info.Uses[id].Pos() && info.Uses[id].Pos() < fn.End())
	}
	for n := range ast.Preorder(n) {
		ok := true
		switch n := n.(type) {
		case *ast.CallExpr:
			ok = info.Types[n.Fun].IsType() || u.pureFunc(typeutil.Callee(info, n))
		case *ast.UnaryExpr:
			ok = n.Op != token.ARROW
		case *ast.AssignStmt:
			ok = !slices.ContainsFunc(n.Lhs, func(e ast.Expr) bool { return !isLocal(e) })
		case *ast.IncDecStmt:
			ok = isLocal(n.X)
		case *ast.RangeStmt:
			ok = n.Tok != token.ASSIGN && isInert(info.TypeOf(n.X))
		case *ast.GoStmt, *ast.SendStmt, *ast.SelectStmt:
			ok = false
		}
		if !ok {
			return false
		}
	}
	return true
}

// isInert reports whether ranging over a t has no effect of its own.
func isInert(t types.Type) bool {
	if t == nil {
		return false
	}
	switch t.Underlying().(type) {
	case *types.Signature, *types.Chan, *types.Interface:
		return false
	}
	return true
}

func (u *unit) pureFunc(callee types.Object) bool {
	fn, ok := callee.(*types.Func)
	switch {
	case !ok:
		_, isBuiltin := callee.(*types.Builtin)
		return isBuiltin && slices.Contains([]string{"len", "cap", "min", "max", "make", "new"}, callee.Name())
	case inTape(fn) || fn.Pkg() != nil && fn.Pkg().Path() == "math":
		return true
	}
	if pure, known := u.purity[fn]; known {
		return pure
	}
	u.purity[fn] = false // for a recursive call
	if d := u.program.Decl(fn); d != nil && d.Decl.Body != nil && !u.contains(fn.Pos()) {
		u.purity[fn] = u.effectless(d.Decl.Body, d.Pkg.TypesInfo, d.Decl)
	}
	return u.purity[fn]
}
