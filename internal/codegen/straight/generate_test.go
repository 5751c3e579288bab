package straight

import (
	"encoding/json"
	"fmt"
	"go/ast"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/planner"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// quick keeps the searches short.
var quick = planner.Settings{Effort: 100_000}

func load(t *testing.T, dir string) *source.Program {
	t.Helper()
	p, err := source.Load(dir, "")
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// exported returns the exported functions of p, other than methods.
func exported(p *source.Program) (funcs []*ast.FuncDecl) {
	for _, file := range p.Root.Syntax {
		for _, d := range file.Decls {
			if fn, ok := d.(*ast.FuncDecl); ok && fn.Recv == nil && fn.Name.IsExported() {
				funcs = append(funcs, fn)
			}
		}
	}
	return funcs
}

// generate writes the code for o to a temporary file, and returns its path.
func generate(t *testing.T, p *source.Program, o Options) string {
	t.Helper()
	src, err := Generate(p, o)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "jacobian.go")
	if err := source.Write(path, src, false); err != nil {
		t.Fatal(err)
	}
	return path
}

// goCommand runs the go command in dir, as if the files were there too.
func goCommand(t *testing.T, dir string, files []string, command string, args ...string) {
	t.Helper()
	dir, _ = filepath.Abs(dir)
	replace := map[string]string{}
	for i, path := range files {
		replace[filepath.Join(dir, fmt.Sprintf("generated%d.go", i))] = path
	}
	text, _ := json.Marshal(map[string]map[string]string{"Replace": replace})
	overlay := filepath.Join(t.TempDir(), "overlay.json")
	if err := os.WriteFile(overlay, text, 0o644); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("go", append([]string{command, "-overlay", overlay, "-ldflags=-w"}, args...)...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("go %s: %v\n%s", command, err, out)
	}
}

func TestConstructs(t *testing.T) {
	const dir = "testdata/constructs"
	p := load(t, dir)
	names := []string{"Reaction.Rate"}
	for _, fn := range exported(p) {
		if fn.Name.Name != "Collide" {
			names = append(names, fn.Name.Name)
		}
	}
	goCommand(t, dir, []string{
		generate(t, p, Options{Funcs: names, Search: quick}),
		generate(t, p, Options{Funcs: []string{"Collide"}, Wrt: []string{"s", "loss"}, Order: Forward, InOrder: true}),
	}, "test", "-vet=off")
}

func TestRefusals(t *testing.T) {
	p := load(t, "testdata/refused")
	for _, fn := range exported(p) {
		_, err := Generate(p, Options{Funcs: []string{fn.Name.Name}})
		end := p.Fset.Position(fn.End()).Line
		i := slices.IndexFunc(p.Root.Syntax[0].Comments, func(c *ast.CommentGroup) bool { return c.Pos() > fn.Pos() })
		comment := p.Root.Syntax[0].Comments[i]
		line := min(end, p.Fset.Position(comment.Pos()).Line)
		for _, want := range []string{fmt.Sprintf("refused.go:%d:", line), strings.TrimSpace(comment.Text()), `plain "tapefold gen"`} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want an error with %q", fn.Name, err, want)
			}
		}
	}
}

func TestBenchmarkKernels(t *testing.T) {
	const dir = "../../../bench/internal/kernels"
	p := load(t, dir)
	for name, entries := range map[string]int{"Roe": 50, "Dipole": 52, "Propane": 53} {
		fn, err := p.Lookup(name)
		if err != nil {
			t.Fatal(err)
		}
		l, err := Lookup(p, fn)
		if err != nil || l.Name != name+Suffix || len(slices.Concat(l.Pattern...)) != entries {
			t.Errorf("%s: got %+v, %v; want %d entries", name, l, err, entries)
		}
	}
	if _, err := Generate(p, Options{Funcs: []string{"Roe"}}); err == nil || !strings.Contains(err.Error(), "RoeJacobian is declared already") {
		t.Errorf("a second RoeJacobian: got %v", err)
	}

	// The code for the dipole can match a person's only by noticing that most of
	// its derivatives are multiples of its values.
	fn, _ := p.Lookup("Dipole")
	k, err := trace(p, fn, nil)
	if err != nil {
		t.Fatal(err)
	}
	entries := slices.DeleteFunc(k.lineariser(Options{Search: quick}, false).entries(), func(n *node) bool { return n == nil })
	if extra := operations(live(nil, append(entries, k.outputValues()...))) - operations(live(nil, k.outputValues())); extra > 8 {
		t.Errorf("the Jacobian adds %d operations, want 8", extra)
	}
}

func TestCommandFlags(t *testing.T) {
	got := source.Flags(`//go:generate go tool tapefold gen -jacobian --func="A, M.B" --wrt x --wrt p --depth-first=false`)
	want := map[string][]string{"jacobian": {"true"}, "func": {"A", "M.B"}, "wrt": {"x", "p"}, "depth-first": {"false"}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
