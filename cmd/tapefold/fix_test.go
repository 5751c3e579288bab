package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/testkit/usermod"
)

func readExample(t *testing.T, name string) string {
	t.Helper()
	src, err := os.ReadFile(filepath.Join("../../examples/dropin", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(src)
}

func TestFixMakesTheExample(t *testing.T) {
	before, after := readExample(t, "testdata/before.go"), readExample(t, "main.go")
	m := usermod.New(t, "user", "")
	m.Write("main.go", before)
	t.Chdir(m.Dir)

	var stdout, stderr strings.Builder
	if status := run([]string{"fix", "--write"}, &stdout, &stderr); status != 0 || m.Read("main.go") != after {
		t.Fatalf("status %d:\n%s%s", status, &stdout, &stderr)
	}
	for _, want := range []string{"--- a/main.go\n", "\n@@ -31,8 +33,8 @@\n", "\n+\tproblem = optadapter.WithGradient(", "generated: main_cost_tape.go"} {
		if !strings.Contains(stdout.String(), want) {
			t.Errorf("the diff lacks %q:\n%s", want, &stdout)
		}
	}
	if want := "main.go:32:13: now has the exact gradient of main.cost\n"; stderr.String() != want {
		t.Errorf("got %q, want %q", &stderr, want)
	}
}

// TestFixFromAFreshModule follows the manual, with the checkout's last commit
// behind a git URL. The other modules come from the module cache.
func TestFixFromAFreshModule(t *testing.T) {
	if !*long {
		t.Skip("it builds the library again; use -long")
	}
	checkout, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	head, err := exec.Command("git", "-C", checkout, "rev-parse", "HEAD").Output()
	if err != nil {
		t.Skip("this is not a git checkout")
	}
	dir := t.TempDir()
	cache, err := exec.Command("go", "env", "GOMODCACHE").Output()
	if err != nil {
		t.Fatal(err)
	}
	sums, err := os.ReadFile(filepath.Join(checkout, "go.sum"))
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{"main.go": readExample(t, "testdata/before.go"), "go.sum": string(sums)} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	env := append(os.Environ(), "GOPRIVATE=github.com/tapefold", "GOSUMDB=off",
		"GOPROXY=file://"+filepath.ToSlash(strings.TrimSpace(string(cache)))+"/cache/download",
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://"+filepath.ToSlash(checkout)+".insteadOf", "GIT_CONFIG_VALUE_0=https://github.com/tapefold/tapefold")
	for _, step := range []struct{ command, want string }{
		{"mod init fresh", ""},
		{"get -tool github.com/tapefold/tapefold/cmd/tapefold@" + string(head), ""},
		{"tool tapefold fix --write", "now has the exact gradient"},
		{"mod tidy -e", ""},
		{"run .", "cost -2749.697"},
		{"tool tapefold fix", "Nothing to do"},
		{"tool tapefold gen --func main.cost --check", ""},
	} {
		cmd := exec.Command("go", strings.Fields(step.command)...)
		cmd.Dir, cmd.Env = dir, env
		if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), step.want) {
			t.Fatalf("go %s: %v\n%s", step.command, err, out)
		}
	}
}
