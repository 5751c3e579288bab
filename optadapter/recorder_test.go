package optadapter_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter"
)

func TestRecorderSeesEachIterationOnce(t *testing.T) {
	var calls int
	recorder := &optadapter.Recorder{OnIteration: func(it optadapter.Iteration, x []float64) error {
		calls++
		if it.F != valley.Func(x) {
			t.Errorf("F = %v does not belong to %v", it.F, x)
		}
		return nil
	}}
	for _, method := range []optimize.Method{&optadapter.LBFGSB{}, &optadapter.TruncatedNewton{}, &optimize.BFGS{}, &optimize.NelderMead{}} {
		for _, limit := range []int{0, 1, 5} {
			calls = 0
			r, err := optimize.Minimize(valley, valleyStart(), &optimize.Settings{Recorder: recorder, MajorIterations: limit}, method)
			if err != nil || len(recorder.History) != r.MajorIterations || calls != r.MajorIterations {
				t.Fatalf("%T: %d entries and %d calls for %d iterations; %v", method, len(recorder.History), calls, r.MajorIterations, err)
			}
			for i, it := range recorder.History {
				if it.MajorIterations != i+1 || math.IsNaN(it.GradientNorm) != (r.Gradient == nil) {
					t.Errorf("%T: entry %d is %+v", method, i, it)
				}
			}
			if last := recorder.History[calls-1]; last.F != r.F {
				t.Errorf("%T: the history ends at %v, the run at %v", method, last.F, r.F)
			}
		}
	}
}

func TestRecorderEndsRun(t *testing.T) {
	enough := errors.New("enough")
	recorder := &optadapter.Recorder{OnIteration: func(it optadapter.Iteration, _ []float64) error {
		if it.MajorIterations == 3 {
			return enough
		}
		return nil
	}}
	r, err := optimize.Minimize(valley, valleyStart(), &optimize.Settings{Recorder: recorder}, &optadapter.LBFGSB{})
	if err != enough || len(recorder.History) != 3 || r.F != recorder.History[2].F {
		t.Errorf("got f = %v, %v with the history %v", r.F, err, recorder.History)
	}
}
