package source

import (
	"go/ast"
	"go/build"
	"go/token"
	"path/filepath"
	"testing"
)

// A tool that is built with -trimpath has no GOROOT of its own.
func TestStandardLibraryWithoutGOROOT(t *testing.T) {
	defer func(old string) { build.Default.GOROOT = old }(build.Default.GOROOT)
	build.Default.GOROOT = ""
	for path, want := range map[string]bool{"math": true, "image/color": true, "image/fit": false, "go": false, "example.com/math": false} {
		if Standard(path) != want {
			t.Errorf("Standard(%q) is %v", path, !want)
		}
	}
	file, err := parse(token.NewFileSet(), filepath.Join(standardDir(), "math", "abs.go"), []byte("package math\n\nfunc Abs() {}\n"))
	if err != nil || file.Decls[0].(*ast.FuncDecl).Body != nil {
		t.Errorf("package math is read whole, as if it were the user's: %v", err)
	}
}
