package taped_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/taped"
)

// A module is a temporary copy of testdata/user that requires this checkout.
type module struct {
	*testing.T
	dir string
}

func newModule(t *testing.T) module {
	m := module{t, t.TempDir()}
	checkout, err := filepath.Abs("../../..")
	m.must(err)
	m.must(os.CopyFS(m.dir, os.DirFS("testdata/user")))
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join(checkout, name))
		m.must(err)
		m.write(name, string(content))
	}
	const library = "github.com/tapefold/tapefold"
	m.run("mod", "edit", "-module=user", "-require="+library+"@v0.0.0", "-replace="+library+"="+checkout)
	return m
}

func (m module) must(err error) {
	m.Helper()
	if err != nil {
		m.Fatal(err)
	}
}

func (m module) write(name, content string) {
	m.Helper()
	m.must(os.WriteFile(filepath.Join(m.dir, name), []byte(content), 0o644))
}

func (m module) lines(name string) []string {
	m.Helper()
	content, err := os.ReadFile(filepath.Join(m.dir, name))
	m.must(err)
	return strings.Split(string(content), "\n")
}

// try runs the go command.
func (m module) try(args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Dir = m.dir
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func (m module) run(args ...string) string {
	m.Helper()
	out, err := m.try(args...)
	if err != nil {
		m.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return out
}

func (m module) load(pkg string) *source.Program {
	m.Helper()
	p, err := source.Load(filepath.Join(m.dir, pkg), "", activity.Runtime...)
	m.must(err)
	return p
}

// generate writes a file, and checks that a second run would write the same.
func (m module) generate(p *source.Program, o taped.Options) {
	m.Helper()
	for _, check := range []bool{false, true} {
		src, err := taped.Generate(p, o)
		m.must(err)
		m.must(source.Write(filepath.Join(p.Root.Dir, o.Output), src, check))
	}
}
