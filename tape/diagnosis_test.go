package tape_test

import (
	"regexp"
	"testing"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

func TestDiagnosisNamesTheFirstNonFiniteOperation(t *testing.T) {
	type vars = []tape.Var
	for want, f := range map[string]tape.Func{
		`^$`: func(x vars) tape.Var { return tape.Min(tape.Pow(x[1].Neg(), tape.Const(2)), tape.Const(inf)) },

		`^tape.Log at .*diagnosis_test.go:\d+ made the value -Inf`:       func(x vars) tape.Var { return tape.Sqrt(tape.Log(x[0])) },
		`^tape.Sqrt at .* made the partial derivative \+Inf`:             func(x vars) tape.Var { return tape.Sqrt(x[0]).Add(x[1]) },
		`^tape.Var.Div at .*diagnosis_test.go:\d+ made the value \+Inf`:  func(x vars) tape.Var { return x[1].Div(x[0]) },
		`^tape.Var.Add at .* made the value NaN`:                         func(x vars) tape.Var { return x[1].Add(tape.Const(nan)) },
		`^tape.Pow at .* made the partial derivative NaN`:                func(x vars) tape.Var { return tape.Pow(x[1].Neg(), x[1]) },
		`^tape.Var.Mul at .* was given the value \+Inf .* Scale`:         func(x vars) tape.Var { return x[1].Scale(inf).Mul(x[1]) },
		`^tape.Linear at .* made the value \+Inf`:                        func(x vars) tape.Var { return tape.Linear(numbers{1, 1e308}, x) },
		`^tape.Custom at .*diagnosis_test.go:\d+ made the partial .*NaN`: func(x vars) tape.Var { return tape.Custom(1, x, numbers{1, nan}) },

		`diagnosis_test.go:\d+ .*\+Inf`:          func(x vars) tape.Var { return tape.Dot(x, vars{x[0], tape.Const(inf)}) },
		`^the function returned the value \+Inf`: func(x vars) tape.Var { return x[1].Scale(1e308) },
	} {
		s := newSink()
		if _, err := s.record(f, record.Diagnosis, 0, 2); err != nil || !regexp.MustCompile(want).MatchString(s.tape.Found) {
			t.Errorf("found %q (%v), want %s", s.tape.Found, err, want)
		}
	}
}
