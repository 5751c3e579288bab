package compat

import (
	"bytes"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	_ "github.com/tapefold/tapefold/configs" // so that a change in the library voids a cached result
)

var long = flag.Bool("long", false, "also check the exported names, the tool's flags and the examples' keys")

const (
	module  = "github.com/tapefold/tapefold"
	apidiff = "golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f"
)

// eachRelease runs test on the directory of each release.
func eachRelease(t *testing.T, test func(t *testing.T, dir string)) {
	for _, snapshot := range glob(t, "testdata/*/api.zip") {
		dir := filepath.Dir(snapshot)
		t.Run(filepath.Base(dir), func(t *testing.T) { test(t, dir) })
	}
}

func glob(t *testing.T, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Fatalf("nothing matches %s: %v", pattern, err)
	}
	return paths
}

// goCommand runs the go command in dir, and returns its standard output.
func goCommand(t *testing.T, dir string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %s: %v\n%s%s", strings.Join(args, " "), err, out, &stderr)
	}
	return string(out)
}

func needLong(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
}

func TestStoredCodeAndSettingsWork(t *testing.T) {
	eachRelease(t, func(t *testing.T, dir string) { goCommand(t, dir, "test", "-vet=off", "./...") })
}

// engineSignature matches a change in the signature of an entry point of the engine. Those
// take internal types, so no other module can call them. To remove one is still a break.
var engineSignature = regexp.MustCompile(`^- \./(tape\.Run|iterative\.(New|\(\*Engine\)\.\w+)): changed from func\(.*/internal/`)

func TestExportedNamesRemain(t *testing.T) {
	needLong(t)
	eachRelease(t, func(t *testing.T, dir string) {
		for change := range strings.Lines(goCommand(t, dir, "run", apidiff, "-m", "-incompatible", "api.zip", module)) {
			if !engineSignature.MatchString(change) {
				t.Error(strings.TrimSpace(change))
			}
		}
	})
}

// Today's tool takes the release's flags, replaces its files, and writes functions that
// the release's callers can still call.
func TestStoredCodeCanBeGeneratedAgain(t *testing.T) {
	needLong(t)
	eachRelease(t, func(t *testing.T, dir string) {
		copied, err := os.MkdirTemp("testdata", "_models") // within the module, for its imports
		if err != nil {
			t.Fatal(err)
		}
		defer os.RemoveAll(copied)
		if err := os.CopyFS(copied, os.DirFS(filepath.Join(dir, "models"))); err != nil {
			t.Fatal(err)
		}
		goCommand(t, copied, "generate")
		goCommand(t, copied, "test")
	})
}

func TestExamplesTakeStoredSettings(t *testing.T) {
	needLong(t)
	eachRelease(t, func(t *testing.T, dir string) {
		for _, file := range glob(t, filepath.Join(dir, "examples", "*.yaml")) {
			stored, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			example := module + "/examples/" + strings.TrimSuffix(filepath.Base(file), ".yaml")
			printed := goCommand(t, ".", "run", example, "--config", file, "--print-config")
			printed = regexp.MustCompile(` +# from .*`).ReplaceAllString(printed, "")
			for line := range strings.Lines(string(stored)) {
				if !strings.Contains(printed, line) {
					t.Errorf("%s: %q is not among the settings in force:\n%s", file, line, printed)
				}
			}
		}
	})
}
