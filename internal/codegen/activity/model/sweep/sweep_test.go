package sweep

import (
	_ "embed"
	"flag"
	"fmt"
	"go/types"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/taped"
	"github.com/tapefold/tapefold/internal/testkit/usermod"
)

var (
	long = flag.Bool("long", false, "sweep every function, and at more points")
	only = flag.String("only", "", "sweep just the functions that match this `regexp`")
)

const gonum = "gonum.org/v1/gonum/"

var swept = strings.Fields(`floats floats/scalar mathext num/dual num/dualquat num/hyperdual num/quat
	spatial/r2 spatial/r3 stat stat/combin stat/distuv`)

// sample matches a function for each kind of rule. Without -long, only those are swept.
var sample = regexp.MustCompile(`^(mathext\.(GammaIncReg|RegIncBeta)$|distuv\.(Gamma|StudentsT)\.(LogProb|CDF|Quantile)|r[23]\.Rotate|dual\.Sin$|floats\.Norm|distuv\.Laplace\.Fit|stat\.(CrossEntropy|SortWeighted/))`)

// TestSweep generates code for every function of the swept packages, and runs
// testdata/user on it. Only those in testdata/refused.txt may be refused. So it
// fails if a new version of gonum brings a function that is refused or wrong.
func TestSweep(t *testing.T) {
	m := usermod.New(t, "user", "testdata/user")
	head := "package sweep\n\nimport \"math/rand/v2\"\nimport \"gonum.org/v1/gonum/mat\"\n"
	for _, name := range swept {
		head += fmt.Sprintf("import %q\n", gonum+name)
	}
	p := load(t, m, head)
	calls, code := chooseCalls(t, p), head+keepImports(p)
	for _, c := range calls {
		code += fmt.Sprintf("\nfunc %s(x []float64, k int) float64 {\n%s}\n", c.function(), c.body)
	}
	p = load(t, m, code)

	var funcs []string
	table := "package sweep\n\nvar calls = []call{\n"
	for _, c := range calls {
		if mayBeRefused(c.name) {
			if _, err := taped.Generate(p, taped.Options{Funcs: []string{c.function()}}); err != nil {
				continue
			}
			t.Logf("%s is accepted, and can leave testdata/refused.txt", c.name)
		}
		funcs = append(funcs, c.function())
		table += fmt.Sprintf("{%q, %d, %s, %[3]sTape},\n", c.name, c.inputs, c.function())
	}
	src, err := taped.Generate(p, taped.Options{Funcs: funcs, Output: "calls_tape.go"})
	if err != nil {
		t.Fatal(err)
	}
	m.Write("calls_tape.go", string(src))
	m.Write("table_test.go", table+"}\n")
	t.Log(m.Go("test", "-vet=off", "-gcflags=-N -l", "-v", "-timeout=100s", fmt.Sprint("-long=", *long)))
}

func load(t *testing.T, m usermod.Module, code string) *source.Program {
	m.Write("calls.go", code)
	p, err := source.Load(m.Dir, "", activity.Runtime...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func chooseCalls(t *testing.T, p *source.Program) (calls []call) {
	for _, name := range swept {
		found, skipped := callsOf(p.Package(gonum + name).Types)
		calls = append(calls, found...)
		for _, name := range slices.DeleteFunc(skipped, mayBeRefused) {
			t.Errorf("callWriter cannot make the arguments of %s", name)
		}
	}
	chosen := regexp.MustCompile(*only)
	if *only == "" && !*long {
		chosen = sample
	}
	return slices.DeleteFunc(calls, func(c call) bool { return !chosen.MatchString(c.name) })
}

//go:embed testdata/refused.txt
var refused string

func mayBeRefused(call string) bool {
	name, _, _ := strings.Cut(call, "/")
	return slices.Contains(strings.Fields(refused), name)
}

// keepImports returns a use of each package, which -only may leave without one.
func keepImports(p *source.Program) string {
	code := "var _, _ = rand.NewPCG, mat.NewDense\n"
	for _, name := range swept {
		scope := p.Package(gonum + name).Types.Scope()
		i := slices.IndexFunc(scope.Names(), func(name string) bool { return isA[*types.Func](scope.Lookup(name)) })
		code += fmt.Sprintf("var _ = %s.%s\n", path.Base(name), scope.Names()[i])
	}
	return code
}
