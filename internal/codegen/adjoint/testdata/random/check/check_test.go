// Package check runs the random programs.
package check

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"

	"user/dual"
	"user/plain"
)

type program struct {
	seed  int
	plain func(*plain.Model, []float64, int) float64
	tape  func(*plain.Model, []tape.Var, int) tape.Var
	dual  func(*dual.Model, []dual.Real, int) dual.Real
}

var points = [][]float64{{0.7, -0.4, 1.3, 0.55}, {-0.6, 1.1, 0.35, -1.45}}

// An outcome is a value, followed by its gradient.
type outcome [5]float64

func (p program) evaluate(x []float64, rounds int, s gradient.Settings) (o outcome, value float64, stats gradient.Stats, err error) {
	m := plain.NewModel()
	s.Workers = 1
	e, err := gradient.New(func(x []tape.Var) tape.Var { m.Reset(); return p.tape(m, x, rounds) }, &s)
	if err != nil {
		return o, value, stats, err
	}
	defer e.Close()
	if value, err = e.Value(x); err == nil {
		o[0], err = e.Gradient(o[1:], x)
	}
	return o, value, e.Stats(), err
}

func (p program) exact(x []float64, rounds int) (o outcome) {
	var in []dual.Real
	for i, v := range x {
		in = append(in, dual.Const(v))
		in[i].D[i] = 1
	}
	y := p.dual(dual.NewModel(), in, rounds)
	o[0] = y.V
	copy(o[1:], y.D[:])
	return o
}

func (o outcome) isNear(want outcome) bool {
	size := 1.0
	for _, w := range want {
		size = max(size, math.Abs(w))
	}
	return slices.EqualFunc(o[:], want[:], func(a, b float64) bool { return math.Abs(a-b) <= 1e-8*size })
}

// TestOracles compares compiled gradients with recorded ones and with dual numbers.
func TestOracles(t *testing.T) {
	for _, p := range programs {
		for _, x := range points {
			compiled, value, stats, err1 := p.evaluate(x, 2, gradient.Settings{})
			recorded, _, _, err2 := p.evaluate(x, 2, gradient.Settings{Mode: gradient.Global})
			want, exact := p.plain(plain.NewModel(), slices.Clone(x), 2), p.exact(x, 2)
			switch err := errors.Join(err1, err2); {
			case err != nil:
				t.Errorf("seed %d: %v", p.seed, err)
			case stats.Compiled == 0:
				t.Errorf("seed %d was recorded: %s", p.seed, stats.Reason)
			case !(outcome{value, compiled[0]}).isNear(outcome{want, want}):
				t.Errorf("seed %d at %v: the values are %v and %v, want %v", p.seed, x, value, compiled[0], want)
			case !compiled.isNear(exact) || !compiled.isNear(recorded):
				t.Errorf("seed %d at %v:\ncompiled %v\nrecorded %v\ndual     %v", p.seed, x, compiled, recorded, exact)
			}
		}
	}
}

// TestBudgets checks that long runs have the same bits however their stacks are stored.
func TestBudgets(t *testing.T) {
	const budget = 96 << 10
	seen := map[gradient.Strategy]int{}
	for _, p := range programs {
		for _, rounds := range []int{400, 4000} {
			if p.seed%2 != 0 {
				continue
			}
			want, _, _, err := p.evaluate(points[0], rounds, gradient.Settings{})
			if err != nil {
				t.Fatalf("seed %d: %v", p.seed, err)
			}
			for _, s := range []gradient.Settings{
				{Memory: budget},
				{Memory: budget, MaxRuns: 1},
				{Memory: budget, Spill: &spill.Settings{Dir: t.TempDir()}},
			} {
				got, _, stats, err := p.evaluate(points[0], rounds, s)
				switch overflows := !want.isNear(want); {
				case errors.Is(err, gradient.ErrBudget) || overflows:
					continue
				case err != nil:
					t.Errorf("seed %d, %d rounds, %+v: %v", p.seed, rounds, s, err)
				case stats.Compiled > 0 && got != want:
					t.Errorf("seed %d, %d rounds, by %v: got %v, want %v", p.seed, rounds, stats.Strategy, got, want)
				case stats.PeakBytes > budget:
					t.Errorf("seed %d, %d rounds, by %v: the peak is %d", p.seed, rounds, stats.Strategy, stats.PeakBytes)
				}
				if stats.Compiled > 0 {
					seen[stats.Strategy]++
				}
			}
		}
	}
	t.Log("summary:", seen)
	if len(programs) >= 12 && (seen[gradient.Rerun] == 0 || seen[gradient.Spill] == 0) {
		t.Errorf("the budgets forced only %v", seen)
	}
}
