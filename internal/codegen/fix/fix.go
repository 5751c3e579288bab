package fix

import (
	"errors"
	"fmt"
	"go/ast"
	"go/types"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/lint"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/taped"
	_ "github.com/tapefold/tapefold/optadapter" // so that a module which has this tool can build the edits
)

// Packages works out the fixes for the packages that the patterns match, as seen from dir.
func Packages(dir string, patterns ...string) (*Result, error) {
	targets, err := list(dir, patterns)
	if err != nil {
		return nil, err
	}
	r := &Result{files: map[string][]byte{}}
	for _, t := range targets {
		if err := t.fix(r); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// A target is a package that imports gonum's optimize.
type target struct {
	dir   string
	tests string // the package's name, if it is its test files that are meant
}

func list(dir string, patterns []string) (targets []target, err error) {
	mode := packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedModule | packages.NeedForTest
	pkgs, err := packages.Load(&packages.Config{Mode: mode, Dir: dir, Tests: true}, patterns...)
	if err != nil {
		return nil, err
	}
	if len(pkgs) == 0 {
		return nil, fmt.Errorf("%s matches no package", strings.Join(patterns, " "))
	}
	for _, pkg := range pkgs {
		switch {
		case len(pkg.GoFiles) == 0 && len(pkg.Errors) > 0:
			return nil, errors.New(pkg.Errors[0].Msg)
		case pkg.Imports[optimizePath] == nil:
		case pkg.Module == nil || !pkg.Module.Main:
			return nil, fmt.Errorf("%s is not in your module, so it is not yours to change", pkg.PkgPath)
		case pkg.ForTest == "":
			targets = append(targets, target{dir: pkg.Dir})
		case slices.ContainsFunc(pkg.GoFiles, source.IsTest):
			targets = append(targets, target{pkg.Dir, pkg.Name})
		}
	}
	slices.SortFunc(targets, func(a, b target) int { return strings.Compare(a.dir+"\x00"+a.tests, b.dir+"\x00"+b.tests) })
	return targets, nil
}

var runtime = append(slices.Clip(activity.Runtime), adapterPath)

func (t target) load(files map[string][]byte) (*unit, error) {
	p, err := source.LoadTests(t.dir, t.tests, "", runtime...)
	if err != nil {
		return nil, err
	}
	if _, err := p.Import(adapterPath); err != nil {
		return nil, fmt.Errorf("%w; run go get -tool github.com/tapefold/tapefold/cmd/tapefold first", err)
	}
	if t.tests == "" { // nothing of it has been edited yet
		return newUnit(p), nil
	}
	if p, err = p.Edited(files); err != nil {
		return nil, err
	}
	return newUnit(p), nil
}

// fix adds the package's problems to r, and the files for those that can be fixed.
func (t target) fix(r *Result) error {
	if !t.mentionsFunc() {
		return nil
	}
	u, err := t.load(r.files)
	if err != nil {
		return err
	}
	var outcomes []*outcome
	taken := map[string]bool{}
	for _, p := range u.problems() {
		file := u.fileOf(p)
		if source.IsTest(u.Fset.Position(p.pos()).Filename) == (t.tests != "") && (!ast.IsGenerated(file) || u.usesCgo(file)) && !p.isFixed() {
			o := &outcome{problem: p}
			o.plan, o.err = u.try(p, taken)
			outcomes = append(outcomes, o)
		}
	}
	files, err := t.build(u, viable(outcomes), r.files)
	if err != nil {
		t.blame(u, outcomes, r.files)
		if files, err = t.build(u, viable(outcomes), r.files); err != nil {
			return err
		}
	}
	maps.Copy(r.files, files)
	for _, o := range outcomes {
		report := &Problem{Where: u.Where(o.pos()), Err: o.err}
		if o.err == nil {
			report.Func, report.Notes = o.plan.name, o.plan.notes
			report.Warnings, _ = lint.Check(u.Program, []string{report.Func}, nil) // try has seen the errors
		}
		if o.err != errHasGradient {
			r.Problems = append(r.Problems, report)
		}
	}
	return nil
}

// An outcome is a problem's plan, or why it has none.
type outcome struct {
	*problem
	plan *plan
	err  error
}

// viable returns the plans that can be carried out. One cannot if its problem
// later gets a Func that stays as it is, which would inherit the wrong gradient.
func viable(outcomes []*outcome) (plans []*plan) {
	for i, o := range slices.Backward(outcomes) {
		for _, later := range outcomes[i+1:] {
			_, keepsGrad := later.origin.Node().(*ast.AssignStmt)
			if o.err == nil && later.err != nil && keepsGrad && o.place != nil && o.samePlace(o.place, later.place) {
				o.err = o.Errorf(later.pos(), "the problem gets another Func here, which would be left with the gradient of the first")
			}
		}
		if o.err == nil {
			plans = append(plans, o.plan)
		}
	}
	slices.Reverse(plans)
	return plans
}

// blame finds the plans that keep the package from building.
func (t target) blame(u *unit, outcomes []*outcome, earlier map[string][]byte) {
	var good []*plan
	for _, o := range outcomes {
		if o.err != nil {
			continue
		}
		if _, err := t.build(u, append(slices.Clip(good), o.plan), earlier); err != nil {
			o.err = fmt.Errorf("the edited program would not build:\n%w", err)
		} else {
			good = append(good, o.plan)
		}
	}
}

// mentionsFunc spares the loading of a package that cannot set a Func.
func (t target) mentionsFunc() bool {
	paths, _ := filepath.Glob(filepath.Join(strings.NewReplacer("[", "[[]").Replace(t.dir), "*.go")) // the pattern is valid
	return slices.ContainsFunc(paths, func(path string) bool {
		src, _ := os.ReadFile(path)
		return source.IsTest(path) == (t.tests != "") && regexp.MustCompile(`\b(Func|Problem)\b`).Match(src)
	})
}

func (u *unit) fileOf(p *problem) *ast.File {
	return declarationOf(p.origin).Parent().Node().(*ast.File)
}

// usesCgo reports whether file is cgo's translation of one of the user's.
func (u *unit) usesCgo(file *ast.File) bool {
	return filepath.Dir(u.Fset.File(file.Pos()).Name()) != u.Root.Dir
}

// try plans the fix of one problem, and generates its code to see what stands in the way.
func (u *unit) try(p *problem, taken map[string]bool) (*plan, error) {
	pl, err := newPlan(p, taken)
	switch {
	case err == errHasGradient:
		return nil, err
	case firstError(u.Program) != nil:
		return nil, fmt.Errorf("the package does not build as it is:\n%w", firstError(u.Program))
	case err != nil:
		return nil, err
	case u.usesCgo(u.fileOf(p)):
		return nil, u.Errorf(p.pos(), "this file uses cgo, and fix does not edit those; move the problem to another file")
	case u.isGenerated(pl.name), pl.handedOver != nil: // which has code only once those are edited
		return pl, nil
	}
	src, err := taped.Generate(u.Program, taped.Options{Funcs: []string{pl.name}, Strict: true})
	if err != nil {
		return nil, err
	}
	own := u.NewConstraint()
	own.Object(types.NewLabel(p.pos(), u.Root.Types, "_"))
	if line := buildLine.Find(src); line != nil && string(line) != own.Line() {
		return nil, u.Errorf(p.pos(), "the function uses code that only some builds have (%s), so the others would lack its gradient; "+
			"generate once for each, and call optadapter.WithGradient yourself", strings.TrimSpace(string(line)))
	}
	return pl, nil
}

var buildLine = regexp.MustCompile(`(?m)^//go:build .*\n\n`)

// firstError returns the first reason why the package does not compile, or nil.
func firstError(p *source.Program) error {
	if len(p.Root.TypeErrors) > 0 {
		return p.Errorf(p.Root.TypeErrors[0].Pos, "%s", p.Root.TypeErrors[0].Msg)
	}
	for pkg := range packages.Postorder([]*packages.Package{p.Root}) {
		if len(pkg.Errors) > 0 && !source.Standard(pkg.PkgPath) { // those are loaded without their bodies
			return pkg.Errors[0]
		}
	}
	return nil
}
