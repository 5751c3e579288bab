package taped_test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/closure"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/taped"
)

// TestForms follows the go:generate lines of testdata/user/forms, and runs that
// package's tests on the result.
func TestForms(t *testing.T) {
	t.Parallel()
	m := newModule(t)
	p := m.load("forms")
	var names []string
	for _, path := range p.Root.GoFiles {
		text := strings.Join(m.lines(filepath.Join("forms", filepath.Base(path))), "\n")
		for _, line := range regexp.MustCompile(`(?m)^//go:generate .* --func (\S+)$`).FindAllStringSubmatch(text, -1) {
			funcs := strings.Split(line[1], ",")
			m.generate(p, taped.Options{Funcs: funcs, Output: source.FileName(funcs[0], "tape")})
			if edits, err := closure.Update(p, funcs); edits != nil || err != nil {
				t.Errorf("the calls for %v need the edits %v, or have the error %v", funcs, edits, err)
			}
		}
		for _, form := range regexp.MustCompile(`(?m)^func (\w+)\(\) pair`).FindAllStringSubmatch(text, -1) {
			names = append(names, form[1])
		}
	}
	table := "package forms\n\nvar pairs = map[string]func() pair{\n"
	for _, name := range names {
		table += fmt.Sprintf("%q: %[1]s,\n", name)
	}
	m.write("forms/table_test.go", table+"}\n")
	m.run("vet", "./forms")
	m.run("test", "-vet=off", "./forms")
}
