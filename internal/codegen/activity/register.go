package activity

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// Directive, in a function's comment, registers it as the derivative of the
// function that it names.
const Directive = "//tapefold:derivative"

// NoWarn, in a comment, silences the warnings of package lint.
const NoWarn = "//tapefold:nowarn"

// Derivatives returns the derivatives that the loaded packages register, by the
// function that each stands for. Those of the root package win, and any wins
// over the library's own.
func Derivatives(p *source.Program) (map[*types.Func]*types.Func, error) {
	a := &Analysis{Prog: p}
	err := a.register()
	return a.registered, err
}

// register reads the directives of the loaded packages.
func (a *Analysis) register() error {
	p := a.Prog
	a.registered, a.equations = map[*types.Func]*types.Func{}, map[*types.Func]*Equation{}
	others := slices.DeleteFunc(p.Packages(), func(pkg *packages.Package) bool {
		return pkg == p.Root || Standard(pkg.PkgPath) || pkg.PkgPath == MatAdjointPath
	})
	if i := slices.Index(others, p.Package(specialPath)); i > 0 {
		others[0], others[i] = others[i], others[0]
	}
	for _, pkg := range append(others, p.Root) {
		if err := a.registerIn(pkg); err != nil {
			return err
		}
	}
	return nil
}

func (a *Analysis) registerIn(pkg *packages.Package) error {
	for _, file := range pkg.Syntax {
		documents := map[*ast.CommentGroup]*ast.FuncDecl{}
		for _, d := range file.Decls {
			if fn, ok := d.(*ast.FuncDecl); ok {
				documents[fn.Doc] = fn
			}
		}
		for _, group := range file.Comments {
			for _, c := range group.List {
				if !strings.HasPrefix(c.Text, "//tapefold:") || strings.HasPrefix(c.Text, NoWarn) {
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

func (a *Analysis) registerOne(pkg *packages.Package, c *ast.Comment, decl *ast.FuncDecl) error {
	words := strings.Fields(c.Text)
	if words[0] == ResidualDirective || words[0] == FixedPointDirective {
		return a.registerEquation(pkg, c, words, decl)
	}
	if len(words) != 2 || words[0] != Directive || decl == nil || decl.Recv != nil || decl.Type.TypeParams != nil {
		return a.Prog.Errorf(c.Pos(), "want %s Name, directly above a function that is neither a method nor generic", Directive)
	}
	derivative := pkg.TypesInfo.Defs[decl.Name].(*types.Func)
	fn := a.lookup(pkg, c.Pos(), words[1])
	if fn == nil {
		return a.Prog.Errorf(c.Pos(), "there is no function %s; name one as F, Type.Method, pkg.F or pkg.Type.Method", words[1])
	}
	var recv types.Type
	if r := fn.Signature().Recv(); r != nil {
		recv = r.Type()
	}
	want := flatten(recv, fn.Signature())
	if !standsFor(ShapeOf(derivative.Signature()), ShapeOf(want)) {
		return a.Prog.Errorf(decl.Name.Pos(), "%s cannot stand for %s: it must be a %s, with tape.Var for each float64 that carries a derivative",
			derivative.Name(), words[1], types.TypeString(want, (*types.Package).Name))
	}
	if old := a.registered[fn]; old != nil && old.Pkg() == pkg.Types {
		return a.Prog.Errorf(c.Pos(), "%s already has the derivative %s", words[1], old.Name())
	}
	if old := a.equations[fn]; old != nil && old.Residual.Pkg() == pkg.Types {
		return a.Prog.Errorf(c.Pos(), "%s already has the residual %s", words[1], old.Residual.Name())
	}
	if a.Visible(derivative) {
		delete(a.equations, fn)
		a.registered[fn] = derivative
	}
	return nil
}

// lookup finds the function that name stands for at pos. The package need not
// be imported by that file, which may have no other use for it.
func (a *Analysis) lookup(pkg *packages.Package, pos token.Pos, name string) *types.Func {
	parts := strings.Split(strings.NewReplacer("(", "", "*", "", ")", "").Replace(name), ".")
	_, obj := pkg.Types.Scope().Innermost(pos).LookupParent(parts[0], token.NoPos)
	var qualifier *types.Package
	if imported, ok := obj.(*types.PkgName); ok {
		qualifier = imported.Imported()
	}
	for _, p := range slices.Concat([]*packages.Package{pkg}, a.Prog.Packages()) {
		isNearer := qualifier == nil || qualifier != pkg.Types && pkg.Imports[p.PkgPath] != nil
		if obj == nil && isNearer && p.Name == parts[0] {
			qualifier = p.Types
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

// standsFor reports whether the type of s is that of t, but for some tape.Var
// in place of a float64.
func standsFor(s, t *Shape) bool {
	ok := true
	Pairs(s, t, func(s, t *Shape) bool {
		if types.Identical(s.Type, t.Type) || IsVar(s.Type) && t.Kind == Float {
			return false
		}
		ok = ok && s.Kind == t.Kind && len(s.Parts) == len(t.Parts) && len(s.Parts) > 0 && s.Kind != Struct
		return ok
	})
	return ok
}
