package main

import (
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/testkit/usermod"
)

// The program prints a slope, or the error, for each of its three functions.
const staleProgram = `package main

import (
	"fmt"
	"math/rand/v2"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

const power = 2

var terms = []func(float64) float64{
	func(v float64) float64 { return 5 * v },
	func(v float64) float64 { return 7 * v },
}

func Commented(x []float64) float64 { return terms[0](x[0]) + 0*rand.Float64() }

func Edited(x []float64) float64 { return helper(x[0]) }

func helper(v float64) float64 { return 2 * v }

func Constant(x []float64) float64 { return power * x[0] }

func main() {
	for _, f := range []tape.Func{CommentedTape, EditedTape, ConstantTape} {
		e, _ := gradient.New(f, nil)
		g := make([]float64, 1)
		_, err := e.Gradient(g, []float64{1})
		fmt.Println(g, err)
	}
}
`

func TestStaleCodeIsAnError(t *testing.T) {
	t.Parallel()
	m := usermod.New(t, "user", "")
	m.Write("main.go", staleProgram)
	for _, name := range []string{"Commented", "Edited", "Constant"} {
		mustGenerate(t, m, "--func", name)
	}
	// The comment moves each literal to the line of the other.
	m.Write("main.go", strings.NewReplacer("var terms", "// New.\nvar terms", "2 * v", "3 * v", "power = 2", "power = 2 * 2").Replace(staleProgram))
	out := m.Go("run", "-ldflags=-w", ".")
	for _, want := range []string{
		"[5] <nil>\n",
		"edited_tape.go is stale, since helper in main.go has changed: run go generate",
		"constant_tape.go is stale, since power in main.go has changed: run go generate",
	} {
		if !strings.Contains(out, want) {
			t.Errorf("got\n%s\nwant %q", out, want)
		}
	}
}
