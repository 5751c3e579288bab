package source

import (
	"cmp"
	"go/ast"
	"go/format"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// An Edit puts Text in place of the source from Pos to End.
type Edit struct {
	Pos, End token.Pos
	Text     string
}

// Text returns the code of an expression.
func (p *Program) Text(x ast.Expr) string {
	var b strings.Builder
	_ = format.Node(&b, p.Fset, x) // a Builder does not fail
	return b.String()
}

// Apply makes edits, which must not overlap, in the files of the root package. It
// returns the program as it is then.
func (p *Program) Apply(edits []Edit) (*Program, error) {
	files := map[string][]byte{}
	for _, e := range slices.SortedFunc(slices.Values(edits), func(a, b Edit) int { return cmp.Compare(b.Pos, a.Pos) }) {
		file := p.Fset.File(e.Pos)
		src, read := files[file.Name()]
		if !read {
			src, _ = os.ReadFile(file.Name())
			if len(src) != file.Size() || filepath.Dir(file.Name()) != p.Root.Dir {
				return nil, p.Errorf(e.Pos, "this file has changed meanwhile, or uses cgo, so it is left as it is; write %s here", e.Text)
			}
		}
		files[file.Name()] = slices.Concat(src[:file.Offset(e.Pos)], []byte(e.Text), src[file.Offset(e.End):])
	}
	for name, src := range files {
		path, err := filepath.EvalSymlinks(name)
		if err == nil {
			err = Replace(path, src)
		}
		if err != nil {
			return nil, err
		}
	}
	return p.Edited(files)
}

// Capitalized returns word with its first letter in upper case.
func Capitalized(word string) string { return recase(word, unicode.ToUpper) }

// Uncapitalized returns word with its first letter in lower case.
func Uncapitalized(word string) string { return recase(word, unicode.ToLower) }

func recase(word string, to func(rune) rune) string {
	_, size := utf8.DecodeRuneInString(word)
	return strings.Map(to, word[:size]) + word[size:]
}
