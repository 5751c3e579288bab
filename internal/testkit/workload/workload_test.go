package workload

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

func constants(x []float64) []tape.Var {
	vars := make([]tape.Var, len(x))
	for i, v := range x {
		vars[i] = tape.Const(v)
	}
	return vars
}

func smallProblems() []Problem {
	return append(Shots(2, 9, 20), Heat(10, 31), AllocatingHeat(10, 31), Burgers(10, 30),
		Plate(7, 11), Pendulums(12, 50), Small())
}

func TestProblemsAgreeWithTheirPlainForms(t *testing.T) {
	for _, p := range smallProblems() {
		x := p.Start()
		want := p.Plain(x)
		if !slices.Equal(x, p.Start()) {
			t.Errorf("%v: Plain changed x", p)
		}
		if got := p.Func(constants(x)).Value(); !scalar.EqualWithinRel(got, want, 1e-13) {
			t.Errorf("%v = %v, want %v", p, got, want)
		}
	}
}

func TestBothRoutesMatchFiniteDifferences(t *testing.T) {
	for _, byHand := range smallProblems() {
		x := byHand.Start()
		want := fd.Gradient(nil, byHand.Plain, x, &fd.Settings{Formula: fd.Central})
		for _, p := range []Problem{byHand, byHand.Generated()} {
			e, err := gradient.New(p.Func, nil)
			if err != nil {
				t.Fatal(err)
			}
			got := make([]float64, len(x))
			if _, err := e.Gradient(got, x); err != nil || !floats.EqualApprox(got, want, 1e-7) {
				t.Errorf("%v: got %v and the error %v, want %v", p, got, err, want)
			}
			if err := e.Close(); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestSystemsAgreeWithTheirPlainForms(t *testing.T) {
	for _, s := range []System{Bratu(7), Arrow(9)} {
		want, got := make([]float64, s.Outputs), make([]tape.Var, s.Outputs)
		s.Plain(want, s.Start())
		s.Func(got, constants(s.Start()))
		for i, v := range got {
			if !scalar.EqualWithinRel(v.Value(), want[i], 1e-12) {
				t.Errorf("%v: output %d = %v, want %v", s, i, v, want[i])
			}
		}
	}
}

func TestEntriesCountTheJacobian(t *testing.T) {
	for _, s := range []System{Bratu(7), Arrow(9)} {
		x := s.Start()
		floats.AddConst(1, x)
		jac := mat.NewDense(s.Outputs, s.Inputs, nil)
		fd.Jacobian(jac, s.Plain, x, nil)
		if got := floats.Count(func(v float64) bool { return v != 0 }, jac.RawMatrix().Data); got != s.Entries {
			t.Errorf("%v has %d entries, not %d", s, got, s.Entries)
		}
	}
}

func TestReferencesMatchFiniteDifferences(t *testing.T) {
	for _, p := range []Problem{Heat(100, 10000), Burgers(100, 10000), Rosenbrock(10000)} {
		r, ok := p.Reference()
		if !ok {
			t.Fatalf("%v has no reference", p)
		}
		shifted := func(h float64) float64 {
			x := p.Start()
			floats.AddConst(h, x)
			return p.Plain(x)
		}
		if got := shifted(0); !scalar.EqualWithinRel(got, r.Value, 1e-10) {
			t.Errorf("%v = %v, want %v", p, got, r.Value)
		}
		sum := fd.Derivative(shifted, 0, &fd.Settings{Formula: fd.Central})
		if !scalar.EqualWithinRel(sum, r.Sum, 1e-6) {
			t.Errorf("%v: the gradient sums to %v, want %v", p, sum, r.Sum)
		}
	}
}

func TestCheckRefusesEachWrongFigure(t *testing.T) {
	r := Reference{Value: 1, G1: 2, Sum: 5}
	if err := r.Check(1, []float64{3, 2}); err != nil {
		t.Error(err)
	}
	for _, c := range [][]float64{{1.001, 3, 2}, {1, 2, 3}, {1, 4, 2}, {1, math.NaN(), 2}} {
		if r.Check(c[0], c[1:]) == nil {
			t.Errorf("Check accepted the value %v with the gradient %v", c[0], c[1:])
		}
	}
}
