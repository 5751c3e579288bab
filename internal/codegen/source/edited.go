package source

import (
	"go/ast"
	"go/types"
	"maps"
	"os"
	"path/filepath"
	"slices"
)

// Edited returns the program as it would be if some files, by absolute path, had
// the given content. Only those of the root package count, and they may import
// only what is loaded. It is much faster than loading again.
func (p *Program) Edited(files map[string][]byte) (*Program, error) {
	root := *p.Root
	root.Syntax, root.TypeErrors, root.Errors = slices.Clone(root.Syntax), nil, nil
	for _, path := range slices.Sorted(maps.Keys(files)) {
		if filepath.Dir(path) != root.Dir {
			continue
		}
		file, err := parse(p.Fset, path, files[path])
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(root.Syntax, func(old *ast.File) bool { return p.Fset.File(old.Pos()).Name() == path }); i >= 0 {
			root.Syntax[i] = file
		} else if file.Name.Name == root.Name {
			root.Syntax = append(root.Syntax, file)
		}
	}

	edited := &Program{Fset: p.Fset, Root: &root, byPath: maps.Clone(p.byPath), funcs: map[*types.Package]map[*types.Func]*Func{}, edited: map[string][]byte{}}
	maps.Copy(edited.edited, p.edited)
	maps.Copy(edited.edited, files)
	edited.byPath[root.PkgPath] = &root
	config := types.Config{Importer: edited, Sizes: root.TypesSizes, Error: func(err error) {
		root.TypeErrors = append(root.TypeErrors, err.(types.Error))
	}}
	if root.Module != nil && root.Module.GoVersion != "" {
		config.GoVersion = "go" + root.Module.GoVersion
	}
	root.TypesInfo = newInfo()
	root.Types, _ = config.Check(root.PkgPath, p.Fset, root.Syntax, root.TypesInfo) // config.Error has seen the errors
	return edited, nil
}

// With returns the program with one more file in the root package, that file's
// syntax, and its type errors.
func (p *Program) With(name string, src []byte) (*Program, *ast.File, []types.Error, error) {
	path := filepath.Join(p.Root.Dir, name)
	with, err := p.Edited(map[string][]byte{path: src})
	if err != nil {
		return nil, nil, nil, err
	}
	file := with.Root.Syntax[slices.IndexFunc(with.Root.Syntax, func(f *ast.File) bool { return p.Fset.File(f.Pos()).Name() == path })]
	return with, file, slices.DeleteFunc(with.Root.TypeErrors, func(e types.Error) bool { return e.Pos < file.FileStart || file.FileEnd < e.Pos }), nil
}

// ReadFile returns the content of one of the program's files.
func (p *Program) ReadFile(path string) ([]byte, error) {
	if src, ok := p.edited[path]; ok {
		return src, nil
	}
	return os.ReadFile(path)
}

func newInfo() *types.Info {
	return &types.Info{
		Types:        map[ast.Expr]types.TypeAndValue{},
		Instances:    map[*ast.Ident]types.Instance{},
		Defs:         map[*ast.Ident]types.Object{},
		Uses:         map[*ast.Ident]types.Object{},
		Implicits:    map[ast.Node]types.Object{},
		Selections:   map[*ast.SelectorExpr]*types.Selection{},
		Scopes:       map[ast.Node]*types.Scope{},
		FileVersions: map[*ast.File]string{},
	}
}
