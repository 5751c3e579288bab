package fix

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/tapefold/tapefold/internal/codegen/lint"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A Result is what fix would do to a program.
type Result struct {
	Problems []*Problem // those that lack an exact gradient
	files    map[string][]byte
}

// A Problem is the outcome for one optimize.Problem.
type Problem struct {
	Where    string
	Err      error  // why it is left as it is, or nil
	Func     string // the name that gen has for its function
	Notes    []string
	Warnings []lint.Warning
}

// Diff returns a unified diff of the edited files, with paths as seen from dir.
// A generated file is only named.
func (r *Result) Diff(dir string) (string, error) {
	var edited, generated strings.Builder
	for _, path := range slices.Sorted(maps.Keys(r.files)) {
		name, err := filepath.Rel(dir, path)
		if err != nil {
			name = path
		}
		name = filepath.ToSlash(name)
		switch old, err := os.ReadFile(path); {
		case errors.Is(err, fs.ErrNotExist), source.GeneratedFor(path) != nil:
			fmt.Fprintf(&generated, "generated: %s (%d lines)\n", name, bytes.Count(r.files[path], []byte("\n")))
		case err != nil:
			return "", err
		default:
			edited.WriteString(udiff.Unified("a/"+name, "b/"+name, string(old), string(r.files[path])))
		}
	}
	return edited.String() + generated.String(), nil
}

// Write writes all the files. If one fails, it puts the others back as they were.
func (r *Result) Write() error {
	var undo []func() error
	for _, path := range slices.Sorted(maps.Keys(r.files)) {
		src := r.files[path]
		if target, err := filepath.EvalSymlinks(path); err == nil {
			path = target
		}
		old, err := os.ReadFile(path)
		restore := func() error { return source.Replace(path, old) }
		if errors.Is(err, fs.ErrNotExist) {
			restore, err = func() error { return os.Remove(path) }, nil
		}
		if err == nil {
			err = source.Replace(path, src)
		}
		if err != nil {
			for _, restore := range undo {
				err = errors.Join(err, restore())
			}
			return err
		}
		undo = append(undo, restore)
	}
	return nil
}
