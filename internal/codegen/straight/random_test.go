package straight

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var (
	randomKernels = flag.Int("kernels", 18, "how many random kernels to try")
	randomSeed    = flag.Uint64("seed", 1, "the seed of the random kernels")
)

// A randomKernel is written twice: on float64, and on the oracle's dual numbers.
type randomKernel struct {
	*rand.Rand
	plain, dual strings.Builder
}

func (k *randomKernel) expr(depth int) (plain, dual string) {
	if depth == 0 {
		v := fmt.Sprintf("v[%d]", k.IntN(5))
		return v, v
	}
	a, da := k.expr(k.IntN(depth))
	b, db := k.expr(depth - 1)
	c := []string{"2", "3", "-1", "0.5", "0"}[k.IntN(5)]
	forms := [...][2]string{
		{"(A + B)", "A.add(B)"}, {"(A - B)", "A.add(B.mul(number(-1)))"}, {"(B + C)", "B.add(number(C))"},
		{"(A * B)", "A.mul(B)"}, {"(B * A)", "B.mul(A)"}, {"(B * B)", "B.mul(B)"}, {"(C * B)", "B.mul(number(C))"},
		{"(A / (1 + math.Abs(B)))", "A.div(B.abs().add(number(1)))"},
		{"math.Sqrt(math.Abs(B))", "B.abs().sqrt()"}, {"math.Sin(B)", "B.sin()"},
	}
	form := forms[k.IntN(len(forms))]
	fill := func(form, a, b string) string {
		return strings.NewReplacer("Abs", "Abs", "A", a, "B", b, "C", c).Replace(form)
	}
	return fill(form[0], a, b), fill(form[1], da, db)
}

func (k *randomKernel) line(plain, dual string) {
	k.plain.WriteString(plain + "\n")
	k.dual.WriteString(dual + "\n")
}

func (k *randomKernel) statements(n, depth int) {
	for range n {
		i := k.IntN(5)
		if depth == 0 || k.IntN(4) > 0 {
			plain, dual := k.expr(1 + k.IntN(3))
			k.line(fmt.Sprintf("v[%d] = %s", i, plain), fmt.Sprintf("v[%d] = %s", i, dual))
			continue
		}
		k.line(fmt.Sprintf("if v[%d] > 0.123 {", i), fmt.Sprintf("if v[%d].value > 0.123 {", i))
		k.statements(1+k.IntN(3), depth-1)
		if k.IntN(4) == 0 {
			k.line("return v", "return v")
		}
		k.line("} else {", "} else {")
		k.statements(k.IntN(3), depth-1)
		k.line("}", "}")
	}
}

func TestRandomKernels(t *testing.T) {
	var code, list strings.Builder
	options := [...]Options{{}, {InOrder: true}, {}, {Order: Forward}, {}, {Order: Reverse}}
	for i := range *randomKernels {
		k := randomKernel{Rand: rand.New(rand.NewPCG(*randomSeed, uint64(i)))}
		k.statements(8, 2)
		fmt.Fprintf(&code, "func K%d(v [5]float64) [5]float64 {\n%sreturn v\n}\n", i, &k.plain)
		fmt.Fprintf(&code, "func k%d(v [5]dual) [5]dual {\n%sreturn v\n}\n", i, &k.dual)
		fmt.Fprintf(&list, "{K%dJacobian, k%[1]d},\n", i)
		o := &options[i%len(options)]
		o.Funcs, o.Search = append(o.Funcs, fmt.Sprint("K", i)), quick
	}
	oracle, err := os.ReadFile("testdata/oracle/main.go")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, text := range map[string]string{
		"go.mod":     "module random\n\ngo 1.22\n",
		"main.go":    string(oracle),
		"kernels.go": fmt.Sprintf("package main\nimport \"math\"\n%sfunc init() {\nkernels = []kernel{\n%s}\n}\n", &code, &list),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	p := load(t, dir)
	var files []string
	for _, o := range options {
		files = append(files, generate(t, p, o))
	}
	first, _ := Generate(p, options[0])
	if again, _ := Generate(p, options[0]); string(again) != string(first) {
		t.Error("two runs differ")
	}
	goCommand(t, dir, files, "run", "-gcflags=-N -l", ".")
}
