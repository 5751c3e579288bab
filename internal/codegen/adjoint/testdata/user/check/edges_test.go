package check

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"

	"user/edges"
)

func TestZeroWinsOverInf(t *testing.T) {
	g := make([]float64, 3)
	e := evaluator(t, edges.DistancesTape, gradient.Settings{})
	if _, err := e.Gradient(g, []float64{1, 2, 4}); err != nil || !slices.Equal(g, []float64{-4, 0, 4}) || e.Stats().Strategy != gradient.Compiled {
		t.Errorf("got %v by %v, and %v", g, e.Stats().Strategy, err)
	}
}

func TestCancellation(t *testing.T) {
	e := evaluator(t, edges.EndlessTape, gradient.Settings{})
	for _, call := range []func(context.Context) (float64, error){
		func(ctx context.Context) (float64, error) { return e.ValueContext(ctx, point(2)) },
		func(ctx context.Context) (float64, error) { return e.GradientContext(ctx, point(2), point(2)) },
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
		if _, err := call(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		cancel()
	}
}

func TestProgressCanStop(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	e := evaluator(t, edges.EndlessTape, gradient.Settings{Progress: func(gradient.Progress) { cancel() }})
	if _, err := e.GradientContext(ctx, point(2), point(2)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRandomNumbersAreDrawnOnce(t *testing.T) {
	var rng *rand.Rand
	agree(t, func(x []tape.Var) tape.Var {
		rng = rand.New(rand.NewPCG(1, 2))
		return edges.NoisyTape(x, rng).Scale(rng.Float64())
	}, point(5), 1)
}

func TestOverwrittenInputs(t *testing.T) {
	agree(t, edges.InPlaceTape, point(5), 1)
	agree(t, func(x []tape.Var) tape.Var { return edges.InPlaceTape(x).Scale(x[2].Value()) }, point(5), 1)
	agree(t, func(x []tape.Var) tape.Var { return edges.InPlaceTape(x).Mul(x[2]) }, point(5), 0)
	agree(t, func(x []tape.Var) tape.Var { edges.InPlaceTape(x); return edges.InPlaceTape(x) }, point(5), 0)
}

func TestStructsAndSeveralResults(t *testing.T) {
	agree(t, func(x []tape.Var) tape.Var {
		v, n, err := edges.StructuredTape(edges.StructuredTapeParams{Rate: x[0], Weights: x[1:], Count: 2})
		if _, _, failure := edges.StructuredTape(edges.StructuredTapeParams{Rate: x[0], Count: -1}); err != nil || failure == nil {
			t.Errorf("the errors are %v and %v", err, failure)
		}
		return v.Scale(float64(n))
	}, point(4), 2)
}

func newBar(n int) *edges.Bar {
	b := &edges.Bar{U: make([]float64, n+2), V: make([]float64, n+2)}
	b.U[0], b.V[0] = 1, 1
	return b
}

func TestScratchSpace(t *testing.T) {
	b, want := newBar(6), newBar(6)
	value := agree(t, func(x []tape.Var) tape.Var { return b.CostTape(x, 4) }, point(6), 1)
	want.Cost(point(6), 4)
	if b.Last != value || b.Calls != 3 || !slices.Equal(b.U, want.U) {
		t.Errorf("got %+v, want %+v after three calls", b, want)
	}
	_, err := evaluator(t, b.WarmTape, gradient.Settings{}).Gradient(point(1), point(1))
	if err == nil || !strings.Contains(err.Error(), "b.U is read before this call has set it") {
		t.Errorf("a warm start gives %v", err)
	}
}

// TestBudgets checks that each way to store the stack gives the same bits, within the budget.
func TestBudgets(t *testing.T) {
	const budget = 1 << 20
	onDisk, bar := gradient.Settings{Memory: budget, Spill: &spill.Settings{Dir: t.TempDir()}}, newBar(200)
	ring := func(x []tape.Var) tape.Var { return edges.RingTape(x, 1500) }
	for _, c := range []struct {
		name     string
		f        tape.Func
		settings gradient.Settings
		want     gradient.Strategy
	}{
		{"running again", ring, gradient.Settings{Memory: budget}, gradient.Rerun},
		{"scratch space", func(x []tape.Var) tape.Var { return bar.CostTape(x, 600) }, gradient.Settings{Memory: budget}, gradient.Rerun},
		{"spilling", func(x []tape.Var) tape.Var { return bar.CostTape(x, 600) }, onDisk, gradient.Spill},
		{"dropped slices", func(x []tape.Var) tape.Var { return edges.FreshTape(x, 5000) }, gradient.Settings{Memory: budget}, gradient.Compiled},
		{"many adjoints", func(x []tape.Var) tape.Var { return edges.HoardTape(x, 300) }, gradient.Settings{Memory: budget}, gradient.Compiled},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, want := make([]float64, 200), make([]float64, 200)
			e := evaluator(t, c.f, c.settings)
			_, err1 := evaluator(t, c.f, gradient.Settings{}).Gradient(want, point(200))
			_, err2 := e.Gradient(got, point(200))
			if err := errors.Join(err1, err2); err != nil {
				t.Fatal(err)
			}
			if s := e.Stats(); !floats.Same(got, want) || s.Strategy != c.want || s.Compiled != 1 || s.PeakBytes > budget {
				t.Errorf("the gradients are %v apart, with %+v", floats.Distance(got, want, 2), s)
			}
		})
	}
}

func TestHelpersOfRecordedFunctions(t *testing.T) {
	agree(t, edges.JumpsTape, point(2), 3)
	agree(t, edges.MappedTape, point(2), 0)
}

func TestRegisteredDerivative(t *testing.T) { agree(t, edges.OrbitTape, point(2), 1) }

func TestRowsOfJacobians(t *testing.T) {
	for _, c := range []struct {
		f           tape.VectorFunc
		m, n, calls int
	}{{edges.ResidualsTape, 7, 2, 0}, {edges.BandedTape, 12, 12, 0}, {edges.BandedTape, 300, 300, 0}} {
		var got [2]mat.Matrix
		var entries [2]int
		for i, mode := range []gradient.Mode{gradient.Auto, gradient.Global} {
			j, err := gradient.NewJacobian(c.f, c.m, &gradient.Settings{Mode: mode})
			if err != nil {
				t.Fatal(err)
			}
			defer j.Close()
			matrix, err := j.Eval(make([]float64, c.m), point(c.n))
			if err != nil {
				t.Fatal(err)
			}
			if got[i], entries[i] = matrix, matrix.NNZ(); mode == gradient.Auto && j.Stats().Compiled != c.calls {
				t.Errorf("%d×%d: %d calls were compiled, want %d", c.m, c.n, j.Stats().Compiled, c.calls)
			}
		}
		if !mat.EqualApprox(got[0], got[1], 1e-13) || entries[0] != entries[1] {
			t.Errorf("%d×%d: the Jacobians differ, with %v entries", c.m, c.n, entries)
		}
	}
}
