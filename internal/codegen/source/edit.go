package source

import (
	"cmp"
	"fmt"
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

// Apply makes edits, which must not overlap, in the user's files. The program
// must be loaded again afterwards.
func (p *Program) Apply(edits []Edit) error {
	edits = slices.SortedFunc(slices.Values(edits), func(a, b Edit) int { return cmp.Compare(b.Pos, a.Pos) })
	for _, e := range edits {
		file := p.Fset.File(e.Pos)
		path, err := filepath.EvalSymlinks(file.Name())
		if err != nil {
			return err
		}
		src, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		if file.Offset(e.End) > len(src) {
			return fmt.Errorf("%s has changed meanwhile: run go generate again", relative(path))
		}
		if err := Replace(path, slices.Concat(src[:file.Offset(e.Pos)], []byte(e.Text), src[file.Offset(e.End):])); err != nil {
			return err
		}
	}
	return nil
}

// Capitalized returns word with its first letter in upper case.
func Capitalized(word string) string { return recase(word, unicode.ToUpper) }

// Uncapitalized returns word with its first letter in lower case.
func Uncapitalized(word string) string { return recase(word, unicode.ToLower) }

func recase(word string, to func(rune) rune) string {
	_, size := utf8.DecodeRuneInString(word)
	return strings.Map(to, word[:size]) + word[size:]
}
