package gradient_test

import (
	"context"
	"errors"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// here notes the line that it is called from, and returns v.
func here(line *int, v tape.Var) tape.Var {
	_, _, *line, _ = runtime.Caller(1)
	return v
}

func TestNoticesNameTheLine(t *testing.T) {
	type vars = []tape.Var
	var line int
	zero := tape.Const(0)
	for _, test := range []struct {
		f       tape.Func
		kind    gradient.NoticeKind
		message string
	}{
		{func(x vars) tape.Var { tape.Equal(zero, here(&line, x[0])); return x[0] }, gradient.Equality, `equality held, at the value 0`},
		{func(x vars) tape.Var { return tape.Abs(here(&line, x[0])) }, gradient.Kink, `^tape.Abs was`},
		{func(x vars) tape.Var { return tape.Max(zero, here(&line, x[0])) }, gradient.Kink, `^tape.Max was`},
		{func(x vars) tape.Var { return tape.Dim(x[1], here(&line, x[1])) }, gradient.Kink, `^tape.Dim was`},
		{func(x vars) tape.Var { return tape.Hypot(x[0], here(&line, zero)) }, gradient.Kink, `^tape.Hypot was`},
		{func(x vars) tape.Var { return tape.Sqrt(here(&line, x[0].Mul(x[0]))) }, gradient.ZeroTimesInf, `^tape.Sqrt has the slope \+Inf at 0, .* slope 0`},
		{func(x vars) tape.Var { return tape.Exp(here(&line, tape.Log(x[0]).Add(x[1]))) }, gradient.ZeroTimesInf, `^tape.Exp has the slope 0 at -Inf, .* slope \+Inf`},
		{func(x vars) tape.Var { return here(&line, tape.Sum(vars{tape.Sqrt(x[0]), x[1]})).Mul(x[0]) }, gradient.ZeroTimesInf, `^tape.Var.Mul has the slope 0`},
	} {
		once, _ := gradient.New(test.f, nil)
		twice, _ := gradient.NewSum([]tape.Func{test.f, test.f}, nil)
		j, _ := gradient.NewJacobian(func(y, x vars) {
			for i := range y {
				y[i] = test.f(x)
			}
		}, 3, nil)
		for i, diagnose := range []func([]float64) (gradient.Diagnosis, error){once.Diagnose, twice.Diagnose, j.Diagnose} {
			d, err := diagnose([]float64{0, 2})
			if err != nil || len(d.Notices) != 1 {
				t.Fatalf("%s: got %v (%v), want one notice", test.message, d, err)
			}
			n := d.Notices[0]
			if n.Kind != test.kind || n.Line != line || !strings.HasSuffix(n.File, "diagnosis_test.go") || n.Count != i+1 ||
				!regexp.MustCompile(test.message).MatchString(n.Message) {
				t.Errorf("got %#v, want %s at line %d, %d times", n, test.message, line, i+1)
			}
		}
		once.Close()
		twice.Close()
		j.Close()
	}
}

func TestOrdinaryPointsHaveNoNotices(t *testing.T) {
	e, _ := gradient.New(func(x []tape.Var) tape.Var {
		tape.Equal(x[0], x[1])
		tape.Equal(tape.Const(1), tape.Const(1))
		loser := tape.Max(tape.Sqrt(x[0]), x[1]) // An infinite slope that a whole region ignores.
		return loser.Add(tape.Sqrt(x[0]).Mul(tape.Const(0))).Add(tape.Abs(x[1]))
	}, nil)
	defer e.Close()
	if d, err := e.Diagnose([]float64{0, 2}); err != nil || len(d.Notices) > 0 || !strings.HasPrefix(d.NonFinite, "tape.Sqrt at") {
		t.Errorf("got %v (%v), want only the root's infinite slope", d, err)
	}
	if d, err := e.Diagnose([]float64{1, 2}); err != nil || d.String() != "" {
		t.Errorf("got %v (%v), want nothing", d, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := e.DiagnoseContext(ctx, []float64{1, 2}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
}

func TestHessiansNoticeKinks(t *testing.T) {
	softplus := func(x []tape.Var) tape.Var {
		return tape.Max(x[0], tape.Const(0)).Add(tape.Log1p(tape.Exp(tape.Abs(x[0]).Neg())))
	}
	alone, _ := gradient.New(softplus, &gradient.Settings{Diagnose: true})
	sum, _ := gradient.NewSum([]tape.Func{softplus}, &gradient.Settings{Diagnose: true})
	for _, e := range []*gradient.Evaluator{alone, sum} {
		defer e.Close()
		for x, atKink := range map[float64]bool{0: true, 0.5: false} {
			_, err := e.Hessian([]float64{x})
			if notices := e.Stats().Notices; err != nil || regexp.MustCompile(`diagnosis_test.go:\d+: tape.Max .* kink`).MatchString(notices) != atKink {
				t.Errorf("at %v: got %q (%v)", x, notices, err)
			}
		}
	}
}
