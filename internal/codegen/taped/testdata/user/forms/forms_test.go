package forms

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

var points = [][]float64{{0.7, 0.4}, {-0.6, 1.1}}

func evaluate(f tape.Func, mode gradient.Mode, x []float64) (float64, []float64, error) {
	e, err := gradient.New(f, &gradient.Settings{Mode: mode, Workers: 1})
	if err != nil {
		return 0, nil, err
	}
	defer e.Close()
	g := make([]float64, len(x))
	value, err := e.Gradient(g, x)
	return value, g, err
}

// check compares the tape function with the plain one and its differences.
func check(t *testing.T, p pair, step, tolerance float64) {
	for _, x := range points {
		for _, mode := range []gradient.Mode{gradient.Auto, gradient.Assignment} {
			value, g, err := evaluate(p.taped, mode, x)
			if err != nil {
				t.Fatal(err)
			}
			if want := p.plain(slices.Clone(x)); !(math.Abs(value-want) <= 1e-14*max(1, math.Abs(want))) {
				t.Errorf("%v at %v: the value is %v, want %v", mode, x, value, want)
			}
			for j := range x {
				at := func(h float64) float64 {
					y := slices.Clone(x)
					y[j] += h
					return p.plain(y)
				}
				if want := (at(step) - at(-step)) / (2 * step); !(math.Abs(g[j]-want) <= tolerance*max(1, math.Abs(want))) {
					t.Errorf("%v at %v: slope %d is %v, want %v", mode, x, j, g[j], want)
				}
			}
		}
	}
}

func TestPairs(t *testing.T) {
	for name, form := range pairs {
		t.Run(name, func(t *testing.T) { check(t, form(), 1e-6, 1e-7) })
	}
}

func wantError(t *testing.T, f tape.Func, parts ...string) {
	t.Helper()
	_, _, err := evaluate(f, gradient.Auto, points[0])
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an error with %q", err, part)
		}
	}
}

func TestClosureStoresInItsCaptures(t *testing.T) {
	value, _, err := evaluate(stores().taped, gradient.Auto, points[0])
	if err != nil {
		t.Fatal(err)
	}
	if *stored.model != (vasicek{0.7, 0.4}) || *stored.best != value || *stored.err == nil {
		t.Errorf("the captures hold %v, %v and %v", *stored.model, *stored.best, *stored.err)
	}
	if history := *stored.history; *stored.calls == 0 || len(history) != *stored.calls || history[0] != value {
		t.Errorf("%d calls left %v", *stored.calls, history)
	}
}

func TestFactoryKeepsItsOtherResults(t *testing.T) {
	if _, taped, err := chooseTape("", nil); taped != nil || err == nil {
		t.Errorf("got a function, or the error %v", err)
	}
}

func TestFunctionsWithoutTranslation(t *testing.T) {
	wantError(t, layers(inBackground).costTape, "could not translate inBackground", "funcvalues.go:", "reaches a goroutine")
	wantError(t, layers(scaling(2)).costTape, "the function literal at funcvalues.go:", "if it captures variables")
	wantError(t, layers(rbf{1}.cov).costTape, "the method value user/forms.rbf.cov")
	wantError(t, layers(math.Erf).costTape, "math.Erf is called", "go generate")
}

type stranger struct{ periodic }

func TestTypeWithoutTranslation(t *testing.T) {
	wantError(t, (&process{kernel: &stranger{}}).likelihoodTape, "did not see the method set of *forms.stranger")
}

func TestInterfaceKeepsItsValues(t *testing.T) {
	first, second := &periodic{}, &weights{make([]float64, 1)}
	p := &process{kernel: product{first, second}}
	for _, f := range []tape.Func{p.likelihoodTape, p.replacingTape, loggedTape} {
		if _, _, err := evaluate(f, gradient.Auto, []float64{2, 3}); err != nil {
			t.Fatal(err)
		}
	}
	if first.period != 2 || first.sets == 0 || second.w[0] != 3 || p.noise != (rbf{5}) || logText != "2 [2 3] {3}" {
		t.Errorf("got %v, %v, %v and %q", first, second, p.noise, logText)
	}
	wantError(t, p.cachingTape, "p.noise.length is read before this call has set it")
	wantError(t, (&process{kernel: product{first, first}}).likelihoodTape, "share memory")
}

// The values have float32's rounding, so the differences need long steps.
func TestFloat32(t *testing.T) {
	s := &sensor{samples: []float32{0.1, 0.3}}
	check(t, pair{single, singleTape}, 1e-3, 1e-3)
	check(t, pair{s.cost, s.costTape}, 1e-3, 1e-3)
}

func TestCompiled(t *testing.T) {
	for _, name := range []string{
		"local", "stores", "nested", "remade", "factory", "interfaceMethod", "functionsInFields", "functionsInGlobals",
		"capturedParameter", "handedOver", "gonumDistribution", "readsQueue", "interpolated", "overMap", "copiedTable",
	} {
		e, err := gradient.New(pairs[name]().taped, nil)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := e.Gradient(make([]float64, 2), points[0]); err != nil || e.Stats().Compiled == 0 {
			t.Errorf("%s is not compiled, or has the error %v", name, err)
		}
		e.Close()
	}
}
