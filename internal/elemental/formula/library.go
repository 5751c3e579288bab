package formula

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/elemental"
)

// A Library holds declarations that can be copied into a generated file.
// Top-level names are changed on the way, so no field, method or local variable
// may have one of them.
type Library struct {
	declarations []declaration
	imports      map[string]string // paths, by name
}

// A declaration is a type, constant, variable, function or method, with its comment.
type declaration struct {
	name     string
	isMethod bool
	source   string
}

type sourceFile struct {
	*ast.File
	text string
}

// parse reads embedded files. They compile, so nothing can fail.
func parse(dir fs.FS) (files []sourceFile) {
	names, _ := fs.Glob(dir, "*.go")
	for _, name := range names {
		if name != "doc.go" && !strings.HasSuffix(name, "_test.go") {
			src, _ := fs.ReadFile(dir, name)
			text := strings.ReplaceAll(string(src), "\r", "")
			file, _ := parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments)
			files = append(files, sourceFile{file, text})
		}
	}
	return files
}

// NewLibrary returns the helpers of package elemental, and the declarations in
// more embedded files.
func NewLibrary(more ...fs.FS) *Library {
	l := &Library{imports: map[string]string{}}
	for _, dir := range append(more, elemental.Source) {
		for _, file := range parse(dir) {
			for _, spec := range file.Imports {
				importPath, _ := strconv.Unquote(spec.Path.Value)
				l.imports[path.Base(importPath)] = importPath
			}
			for _, decl := range slices.DeleteFunc(file.Decls, isRule) {
				l.add(file, decl)
			}
		}
	}
	return l
}

func (l *Library) add(file sourceFile, decl ast.Decl) {
	var d declaration
	var doc *ast.CommentGroup
	switch decl := decl.(type) {
	case *ast.FuncDecl:
		d, doc = declaration{name: decl.Name.Name, isMethod: decl.Recv != nil}, decl.Doc
	case *ast.GenDecl:
		switch spec := decl.Specs[0].(type) {
		case *ast.TypeSpec:
			d.name, doc = spec.Name.Name, decl.Doc
		case *ast.ValueSpec:
			d.name, doc = spec.Names[0].Name, decl.Doc
		default:
			return
		}
	}
	start := decl.Pos()
	if doc != nil {
		start = doc.Pos()
	}
	d.source = file.text[start-file.FileStart : decl.End()-file.FileStart]
	l.declarations = append(l.declarations, d)
}

// Has reports whether there is a method, or else a top-level declaration, of the given name.
func (l *Library) Has(name string, isMethod bool) bool {
	return slices.ContainsFunc(l.declarations, func(d declaration) bool { return d.name == name && d.isMethod == isMethod })
}

// A Selection is a set of declarations and methods, by name.
type Selection struct{ names []string }

// Add adds the declaration or method of the given name.
func (s *Selection) Add(name string) {
	if !slices.Contains(s.names, name) {
		s.names = append(s.names, name)
	}
}

// tokens matches a comment, a string, a number, or an identifier with the dot before it.
var tokens = regexp.MustCompile(`//.*|"[^"]*"|\d\w*|\.?[A-Za-z]\w*`)

// Source returns the selected declarations and all that they use. rename gives
// the new name of a declaration, and importName that of a package.
func (l *Library) Source(s *Selection, rename, importName func(string) string) string {
	sources := make([]string, len(l.declarations))
	for i := 0; i < len(s.names); i++ { // translating adds names
		k := slices.IndexFunc(l.declarations, func(d declaration) bool { return d.name == s.names[i] })
		d := l.declarations[k]
		qualified := false
		sources[k] = tokens.ReplaceAllStringFunc(d.source, func(word string) string {
			afterPackage := qualified
			qualified = l.imports[word] != ""
			switch name, selected := strings.CutPrefix(word, "."); {
			case qualified:
				return importName(l.imports[word])
			case selected && !afterPackage && l.Has(name, true):
				s.Add(name)
			case l.Has(word, false):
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
