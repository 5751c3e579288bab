// Package usermod gives a test what a user has: a module of their own that
// requires this checkout, and the go command to run in it.
package usermod

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const library = "github.com/tapefold/tapefold"

// A Module is a temporary module. Its methods fail the test on any error.
type Module struct {
	Dir string
	t   testing.TB
}

// New returns a module with the given path, which holds a copy of the directory
// from, unless that is "". It may import whatever the library does.
func New(t testing.TB, path, from string) Module {
	t.Helper()
	checkout := strings.TrimSpace(Module{t: t}.Go("list", "-m", "-f", "{{.Dir}}"))
	m := Module{t.TempDir(), t}
	if from != "" {
		m.must(os.CopyFS(m.Dir, os.DirFS(from)))
	}
	for _, name := range []string{"go.mod", "go.sum"} {
		m.Write(name, Module{checkout, t}.Read(name))
	}
	m.Go("mod", "edit", "-module="+path, "-require="+library+"@v0.0.0", "-replace="+library+"="+checkout)
	return m
}

func (m Module) must(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
}

// Path returns the full path of a file or directory of the module.
func (m Module) Path(name string) string { return filepath.Join(m.Dir, name) }

// Write writes a file, and makes its directory.
func (m Module) Write(name, content string) {
	m.t.Helper()
	m.must(os.MkdirAll(filepath.Dir(m.Path(name)), 0o755))
	m.must(os.WriteFile(m.Path(name), []byte(content), 0o644))
}

// Read returns the content of a file.
func (m Module) Read(name string) string {
	m.t.Helper()
	content, err := os.ReadFile(m.Path(name))
	m.must(err)
	return string(content)
}

// Try runs the go command, and returns all that it printed.
func (m Module) Try(args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Dir = m.Dir
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// Go is Try for a command that must succeed.
func (m Module) Go(args ...string) string {
	m.t.Helper()
	out, err := m.Try(args...)
	if err != nil {
		m.t.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return out
}
