package adjoint_test

import (
	"flag"
	"fmt"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/taped"
	"github.com/tapefold/tapefold/internal/testkit/usermod"
)

var kinds = flag.Bool("kinds", false, "time the objectives of testdata/user/kinds")

// recorded lists the objectives of testdata/user/kinds that are not compiled.
var recorded = []string{"Guarded", "Terms", "Trimmed"}

// generate writes the tape functions of a package, and returns why some are not compiled.
func generate(t *testing.T, m usermod.Module, pkg string, choose func(*types.Package) []string) (funcs []string, fallbacks []taped.Fallback) {
	t.Helper()
	output := pkg + "_tape.go"
	p, err := source.Load(m.Path(pkg), m.Path(pkg+"/"+output), activity.Runtime...)
	if err != nil {
		t.Fatal(err)
	}
	funcs = choose(p.Root.Types)
	src, err := taped.Generate(p, taped.Options{Funcs: funcs, Output: output, Fallback: func(f taped.Fallback) { fallbacks = append(fallbacks, f) }})
	if err != nil {
		t.Fatal(err)
	}
	m.Write(pkg+"/"+output, string(src))
	return funcs, fallbacks
}

// exported returns the exported functions and methods of a package.
func exported(pkg *types.Package) (funcs []string) {
	for _, name := range pkg.Scope().Names() {
		switch obj := pkg.Scope().Lookup(name).(type) {
		case *types.Func:
			funcs = append(funcs, name)
		case *types.TypeName:
			for method := range obj.Type().(*types.Named).Methods() {
				funcs = append(funcs, name+"."+method.Name())
			}
		}
	}
	return slices.DeleteFunc(funcs, func(name string) bool { return !token.IsExported(name[strings.Index(name, ".")+1:]) })
}

// TestPrograms generates code for testdata/user, vets it, and runs the tests of its package check.
func TestPrograms(t *testing.T) {
	t.Parallel()
	m := usermod.New(t, "user", "testdata/user")
	funcs, fallbacks := generate(t, m, "kinds", exported)
	for _, f := range fallbacks {
		if !slices.Contains(recorded, f.Func) {
			t.Error(f)
		}
	}
	table := "package check\n\nimport \"user/kinds\"\n\nvar all = []kind{\n"
	for _, name := range funcs {
		if !slices.Contains(recorded, name) {
			table += fmt.Sprintf("{%q, kinds.%[1]s, kinds.%[1]sTape},\n", name)
		}
	}
	m.Write("check/table_test.go", table+"}\n")

	_, fallbacks = generate(t, m, "edges", func(pkg *types.Package) []string {
		return append([]string{"Structured"}, exported(pkg)...) // the first names the file's types
	})
	checkFallbacks(t, m.Read("edges/edges.go"), fallbacks)

	m.Go("vet", "./kinds", "./edges")
	m.Go("test", "-vet=off", "./check")
	if *kinds {
		t.Log(m.Go("test", "-vet=off", "-run=^$", "-bench=Kinds", "-benchtime=10x", "./check"))
	}
}

// checkFallbacks checks that there is one at each line that says "recorded:", for the reason that follows.
func checkFallbacks(t *testing.T, src string, fallbacks []taped.Fallback) {
	var got, want []string
	for i, line := range strings.Split(src, "\n") {
		if _, reason, ok := strings.Cut(line, "// recorded: "); ok {
			want = append(want, fmt.Sprint(i+1, ": ", reason))
		}
	}
	for _, f := range fallbacks {
		got = append(got, regexp.MustCompile(`^.*edges\.go:(\d+):\d+$`).ReplaceAllString(f.Where, "$1: ")+f.Reason)
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("the fallbacks are\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
