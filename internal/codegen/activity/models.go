package activity

import (
	"embed"
	"fmt"
	"go/ast"
	"go/parser"
	"go/types"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// The source of package model, which says what a model is.
//
//go:embed model/*.go
var modelFiles embed.FS

const (
	modelPath      = "internal/model"
	modelDirective = "//tapefold:model"
	gonumPath      = "gonum.org/v1/gonum/"
)

// A model is plain Go that is translated in place of a library's function.
type model struct {
	fn   *types.Func
	when int // the parameter that must be active for that, or -1
}

// loadModels adds to p the models of the packages that it has, and returns them
// by the [DisplayName] of their originals.
func loadModels(p *source.Program) (map[string]model, error) {
	names, _ := fs.Glob(modelFiles, "model/*.go") // the pattern is valid
	var files []*ast.File
	for _, name := range names {
		src, _ := modelFiles.ReadFile(name)
		file, err := parser.ParseFile(p.Fset, name, src, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		lacks := func(spec *ast.ImportSpec) bool {
			path, _ := strconv.Unquote(spec.Path.Value)
			return p.Package(path) == nil
		}
		if !slices.ContainsFunc(file.Imports, lacks) {
			files = append(files, file)
		}
	}
	pkg, err := p.Add(modelPath, files)
	if err != nil {
		return nil, fmt.Errorf("this version of gonum is not one that tapefold knows: %w", err)
	}

	models := map[string]model{}
	for _, file := range files {
		for _, d := range file.Decls {
			decl, ok := d.(*ast.FuncDecl)
			if !ok || decl.Doc == nil {
				continue
			}
			words := strings.Fields(decl.Doc.List[len(decl.Doc.List)-1].Text)
			if words[0] != modelDirective {
				continue
			}
			m := model{fn: pkg.TypesInfo.Defs[decl.Name].(*types.Func)}
			m.when = slices.IndexFunc(Parameters(m.fn.Signature()), func(v *types.Var) bool { return slices.Contains(words[2:], v.Name()) })
			if len(words) > 2 && m.when < 0 {
				return nil, fmt.Errorf("internal error: the model of %s has no parameter %s", words[1], words[2])
			}
			models[words[1]] = m
		}
	}
	return models, nil
}

// useModel lets s call a model, if its function has one for what is active there now.
func (a *Analysis) useModel(s *Site) {
	path := PathOf(s.Fn)
	if !strings.HasPrefix(path, gonumPath) && path != "slices" && path != "sort" {
		return
	}
	m, ok := a.models[DisplayName(s.Fn)]
	if ok && m.fn != s.in && (m.when < 0 || s.Sig.Params()[m.when].Carries()) {
		s.Fn = m.fn
	}
}

// isConstant reports whether fn is the function by which a model drops a derivative.
func isConstant(fn *types.Func) bool { return PathOf(fn) == modelPath && fn.Name() == "constant" }
