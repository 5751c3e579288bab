package elemental_test

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/elemental/formula"
)

// calls returns a call of each elemental on the floats $a, $b and $c, with "pkg"
// for its package and "const" for the conversion of a number. The map's keys are identifiers.
func calls() map[string]string {
	all := map[string]string{
		"SincosSin": "first(pkg.Sincos($a))", "SincosCos": "second(pkg.Sincos($a))", "ModfWhole": "first(pkg.Modf($a))",
	}
	for i, c := range []float64{-2, 0, 1e-3, 0.5, 1, 1.5, 2, 3} {
		all[fmt.Sprint("PowConstant", i)] = fmt.Sprintf("pkg.Pow($a, const(%v))", c)
	}
	for _, rule := range formula.Rules() {
		var args []string
		floats := []string{"$a", "$b", "$c"}
		for _, p := range rule.Params {
			arg := "-3"
			if p.Type == "float64" {
				arg, floats = floats[0], floats[1:]
			}
			args = append(args, arg)
		}
		call := "pkg." + rule.Name + "(" + strings.Join(args, ", ") + ")"
		if pick := map[string]string{"Lgamma": "first", "Frexp": "first", "Modf": "second"}[rule.Name]; pick != "" {
			call = pick + "(" + call + ")"
		}
		all[rule.Name] = call
	}
	return all
}

// extremes are functions in which a partial leaves the range of float64 at some
// point where the derivatives do not. The points are in testdata/routes.
var extremes = map[string]string{
	"LogSigmoid":   "math.Log(1 / (1 + math.Exp(-x[0])))",
	"Sigmoid":      "x[1] + x[2]/(1+math.Exp(-x[0]*x[3]))",
	"Switches":     "x[2]*x[3]/(1+math.Exp(-x[0]-x[1])) + x[2]*x[3]/(1+math.Exp(x[0]*x[3]))",
	"Softplus":     "math.Log(1 + math.Exp(x[0]))",
	"LogGaussian":  "math.Log(math.Exp(-x[0] * x[0] / 2))",
	"LogPhi":       "math.Log(math.Erfc(-x[0]/math.Sqrt2) / 2)",
	"LogSoftmax":   "math.Log(math.Exp(x[0]) / (math.Exp(x[0]) + math.Exp(x[1])))",
	"LogMixture":   "math.Log(x[2]*math.Exp(x[0]) + x[3]*math.Exp(x[1]))",
	"LogPower":     "math.Log(math.Pow(x[1]+math.Exp(x[0]), -1.5))",
	"LogGamma":     "math.Log(math.Gamma(x[1] * math.Exp(x[0])))",
	"ScaledAngle":  "math.Atan(x[1]+math.Exp(x[0])) * 1e200",
	"LogOfProduct": "math.Log(x[2] / (x[3] + math.Exp(x[0])) * (x[2] / (x[3] + math.Exp(x[1]))))",
	"InBranch":     "func() float64 { w := x[1] + math.Exp(x[0]); if x[2] > 0 { w = 1 / w }; return math.Log(w) }()",
}

// TestRoutesAgree generates code of every kind for every rule, and has the tests
// in testdata/routes compare it with package tape, whose own tests have the oracles.
func TestRoutesAgree(t *testing.T) {
	dir := t.TempDir()
	checkout, err := filepath.Abs("../..")
	must(t, err)
	must(t, os.CopyFS(dir, os.DirFS("testdata/routes")))
	write := func(name, text string) { must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644)) }
	for _, name := range []string{"go.mod", "go.sum"} {
		text, err := os.ReadFile(filepath.Join(checkout, name))
		must(t, err)
		write(name, string(text))
	}
	const library = "github.com/tapefold/tapefold"
	tool := filepath.Join(dir, "tapefold.exe")
	run(t, checkout, "go", "build", "-ldflags=-w", "-o", tool, "./cmd/tapefold")
	run(t, dir, "go", "mod", "edit", "-module=routes", "-require="+library+"@v0.0.0", "-replace="+library+"="+checkout)

	var funcs, kernels []string
	plain := "package routes\n\nimport \"math\"\n"
	table := "package routes\n\nimport \"" + library + "/tape\"\n\nvar elementals = map[string]routes{\n"
	add := func(name, onFloats, byHand string) {
		plain += fmt.Sprintf("\nfunc %s(x []float64) float64 { return %s }\nfunc Kernel%[1]s(x [4]float64) float64 { return %[2]s }\n", name, onFloats)
		table += fmt.Sprintf("%q: {%s, %[1]sTape, Kernel%[1]sJacobian},\n", name, byHand)
		funcs, kernels = append(funcs, name), append(kernels, "Kernel"+name)
	}
	for name, call := range calls() {
		// With x[3] at 1, the product makes the call part of a longer assignment.
		onFloats := strings.NewReplacer("pkg", "math", "const", "", "$a", "x[0]*x[3]", "$b", "x[1]", "$c", "x[2]").Replace(call)
		onVars := strings.NewReplacer("pkg", "tape", "const", "tape.Const", "$a", "x[0]", "$b", "x[1]", "$c", "x[2]").Replace(call)
		add(name, onFloats, "func(x []tape.Var) tape.Var { return "+onVars+" }")
	}
	table += "}\n\nvar extremes = map[string]routes{\n"
	for name, expr := range extremes {
		add(name, expr, "nil")
	}
	write("elementals.go", plain)
	run(t, dir, tool, "gen", "--func", strings.Join(funcs, ","), "--output", "elementals_tape.go")
	run(t, dir, tool, "gen", "--jacobian", "--effort", "0", "--func", strings.Join(kernels, ","), "--output", "elementals_jacobian.go")
	write("elementals_test.go", table+"}\n")
	run(t, dir, "go", "test", "-vet=off", "-gcflags=-N -l", "-ldflags=-w") // optimizing would take most of the time
}

// A function without a rule is refused, and a new Go may bring some.
func TestEveryFunctionOfMathHasARule(t *testing.T) {
	math, err := importer.ForCompiler(token.NewFileSet(), "gc", nil).Import("math")
	must(t, err)
	float := types.Typ[types.Float64]
	for _, name := range math.Scope().Names() {
		fn, ok := math.Scope().Lookup(name).(*types.Func)
		if !ok || !fn.Exported() || name == "Sincos" {
			continue
		}
		params, results := fn.Signature().Params(), fn.Signature().Results()
		differentiable := params.Len() > 0 && results.At(0).Type() == float && (params.At(0).Type() == float || params.At(params.Len()-1).Type() == float)
		if _, err := formula.Lookup(name); (err == nil) != differentiable {
			t.Errorf("%v: looking up its rule gives the error %v", fn, err)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func run(t *testing.T, dir, command string, args ...string) {
	t.Helper()
	cmd := exec.Command(command, args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s %s: %v\n%s", command, args[0], err, out)
	}
}
