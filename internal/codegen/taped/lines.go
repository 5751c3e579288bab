package taped

import (
	"bytes"
	"fmt"
	"go/token"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// Line directives make panics and diagnostics point to the user's source. One is
// written for every statement, and after formatting the needless ones are removed.

const linePrefix = "//line "

// lineDirective returns the directive for a position in inst. Code from other
// modules stays in the generated file, since no path to it holds everywhere.
func (f *file) lineDirective(inst *activity.Instance, pos token.Pos) string {
	at, root := f.Prog.Fset.Position(pos), f.Prog.Root
	name, err := filepath.Rel(root.Dir, at.Filename)
	if err != nil || f.Operations || !f.Prog.IsOwn(inst.Pkg) {
		return f.ownLine()
	}
	return fmt.Sprintf("%s%s:%d\n", linePrefix, filepath.ToSlash(name), at.Line)
}

// ownLine returns a directive that thinLineDirectives points at the generated file itself.
func (f *file) ownLine() string {
	if f.Operations {
		return ""
	}
	return linePrefix + f.Output + ":1\n"
}

// thinLineDirectives removes the directives that say what is so already.
func thinLineDirectives(src []byte, self string) []byte {
	var out bytes.Buffer
	name, line, written := self, 1, 0
	previous := ""
	for text := range strings.Lines(string(src)) {
		if rest, ok := strings.CutPrefix(text, linePrefix); ok {
			colon := strings.LastIndexByte(rest, ':')
			to := rest[:colon]
			toLine, _ := strconv.Atoi(strings.TrimSpace(rest[colon+1:]))
			endsDoc := previous == "//\n" // removing it would make gofmt remove that line too
			if !endsDoc && to == name && (toLine == line || to == self) {
				continue
			}
			if to == self {
				toLine = written + 2
			}
			text = fmt.Sprintf("%s%s:%d\n", linePrefix, to, toLine)
			name, line = to, toLine-1
		}
		out.WriteString(text)
		line, written, previous = line+1, written+1, text
	}
	return out.Bytes()
}
