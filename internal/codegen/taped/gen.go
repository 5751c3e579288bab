// Package taped rewrites functions on float64 as functions on tape.Var.
//
// It works in two steps. Activity analysis (activity.go, walk.go) gives every
// variable and expression a shape: its type, with a flag on each float that may
// depend on the inputs. Then an emitter (stmt.go, expr.go) writes each function
// again with tape.Var where the flags are set, and package row makes one row of
// each assignment. Library functions are handled as library.go says.
//
// Every way out of the translated code is checked, so that an active value
// either keeps its derivative or is an error (refuse.go, scratch.go). As a last defence the
// output is type-checked: a tape.Var fits nowhere that a float64 is wanted.
package taped

import (
	"cmp"
	"errors"
	"fmt"
	"go/ast"
	"go/build/constraint"
	"go/parser"
	"go/types"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// Options says what to generate.
type Options struct {
	Funcs  []string // functions, as Cost, and methods, as Model.Cost
	Wrt    []string // the parameters that are inputs; empty for the default
	Output string   // the file's name; by default it follows the first function

	// These are for generators that build on the output. With Operations, there is
	// just the path that goes operation by operation, and no values are stored
	// back in the caller's memory.
	Operations bool
	Suffix     string // ends the functions' names; by default, Tape
}

// command returns the command line that asks for o.
func (o Options) command() string {
	command := "gen --func " + strings.Join(o.Funcs, ",")
	if len(o.Wrt) > 0 {
		command += " --wrt " + strings.Join(o.Wrt, ",")
	}
	return command
}

// Generate returns the source of the file that holds the tape functions. The
// program must have been loaded with [TapePath].
func Generate(p *source.Program, o Options) ([]byte, error) {
	if o.Output == "" {
		o.Output = source.FileName(o.Funcs[0], "tape")
	}
	a, err := newAnalysis(p)
	if err != nil {
		return nil, err
	}
	var roots []*root
	for _, name := range o.Funcs {
		r, err := a.newRoot(name, cmp.Or(o.Suffix, "Tape"), o.Wrt)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(roots, func(other *root) bool { return other.Obj == r.Obj }) {
			roots = append(roots, r)
		}
	}
	f := newFile(a, o, roots)
	for _, r := range roots {
		f.root(r)
	}
	f.translateQueue()
	src, err := f.finish(buildConstraint(roots[0].File))
	if err != nil {
		return nil, err
	}
	return src, f.typeCheck(src)
}

// Inputs returns the indices of the parameters that are a function's inputs.
// A method's receiver has the index 0.
func Inputs(p *source.Program, name string, wrt []string) ([]int, error) {
	a, err := newAnalysis(p)
	if err != nil {
		return nil, err
	}
	fn, err := p.Lookup(name)
	if err != nil {
		return nil, err
	}
	return a.chooseInputs(&root{Func: fn, params: parameters(fn.Obj.Signature())}, wrt)
}

func newAnalysis(p *source.Program) (*analysis, error) {
	if _, err := p.Import(TapePath); err != nil {
		return nil, fmt.Errorf("%w; add it with go get", err)
	}
	models, err := p.Add("internal/model", "model.go", modelSource)
	if err != nil {
		return nil, err
	}
	a := &analysis{prog: p, models: models.Types, registered: map[*types.Func]*types.Func{}, instances: map[*types.Func][]*instance{}}
	return a, a.register()
}

// buildConstraint returns the go:build line of a file, or "".
func buildConstraint(file *ast.File) string {
	for _, group := range file.Comments {
		for _, c := range group.List {
			if c.Pos() < file.Package && constraint.IsGoBuild(c.Text) {
				return c.Text
			}
		}
	}
	return ""
}

// typeCheck reports the errors that src has as a file of the root package.
func (f *file) typeCheck(src []byte) error {
	p := f.prog
	file, err := parser.ParseFile(p.Fset, filepath.Join(p.Root.Dir, f.Output), src, parser.SkipObjectResolution)
	if err != nil {
		return err
	}
	var errs []error
	config := types.Config{Importer: p, Error: func(err error) {
		e := err.(types.Error)
		awaited := slices.ContainsFunc(f.awaited, func(name string) bool { return strings.Contains(e.Msg, name) })
		if file.FileStart <= e.Pos && e.Pos <= file.FileEnd && !awaited {
			errs = append(errs, p.Errorf(e.Pos, "cannot translate this (%s); simplify it, or %s", e.Msg, registerIt))
		}
	}}
	_, _ = config.Check(p.Root.PkgPath, p.Fset, append(slices.Clip(p.Root.Syntax), file), nil) // config.Error has seen the errors
	return errors.Join(errs...)
}
