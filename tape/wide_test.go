package tape_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// Each function is applied to inputs in units that are far from 1.
func TestBalancingChangesNothingInRange(t *testing.T) {
	for name, f := range functions {
		for _, unit := range []float64{1, 0x1p-200, 0x1p200} {
			scaled := func(x []tape.Var) tape.Var {
				for i, v := range x {
					x[i] = v.Scale(unit).Add(v.Scale(unit)).Div(tape.Const(2 * unit))
				}
				y := f.onVar(x).Scale(unit)
				return tape.Sum([]tape.Var{y, y}).Scale(1 / unit)
			}
			for _, point := range [][]float64{{0.37, 1.21, -0.6}, {7.3, 2, 1}, {0, 1, 0}} {
				x := point[:f.operands]
				got, want := newSink().jet(t, balanced(scaled), record.SecondOrder, x...), secondOrder(t, scaled, x...)
				if !slices.EqualFunc(got.grad, want.grad, nearly) || !slices.EqualFunc(got.hess, want.hess, nearly) || !slices.Equal(got.bends, want.bends) {
					t.Errorf("%s%v in units of %g: got %v, want %v", name, x, unit, got, want)
				}
			}
		}
	}
}

// The pending partial keeps a steep switch in range, so it needs no second run.
func TestSigmoidIsRightAtOnce(t *testing.T) {
	sigmoid := func(x []tape.Var) tape.Var { return tape.Const(1).Div(tape.Exp(x[0].Neg()).AddConst(1)) }
	for x := -1000.0; x <= 1000; x += 7 {
		want := math.Exp(-math.Abs(x)) / math.Pow(1+math.Exp(-math.Abs(x)), 2)
		if got := newSink().jet(t, sigmoid, record.FirstOrder, x).grad[0]; !within(got, want, 8, max(want, 1e-290)) {
			t.Errorf("at %v: the slope is %v, want %v", x, got, want)
		}
	}
}

func TestBalancedRunsRefuseStaleVars(t *testing.T) {
	var kept tape.Var
	f := balanced(func(x []tape.Var) tape.Var {
		kept = kept.Add(x[0])
		return kept
	})
	s := newSink()
	s.jet(t, f, record.FirstOrder, 1)
	if _, err := s.record(f, record.FirstOrder, 1); !errors.Is(err, record.ErrStale) {
		t.Errorf("got %v, want ErrStale", err)
	}
}
