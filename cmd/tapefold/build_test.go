package main

import (
	"flag"
	"regexp"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/testkit/usermod"
)

var long = flag.Bool("long", false, "also install the tool through git")

// TestBuildConstraints uses a module whose name starts as a standard package's does.
func TestBuildConstraints(t *testing.T) {
	t.Parallel()
	m := usermod.New(t, "image/fit", "")
	system := strings.TrimSpace(m.Go("env", "GOOS"))
	m.Write("lib/fast.go", "//go:build !slow\n\npackage lib\n\ntype Curve struct{ A float64 }\n\nfunc (c Curve) At(x float64) float64 { return c.A * x * x }\n")
	m.Write("size.go", "//go:build !big && (go1.20 || never)\n\npackage fit\n\nconst size = 3\n")
	m.Write("data.go", "//go:build !passive\n\npackage fit\n\nfunc data() float64 { return 2 }\n")
	m.Write("second_"+system+".go", "package fit\n\nfunc Second(x []float64) float64 {\nif x[0] == 1 {\nreturn 1\n}\nreturn x[0] * x[0]\n}\n")
	m.Write("cost.go", `//go:build go1.21

package fit

import (
	"gonum.org/v1/gonum/mat"

	"image/fit/lib"
)

const scale = 2 * size

func Cost(x []float64) float64 {
	v := mat.NewVecDense(len(x), x)
	return scale * data() * lib.Curve{A: x[0]}.At(mat.Dot(v, v))
}

func Kernel(x float64) float64 { return lib.Curve{A: data()}.At(x) }
`)
	// The compiled adjoint inlines data, so its tag counts too.
	funcs, want := "Cost,Second", "!big && !passive && !slow && "+system
	if strings.TrimSpace(m.Go("env", "CGO_ENABLED")) == "1" {
		m.Write("third.go", "package fit\n\n// #define N 2\nimport \"C\"\n\nfunc Third(x []float64) float64 { return x[0] * float64(n()) }\n\nfunc n() int { return int(C.N) }\n")
		funcs, want = funcs+",Third", "!big && !passive && !slow && cgo && "+system
	}

	status, out := generate(m, "--func", funcs)
	if status != 0 || !strings.Contains(out, "second_"+system+".go:4:4: warning: x[0] == 1 tests") || !strings.Contains(out, "//tapefold:nowarn") {
		t.Errorf("gen printed %q", out)
	}
	mustGenerate(t, m, "--jacobian", "--func", "Kernel")
	for name, want := range map[string]string{"cost_tape.go": want, "kernel_jacobian.go": "!passive && !slow"} {
		if got := regexp.MustCompile(`//go:build .*`).FindString(m.Read(name)); got != "//go:build "+want {
			t.Errorf("%s has %q, want %q", name, got, want)
		}
	}
}
