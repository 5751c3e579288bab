// These tests run on freshly generated code; see TestConstructs.
package constructs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func expect(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestVectorKernels(t *testing.T) {
	for name, k := range map[string]struct {
		f        func(y, x []float64)
		jacobian func(jac, y, x []float64)
	}{
		"Loops": {Loops, LoopsJacobian}, "Branches": {Branches, BranchesJacobian},
		"Iteration": {Iteration, IterationJacobian}, "Slices": {Slices, SlicesJacobian},
		"Calls": {Calls, CallsJacobian}, "Geometry": {Geometry, GeometryJacobian},
		"Table": {Table, TableJacobian}, "Names": {Names, NamesJacobian},
	} {
		r := rand.New(rand.NewPCG(1, 2))
		for range 100 {
			x := []float64{4*r.Float64() - 2, 4*r.Float64() - 2, 4*r.Float64() - 2}
			want, wantY := mat.NewDense(3, 3, nil), make([]float64, 3)
			fd.Jacobian(want, k.f, x, &fd.JacobianSettings{Formula: fd.Central})
			k.f(wantY, x)
			jac, y := slices.Repeat([]float64{math.NaN()}, 9), make([]float64, 3)
			if n := testing.AllocsPerRun(1, func() { k.jacobian(jac, y, x) }); n != 0 {
				t.Errorf("%s allocates", name)
			}
			if !floats.EqualApprox(jac, want.RawMatrix().Data, 1e-6) || !floats.EqualApprox(y, wantY, 1e-13) {
				t.Fatalf("%s at %v: got %v and %v, want %v and %v", name, x, y, jac, wantY, want.RawMatrix().Data)
			}
		}
	}
}

func TestMethod(t *testing.T) {
	r, jac := Reaction{Factor: 3, Energy: 2, Order: 2}, make([]float64, 1)
	rate := r.RateJacobian(jac, 4)
	expect(t, "rate, slope and calls", []float64{rate, jac[0], float64(r.calls)}, 9/math.E, 9/math.E/4, 1)
}

func TestStructs(t *testing.T) {
	s, jac := State{Heat: 10, Velocity: [2]float64{3, 4}}, make([]float64, 16)
	got, energy := CollideJacobian(jac, s, 0.5)
	if want, _ := Collide(s, 0.5); got != want || energy != 25 {
		t.Errorf("got %v and %v, want %v and 25", got, energy, want)
	}
	expect(t, "Jacobian", jac, 1, 3, 4, 25, 0, 0, 1, 0, 0, 0, 0, 0, 0, 6, 8, 0)
}

func TestInPlace(t *testing.T) {
	x, jac := [2]float64{4, 3}, make([]float64, 4)
	InPlaceJacobian(jac, &x)
	expect(t, "plain products", append(jac, x[:]...), 3, 4, 0.75, 2, 12, 6)
	x = [2]float64{0, 0}
	InPlaceJacobian(jac, &x)
	expect(t, "careful products", append(jac, x[:]...), 0, 0, 0, 0, 0, 0)
}

func TestErrorsAndPanics(t *testing.T) {
	jac := make([]float64, 2)
	v, err := CheckedJacobian(jac, 2, 3)
	if expect(t, "product", append(jac, v), 3, 2, 6); err != nil {
		t.Error(err)
	}
	if _, err := CheckedJacobian(jac, -1, -1); err == nil || err.Error() != "negative" {
		t.Errorf("got the error %v", err)
	}
	for want, call := range map[string]func(){
		"want two":             func() { CheckedJacobian(jac, 1) },
		"x[1] is -3":           func() { CheckedJacobian(jac, 1, -3) },
		"len(jac) must be 1×2": func() { CheckedJacobian(nil, 1, 2) },
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("panicked with %q, want %q", got, want)
				}
			}()
			call()
		}()
	}
}

func TestReidsExample(t *testing.T) {
	jac := make([]float64, 1)
	if ReidJacobian(jac, 1); math.Abs(jac[0]-1) > 1e-13 {
		t.Errorf("got %v, want 1", jac[0])
	}
}

func TestEdgeCases(t *testing.T) {
	type pair = [2]float64
	for name, c := range map[string]struct {
		f       func([]float64, pair) float64
		x, want pair
	}{
		"PowerAtZero":  {PowerAtZeroJacobian, pair{0, 0}, pair{0, 0}},
		"NegativeBase": {NegativeBaseJacobian, pair{-3, -2}, pair{-6, 80}},
		"OneInfinite":  {OneInfiniteJacobian, pair{0, 1}, pair{math.Inf(1), 2}},
		"ZeroFactor":   {ZeroFactorJacobian, pair{0, 0}, pair{0, 0}},
		"Overflow":     {OverflowJacobian, pair{800, 0x1p520}, pair{0, 0x1p-1040}},
		"Twice":        {TwiceJacobian, pair{5, 1}, pair{10, 0}},
		"Input":        {InputJacobian, pair{5, 1}, pair{1, 0}},
		"Constant":     {ConstantJacobian, pair{5, 1}, pair{0, 0}},
		"Kinks":        {KinksJacobian, pair{0, 0}, pair{1.5, 1.5}},
		"Unused":       {UnusedJacobian, pair{0, 0}, pair{3, 0}},
		"Norm":         {NormJacobian, pair{0, 0}, pair{0, 0}},
		"ArmNotTaken":  {ArmNotTakenJacobian, pair{-1, 1}, pair{0, 1}},
	} {
		got := pair{math.NaN(), math.NaN()}
		if c.f(got[:], c.x); got != c.want {
			t.Errorf("%s at %v: got %v, want %v", name, c.x, got, c.want)
		}
	}
}
