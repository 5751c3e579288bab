package forms

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"user/lib"
)

func inTest() optimize.Problem {
	return optimize.Problem{Func: func(x []float64) float64 { return math.Erf(x[0] * x[1]) }}
}

func TestForms(t *testing.T) {
	first, second := twice()
	for i, p := range []optimize.Problem{
		declared(), returned(), literal(), assigned(), pointer(), *pointerReturned(), grouped(), global, table[0], inHeader(),
		first, second, replacedFunc(), branches(true), branches(false), inField(), embedded(), ownStatus(),
		inLiteral(), inVariables(), byAssignment(), gradientFirst(), byHelper(),
		constructed(), factory(), factoryInVariable(), factoryOfMany(), otherFactory(), viaInterface(lib.Bowl{Depth: 2}), stores(),
		untidy(), inTest(), newTask(3).problem(),
		handedVariable(), handedLiteral(), handedMethod(), handedResult(), handedInField(), handedThroughLiteral(),
	} {
		if p.Grad == nil || p.Hess == nil || p.Status == nil {
			t.Errorf("problem %d is not fixed", i)
			continue
		}
		x, grad := []float64{0.7, 0.4}, make([]float64, 2)
		hess, want := mat.NewSymDense(2, nil), mat.NewSymDense(2, nil)
		p.Grad(grad, x)
		p.Hess(hess, x)
		fd.Hessian(want, p.Func, x, &fd.Settings{Formula: fd.Central, Step: 1e-4})
		for k, d := range fd.Gradient(nil, p.Func, x, &fd.Settings{Formula: fd.Central}) {
			if !(math.Abs(grad[k]-d) <= 1e-8*(1+math.Abs(d))) || !mat.EqualApprox(hess, want, 1e-5) {
				t.Errorf("problem %d: slope %d is %v, want %v; the Hessian is %v, want %v", i, k, grad[k], d, hess, want)
			}
		}
	}
	if made != 4 {
		t.Errorf("the constructors ran %d times, want 4", made)
	}
	if _, err := optimize.Minimize(ownStatus(), []float64{0, 0}, nil, nil); !errors.Is(err, errOwn) {
		t.Errorf("the program's Status is lost: %v", err)
	}
	grad := make([]float64, 2)
	if ownGradient().Grad(grad, grad); grad[0] != 42 {
		t.Error("the program's own gradient is replaced")
	}
}
