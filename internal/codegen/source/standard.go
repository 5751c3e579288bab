package source

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// standardDir returns the directory of the standard library's source. It asks
// the go command, since a tool that was built with -trimpath does not know.
var standardDir = sync.OnceValue(func() string {
	out, _ := exec.Command("go", "env", "GOROOT").Output() // loading reports a go command that does not run
	return filepath.Join(strings.TrimSpace(string(out)), "src")
})

var standard sync.Map // whether a path is, for those that were asked about

// Standard reports whether path names a package of the standard library. Its
// first element does not tell: a module may be called image/fit.
func Standard(path string) bool {
	if first, _, _ := strings.Cut(path, "/"); strings.Contains(first, ".") {
		return false
	}
	is, known := standard.Load(path)
	if !known {
		entries, _ := os.ReadDir(filepath.Join(standardDir(), path))
		is = slices.ContainsFunc(entries, func(e os.DirEntry) bool { return strings.HasSuffix(e.Name(), ".go") })
		standard.Store(path, is)
	}
	return is.(bool)
}
