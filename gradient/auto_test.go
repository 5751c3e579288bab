package gradient_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/tape"
)

func TestAutoFitsWhereAssignmentDoes(t *testing.T) {
	p := workload.Plate(16, 800)
	x, fitted := p.Start(), 0
	for memory := int64(800 * kib); memory < 1600*kib; memory += memory / 8 {
		want, err := tryGradient(open(t, p.Func, gradient.Settings{Mode: gradient.Assignment, Memory: memory}), x)
		if errors.Is(err, gradient.ErrBudget) {
			continue
		}
		fitted++
		e := open(t, p.Func, gradient.Settings{Memory: memory})
		first := gradientAt(t, e, x)
		expect(t, "Auto", first, want)
		if !slices.Equal(gradientAt(t, e, x), first) || e.Stats().Analyses != 1 || e.Stats().Runs != 1 {
			t.Errorf("under %d bytes the second call has other bits, or is not warm: %+v", memory, e.Stats())
		}
	}
	if fitted < 3 {
		t.Errorf("only %d budgets were tried", fitted)
	}
}

// Auto must not try to keep on every call what it has seen not to fit, and yet
// its route must depend on the point alone.
func TestAutoRemembersOnlyWhatItCanConfirm(t *testing.T) {
	p, runs := workload.Burgers(50, 4000), 0
	e := open(t, func(x []tape.Var) tape.Var { runs++; return p.Func(x) }, gradient.Settings{Memory: mib})
	moving, still := p.Start(), make([]float64, p.Inputs) // no partial varies in a fluid at rest
	for i, step := range []struct {
		x        []float64
		strategy gradient.Strategy
		runs     int
	}{
		{moving, gradient.Fold, 0},
		{moving, gradient.Fold, 1},
		{still, gradient.Keep, 2},
		{still, gradient.Keep, 1},
		{moving, gradient.Fold, 2},
		{moving, gradient.Fold, 1},
	} {
		runs = 0
		gradientAt(t, e, step.x)
		if got := e.Stats().Strategy; got != step.strategy || i > 0 && runs != step.runs || e.Stats().Runs != runs {
			t.Errorf("call %d took %v in %d runs, want %v in %d", i, got, runs, step.strategy, step.runs)
		}
	}
}

func TestErrorsHaveSentinels(t *testing.T) {
	var kept tape.Var
	e := open(t, func(x []tape.Var) tape.Var {
		kept = kept.Add(x[1])
		return kept
	}, gradient.Settings{})
	if _, err := tryGradient(e, []float64{1}); !errors.Is(err, gradient.ErrPanic) {
		t.Errorf("an index out of range gave %v", err)
	}
	gradientAt(t, e, []float64{1, 2})
	if _, err := tryGradient(e, []float64{1, 2}); !errors.Is(err, gradient.ErrStaleVar) {
		t.Errorf("a kept Var gave %v", err)
	}
}
