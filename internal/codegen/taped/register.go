package taped

import (
	"go/ast"
	"go/token"
	"go/types"
	"strings"

	"golang.org/x/tools/go/packages"
)

// directive, in a function's comment, registers it as the derivative of the
// function that it names.
const directive = "//tapefold:derivative"

// register collects the derivatives that the loaded packages register. Those
// of the root package come last, so they win.
func (a *analysis) register() error {
	for _, pkg := range a.prog.Packages() {
		if pkg != a.prog.Root && !standard(pkg.PkgPath) {
			if err := a.registerIn(pkg); err != nil {
				return err
			}
		}
	}
	return a.registerIn(a.prog.Root)
}

func (a *analysis) registerIn(pkg *packages.Package) error {
	for _, file := range pkg.Syntax {
		documents := map[*ast.CommentGroup]*ast.FuncDecl{}
		for _, d := range file.Decls {
			if fn, ok := d.(*ast.FuncDecl); ok {
				documents[fn.Doc] = fn
			}
		}
		for _, group := range file.Comments {
			for _, c := range group.List {
				if !strings.HasPrefix(c.Text, "//tapefold:") {
					continue
				}
				if err := a.registerOne(pkg, c, documents[group]); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (a *analysis) registerOne(pkg *packages.Package, c *ast.Comment, decl *ast.FuncDecl) error {
	words := strings.Fields(c.Text)
	if len(words) != 2 || words[0] != directive || decl == nil || decl.Recv != nil || decl.Type.TypeParams != nil {
		return a.prog.Errorf(c.Pos(), "want %s Name, directly above a function that is neither a method nor generic", directive)
	}
	derivative := pkg.TypesInfo.Defs[decl.Name].(*types.Func)
	fn := a.lookup(pkg, c.Pos(), words[1])
	if fn == nil {
		return a.prog.Errorf(c.Pos(), "there is no function %s; name one as F, Type.Method, pkg.F or pkg.Type.Method", words[1])
	}
	var recv types.Type
	if r := fn.Signature().Recv(); r != nil {
		recv = r.Type()
	}
	want := flatten(recv, fn.Signature())
	if !standsFor(shapeOf(derivative.Signature()), shapeOf(want)) {
		return a.prog.Errorf(decl.Name.Pos(), "%s cannot stand for %s: it must be a %s, with tape.Var for each float64 that carries a derivative",
			derivative.Name(), words[1], types.TypeString(want, (*types.Package).Name))
	}
	if old := a.registered[fn]; old != nil && old.Pkg() == pkg.Types {
		return a.prog.Errorf(c.Pos(), "%s already has the derivative %s", words[1], old.Name())
	}
	if a.visible(derivative) {
		a.registered[fn] = derivative
	}
	return nil
}

// lookup finds the function that name stands for at pos. The package need not
// be imported by that file, which may have no other use for it.
func (a *analysis) lookup(pkg *packages.Package, pos token.Pos, name string) *types.Func {
	parts := strings.Split(strings.NewReplacer("(", "", "*", "", ")", "").Replace(name), ".")
	_, obj := pkg.Types.Scope().Innermost(pos).LookupParent(parts[0], token.NoPos)
	var qualifier *types.Package
	if imported, ok := obj.(*types.PkgName); ok {
		qualifier = imported.Imported()
	}
	for _, p := range append(append([]*types.Package{pkg.Types}, pkg.Types.Imports()...), a.loadedTypes()...) {
		if obj == nil && qualifier == nil && p.Name() == parts[0] {
			qualifier = p
		}
	}
	if qualifier != nil && len(parts) > 1 {
		parts = parts[1:]
		obj = qualifier.Scope().Lookup(parts[0])
	}
	if obj != nil && len(parts) == 2 {
		obj, _, _ = types.LookupFieldOrMethod(obj.Type(), true, obj.Pkg(), parts[1])
	}
	if fn, ok := obj.(*types.Func); ok && len(parts) <= 2 {
		return fn.Origin()
	}
	return nil
}

func (a *analysis) loadedTypes() (pkgs []*types.Package) {
	for _, p := range a.prog.Packages() {
		if p.Types != nil {
			pkgs = append(pkgs, p.Types)
		}
	}
	return pkgs
}

// standsFor reports whether the type of s is that of t, but for some tape.Var
// in place of a float64.
func standsFor(s, t *shape) bool {
	ok := true
	pairs(s, t, func(s, t *shape) bool {
		if types.Identical(s.typ, t.typ) || isVar(s.typ) && t.kind == float {
			return false
		}
		ok = ok && s.kind == t.kind && len(s.parts) == len(t.parts) && len(s.parts) > 0 && s.kind != record
		return ok
	})
	return ok
}
