package fix

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// unused returns the removed nodes of a file, and the local variables and the
// imports that only those used, since Go would refuse them. A name that the new
// code mentions stays.
func (u *unit) unused(file *ast.File, removed []ast.Node, mentioned func(name string) bool) []ast.Node {
	isRemoved := func(pos token.Pos) bool {
		return slices.ContainsFunc(removed, func(n ast.Node) bool { return contains(n, pos) })
	}
	for grew := true; grew; {
		grew = false
		lost, kept := []types.Object{}, map[types.Object]bool{}
		for c := range u.cursor(file).Preorder((*ast.Ident)(nil)) {
			if obj := u.info.Uses[c.Node().(*ast.Ident)]; obj != nil && isRemoved(c.Node().Pos()) {
				lost = append(lost, obj)
			} else if c.ParentEdgeKind() != edge.AssignStmt_Lhs {
				kept[obj] = true
			}
		}
		for _, obj := range lost {
			if kept[obj] || isRemoved(obj.Pos()) || mentioned(obj.Name()) {
				continue
			}
			more := u.definitions(file, obj)
			removed, grew = append(removed, more...), grew || len(more) > 0
		}
	}
	return removed
}

// definitions returns an import, or the statements that declare and set a local
// variable. It returns none if one of them does anything else.
func (u *unit) definitions(file *ast.File, obj types.Object) (nodes []ast.Node) {
	if v, ok := obj.(*types.Var); ok && v.Kind() == types.LocalVar {
		for c := range u.cursor(file).Preorder((*ast.Ident)(nil)) {
			if u.info.ObjectOf(c.Node().(*ast.Ident)) != obj || c.ParentEdgeKind() != edge.AssignStmt_Lhs && c.ParentEdgeKind() != edge.ValueSpec_Names {
				continue
			}
			stmt, _ := statementOf(c)
			if !u.isPure(stmt.Node()) || len(namesOf(stmt.Node())) != 1 {
				return nil
			}
			nodes = append(nodes, stmt.Node())
		}
	}
	for _, spec := range file.Imports {
		if u.info.PkgNameOf(spec) == obj {
			decl := u.cursor(spec).Parent().Node().(*ast.GenDecl)
			if !decl.Lparen.IsValid() {
				return []ast.Node{decl}
			}
			return []ast.Node{spec}
		}
	}
	return nodes
}

// namesOf returns what an assignment or a declaration sets.
func namesOf(stmt ast.Node) (names []ast.Expr) {
	switch stmt := stmt.(type) {
	case *ast.AssignStmt:
		return stmt.Lhs
	case *ast.DeclStmt:
		for _, spec := range stmt.Decl.(*ast.GenDecl).Specs {
			names = append(names, activity.Declared(spec.(*ast.ValueSpec))...)
		}
	}
	return names
}
