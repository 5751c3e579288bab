// Package prelude holds the support code that is copied into generated files.
//
// It is copied rather than imported so that it is no part of the library's API:
// a generated file depends on package tape alone. A file gets only what it uses.
// Top-level names are changed on the way, so no field, method or local variable
// may have one of them.
package prelude

import (
	"embed"
	"go/ast"
	"go/parser"
	"go/token"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

//go:embed scalar.go regions.go hiding.go matrix.go algebra.go
var files embed.FS

// A declaration is a type, a function or a method, with its comment.
type declaration struct {
	name     string
	isMethod bool
	source   string
}

type index struct {
	declarations []declaration
	imports      map[string]string // paths, by name
}

var load = sync.OnceValue(func() index {
	x := index{imports: map[string]string{}}
	entries, _ := files.ReadDir(".") // none of this can fail on embedded files that compile
	for _, entry := range entries {
		src, _ := files.ReadFile(entry.Name())
		file, _ := parser.ParseFile(token.NewFileSet(), "", src, parser.ParseComments)
		for _, spec := range file.Imports {
			importPath, _ := strconv.Unquote(spec.Path.Value)
			x.imports[path.Base(importPath)] = importPath
		}
		for _, node := range file.Decls {
			var d declaration
			var doc *ast.CommentGroup
			switch node := node.(type) {
			case *ast.FuncDecl:
				d, doc = declaration{name: node.Name.Name, isMethod: node.Recv != nil}, node.Doc
			case *ast.GenDecl:
				if node.Tok != token.TYPE {
					continue
				}
				d, doc = declaration{name: node.Specs[0].(*ast.TypeSpec).Name.Name}, node.Doc
			}
			start := node.Pos()
			if doc != nil {
				start = doc.Pos()
			}
			d.source = strings.ReplaceAll(string(src[start-file.FileStart:node.End()-file.FileStart]), "\r", "")
			x.declarations = append(x.declarations, d)
		}
	}
	return x
})

// Has reports whether the prelude has a method, or else a top-level
// declaration, of the given name.
func Has(name string, isMethod bool) bool {
	return slices.ContainsFunc(load().declarations, func(d declaration) bool { return d.name == name && d.isMethod == isMethod })
}

// A Selection is a set of the prelude's declarations.
type Selection struct{ names []string }

// Add adds the declaration or method of the given name.
func (s *Selection) Add(name string) {
	if !slices.Contains(s.names, name) {
		s.names = append(s.names, name)
	}
}

// tokens matches a comment, a string, or an identifier with the dot before it.
var tokens = regexp.MustCompile(`//.*|"[^"]*"|\.?[A-Za-z]\w*`)

// Source returns the selected declarations and all that they use. rename gives
// the new name of a declaration, and importName that of a package.
func (s *Selection) Source(rename, importName func(string) string) string {
	x := load()
	sources := make([]string, len(x.declarations))
	for i := 0; i < len(s.names); i++ { // translating adds names
		k := slices.IndexFunc(x.declarations, func(d declaration) bool { return d.name == s.names[i] })
		d := x.declarations[k]
		qualified := false
		sources[k] = tokens.ReplaceAllStringFunc(d.source, func(word string) string {
			afterPackage := qualified
			qualified = x.imports[word] != ""
			switch name, selected := strings.CutPrefix(word, "."); {
			case qualified:
				return importName(x.imports[word])
			case selected && !afterPackage && Has(name, true):
				s.Add(name)
			case Has(word, false):
				s.Add(word)
				return rename(word)
			case !d.isMethod && strings.HasPrefix(word, "// "+d.name+" "):
				return "// " + rename(d.name) + word[len("// "+d.name):]
			}
			return word
		}) + "\n\n"
	}
	return strings.Join(sources, "")
}
