package sparsity

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

func load(t *testing.T, dir string) *source.Program {
	t.Helper()
	p, err := source.Load(dir, "", activity.Runtime...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func generate(t *testing.T, p *source.Program, o Options) string {
	t.Helper()
	src, err := Generate(p, o)
	if err != nil {
		t.Fatal(err)
	}
	return string(src)
}

func TestModels(t *testing.T) {
	dir, _ := filepath.Abs("testdata/models")
	p := load(t, dir)

	t.Run("values", func(t *testing.T) {
		for name, want := range map[string][]string{"Bratu": nil, "Upwind": {"math.Sin"}, "Gather": {"math.Modf"}} {
			src := generate(t, p, Options{Funcs: []string{name}})
			if got := regexp.MustCompile(`math\.\w+|source\(|tapefold/tape`).FindAllString(src, -1); !slices.Equal(got, want) {
				t.Errorf("%s uses %q, want %q:\n%s", name, got, want, src)
			}
			if want == nil && strings.Contains(src, "value") {
				t.Errorf("%s has values:\n%s", name, src)
			}
		}
	})

	t.Run("idle statements", func(t *testing.T) {
		if src := generate(t, p, Options{Funcs: []string{"Idle"}}); regexp.MustCompile(`\bs = s\n|\bn \+= 3`).MatchString(src) {
			t.Errorf("got\n%s", src)
		}
	})

	// The two directions differ only in the code that they copy, so they share the models.
	t.Run("patterns", func(t *testing.T) {
		temp, replace := t.TempDir(), map[string]string{}
		write := func(name, text string) string {
			path := filepath.Join(temp, name)
			if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
				t.Fatal(err)
			}
			return path
		}
		for _, o := range []Options{
			{Funcs: []string{"Bratu", "Gather", "Product", "Registered"}},
			{Funcs: []string{"Upwind", "Sorted", "Rod.Heat", "Shift"}, Reverse: true},
			{Funcs: []string{"Momentum"}, Wrt: []string{"b", "wind"}},
		} {
			name := source.FileName(o.Funcs[0], "sparsity")
			replace[filepath.Join(dir, name)] = write(name, generate(t, p, o))
		}
		overlay, _ := json.Marshal(struct{ Replace map[string]string }{replace})
		cmd := exec.Command("go", "test", "-vet=off", "-ldflags=-w", "-overlay", write("overlay.json", string(overlay)), dir)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	})
}

func TestRefusals(t *testing.T) {
	p := load(t, "testdata/refused")
	for name, want := range map[string]string{
		"Solve":    "refused.go:10:6: solveTape has tape.Var in a slice",
		"Keyed":    "refused.go:12:6: the inputs and outputs of Keyed include a map",
		"Generic":  "refused.go:14:6: Generic is generic",
		"Recovers": "refused.go:16:6: this calls recover",
		"Missing":  "has no function Missing",
	} {
		if _, err := Generate(p, Options{Funcs: []string{name}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", name, err, want)
		}
	}
}
