package source

import (
	"cmp"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// TestPackage returns the name of the package whose _test.go files in dir declare
// what --func names, or the function around it. That is "" if no test file does.
func TestPackage(dir, function string) string {
	function = strings.NewReplacer("(", "", "*", "", ")", "").Replace(function) + "."
	entries, _ := os.ReadDir(dir) // Load reports what is wrong with the package
	found := ""
	for _, entry := range entries {
		if ok, _ := build.Default.MatchFile(dir, entry.Name()); !ok || filepath.Ext(entry.Name()) != ".go" {
			continue
		}
		file, _ := parser.ParseFile(token.NewFileSet(), filepath.Join(dir, entry.Name()), nil, parser.SkipObjectResolution)
		if file == nil || !slices.ContainsFunc(declaredNames(file), func(name string) bool { return strings.HasPrefix(function, name+".") }) {
			continue
		}
		if !IsTest(entry.Name()) {
			return ""
		}
		found = cmp.Or(found, file.Name.Name)
	}
	return found
}

// IsTest reports whether only go test builds the file at path.
func IsTest(path string) bool { return strings.HasSuffix(path, "_test.go") }

// declaredNames returns the functions, methods and variables of a file.
func declaredNames(file *ast.File) (names []string) {
	for _, d := range file.Decls {
		switch d := d.(type) {
		case *ast.FuncDecl:
			names = append(names, NameOf(d))
		case *ast.GenDecl:
			for _, spec := range d.Specs {
				if spec, ok := spec.(*ast.ValueSpec); ok {
					names = append(names, spec.Names[0].Name)
				}
			}
		}
	}
	return names
}

// NameOf returns the name that --func has for a declaration: Cost, or Model.Cost.
func NameOf(d *ast.FuncDecl) string {
	if d.Recv.NumFields() == 0 {
		return d.Name.Name
	}
	receiver, _, _ := strings.Cut(types.ExprString(d.Recv.List[0].Type), "[")
	return strings.Trim(receiver, "(*)") + "." + d.Name.Name
}
