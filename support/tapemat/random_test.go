package tapemat_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/internal/testkit/differences"
	"github.com/tapefold/tapefold/internal/testkit/matprog"
	"github.com/tapefold/tapefold/tape"
)

var long = flag.Bool("long", false, "try many more random sequences")

func trials(short int) int {
	if *long {
		return 4 * short
	}
	return short
}

// TestEachOperation checks derivatives of sequences that end with each operation,
// after views have been taken and receivers emptied.
func TestEachOperation(t *testing.T) {
	preludes := []string{"T", "Slice", "RowView", "ColViewOf", "SliceVec", "SliceSym", "DiagView", "Empty", "Empty", "Reset"}
	for k, op := range matprog.Ops {
		if op == "NaN" {
			continue
		}
		t.Run(op, func(t *testing.T) {
			checked := 0
			for seed := 0; checked < trials(4); seed++ {
				if seed > 20*trials(4) {
					t.Fatalf("only %d sequences could be checked", checked)
				}
				rng := rand.New(rand.NewPCG(uint64(k), uint64(seed)))
				if p, x, ok := matprog.Random(rng, op, seed%3, preludes); ok && checkDerivatives(t, rng, p, x) {
					checked++
				}
			}
		})
	}
}

func TestSequences(t *testing.T) {
	smooth := slices.DeleteFunc(slices.Clone(matprog.Ops), func(op string) bool { return op == "NaN" })
	checked := 0
	for seed := range trials(100) {
		rng := rand.New(rand.NewPCG(1000, uint64(seed)))
		if p, x, _ := matprog.Random(rng, "Sum", 25, smooth); checkDerivatives(t, rng, p, x) {
			checked++
		}
	}
	if checked < trials(100)/2 {
		t.Errorf("only %d sequences could be checked", checked)
	}
}

// TestValuesAndPanics has NaN, Inf and 0 among the elements, and a last step that may be wrong.
func TestValuesAndPanics(t *testing.T) {
	ops := append(slices.Repeat([]string{"NaN"}, 10), matprog.Ops...)
	for seed := range trials(150) {
		rng := rand.New(rand.NewPCG(2000, uint64(seed)))
		p, x, _ := matprog.Random(rng, "Sum", 15, ops)
		checkValues(t, p, x)
		for range 5 {
			last := matprog.RandomStep(rng, ops[rng.IntN(len(ops))], rng.IntN(4))
			checkValues(t, matprog.Program{Steps: append(slices.Clip(p.Steps), last), Data: p.Data}, x)
		}
	}
}

// checkValues compares the bits of the results, or the panics, on a pass that records.
func checkValues(t *testing.T, p matprog.Program, x []float64) {
	t.Helper()
	want, wantPanic := p.Try(x)
	var got []float64
	e, err := gradient.New(func(x []tape.Var) tape.Var {
		got = linalg.Values(p.RunTape(x))
		return x[0]
	}, &gradient.Settings{Mode: gradient.Global})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	_, err = e.Gradient(make([]float64, len(x)), x)
	same := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
	switch wantErr, _ := wantPanic.(error); {
	case isOverlap(err):
	case wantPanic != nil && err == nil, wantPanic == nil && err != nil:
		t.Errorf("got %.200v, want the panic %v\n%s", err, wantPanic, describe(p))
	case wantErr != nil && strings.HasPrefix(wantErr.Error(), "mat:") && !errors.Is(err, wantErr):
		t.Errorf("got %.200v, want the panic %v\n%s", err, wantPanic, describe(p))
	case wantPanic == nil && !slices.EqualFunc(got, want, same):
		t.Errorf("got  %v\nwant %v\n%s", got, want, describe(p))
	}
}

func isOverlap(err error) bool {
	return err != nil && strings.Contains(err.Error(), "overlaps an operand")
}

func checkDerivatives(t *testing.T, rng *rand.Rand, p matprog.Program, x []float64) (checked bool) {
	t.Helper()
	checkValues(t, p, x)
	seed := rng.Uint64()
	checked, err := compare(seed, p, x)
	if err == nil {
		return checked
	}
	for i := len(p.Steps) - 1; i >= 0; i-- { // keep only the steps that matter
		shorter := matprog.Program{Steps: slices.Delete(slices.Clone(p.Steps), i, i+1), Data: p.Data}
		if _, still := compare(seed, shorter, x); still != nil {
			p, err = shorter, still
		}
	}
	t.Errorf("%.200v\n%s", err, describe(p))
	return true
}

func compare(seed uint64, p matprog.Program, x []float64) (checked bool, err error) {
	e, err := gradient.New(p.CostTape, &gradient.Settings{Mode: []gradient.Mode{gradient.Auto, gradient.Global}[seed%2]})
	if err != nil {
		return true, err
	}
	defer e.Close()
	checked, err = differences.Compare(rand.New(rand.NewPCG(seed, 0)), e, func(x []float64) float64 {
		if _, failure := p.Try(x); failure != nil {
			return math.NaN()
		}
		return p.Cost(x)
	}, x)
	if isOverlap(err) || err != nil && strings.Contains(err.Error(), "tied") { // views and zeros make exact ties
		return false, nil
	}
	return checked, err
}

func describe(p matprog.Program) string {
	var b strings.Builder
	for _, s := range slices.Backward(p.Steps) {
		fmt.Fprintf(&b, "%v ", s)
	}
	return b.String()
}
