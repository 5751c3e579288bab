package optadapter_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// mustBeConsistent checks that the value and the gradient of r belong to its point.
func mustBeConsistent(t *testing.T, p optimize.Problem, r *optimize.Result) {
	t.Helper()
	grad := make([]float64, len(r.X))
	p.Grad(grad, r.X)
	if f := p.Func(r.X); r.F != f || !floats.Equal(r.Gradient, grad) {
		t.Fatalf("the result has %v, %v, but at %v they are %v, %v", r.F, r.Gradient, r.X, f, grad)
	}
}

func TestStopAtEveryStep(t *testing.T) {
	limits := map[optimize.Status]func(n int) *optimize.Settings{
		optimize.FunctionEvaluationLimit: func(n int) *optimize.Settings { return &optimize.Settings{FuncEvaluations: n} },
		optimize.GradientEvaluationLimit: func(n int) *optimize.Settings { return &optimize.Settings{GradEvaluations: n} },
		optimize.IterationLimit:          func(n int) *optimize.Settings { return &optimize.Settings{MajorIterations: n} },
	}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		m := method(nil, []float64{0.9, 2}) // Reusing it must leave no trace.
		for want, limit := range limits {
			last := math.Inf(1)
			for n := 2; ; n++ {
				r, err := optimize.Minimize(valley, valleyStart(), limit(n), m)
				if err != nil || r.F > last {
					t.Fatalf("%v %d: got f = %v after %v, and %v", want, n, r.F, last, err)
				}
				mustBeConsistent(t, valley, r)
				last = r.F
				if r.Status != want {
					mustConverge(t, r, err)
					break
				}
			}
		}
	})
}

func TestProblemStatusEndsRun(t *testing.T) {
	failure := errors.New("the problem has had enough")
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for n := 3; n < 30; n++ {
			p, calls := valley, 0
			p.Status = func() (optimize.Status, error) {
				calls++
				if calls == n {
					return optimize.Failure, failure
				}
				return optimize.NotTerminated, nil
			}
			r, err := optimize.Minimize(p, valleyStart(), &optimize.Settings{Concurrent: 4}, method(nil, nil))
			if err != failure {
				t.Fatalf("call %d: got %v", n, err)
			}
			mustBeConsistent(t, valley, r)
		}
	})
}

func TestGradientIsAskedWhereValueWas(t *testing.T) {
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		var last []float64
		p := optimize.Problem{
			Func: func(x []float64) float64 { last = slices.Clone(x); return valley.Func(x) },
			Grad: func(grad, x []float64) {
				if !floats.Equal(x, last) {
					t.Errorf("Grad at %v follows Func at %v", x, last)
				}
				valley.Grad(grad, x)
			},
		}
		r, err := optimize.Minimize(p, valleyStart(), nil, method(nil, []float64{0.9, 2}))
		mustConverge(t, r, err)
	})
}

func TestInitValues(t *testing.T) {
	known := func(withGradient bool) *optimize.Settings {
		loc := &optimize.Location{F: valley.Func(valleyStart())}
		if withGradient {
			loc.Gradient = make([]float64, 2)
			valley.Grad(loc.Gradient, valleyStart())
		}
		return &optimize.Settings{InitValues: loc, MajorIterations: 1}
	}
	tests := []struct {
		settings     func() *optimize.Settings
		lower        []float64
		funcs, grads int
	}{
		{func() *optimize.Settings { return known(true) }, nil, 0, 0},
		{func() *optimize.Settings { return known(false) }, nil, 0, 1},
		{func() *optimize.Settings { return known(true) }, []float64{0, 0}, 1, 1}, // The start moves, so they are of no use.
	}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for i, test := range tests {
			r, err := optimize.Minimize(valley, valleyStart(), test.settings(), method(test.lower, nil))
			if err != nil || r.FuncEvaluations != test.funcs || r.GradEvaluations != test.grads {
				t.Errorf("case %d: got %+v, %v", i, r.Stats, err)
			}
			mustBeConsistent(t, valley, r)
		}
	})
}

func TestUses(t *testing.T) {
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		if _, err := method(nil, nil).Uses(optimize.Available{}); err != optimize.ErrMissingGrad {
			t.Errorf("without a gradient: got %v", err)
		}
		uses, err := method(nil, nil).Uses(optimize.Available{Grad: true, Hess: true})
		if err != nil || uses != (optimize.Available{Grad: true}) {
			t.Errorf("with everything: got %+v, %v", uses, err)
		}
	})
}
