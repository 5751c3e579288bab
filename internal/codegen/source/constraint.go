package source

import (
	"cmp"
	"go/ast"
	"go/build"
	"go/build/constraint"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"go/version"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
)

// A Constraint says in which builds a generated file is right: those that have
// every file that it was made from. In any other build it is left out, so that a
// use of it fails to compile where another version of a helper would be ignored.
type Constraint struct {
	prog  *Program
	seen  map[string]bool            // files, by name
	terms map[string]constraint.Expr // all must hold; by their text
	named map[*types.Const]bool
}

// NewConstraint returns a constraint that always holds.
func (p *Program) NewConstraint() *Constraint {
	return &Constraint{p, map[string]bool{}, map[string]constraint.Expr{}, map[*types.Const]bool{}}
}

// Func adds the file of fn, and those of the numbers that it names, which may be folded.
func (c *Constraint) Func(fn *Func) {
	if varies(fn.Pkg.Types) {
		c.file(fn.File.Package)
		c.constants(fn.Pkg.TypesInfo, fn.Decl)
	}
}

// Object adds the file that declares obj.
func (c *Constraint) Object(obj types.Object) {
	if varies(obj.Pkg()) {
		c.file(obj.Pos())
	}
}

// GoVersion sets the version of the language in the generated file.
func (c *Constraint) GoVersion(v string) { c.require(&constraint.TagExpr{Tag: version.Lang(v)}) }

// Line returns the go:build line and a blank one, or "" if there is no need.
func (c *Constraint) Line() string {
	var all constraint.Expr
	for _, text := range slices.Sorted(maps.Keys(c.terms)) {
		all = and(all, c.terms[text])
	}
	if all == nil {
		return ""
	}
	return "//go:build " + all.String() + "\n\n"
}

// varies reports whether a package may compute something else in another build.
// In the standard library and gonum, tags only choose between equivalent versions.
func varies(pkg *types.Package) bool {
	return pkg != nil && !Standard(pkg.Path()) && !strings.HasPrefix(pkg.Path(), "gonum.org/v1/gonum/")
}

func (c *Constraint) constants(info *types.Info, code ast.Node) {
	for n := range ast.Preorder(code) {
		id, _ := n.(*ast.Ident)
		k, ok := info.Uses[id].(*types.Const)
		if !ok || c.named[k] || !varies(k.Pkg()) || k.Val().Kind() != constant.Int && k.Val().Kind() != constant.Float {
			continue
		}
		c.named[k] = true
		c.file(k.Pos())
		pkg := c.prog.Package(k.Pkg().Path())
		for _, file := range pkg.Syntax {
			for _, d := range file.Decls {
				if group, ok := d.(*ast.GenDecl); ok && d.Pos() <= k.Pos() && k.Pos() < d.End() {
					c.constants(pkg.TypesInfo, group)
				}
			}
		}
	}
}

// file adds what the file at pos needs by its go:build line, its name and its imports.
func (c *Constraint) file(pos token.Pos) {
	name := c.prog.Fset.PositionFor(pos, false).Filename
	if filepath.Ext(name) != ".go" { // cgo's translation, whose line directives name the original
		name = c.prog.Fset.Position(pos).Filename
	}
	if c.seen[name] || !filepath.IsAbs(name) {
		return
	}
	c.seen[name] = true
	head, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly|parser.ParseComments)
	if err != nil {
		return
	}
	for _, group := range head.Comments {
		for _, line := range group.List {
			if x, err := constraint.Parse(line.Text); err == nil && line.Pos() < head.Package && constraint.IsGoBuild(line.Text) {
				c.require(withoutVersions(x))
			}
		}
	}
	for _, tag := range suffixTags(filepath.Base(name)) {
		c.require(&constraint.TagExpr{Tag: tag})
	}
	if slices.ContainsFunc(head.Imports, func(spec *ast.ImportSpec) bool { return spec.Path.Value == `"C"` }) {
		c.require(&constraint.TagExpr{Tag: "cgo"})
	}
}

func (c *Constraint) require(x constraint.Expr) {
	switch x := x.(type) {
	case nil:
	case *constraint.AndExpr:
		c.require(x.X)
		c.require(x.Y)
	default:
		c.terms[x.String()] = x
	}
}

// suffixTags returns the system and architecture that end a file's name, as in cost_linux_amd64.go.
func suffixTags(name string) []string {
	words := strings.Split(strings.TrimSuffix(strings.TrimSuffix(name, ".go"), "_test"), "_")
	for n := range min(3, len(words)) {
		nowhere := build.Context{BuildTags: words[len(words)-n:], OpenFile: func(string) (io.ReadCloser, error) {
			return io.NopCloser(strings.NewReader("package p")), nil
		}}
		if match, _ := nowhere.MatchFile("", name); match {
			return nowhere.BuildTags
		}
	}
	return nil
}

// oldestGo is the first version of Go that builds this library.
const oldestGo = "go1.26"

// withoutVersions returns x without the tags of older versions of Go, or nil if
// nothing is left. They always hold, and they would lower the generated file's language.
func withoutVersions(x constraint.Expr) constraint.Expr {
	switch x := x.(type) {
	case *constraint.TagExpr:
		if version.IsValid(x.Tag) && version.Compare(x.Tag, oldestGo) < 0 {
			return nil
		}
	case *constraint.AndExpr:
		return and(withoutVersions(x.X), withoutVersions(x.Y))
	case *constraint.OrExpr:
		left, right := withoutVersions(x.X), withoutVersions(x.Y)
		if left == nil || right == nil {
			return nil
		}
		return &constraint.OrExpr{X: left, Y: right}
	}
	return x
}

// and returns x && y, where nil always holds.
func and(x, y constraint.Expr) constraint.Expr {
	if x == nil || y == nil {
		return cmp.Or(x, y)
	}
	return &constraint.AndExpr{X: x, Y: y}
}
