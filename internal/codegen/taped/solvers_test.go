package taped_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/taped"
	"github.com/tapefold/tapefold/internal/testkit/usermod"
)

// TestSolvers generates code for testdata/solvers, and runs that package's tests on it.
func TestSolvers(t *testing.T) {
	t.Parallel()
	m := usermod.New(t, "github.com/tapefold/tapefold/solvers", "testdata/solvers") // so it may use the test kit
	p, err := source.Load(m.Dir, "", activity.Runtime...)
	if err != nil {
		t.Fatal(err)
	}
	funcs := strings.Fields("unconverged byproduct multipleRoot destroyed zeroWeight splineAtAKnot emptyRange regression.cost regression.cached")
	table := "package solvers\n\nvar pairs = map[string]pair{\n"
	for _, fn := range exportedFuncs(p) {
		funcs, table = append(funcs, fn.Name()), table+fmt.Sprintf("%q: {%[1]s, %[1]sTape},\n", fn.Name())
	}
	src, err := taped.Generate(p, taped.Options{Funcs: funcs, Output: "all_tape.go", Fallback: func(note taped.Fallback) { t.Log(note) }})
	if err != nil {
		t.Fatal(err)
	}
	m.Write("all_tape.go", string(src))
	m.Write("table_test.go", table+"}\n")
	m.Go("test", "-vet=all", ".")
}
