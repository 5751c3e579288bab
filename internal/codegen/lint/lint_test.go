package lint_test

import (
	"go/ast"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/lint"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// TestWarnings checks that the lines of testdata/user with a comment "want" get
// such a warning, and that no other line gets one.
func TestWarnings(t *testing.T) {
	p, err := source.Load("testdata/user", "", activity.Runtime...)
	if err != nil {
		t.Fatal(err)
	}
	var funcs []string
	want := map[string]string{}
	line := func(where string) string { return where[:strings.LastIndex(where, ":")] }
	for _, file := range p.Root.Syntax {
		for _, d := range file.Decls {
			if fn, ok := d.(*ast.FuncDecl); ok && fn.Name.IsExported() {
				funcs = append(funcs, fn.Name.Name)
			}
		}
		for _, group := range file.Comments {
			if text, ok := strings.CutPrefix(group.List[0].Text, "// want "); ok {
				want[line(p.Where(group.Pos()))] = text
			}
		}
	}
	warnings, err := lint.Check(p, funcs, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, w := range warnings {
		if text, ok := want[line(w.Where)]; !ok || !strings.Contains(w.Message, text) {
			t.Errorf("unwanted: %v", w)
		}
		delete(want, line(w.Where))
	}
	for where, text := range want {
		t.Errorf("%s: no warning of %s", where, text)
	}
}
