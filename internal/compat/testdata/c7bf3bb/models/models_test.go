package models

import (
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

var x = []float64{0.7, 1.3, 2.1, 0.4, 1.7, 0.9}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTapeFunctions(t *testing.T) {
	rod := &Rod{U: []float64{0: 1, 7: 2}, Next: make([]float64, 6)}
	stretch := []float64{1, 2, 4}
	for name, c := range map[string]struct {
		plain func([]float64) float64
		taped tape.Func
	}{
		"Statements": {Statements, StatementsTape},
		"Kernel":     {Kernel, KernelTape},
		"Registered": {Registered, RegisteredTape},
		"Rod":        {rod.Cost, rod.CostTape},
		"Network":    {Network, NetworkTape},
		"Likelihood": {Likelihood, LikelihoodTape},
		"Energy": {
			func(x []float64) float64 { e, _ := Energy(stretch, Spring{x[0], x[1]}); return e },
			func(x []tape.Var) tape.Var {
				e, _ := EnergyTape(stretch, EnergyTapeSpring{Stiffness: x[0], Length: x[1]})
				return e
			},
		},
	} {
		for mode := gradient.Auto; mode <= gradient.Global; mode++ {
			t.Run(name+"/"+mode.String(), func(t *testing.T) { checkDerivatives(t, c.plain, c.taped, mode) })
		}
	}
}

// checkDerivatives holds taped against differences of plain.
func checkDerivatives(t *testing.T, plain func([]float64) float64, taped tape.Func, mode gradient.Mode) {
	e, err := gradient.New(taped, &gradient.Settings{Mode: mode})
	must(t, err)
	defer e.Close()

	got := make([]float64, len(x))
	f, err := e.Gradient(got, x)
	must(t, err)
	if want := plain(x); !(math.Abs(f-want) <= 1e-13*math.Abs(want)) {
		t.Errorf("value %v, want %v", f, want)
	}
	want := fd.Gradient(nil, plain, x, &fd.Settings{Formula: fd.Central})
	if !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("gradient %v, want %v", got, want)
	}

	var second mat.SymDense
	fd.Hessian(&second, plain, x, &fd.Settings{Formula: fd.Central, Step: 1e-4})
	h, err := e.Hessian(x)
	must(t, err)
	if !mat.EqualApprox(h, &second, 1e-4) {
		t.Errorf("Hessian\n%v, want\n%v", mat.Formatted(h), mat.Formatted(&second))
	}
}

func checkJacobian(t *testing.T, got mat.Matrix, f func(y, x []float64), x []float64) {
	t.Helper()
	m, n := got.Dims()
	want := mat.NewDense(m, n, nil)
	fd.Jacobian(want, f, x, &fd.JacobianSettings{Formula: fd.Central})
	if !mat.EqualApprox(got, want, 1e-6) {
		t.Errorf("Jacobian at %v\n%v, want\n%v", x, mat.Formatted(got), mat.Formatted(want))
	}
}

func TestVectorFunction(t *testing.T) {
	j, err := gradient.NewJacobian(ChainTape, len(x), nil)
	must(t, err)
	defer j.Close()
	got, err := j.Eval(make([]float64, len(x)), x)
	must(t, err)
	checkJacobian(t, got, Chain, x)
}

func TestJacobianCode(t *testing.T) {
	for _, u := range [][]float64{{0.7, 1.3, 2.1}, {0.7, -1.3, 2.1}} {
		jac := make([]float64, 9)
		FluxJacobian(jac, make([]float64, 3), u)
		checkJacobian(t, mat.NewDense(3, 3, jac), Flux, u)
	}
	gas, jac := Gas{R: 2}, make([]float64, 2)
	gas.PressureJacobian(jac, [2]float64(x))
	checkJacobian(t, mat.NewDense(1, 2, jac), func(y, x []float64) { y[0] = gas.Pressure([2]float64(x)) }, x[:2])
}

func TestSparsityCode(t *testing.T) {
	got, want := ChainSparsity(make([]float64, 4), x[:4]), [][]int{{0, 1}, {0, 1, 2}, {1, 2, 3}, {2, 3}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("forward: %v, want %v", got, want)
	}
	got, want = FluxSparsity(make([]float64, 3), x[:3]), [][]int{{1}, {0, 1, 2}, {0, 1, 2}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("reverse: %v, want %v", got, want)
	}
}
