package optadapter_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/internal/testkit/testfunc"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

func TestEveryMethodKeepsFixedParameter(t *testing.T) {
	f := func(x []tape.Var) tape.Var {
		if x[1].Value() != 4 {
			t.Errorf("evaluated at x[1] = %v", x[1])
		}
		return sq(x[0].Sub(x[1])).Add(sq(x[1])).Add(sq(x[2].Sub(x[0].Scale(2))))
	}
	methods := descentMethods()
	methods["NelderMead"] = &optimize.NelderMead{}
	for name, method := range methods {
		recorder := &optadapter.Recorder{OnIteration: func(_ optadapter.Iteration, x []float64) error {
			if x[1] != 4 {
				t.Errorf("%s reports x[1] = %v", name, x[1])
			}
			return nil
		}}
		r, err := optadapter.Minimize(t.Context(), f, []float64{0, 4, 0}, &optadapter.Settings{
			Method: method, Parameters: &optadapter.Parameters{{}, {Fixed: true}, {}}, Optimize: &optimize.Settings{Recorder: recorder},
		})
		if err != nil || r.X[1] != 4 || !floats.EqualApprox(r.X, []float64{4, 4, 8}, 1e-4) {
			t.Errorf("%s: got %v, %v", name, r.X, err)
		}
	}
}

func TestTighterBoundApplies(t *testing.T) {
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		r, err := optadapter.Minimize(t.Context(), distanceFromOnes, repeat(3, 9), &optadapter.Settings{
			Method: method([]float64{2, 2, math.Inf(-1)}, nil), Parameters: &optadapter.Parameters{{Lower: new(3.0)}, {Lower: new(0.0)}, {Upper: new(0.0)}},
		})
		if err != nil || !floats.Equal(r.X, []float64{3, 2, 0}) {
			t.Errorf("got %v, %v", r.X, err)
		}
	})
}

func TestErrorsUseNames(t *testing.T) {
	type list = optadapter.Parameters
	for want, parameters := range map[string]list{
		"has 1 entries":                      {{}},
		`two parameters have the name "k"`:   {{Name: "k"}, {Name: "k"}},
		"the bounds on k cross":              {{}, {Name: "k", Lower: new(2.0), Upper: new(1.0)}},
		"a bound on k is NaN":                {{}, {Name: "k", Upper: new(math.NaN())}},
		"k is fixed at 1, outside its bound": {{}, {Name: "k", Lower: new(2.0), Fixed: true}},
	} {
		_, err := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, valleyStart(), &optadapter.Settings{Parameters: &parameters})
		mustMention(t, err, want)
		_, err = optadapter.LeastSquares(t.Context(), findMGH("Rosenbrock").residuals, 2, valleyStart(), &optadapter.FitSettings{Parameters: &parameters})
		mustMention(t, err, want)
	}
	named := list{{Name: "a"}, {Name: "k"}}
	root := func(x []tape.Var) tape.Var { return x[0].Add(tape.Sqrt(x[1])) }
	for want, x0 := range map[string][]float64{"k": {1, math.NaN()}, "(k)": {1, 0}} {
		_, err := optadapter.Minimize(t.Context(), root, x0, &optadapter.Settings{Parameters: &named})
		mustMention(t, err, want)
	}
	for want, x0 := range map[string][]float64{"k is NaN": {1, math.NaN()}, "respect to k is +Inf": {1, 0}} {
		_, err := optadapter.LeastSquares(t.Context(), func(r, x []tape.Var) { r[0] = root(x) }, 1, x0, &optadapter.FitSettings{Parameters: &named})
		mustMention(t, err, want)
	}
	_, err := optadapter.Minimize(t.Context(), root, valleyStart(), &optadapter.Settings{Method: &optimize.BFGS{}, Parameters: &list{{}, {Name: "k", Lower: new(0.0)}}})
	mustMention(t, err, "k has a bound, which the method *optimize.BFGS cannot keep")
}

// Programs may compare Settings, so it can hold no slice.
var _ = optadapter.Settings{} == optadapter.Settings{Parameters: nil}
