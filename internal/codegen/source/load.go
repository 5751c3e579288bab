// Package source reads the Go package that a generator works on and writes the
// file that it produces.
//
// A package is usually broken while its generated code is missing or stale, so
// loading tolerates errors. A generator asks [Program.Check] about just the
// declarations that it uses.
package source

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// A Program is a package and all that it imports, with syntax and types.
type Program struct {
	Fset *token.FileSet
	Root *packages.Package

	byPath map[string]*packages.Package
	funcs  map[*types.Package]map[*types.Func]*Func
	edited map[string][]byte // files that differ from those on the disk
}

// A Func is the declaration of a function or method.
type Func struct {
	Obj  *types.Func
	Decl *ast.FuncDecl // Body is nil for assembly and for most of the standard library
	File *ast.File
	Pkg  *packages.Package

	// A lifted function is made from a function value by package closure, so no
	// code can call it by name.
	Lifted  bool
	Sources []ast.Node // the user's syntax that it is made of
}

// Sibling returns what has the given name beside fn, in its package or on its receiver, or nil.
func (fn *Func) Sibling(name string) types.Object {
	recv := fn.Obj.Signature().Recv()
	if recv == nil {
		return fn.Obj.Pkg().Scope().Lookup(name)
	}
	if obj, path, _ := types.LookupFieldOrMethod(recv.Type(), true, fn.Obj.Pkg(), name); len(path) == 1 {
		return obj
	}
	return nil
}

// readable lists the standard packages whose function bodies are loaded.
// Leaving out the others saves most of the loading time.
var readable = []string{"cmp", "maps", "slices"}

// Load loads the package in dir. The file named output, if it exists, is read
// as if it were empty, so the result does not depend on an earlier run.
// The packages with the extra import paths are loaded too.
func Load(dir, output string, extra ...string) (*Program, error) {
	return LoadTests(dir, "", output, extra...)
}

// LoadTests is like [Load], but the root is the package of the given name as go
// test builds it, with its _test.go files. For the name "" it is just Load.
func LoadTests(dir, name, output string, extra ...string) (*Program, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	cfg := &packages.Config{
		Mode:      packages.LoadAllSyntax | packages.NeedModule,
		Dir:       dir,
		Fset:      token.NewFileSet(),
		ParseFile: parse,
		Tests:     name != "",
		Overlay:   map[string][]byte{},
	}
	if output != "" {
		if output, err = filepath.Abs(output); err != nil {
			return nil, err
		}
		if _, err := os.Stat(output); err == nil {
			cfg.Overlay[output] = []byte("//go:build ignore\n\npackage ignore\n")
		}
	}
	if cfg.Tests { // as patterns, the extra packages would bring their own tests
		imports := "package " + name + "\n"
		for _, path := range extra {
			imports += fmt.Sprintf("import _ %q\n", path)
		}
		cfg.Overlay[filepath.Join(dir, "tapefold_imports_test.go")], extra = []byte(imports), nil
	}
	loaded, err := packages.Load(cfg, append([]string{"."}, extra...)...)
	if err != nil {
		return nil, fmt.Errorf("loading the package in %s: %w", dir, err)
	}
	if cfg.Tests {
		loaded = slices.DeleteFunc(loaded, func(p *packages.Package) bool { return p.Name != name || !strings.HasSuffix(p.ID, ".test]") })
	}
	roots := slices.DeleteFunc(slices.Clone(loaded), func(p *packages.Package) bool { return slices.Contains(extra, p.PkgPath) })
	if len(roots) != 1 || len(roots[0].Syntax) == 0 {
		if len(roots) == 1 && len(roots[0].Errors) > 0 {
			return nil, errors.New(roots[0].Errors[0].Msg)
		}
		return nil, fmt.Errorf("no Go package in %s", dir)
	}
	p := &Program{
		Fset:   cfg.Fset,
		Root:   roots[0],
		byPath: map[string]*packages.Package{},
		funcs:  map[*types.Package]map[*types.Func]*Func{},
	}
	for pkg := range packages.Postorder(loaded) {
		p.byPath[pkg.PkgPath] = pkg
	}
	for _, e := range p.Root.Errors {
		if file, _, _ := strings.Cut(e.Pos, ".go:"); e.Kind == packages.ParseError && !isOurs(file+".go") {
			return nil, fmt.Errorf("%s: %s", relative(e.Pos), e.Msg)
		}
	}
	return p, nil
}

func parse(fset *token.FileSet, name string, src []byte) (*ast.File, error) {
	rest, inStd := strings.CutPrefix(name, standardDir()+string(filepath.Separator))
	if !inStd || slices.Contains(readable, filepath.Dir(rest)) {
		return parser.ParseFile(fset, name, src, parser.ParseComments|parser.SkipObjectResolution)
	}
	f, err := parser.ParseFile(fset, name, src, parser.SkipObjectResolution)
	if f != nil {
		for _, d := range f.Decls {
			if fn, ok := d.(*ast.FuncDecl); ok {
				fn.Body = nil
			}
		}
	}
	return f, err
}

// Package returns the loaded package with the given import path, or nil.
func (p *Program) Package(path string) *packages.Package { return p.byPath[path] }

// Packages returns all loaded packages, in order of import path.
func (p *Program) Packages() (pkgs []*packages.Package) {
	for _, path := range slices.Sorted(maps.Keys(p.byPath)) {
		pkgs = append(pkgs, p.byPath[path])
	}
	return pkgs
}

// IsOwn reports whether pkg is in the root's module, and so is the user's own.
func (p *Program) IsOwn(pkg *packages.Package) bool {
	return pkg == p.Root || pkg != nil && pkg.Module != nil && p.Root.Module != nil && pkg.Module.Path == p.Root.Module.Path
}

// Import returns a loaded package, which makes p a [types.Importer].
func (p *Program) Import(path string) (*types.Package, error) {
	if pkg := p.byPath[path]; pkg != nil && len(pkg.Syntax) > 0 || path == "unsafe" && pkg != nil {
		return pkg.Types, nil
	}
	return nil, fmt.Errorf("package %s is not available to this module", path)
}

// Add adds a package, which may import those already loaded.
func (p *Program) Add(path string, files []*ast.File) (pkg *packages.Package, err error) {
	pkg = &packages.Package{Name: files[0].Name.Name, PkgPath: path, Syntax: files, TypesInfo: newInfo()}
	pkg.Types, err = (&types.Config{Importer: p}).Check(path, p.Fset, pkg.Syntax, pkg.TypesInfo)
	p.byPath[path] = pkg
	return pkg, err
}

// Lookup finds a function, "Cost", or a method, "Model.Cost", in the root package.
func (p *Program) Lookup(name string) (*Func, error) {
	typeName, method, isMethod := strings.Cut(name, ".")
	obj := p.Root.Types.Scope().Lookup(strings.Trim(typeName, "(*)"))
	if obj != nil && isMethod {
		obj, _, _ = types.LookupFieldOrMethod(obj.Type(), true, p.Root.Types, method)
	}
	if obj == nil {
		return nil, fmt.Errorf("package %s has no function %s; name a function as Cost and a method as Model.Cost", p.Root.Name, name)
	}
	fn, ok := obj.(*types.Func)
	if !ok || p.Decl(fn) == nil || fn.Pkg() != p.Root.Types {
		return nil, p.Errorf(obj.Pos(), "%s is not a function or method declared in package %s", name, p.Root.Name)
	}
	return p.Decl(fn), nil
}

// Decl returns the declaration of fn, or nil if it has none, as an interface's
// method does not.
func (p *Program) Decl(fn *types.Func) *Func {
	if fn.Pkg() == nil {
		return nil
	}
	index, ok := p.funcs[fn.Pkg()]
	if pkg := p.byPath[fn.Pkg().Path()]; !ok && pkg != nil {
		index = map[*types.Func]*Func{}
		for _, file := range pkg.Syntax {
			for _, d := range file.Decls {
				if decl, ok := d.(*ast.FuncDecl); ok {
					if obj, ok := pkg.TypesInfo.Defs[decl.Name].(*types.Func); ok {
						index[obj] = &Func{Obj: obj, Decl: decl, File: file, Pkg: pkg, Sources: []ast.Node{decl}}
					}
				}
			}
		}
		p.funcs[fn.Pkg()] = index
	}
	return index[fn.Origin()]
}

// Declare makes a lifted function known to [Program.Decl].
func (p *Program) Declare(fn *Func) {
	p.Decl(fn.Obj) // indexes its package
	p.funcs[fn.Obj.Pkg()][fn.Obj] = fn
}

// Check returns the type errors inside fn's declaration, if there are any.
func (p *Program) Check(fn *Func) error {
	var errs []error
	for _, e := range fn.Pkg.TypeErrors {
		if slices.ContainsFunc(fn.Sources, func(n ast.Node) bool { return n.Pos() <= e.Pos && e.Pos < n.End() }) {
			errs = append(errs, p.Errorf(e.Pos, "%s", e.Msg))
		}
	}
	return errors.Join(errs...)
}

// Errorf returns an error that starts with the file, line and column of pos.
func (p *Program) Errorf(pos token.Pos, format string, args ...any) error {
	return fmt.Errorf("%s: %s", p.Where(pos), fmt.Sprintf(format, args...))
}

// Where returns the file, line and column of pos.
func (p *Program) Where(pos token.Pos) string { return relative(p.Fset.Position(pos).String()) }

// relative shortens a path that lies below the working directory.
func relative(path string) string {
	if wd, err := os.Getwd(); err == nil {
		path = strings.TrimPrefix(path, wd+string(filepath.Separator))
	}
	return path
}
