package gradient_test

import (
	"flag"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

var long = flag.Bool("long", false, "run the long forms of the differential test and the budget sweep")

const (
	kib = 1 << 10
	mib = 1 << 20
)

var allModes = []gradient.Mode{gradient.Auto, gradient.Adaptive, gradient.Assignment, gradient.Block, gradient.Global}

// open returns an evaluator that is closed with the test.
func open(t testing.TB, f tape.Func, s gradient.Settings) *gradient.Evaluator {
	t.Helper()
	e, err := gradient.New(f, &s)
	return closing(t, e, err)
}

func openSum(t testing.TB, terms []tape.Func, s gradient.Settings) *gradient.Evaluator {
	t.Helper()
	e, err := gradient.NewSum(terms, &s)
	return closing(t, e, err)
}

func closing(t testing.TB, e *gradient.Evaluator, err error) *gradient.Evaluator {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := e.Close(); err != nil {
			t.Error(err)
		}
	})
	return e
}

// gradientAt returns the gradient with the value appended, and ends the test on an error.
func gradientAt(t testing.TB, e *gradient.Evaluator, x []float64) []float64 {
	t.Helper()
	g, err := tryGradient(e, x)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func tryGradient(e *gradient.Evaluator, x []float64) ([]float64, error) {
	g := make([]float64, len(x), len(x)+1)
	value, err := e.Gradient(g, x)
	return append(g, value), err
}

// byWholeTape is gradientAt by the plainest route, which the differential test
// holds to an independent oracle.
func byWholeTape(t testing.TB, f tape.Func, x []float64) []float64 {
	t.Helper()
	e := open(t, f, gradient.Settings{Mode: gradient.Global})
	defer e.Close()
	g := gradientAt(t, e, x)
	if s := e.Stats().Strategy; s != gradient.WholeTape {
		t.Fatalf("the reference took the strategy %v", s)
	}
	return g
}

// identical reports whether a and b have the same bits, any NaN counting as any other.
func identical(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool {
		return math.Float64bits(x) == math.Float64bits(y) || math.IsNaN(x) && math.IsNaN(y)
	})
}

// agree reports whether got is want but for rounding. What is not finite must match.
func agree(got, want []float64) bool {
	finite := slices.DeleteFunc(slices.Clone(want), func(x float64) bool { return math.IsNaN(x - x) })
	tolerance := 1e-10 * floats.Norm(finite, math.Inf(1))
	return slices.EqualFunc(got, want, func(g, w float64) bool {
		return g == w || math.Abs(g-w) <= tolerance || math.IsNaN(g) && math.IsNaN(w)
	})
}

func expect(t testing.TB, what string, got, want []float64) {
	t.Helper()
	if !agree(got, want) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func expectBits(t testing.TB, what string, got, want []float64) {
	t.Helper()
	if !identical(got, want) {
		t.Errorf("%s: the bits differ:\n got %v\nwant %v", what, got, want)
	}
}
