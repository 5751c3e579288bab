package main

import (
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/testkit/usermod"
)

// generate runs gen in the module, and returns its status and what it printed.
func generate(m usermod.Module, flags ...string) (int, string) {
	var out strings.Builder
	return run(append([]string{"gen", m.Dir}, flags...), &out, &out), out.String()
}

func mustGenerate(t *testing.T, m usermod.Module, flags ...string) {
	t.Helper()
	if status, out := generate(m, flags...); status != 0 {
		t.Fatal(out)
	}
}

func TestGenKeepsCapturesRight(t *testing.T) {
	t.Parallel()
	m := usermod.New(t, "user", "")
	const program = `package main

func main() {
	a, b := 2.0, 3.0
	cost := func(x []float64) float64 { return b * x[0] }
	_, _ = a, mainCostTape(cost, &a) // stays
}
`
	m.Write("main.go", program)
	if status, out := generate(m, "--func", "main.cost", "--check"); status != 1 || !strings.Contains(out, "other captures now") || m.Read("main.go") != program {
		t.Errorf("--check: status %d and %q", status, out)
	}
	mustGenerate(t, m, "--func", "main.cost")
	if got := m.Read("main.go"); got != strings.Replace(program, "&a", "&b", 1) {
		t.Errorf("the program is now\n%s", got)
	}
}

func TestGenInTestFiles(t *testing.T) {
	t.Parallel()
	m := usermod.New(t, "user", "")
	m.Write("fit.go", "package fit\n\nfunc Square(v float64) float64 { return v * v }\n")
	m.Write("inner_test.go", "package fit\n\nfunc Cost(x []float64) float64 { return Square(x[0]) }\n")
	m.Write("outer_test.go", `package fit_test

import (
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"

	fit "user"
)

func TestFit(t *testing.T) {
	k := 2.0
	cost := func(x []float64) float64 { return k * fit.Cost(x) }
	for want, f := range map[float64]tape.Func{6: fit.CostTape, 12: testFitCostTape(cost, &k)} {
		e, _ := gradient.New(f, nil)
		g := make([]float64, 1)
		if _, err := e.Gradient(g, []float64{3}); err != nil || g[0] != want {
			t.Error(g, err)
		}
	}
}
`)
	if status, out := generate(m, "--func", "Cost", "--output", "cost.go"); status != 1 || !strings.Contains(out, "must end in _test.go") {
		t.Errorf("status %d and %q", status, out)
	}
	mustGenerate(t, m, "--func", "Cost")
	mustGenerate(t, m, "--func", "TestFit.cost")
	if got := m.Read("cost_tape_test.go"); !strings.Contains(got, "func CostTape(") {
		t.Errorf("the file holds\n%s", got)
	}
	m.Go("test", "-vet=off", ".")
}
