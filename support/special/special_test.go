package special_test

import (
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/support/special"
	"github.com/tapefold/tapefold/tape"
)

// A function is one of the package's, in its three forms.
type function struct {
	args     int
	sign     float64 // of its derivatives, against the reference's
	plain    func(x []float64) float64
	taped    tape.Func
	partials func(x []float64) []float64
}

func list(x ...float64) []float64 { return x }

var functions = map[string][]function{
	"GammaIncReg": {{2, 1,
		func(x []float64) float64 { return mathext.GammaIncReg(x[0], x[1]) },
		func(x []tape.Var) tape.Var { return special.GammaIncReg(x[0], x[1]) },
		func(x []float64) []float64 { return list(special.GammaIncRegPartials(x[0], x[1])) },
	}, {2, -1,
		func(x []float64) float64 { return mathext.GammaIncRegComp(x[0], x[1]) },
		func(x []tape.Var) tape.Var { return special.GammaIncRegComp(x[0], x[1]) },
		func(x []float64) []float64 { return list(special.GammaIncRegCompPartials(x[0], x[1])) },
	}},
	"RegIncBeta": {{3, 1,
		func(x []float64) float64 { return mathext.RegIncBeta(x[0], x[1], x[2]) },
		func(x []tape.Var) tape.Var { return special.RegIncBeta(x[0], x[1], x[2]) },
		func(x []float64) []float64 { return list(special.RegIncBetaPartials(x[0], x[1], x[2])) },
	}},
	"Hypergeo": {{4, 1,
		func(x []float64) float64 { return mathext.Hypergeo(x[0], x[1], x[2], x[3]) },
		func(x []tape.Var) tape.Var { return special.Hypergeo(x[0], x[1], x[2], x[3]) },
		func(x []float64) []float64 { return list(special.HypergeoPartials(x[0], x[1], x[2], x[3])) },
	}},
}

// TestAgainstMpmath covers what differences in float64 cannot: far tails, and large and small parameters.
func TestAgainstMpmath(t *testing.T) {
	table, err := os.ReadFile("testdata/partials.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(table)) {
		words := strings.Fields(line)
		var numbers []float64
		for _, word := range words[1:] {
			v, err := strconv.ParseFloat(word, 64)
			if err != nil {
				t.Fatal(err)
			}
			numbers = append(numbers, v)
		}
		for _, f := range functions[words[0]] {
			n := f.args
			t.Run(strings.Join(words[:n+1], " "), func(t *testing.T) { f.check(t, numbers[:n], numbers[n:2*n], numbers[2*n:]) })
		}
	}
}

func (f function) check(t *testing.T, x, first, second []float64) {
	e, err := gradient.New(f.taped, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	grad := make([]float64, len(x))
	value, err := e.Gradient(grad, x)
	if err != nil {
		t.Fatal(err)
	}
	hessian, err := e.Hessian(x)
	if err != nil {
		t.Fatal(err)
	}
	partials := f.partials(x)
	if want := f.plain(x); value != want || partials[0] != want {
		t.Errorf("the values are %v and %v, want %v", value, partials[0], want)
	}
	var size float64 // an entry that is zero has the rounding of the others
	for _, d := range first {
		size = max(size, math.Abs(d))
	}
	compare := func(what string, i int, got, want float64) {
		if !(math.Abs(got-f.sign*want) <= 1e-9*math.Abs(want)+1e-12*size) {
			t.Errorf("%s, %d: got %v, want %v", what, i, got, f.sign*want)
		}
	}
	for i := range x {
		compare("gradient", i, grad[i], first[i])
		compare("partials", i, partials[i+1], first[i])
		for j := i; j < len(x); j++ {
			compare("Hessian's row "+strconv.Itoa(i), j, hessian.At(i, j), second[0])
			second = second[1:]
		}
	}
}

func TestEndsOfTheDomain(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct{ got, want []float64 }{
		{list(special.GammaIncRegPartials(1, 0)), list(0, 0, 1)},
		{list(special.GammaIncRegPartials(0.5, 0)), list(0, 0, inf)},
		{list(special.GammaIncRegCompPartials(2, inf)), list(0, 0, 0)},
		{list(special.RegIncBetaPartials(1, 1, 0)), list(0, 0, 0, 1)},
		{list(special.RegIncBetaPartials(2, 3, 1)), list(1, 0, 0, 0)},
	} {
		for i := range c.want {
			if c.got[i] != c.want[i] {
				t.Errorf("got %v, want %v", c.got, c.want)
			}
		}
	}
}
