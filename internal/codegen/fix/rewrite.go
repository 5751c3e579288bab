package fix

import (
	"bytes"
	"cmp"
	"go/ast"
	"go/format"
	"go/token"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A rewrite is one file's text with changes to make in it. It works on bytes, so
// that all which it does not change stays as it was written, formatted or not.
type rewrite struct {
	*unit
	file    *ast.File
	src     []byte
	splices []splice
}

// A splice puts text in place of the bytes from start to end.
type splice struct {
	start, end int
	text       string
}

// apply returns the file with the edits of the plans, and with the given go:generate lines above their declarations.
func (r *rewrite) apply(plans []*plan, directives map[*plan]string) []byte {
	var removed []ast.Node
	var imports []string
	var newCode strings.Builder
	for _, pl := range plans {
		if line := directives[pl]; line != "" {
			r.above(declarationOf(pl.origin).Node(), line)
		}
		for _, a := range pl.additions {
			r.add(a)
			newCode.WriteString(a.text + "\n")
		}
		for _, e := range pl.edits {
			r.splices = append(r.splices, splice{r.offset(e.Pos), r.offset(e.End), e.Text})
			newCode.WriteString(e.Text + "\n")
		}
		removed, imports = append(removed, pl.removed...), append(imports, pl.imports...)
	}
	mentioned := func(name string) bool { return regexp.MustCompile(`\b` + name + `\b`).MatchString(newCode.String()) }
	for _, n := range r.unused(r.file, removed, mentioned) {
		r.remove(n)
	}
	r.addImports(slices.Compact(slices.Sorted(slices.Values(imports))))
	return r.result()
}

func (r *rewrite) offset(pos token.Pos) int { return r.Fset.File(pos).Offset(pos) }

func (r *rewrite) lineStart(at int) int { return bytes.LastIndexByte(r.src[:at], '\n') + 1 }

// restOfLine matches what may follow code to the end of its line.
var restOfLine = regexp.MustCompile(`^[ \t]*[,;]?[ \t]*(//.*)?\r?\n`)

func (r *rewrite) indentation(at int) string {
	line := r.src[r.lineStart(at):at]
	return string(line[:len(line)-len(bytes.TrimLeft(line, " \t"))])
}

func (r *rewrite) add(a addition) {
	start, end := r.offset(a.beside.Pos()), r.offset(a.beside.End())
	switch rest := restOfLine.Find(r.src[end:]); {
	case !a.after:
		r.splices = append(r.splices, splice{start, start, a.text + "\n" + r.indentation(start)})
	case rest == nil:
		r.splices = append(r.splices, splice{end, end, "\n" + r.indentation(start) + a.text})
	default:
		r.splices = append(r.splices, splice{end + len(rest), end + len(rest), r.indentation(start) + a.text + "\n"})
	}
}

// remove takes out a statement, an import or an element, and its lines if it has them to itself.
func (r *rewrite) remove(n ast.Node) {
	start, end := r.offset(n.Pos()), r.offset(n.End())
	if rest := restOfLine.Find(r.src[end:]); rest != nil && r.lineStart(start)+len(r.indentation(start)) == start {
		start, end = r.lineStart(start), end+len(rest)
	} else {
		end += len(regexp.MustCompile(`^[ \t]*[,;]?[ \t]*`).Find(r.src[end:]))
	}
	r.splices = append(r.splices, splice{start, end, ""})
}

// above puts a line in front of a declaration and its comment.
func (r *rewrite) above(decl ast.Node, line string) {
	start := decl.Pos()
	for n := range ast.Preorder(decl) {
		if doc, ok := n.(*ast.CommentGroup); ok {
			start = min(start, doc.Pos())
		}
	}
	at := r.lineStart(r.offset(start))
	if i := slices.IndexFunc(r.splices, func(s splice) bool { return s.start == at }); i >= 0 {
		r.splices[i].text = strings.TrimSuffix(r.splices[i].text, "\n") + line + "\n\n"
		return
	}
	r.splices = append(r.splices, splice{at, at, line + "\n\n"})
}

// addImports puts those that are missing after gonum's optimize, or else after the first import.
func (r *rewrite) addImports(paths []string) {
	index := func(path string) int {
		return slices.IndexFunc(r.file.Imports, func(spec *ast.ImportSpec) bool { return spec.Path.Value == strconv.Quote(path) })
	}
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return index(path) >= 0 }) {
		if len(r.file.Imports) == 0 {
			at := r.offset(r.file.Name.End())
			r.splices = append(r.splices, splice{at, at, "\n\nimport " + strconv.Quote(path)})
			continue
		}
		spec := r.file.Imports[max(index(optimizePath), 0)]
		if decl := r.cursor(spec).Parent().Node().(*ast.GenDecl); decl.Lparen.IsValid() {
			r.add(addition{spec, strconv.Quote(path), true})
		} else {
			r.add(addition{decl, "import " + strconv.Quote(path), true})
		}
	}
}

func (r *rewrite) result() []byte {
	slices.SortStableFunc(r.splices, func(a, b splice) int { return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.end, b.end)) })
	var out []byte
	done := 0
	for _, s := range r.splices {
		if bytes.Contains(r.src, []byte("\r\n")) {
			s.text = strings.ReplaceAll(s.text, "\n", "\r\n")
		}
		out = append(append(out, r.src[done:max(done, s.start)]...), s.text...)
		done = max(done, s.end)
	}
	out = append(out, r.src[done:]...)
	if before, err := format.Source(r.src); err == nil && bytes.Equal(before, r.src) {
		if formatted, err := format.Source(out); err == nil { // otherwise loading reports it
			return formatted
		}
	}
	return out
}
