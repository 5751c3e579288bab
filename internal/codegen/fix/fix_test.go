package fix_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/fix"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/taped"
	"github.com/tapefold/tapefold/internal/testkit/usermod"
)

// untidy is not formatted, and has Windows line ends. Both must stay so.
const untidy = "package forms\r\n\r\nimport (\r\n  opt \"gonum.org/v1/gonum/optimize\"\r\n)\r\n\r\n" +
	"func untidy() opt.Problem {\r\n  p:=opt.Problem{Func:rosenbrock}\r\n  return   p\r\n}\r\n"

func run(t *testing.T, m usermod.Module, pattern string) (*fix.Result, string) {
	t.Helper()
	r, err := fix.Packages(m.Dir, pattern)
	if err != nil {
		t.Fatal(err)
	}
	diff, err := r.Diff(m.Dir)
	if err != nil {
		t.Fatal(err)
	}
	return r, diff
}

func TestForms(t *testing.T) {
	t.Parallel()
	m := usermod.New(t, "user", "testdata/user")
	m.Write("forms/untidy.go", untidy)
	r, _ := run(t, m, "./forms")
	for _, p := range r.Problems {
		if p.Err != nil {
			t.Fatalf("%s: %v", p.Where, p.Err)
		}
	}
	if m.Read("forms/untidy.go") != untidy {
		t.Fatal("a file has changed before Write")
	}
	if err := r.Write(); err != nil {
		t.Fatal(err)
	}
	m.Go("test", "-vet=off", "-gcflags=-N -l", "./forms")

	for file, want := range map[string]string{
		"places.go": "//go:generate go tool tapefold gen --func declared.cost\n\n// declared has a comment, which must stay with it.\n" +
			"func declared() optimize.Problem {\n\tcost := func(x []float64) float64 { return rosenbrock(x) }\n" +
			"\tp := optimize.Problem{Func: cost} // so must this\n\tp = optadapter.WithGradient(p, declaredCostTape(cost), nil)\n\treturn p\n",
		"untidy.go": "  p:=opt.Problem{Func:rosenbrock}\r\n  p = optadapter.WithGradient(p, rosenbrockTape, nil)\r\n  return   p\r\n",
	} {
		if got := m.Read("forms/" + file); !strings.Contains(got, want) {
			t.Errorf("%s lacks %q:\n%s", file, want, got)
		}
	}
	if got := m.Read("forms/differences.go"); strings.Contains(got, "fd.") {
		t.Errorf("finite differences are left:\n%s", got)
	}

	// A second run finds only what is new, and leaves all generated code as gen would write it.
	m.Write("forms/differences.go", strings.Replace(m.Read("forms/differences.go"), "//go:generate",
		"func added() optimize.Problem { return optimize.Problem{Func: rosenbrock} }\n\n//go:generate", 1))
	again, diff := run(t, m, "./forms")
	if len(again.Problems) != 1 || strings.Count(diff, "\n+++ ") != 1 || again.Write() != nil {
		t.Errorf("a second run finds %d problems:\n%s", len(again.Problems), diff)
	}
	output := m.Path("forms/invariables_cost_tape.go")
	p, err := source.Load(m.Path("forms"), output, activity.Runtime...)
	if err != nil {
		t.Fatal(err)
	}
	src, err := taped.Generate(p, taped.Options{Funcs: []string{"inVariables.cost"}})
	if err := errors.Join(err, source.Write(output, src, true)); err != nil {
		t.Error(err)
	}
}

func TestReports(t *testing.T) {
	t.Parallel()
	m := usermod.New(t, "user", "testdata/user")
	r, diff := run(t, m, "./refused")
	if strings.Contains(diff, "refused.go") || !strings.Contains(diff, "methods.go") {
		t.Errorf("only methods.go should change:\n%s", diff)
	}
	var report []string
	for _, p := range r.Problems {
		report = append(report, p.Notes...)
		if p.Err != nil {
			report = append(append(report, strings.Split(p.Err.Error(), "\n")...), p.Where+": "+p.Err.Error())
		}
	}
	for _, file := range []string{"refused.go", "methods.go"} {
		for i, line := range strings.Split(m.Read("refused/"+file), "\n") {
			_, want, wanted := strings.Cut(line, "// want ")
			found := false
			for _, message := range report {
				found = found || strings.Contains(message, fmt.Sprintf("%s:%d:", file, i+1)) && strings.Contains(message, want)
			}
			if wanted && !found || !wanted && found && file == "methods.go" {
				t.Errorf("%s:%d: want %q in\n%s", file, i+1, want, strings.Join(report, "\n"))
			}
		}
	}
}
