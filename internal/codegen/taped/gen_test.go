package taped_test

import (
	"cmp"
	"fmt"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/straight"
	"github.com/tapefold/tapefold/internal/codegen/taped"
)

// TestGeneratedCode generates code for all of testdata/user/cases, for random
// programs and for gonum's test functions. It vets the result, and runs the
// tests of testdata/user/check on it.
func TestGeneratedCode(t *testing.T) {
	t.Parallel()
	m := newModule(t)
	m.write("cases/random.go", randomPrograms(40))
	constructs, problems := m.generateCases(), m.generateGonum()

	table := "package check\n\nimport (\n\t\"user/cases\"\n\t\"user/functions\"\n)\n\nvar constructs = []pair{\n"
	for _, name := range constructs {
		table += fmt.Sprintf("{%q, cases.%[1]s, cases.%[1]sTape},\n", name)
	}
	table += "}\n\nvar problems = map[string]problem{\n"
	for _, name := range problems {
		table += fmt.Sprintf("%q: functions.%s,\n", name, cmp.Or(withParameters[name], name+"{}"))
	}
	lineOf := func(text string) int {
		return 1 + slices.IndexFunc(m.lines("cases/signatures.go"), func(line string) bool { return strings.Contains(line, text) })
	}
	m.write("check/table_test.go", table+fmt.Sprintf("}\n\nconst panicLine, callLine = \"%d\", \"%d\"\n", lineOf("// out of range"), lineOf("s * reach(x)")))

	m.run("vet", "-assign=false", "./cases", "./functions") // random programs assign to themselves
	out, err := m.try("test", "-vet=off", "-v", "./check")
	if err != nil {
		t.Fatalf("%v\n%s", err, regexp.MustCompile(`(?m)^\s*(=== RUN|--- PASS).*\n`).ReplaceAllString(out, ""))
	}
	for _, name := range slices.Concat(constructs, problems) {
		if !strings.Contains(out, "/"+name+" (") {
			t.Errorf("%s was not checked", name)
		}
	}
}

// withParameters has the problems of gonum whose zero value will not do.
var withParameters = map[string]string{
	"MinimalSurface":   "NewMinimalSurface(5, 6)",
	"Plassmann":        "Plassmann{L: 39, Beta: 0.01}",
	"YanaiOzawaKaneko": "YanaiOzawaKaneko{Beta1: 0.01, Beta2: 0.001}",
}

// generateCases returns the functions that are to be checked against differences.
func (m module) generateCases() (constructs []string) {
	p := m.load("cases")
	var others []string
	for _, fn := range exportedFuncs(p) {
		switch file := filepath.Base(p.Fset.Position(fn.Pos()).Filename); {
		case fn.Name() == "ByParams":
			m.generate(p, taped.Options{Funcs: []string{fn.Name()}, Wrt: []string{"t", "p"}, Output: "wrt_tape.go"})
		case fn.Name() == "Structured": // its struct is named after it
			m.generate(p, taped.Options{Funcs: []string{fn.Name()}, Output: "struct_tape.go"})
		case file == "signatures.go" || fn.Signature().Params().Len() > 1:
			others = append(others, fn.Name())
		default:
			constructs = append(constructs, fn.Name())
		}
	}
	m.generate(p, taped.Options{Funcs: []string{"Params.Own"}, Wrt: []string{"p"}, Output: "receiver_tape.go"})
	var methods []string
	for method := range types.NewMethodSet(types.NewPointer(p.Root.Types.Scope().Lookup("Store").Type())).Methods() {
		if method.Obj().Exported() {
			methods = append(methods, "Store."+method.Obj().Name())
		}
	}
	m.generate(p, taped.Options{Funcs: methods, Output: "scratch_tape.go"})
	m.generate(p, taped.Options{Funcs: constructs, Output: "constructs_tape.go"})
	m.generate(p, taped.Options{Funcs: append(others, "Model.Cost", "Model.Plain"), Output: "signatures_tape.go"})

	src, err := straight.Generate(p, straight.Options{Funcs: []string{"flux", "Gas.pressure", "rotate"}})
	m.must(err)
	m.must(source.Write(filepath.Join(p.Root.Dir, "kernels_jacobian.go"), src, false))
	return constructs
}

// generateGonum copies gonum's optimize/functions, and returns the types that have a Func.
func (m module) generateGonum() (problems []string) {
	gonum := strings.TrimSpace(m.run("list", "-f", "{{.Dir}}", "gonum.org/v1/gonum/optimize/functions"))
	m.must(os.CopyFS(filepath.Join(m.dir, "functions"), os.DirFS(gonum)))
	tests, err := filepath.Glob(filepath.Join(m.dir, "functions", "*_test.go"))
	m.must(err)
	for _, name := range tests {
		m.must(os.Remove(name))
	}
	p := m.load("functions")
	var funcs []string
	for _, name := range p.Root.Types.Scope().Names() {
		if _, err := p.Lookup(name + ".Func"); err == nil {
			problems, funcs = append(problems, name), append(funcs, name+".Func")
		}
	}
	m.generate(p, taped.Options{Funcs: funcs, Output: "functions_tape.go"})
	return problems
}

func exportedFuncs(p *source.Program) (funcs []*types.Func) {
	scope := p.Root.Types.Scope()
	for _, name := range scope.Names() {
		if fn, ok := scope.Lookup(name).(*types.Func); ok && token.IsExported(name) {
			funcs = append(funcs, fn)
		}
	}
	return funcs
}

// TestRefusals checks that each function of testdata/user/refused is an error
// that points to a line and says what the comment there does.
func TestRefusals(t *testing.T) {
	t.Parallel()
	m := newModule(t)
	p := m.load("refused")
	position := regexp.MustCompile(`(\w+\.go):(\d+):\d+: `)
	for _, fn := range exportedFuncs(p) {
		t.Run(fn.Name(), func(t *testing.T) {
			_, err := taped.Generate(p, taped.Options{Funcs: []string{fn.Name()}})
			if err == nil {
				t.Fatal("no error")
			}
			for message := range strings.Lines(err.Error()) {
				at, line := position.FindStringSubmatch(message), 0
				if at == nil {
					t.Fatalf("no position in %q", message)
				}
				fmt.Sscan(at[2], &line)
				if _, want, ok := strings.Cut(m.lines("refused/" + at[1])[line-1], "// "); ok && strings.Contains(message, want) {
					return
				}
			}
			t.Errorf("got %v", err)
		})
	}
}

func TestAllObstaclesAtOnce(t *testing.T) {
	t.Parallel()
	m := newModule(t)
	_, err := taped.Generate(m.load("refused"), taped.Options{Funcs: []string{"Broken", "Missing", "Several", "Channel"}})
	for _, want := range []string{"undefined: missing", "no function Missing", "reaches a channel", "reaches complex", "secret is the unexported state", "adjustable is the unexported state"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q among them", err, want)
		}
	}
}

func TestBadDirectives(t *testing.T) {
	t.Parallel()
	m := newModule(t)
	const head = "package bad\n\nimport \"github.com/tapefold/tapefold/tape\"\n\nfunc F(x []float64) float64 { return x[0] }\n\n"
	m.must(os.Mkdir(filepath.Join(m.dir, "bad"), 0o755))
	for declaration, want := range map[string]string{
		"//tapefold:derivative F\n\nfunc d(x []tape.Var) tape.Var":     "bad.go:7:1: want //tapefold:derivative Name, directly above",
		"//tapefold:derivative G\nfunc d(x []tape.Var) tape.Var":       "bad.go:7:1: there is no function G",
		"//tapefold:derivative F\nfunc d(x tape.Var) tape.Var":         "bad.go:8:6: d cannot stand for F",
		"//tapefold:residual F\nfunc r(root float64, y []int) float64": "bad.go:8:6: r does not fit the solver F: the solver has no parameter y",
		"//tapefold:fixedpoint F\nfunc r(n int) tape.Var":              "bad.go:8:6: r does not fit the solver F: want func(x, …) r",
	} {
		m.write("bad/bad.go", head+declaration)
		if _, err := taped.Generate(m.load("bad"), taped.Options{Funcs: []string{"F"}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
