package taped

import (
	"fmt"
	"go/ast"
	"go/types"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/astutil"
	"golang.org/x/tools/go/packages"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/fingerprint"
)

// A part is a piece of the user's source that the file is made from.
type part struct {
	ast.Node
	name string
}

// checkSource returns the statement that fails if the file is stale.
func (f *file) checkSource() string { return f.sourceName() + ".Check()" }

func (f *file) sourceName() string {
	if f.source == "" {
		f.source = f.declare("source")
	}
	return f.source
}

// addPart notes that the file is made from n, which is in pkg, and from the
// constants that it uses. It returns the index of the part.
func (f *file) addPart(pkg *packages.Package, n ast.Node, name string) int {
	if i := slices.IndexFunc(f.parts, func(p part) bool { return p.Node == n }); i >= 0 {
		return i
	}
	index := len(f.parts)
	f.parts = append(f.parts, part{n, name})
	for n := range ast.Preorder(n) {
		id, _ := n.(*ast.Ident)
		if c, ok := pkg.TypesInfo.Uses[id].(*types.Const); ok && activity.IsPackageLevel(c) {
			f.addDeclaration(c)
		}
	}
	return index
}

// addDeclaration is addPart for a constant, a variable or a type.
func (f *file) addDeclaration(obj types.Object) {
	pkg := f.Prog.Package(activity.PathOf(obj))
	if !f.Prog.IsOwn(pkg) {
		return
	}
	for _, file := range source.HandWritten(pkg) {
		if obj.Pos() < file.FileStart || file.FileEnd < obj.Pos() {
			continue
		}
		path, _ := astutil.PathEnclosingInterval(file, obj.Pos(), obj.Pos()+1) // the name, its spec, their group
		n := path[1]
		if spec, ok := n.(*ast.ValueSpec); ok && (spec.Values == nil || strings.Contains(f.Prog.Text(spec.Values[0]), "iota")) {
			n = path[2] // its value follows from its place
		}
		f.addPart(pkg, n, obj.Name())
	}
}

// sourceDecl returns the declaration that holds the fingerprints of all the parts.
func (f *file) sourceDecl() string {
	if f.source == "" {
		return ""
	}
	for _, inst := range f.reached {
		for _, n := range inst.Sources {
			if f.Prog.IsOwn(inst.Pkg) && slices.Contains(source.HandWritten(inst.Pkg), inst.File) {
				f.addPart(inst.Pkg, n, f.docName(inst.Obj))
			}
		}
	}
	for _, v := range f.variants {
		f.addDeclaration(v.Type.(*types.Named).Obj())
	}
	var b strings.Builder
	fmt.Fprintf(&b, "// %s is what this file was made from. Using the file fails once that has changed.\nvar %[1]s = %[2]s.NewSource([]%[2]s.Part{\n",
		f.source, f.Import(activity.InspectPath))
	scanned := map[string]*fingerprint.File{}
	for _, p := range f.parts {
		start, end := f.Prog.Fset.PositionFor(p.Pos(), false), f.Prog.Fset.PositionFor(p.End(), false)
		name, err := filepath.Rel(f.Prog.Root.Dir, start.Filename)
		if scanned[name] == nil && err == nil && filepath.Ext(name) == ".go" { // cgo's output is elsewhere
			if src, err := f.Prog.ReadFile(start.Filename); err == nil {
				scanned[name] = fingerprint.Scan(src)
			}
		}
		if scanned[name] == nil {
			b.WriteString("{},\n")
			continue
		}
		id := scanned[name].Print(start.Offset, end.Offset)
		fmt.Fprintf(&b, "{Name: %q, File: %q, First: %d, Last: %d, Tokens: %d, Hash: %#016x", p.name, filepath.ToSlash(name), start.Line, end.Line, id.Tokens, id.Hash)
		if twins := len(scanned[name].Find(id)) - 1; twins > 0 {
			fmt.Fprintf(&b, ", Twins: %d", twins)
		}
		b.WriteString("},\n")
	}
	return b.String() + "})\n\n"
}
