package tape_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// Each reduction must match the loop that it stands for. The numbers are small
// and whole, so the match is exact.
func TestReductionsMatchLoops(t *testing.T) {
	x := []float64{2, -3, 5}
	for _, n := range []int{0, 1, 2, record.MaxRow - 1, record.MaxRow, record.MaxRow + 1, 2*record.MaxRow - 1, 100} {
		c := make([]float64, n)
		for i := range c {
			c[i] = float64(i%5 - 1)
		}
		terms := func(x []tape.Var, shift int) []tape.Var {
			kinds := []tape.Var{x[0].Scale(3), x[1].Mul(x[2]), tape.Const(4), x[2], tape.Pow(x[0], tape.Const(2))}
			return slices.Repeat(kinds, n+1)[shift:][:n]
		}
		loop := func(term func(x []tape.Var, i int) tape.Var) tape.Func {
			return func(x []tape.Var) (sum tape.Var) {
				for i := range n {
					sum = sum.Add(term(x, i))
				}
				return sum
			}
		}
		for name, pair := range map[string][2]tape.Func{
			"Sum": {func(x []tape.Var) tape.Var { return tape.Sum(terms(x, 0)) },
				loop(func(x []tape.Var, i int) tape.Var { return terms(x, 0)[i] })},
			"Linear": {func(x []tape.Var) tape.Var { return tape.Linear(c, terms(x, 0)) },
				loop(func(x []tape.Var, i int) tape.Var { return terms(x, 0)[i].Scale(c[i]) })},
			"Dot": {func(x []tape.Var) tape.Var { return tape.Dot(terms(x, 0), terms(x, 1)) },
				loop(func(x []tape.Var, i int) tape.Var { return terms(x, 0)[i].Mul(terms(x, 1)[i]) })},
		} {
			for _, detail := range recordingDetails {
				s := &sink{room: record.MaxRow}
				got, want := s.jet(t, pair[0], detail, x...), s.jet(t, pair[1], detail, x...)
				if fmt.Sprint(got) != fmt.Sprint(want) {
					t.Errorf("%s of %d, detail %d: got %v, want %v", name, n, detail, got, want)
				}
				if value, err := new(sink).record(pair[0], record.FirstOrder, x...); err != nil || value != want.value {
					t.Errorf("%s of %d, passive: got %v (%v), want %v", name, n, value, err, want.value)
				}
			}
		}
	}
}

func TestSumAddsFromLeftToRight(t *testing.T) {
	if got := firstOrder(t, tape.Sum, 1, 1e100, -1e100, 2).value; got != 2 {
		t.Errorf("got %v, want 2", got)
	}
}

func TestWrongLengthsPanic(t *testing.T) {
	two, three := make([]tape.Var, 2), make([]float64, 3)
	for want, call := range map[string]func(){
		"Linear: len(c) is 3 but len(x) is 2":          func() { tape.Linear(three, two) },
		"Dot: len(x) is 2 but len(y) is 1":             func() { tape.Dot(two, two[:1]) },
		"Custom: len(x) is 2 but len(partials) is 3":   func() { tape.Custom(0, two, three) },
		"Custom2: len(x) is 2 but len(partials) is 3":  func() { tape.Custom2(0, two, three, nil) },
		"Custom2: len(second) is 3 but must be len(x)": func() { tape.Custom2(0, two, three[:2], three) },
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("got the panic %q, want %q", got, want)
				}
			}()
			call()
		}()
	}
}
