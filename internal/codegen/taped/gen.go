// Package taped rewrites functions on float64 as functions on tape.Var.
//
// Package activity says which floats depend on the inputs. An emitter (stmt.go,
// expr.go, call.go) writes each function again with tape.Var in those places, and
// package row makes one row of each assignment. A struct that holds such floats
// gets a second type (types.go), and a function whose caller's memory holds them
// gets a wrapper that works on a copy (wrapper.go).
//
// Every way out of the translated code is checked, so that an active value
// either keeps its derivative or is an error (refuse.go). As a last defence the
// output is type-checked: a tape.Var fits nowhere that a float64 is wanted.
package taped

import (
	"cmp"
	"errors"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// Options says what to generate.
type Options struct {
	Funcs  []string // functions, as Cost, and methods, as Model.Cost
	Wrt    []string // the parameters that are inputs; empty for the default
	Output string   // the file's name; by default it follows the first function

	// Strict refuses what would otherwise be an error only in some runs: a closure
	// or a type of the user's that may reach a call, and has no translation.
	Strict bool

	// Fallback, unless nil, hears of each function with one float as its result that gets no compiled adjoint.
	Fallback func(Fallback)
}

// Generate returns the source of the file that holds the tape functions. The
// program must have been loaded with [activity.Runtime].
func Generate(p *source.Program, o Options) ([]byte, error) {
	o.Output = cmp.Or(o.Output, source.FileName(o.Funcs[0], "tape"))
	refusals := map[string]error{}
	uncompiled := map[token.Pos]error{}
	for { // again without the cases and the compiled adjoints that fail
		a, err := activity.New(p)
		if err != nil {
			return nil, err
		}
		a.Refusals = refusals
		roots, err := a.Roots(o.Funcs, "Tape", o.Wrt)
		if len(roots) == 0 {
			return nil, err
		}
		f := newFile(a, o, roots)
		f.uncompiled = uncompiled
		known := len(refusals) + len(uncompiled)
		src, problems := f.write(roots)
		maps.Copy(refusals, f.refused)
		if len(refusals)+len(uncompiled) == known {
			f.reportFallbacks()
			return src, errors.Join(err, problems)
		}
	}
}

// Operations returns the roots on tape.Var in the plainest form, for another
// generator to build on: one call for each operation, no line directives, and no
// values stored back in the caller's memory.
func Operations(a *activity.Analysis, roots []*activity.Root) ([]byte, error) {
	f := newFile(a, Options{Output: "tapefold_operations.go"}, roots)
	f.Operations = true
	return f.write(roots)
}

func (f *file) write(roots []*activity.Root) ([]byte, error) {
	f.compile(roots)
	for _, r := range roots {
		f.root(r)
	}
	f.translateQueue()
	src, err := f.finish(f.constraint(roots[0]))
	if err != nil {
		return nil, err
	}
	return src, f.typeCheck(src)
}

// constraint returns the file's go:build line, from all that it has a copy of or stands for.
func (f *file) constraint(first *activity.Root) string {
	c := f.Prog.NewConstraint()
	for _, inst := range f.reached {
		c.Func(inst.Func)
		for _, s := range inst.Sites {
			if s.Route == activity.Replaced {
				c.Object(s.Replacement)
			}
		}
	}
	for _, fn := range f.inlined {
		c.Func(fn)
	}
	for _, v := range f.variants {
		if named, ok := v.Type.(*types.Named); ok {
			c.Object(named.Obj())
		}
	}
	for v, name := range f.tables {
		if name != "" {
			c.Object(v)
		}
	}
	if f.oldLoops {
		c.GoVersion(first.Pkg.TypesInfo.FileVersions[first.File])
	}
	return c.Line()
}

// typeCheck reports the errors that src has as a file of the root package.
func (f *file) typeCheck(src []byte) error {
	_, file, problems, err := f.Prog.With(f.Output, src)
	for _, e := range problems {
		if !slices.ContainsFunc(f.awaited, func(name string) bool { return strings.Contains(e.Msg, name) }) && !f.refuseCompiled(file, e) {
			err = errors.Join(err, f.Prog.Errorf(e.Pos, "cannot translate this (%s); simplify it, or %s", e.Msg, registerIt))
		}
	}
	return err
}
