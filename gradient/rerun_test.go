package gradient_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/tape"
)

// tooWideToFold keeps about 1.5 MB of partials.
var tooWideToFold = workload.Burgers(1500, 40)

func TestProductsAndSumsRunAgain(t *testing.T) {
	p, x := tooWideToFold, tooWideToFold.Start()
	want, got := make([]float64, len(x)), make([]float64, len(x))
	if err := open(t, p.Func, gradient.Settings{}).HessianVec(want, x, x); err != nil {
		t.Fatal(err)
	}
	e := open(t, p.Func, gradient.Settings{Memory: 2 * mib})
	if err := e.HessianVec(got, x, x); err != nil || e.Stats().Strategy != gradient.Rerun || e.Stats().PeakBytes > 2*mib {
		t.Fatalf("%v, with %+v", err, e.Stats())
	}
	expect(t, "the product", got, want)

	quarter := func(x []tape.Var) tape.Var { return p.Func(x).Scale(0.25) }
	sum := openSum(t, []tape.Func{quarter, quarter, quarter, quarter}, gradient.Settings{Memory: 2 * mib})
	if expect(t, "the sum", gradientAt(t, sum, x), byWholeTape(t, p.Func, x)); sum.Stats().Strategy != gradient.Rerun {
		t.Errorf("the sum took %+v", sum.Stats())
	}
}

func TestMaxRuns(t *testing.T) {
	p, x := tooWideToFold, tooWideToFold.Start()
	s := gradient.Settings{Memory: mib}
	e := open(t, p.Func, s)
	gradientAt(t, e, x)
	want := gradientAt(t, e, x)

	s.MaxRuns = e.Stats().Runs
	expectBits(t, "at the limit", gradientAt(t, open(t, p.Func, s), x), want)
	for _, s := range []gradient.Settings{{Memory: mib, MaxRuns: 1}, {Memory: mib, Mode: gradient.Global}} {
		e := open(t, p.Func, s)
		_, err := tryGradient(e, x)
		if !errors.Is(err, gradient.ErrBudget) || !strings.Contains(err.Error(), "Spill") || e.Stats().Runs > 8 ||
			strings.Contains(err.Error(), "MaxRuns") != (s.Mode == gradient.Auto) {
			t.Errorf("%+v: after %d runs: %v", s, e.Stats().Runs, err)
		}
	}
}

// A partial that differs in an early window changes neither the structure nor the value.
func TestRunThatDiffersOnlyInAnEarlyPartial(t *testing.T) {
	slope := 0.0
	e := open(t, func(x []tape.Var) tape.Var {
		slope++
		for range 3 { // so that the block is not the first of its kind
			for j := range x {
				x[j] = tape.Custom(x[j].Value(), []tape.Var{x[j], x[(j+1)%len(x)]}, []float64{1, slope * x[j].Value()})
			}
		}
		return tooWideToFold.Func(x)
	}, gradient.Settings{Memory: mib})
	if _, err := tryGradient(e, tooWideToFold.Start()); !errors.Is(err, gradient.ErrNotRepeatable) {
		t.Errorf("the error is %v, with %+v", err, e.Stats())
	}
}
