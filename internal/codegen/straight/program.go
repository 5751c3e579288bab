package straight

import (
	"go/ast"
	"go/types"
	"maps"
	"slices"

	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/go/ssa"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// buildSSA returns the SSA form of fn. Only the functions that fn may call get
// a body, since the rest of its package need not compile. It returns those too.
func buildSSA(p *source.Program, fn *source.Func) (*ssa.Function, []*source.Func, error) {
	r := reach{Program: p, decls: map[*ast.FuncDecl]*source.Func{}, pkgs: map[*packages.Package]bool{}, types: map[*types.Named]bool{}}
	if err := r.function(fn); err != nil {
		return nil, nil, err
	}
	prog := ssa.NewProgram(p.Fset, ssa.InstantiateGenerics|ssa.GlobalDebug|ssa.BareInits|ssa.BuildSerially)
	for pkg := range packages.Postorder([]*packages.Package{p.Root}) {
		if !r.pkgs[pkg] {
			prog.CreatePackage(pkg.Types, nil, nil, true)
			continue
		}
		info := *pkg.TypesInfo
		info.InitOrder, info.FileVersions = nil, maps.Clone(info.FileVersions)
		var files []*ast.File
		for _, file := range pkg.Syntax {
			trimmed := r.trim(file)
			info.FileVersions[trimmed] = info.FileVersions[file]
			files = append(files, trimmed)
		}
		prog.CreatePackage(pkg.Types, files, &info, true)
	}
	prog.Build()
	return prog.FuncValue(fn.Obj), slices.Collect(maps.Values(r.decls)), nil
}

// reach finds the functions that a kernel may call.
type reach struct {
	*source.Program
	decls map[*ast.FuncDecl]*source.Func
	pkgs  map[*packages.Package]bool

	// A call through an interface or type parameter may reach any method of
	// that name, on any type that is mentioned.
	methods []*types.Func
	types   map[*types.Named]bool
}

func (r *reach) function(fn *source.Func) error {
	if fn == nil || fn.Decl.Body == nil || r.decls[fn.Decl] != nil {
		return nil
	}
	if err := r.Check(fn); err != nil {
		return err
	}
	r.decls[fn.Decl], r.pkgs[fn.Pkg] = fn, true
	for n := range ast.Preorder(fn.Decl) {
		e, ok := n.(ast.Expr)
		if !ok {
			continue
		}
		if t := fn.Pkg.TypesInfo.TypeOf(e); t != nil {
			if ptr, ok := t.(*types.Pointer); ok {
				t = ptr.Elem()
			}
			if named, ok := types.Unalias(t).(*types.Named); ok && !r.types[named] {
				r.types[named] = true
				r.dispatch()
			}
		}
		id, ok := e.(*ast.Ident)
		if !ok {
			continue
		}
		switch obj := fn.Pkg.TypesInfo.Uses[id].(type) {
		case *types.Func:
			if recv := obj.Signature().Recv(); recv != nil && types.IsInterface(recv.Type()) {
				r.methods = append(r.methods, obj)
				r.dispatch()
			} else if err := r.function(r.Decl(obj)); err != nil {
				return err
			}
		case *types.Var:
			if obj.Type() == types.Typ[types.Invalid] {
				return r.Errorf(id.Pos(), "the declaration of %s does not compile", id.Name)
			}
		}
	}
	return nil
}

func (r *reach) dispatch() {
	for t := range maps.Clone(r.types) {
		for _, m := range r.methods {
			obj, _, _ := types.LookupFieldOrMethod(t, true, m.Pkg(), m.Name())
			if concrete, ok := obj.(*types.Func); ok {
				// One that does not compile is left without a body, and is
				// refused only if it is called.
				_ = r.function(r.Decl(concrete))
			}
		}
	}
}

// trim returns a copy of file without the bodies that are out of reach.
func (r *reach) trim(file *ast.File) *ast.File {
	trimmed := *file
	trimmed.Decls = nil
	for _, d := range file.Decls {
		if fn, ok := d.(*ast.FuncDecl); ok && r.decls[fn] == nil {
			if fn.Name.Name == "init" && fn.Recv == nil {
				continue
			}
			d = &ast.FuncDecl{Recv: fn.Recv, Name: fn.Name, Type: fn.Type}
		}
		trimmed.Decls = append(trimmed.Decls, d)
	}
	return &trimmed
}
