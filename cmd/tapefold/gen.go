package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/closure"
	"github.com/tapefold/tapefold/internal/codegen/lint"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/taped"
)

// genFlags holds what every kind of generated code is asked for with.
type genFlags struct {
	dir    string
	funcs  nameList
	wrt    nameList
	output string
	check  bool
	stderr io.Writer // for warnings
}

// A nameList is a flag that may be repeated, or given names joined by commas.
type nameList []string

func (l *nameList) String() string { return strings.Join(*l, ",") }

func (l *nameList) Set(s string) error {
	for name := range strings.SplitSeq(s, ",") {
		if name = strings.TrimSpace(name); name == "" {
			return errors.New("a name is empty")
		}
		*l = append(*l, name)
	}
	return nil
}

func runGen(args []string, stdout, stderr io.Writer) error {
	g := genFlags{dir: ".", stderr: stderr}
	fs := flag.NewFlagSet("gen", flag.ContinueOnError)
	fs.Var(&g.funcs, "func", "the `functions` to differentiate, such as Cost, Model.Cost or the closure fit.cost, joined by commas")
	fs.Var(&g.wrt, "wrt", "the `parameters` that are inputs (default: the first float parameter, or x in func(y, x []float64))")
	fs.StringVar(&g.output, "output", "", "the `file` to write in the package's directory (default: named after the first function)")
	fs.BoolVar(&g.check, "check", false, "write nothing, and fail if the file is missing or stale")
	var tapeless straightFlags
	tapeless.define(fs)
	operands, err := parseFlags(fs, "gen --func Name [flags] [directory]", args, stdout)
	switch {
	case err != nil:
		return err
	case len(g.funcs) == 0:
		return usageError{errors.New("--func is required")}
	case len(operands) > 1:
		return usageError{fmt.Errorf("unexpected argument %q: join names with commas and no spaces", operands[1])}
	case g.output != "" && (filepath.Base(g.output) != g.output || filepath.Ext(g.output) != ".go"):
		return usageError{fmt.Errorf("--output %s: want the name of a .go file, without a directory", g.output)}
	case len(operands) == 1:
		g.dir = operands[0]
	}
	if err := tapeless.check(fs); err != nil {
		return usageError{err}
	}
	if tapeless.jacobian || tapeless.sparsity {
		return tapeless.generate(&g)
	}
	return g.generate("tape", func(p *source.Program) ([]byte, error) {
		p, err := g.updateCaptures(p, stdout)
		if err != nil {
			return nil, err
		}
		return taped.Generate(p, taped.Options{Funcs: g.funcs, Wrt: g.wrt, Output: g.output,
			Fallback: func(f taped.Fallback) { fmt.Fprintln(stderr, f) }})
	})
}

// updateCaptures gives the right arguments to the program's calls of the functions
// that are generated for its closures, and returns the program as it is then.
func (g *genFlags) updateCaptures(p *source.Program, stdout io.Writer) (*source.Program, error) {
	edits, err := closure.Update(p, g.funcs)
	switch {
	case err != nil || len(edits) == 0:
		return p, err
	case g.check:
		return nil, p.Errorf(edits[0].Pos, "the closure has other captures now: run go generate")
	}
	for _, e := range edits {
		fmt.Fprintf(stdout, "%s: the arguments are now (%s), which is what the closure needs\n", p.Where(e.Pos), e.Text)
	}
	return p.Apply(edits)
}

// generate loads the package, and writes or checks the file that build makes
// of it. The kind ends the file's default name.
func (g *genFlags) generate(kind string, build func(*source.Program) ([]byte, error)) error {
	byDefault, tests := g.output == "", ""
	for _, name := range g.funcs {
		tests = cmp.Or(tests, source.TestPackage(g.dir, name))
	}
	if tests != "" {
		kind += "_test"
		if !byDefault && !source.IsTest(g.output) {
			return fmt.Errorf("--output %s: the function is in a test file, so the name must end in _test.go", g.output)
		}
	}
	if byDefault {
		g.output = source.FileName(g.funcs[0], kind)
	}
	path := filepath.Join(g.dir, g.output)
	if err := source.CheckReplaceable(path); err != nil {
		return err
	}
	p, err := source.LoadTests(g.dir, tests, path, activity.Runtime...)
	if err != nil {
		return err
	}
	if old := source.GeneratedFor(path); byDefault && old != nil {
		// Cost and cost have one default name, as have Model.Cost and model_cost.
		other, _ := closure.Find(p, old[0], nil)
		asked := slices.ContainsFunc(g.funcs, func(name string) bool {
			s, _ := closure.Find(p, name, nil)
			return s != nil && other != nil && s.Obj.Pos() == other.Obj.Pos()
		})
		if other != nil && !asked {
			return fmt.Errorf("%s holds the code for %s: name both in one --func, choose another file with --output, or delete it", path, old[0])
		}
	}
	src, err := build(p)
	if err != nil {
		return err
	}
	// Code that only --jacobian can translate has no analysis, and so no warnings.
	warnings, _ := lint.Check(p, g.funcs, g.wrt)
	printWarnings(g.stderr, warnings)
	return source.Write(path, src, g.check)
}

func printWarnings(w io.Writer, warnings []lint.Warning) {
	for _, warning := range warnings {
		fmt.Fprintln(w, warning)
	}
	if len(warnings) > 0 {
		fmt.Fprintln(w, lint.Advice)
	}
}
