package gradient_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// logShares sets y[i] to log(eᵃ/(eᵃ + eᵇ)) + 2·x[0], where a is x[i] and b the next.
// It adds up many small steps, so that the run has many blocks.
func logShares(y, x []tape.Var) {
	const steps = 300
	for range steps {
		for i := range y {
			a, b := tape.Exp(x[i]), tape.Exp(x[i+1])
			y[i] = y[i].Add(tape.Log(a.Div(a.Add(b))).Add(x[0].Scale(2)).Scale(1.0 / steps))
		}
	}
}

func TestPartialsOutOfRange(t *testing.T) {
	const n = 5
	total := func(x []tape.Var) tape.Var {
		y := make([]tape.Var, n-1)
		logShares(y, x)
		return tape.Sum(y)
	}
	for _, s := range []gradient.Settings{
		{}, {Mode: gradient.Global}, {Mode: gradient.Assignment}, {Mode: gradient.Adaptive}, {Mode: gradient.Block, Memory: 400 << 10},
		{Compression: &gradient.Compression{Constants: true}},
	} {
		t.Run(fmt.Sprint(s.Mode), func(t *testing.T) {
			e, err1 := gradient.New(total, &s)
			sum, err2 := gradient.NewSum([]tape.Func{total}, &s)
			j, err3 := gradient.NewJacobian(logShares, n-1, &s)
			if err1 != nil || err2 != nil || err3 != nil {
				t.Fatal(err1, err2, err3)
			}
			defer e.Close()
			defer sum.Close()
			defer j.Close()
			for _, x := range [][]float64{{1, 2, 0, 1, 3}, {1, 400, 401, 650, 2}, {-712, -711, -712, -400, 0}, {1, 2, 0, 1, 3}} {
				jac, hess, grad := mat.NewDense(n-1, n, nil), mat.NewDense(n, n, nil), make([]float64, n)
				for i := range n - 1 {
					p := 1 / (1 + math.Exp(x[i]-x[i+1]))
					row, sign := jac.RawRowView(i), mat.NewVecDense(n, nil)
					row[i], row[i+1] = p, -p
					row[0] += 2
					floats.Add(grad, row)
					sign.SetVec(i, 1)
					sign.SetVec(i+1, -1)
					hess.RankOne(hess, -p*(1-p), sign, sign)
				}
				for _, e := range []*gradient.Evaluator{e, sum} {
					got := append([]float64(nil), x...)
					if _, err := e.Gradient(got, got); err != nil || !floats.EqualApprox(got, grad, 1e-10) {
						t.Errorf("at %v: the gradient is %v (%v), want %v", x, got, err, grad)
					}
					got = []float64{0, 1, 0, 0, 0}
					if err := e.HessianVec(got, x, got); err != nil || !floats.EqualApprox(got, hess.RawRowView(1), 1e-10) {
						t.Errorf("at %v: the product is %v (%v), want %v", x, got, err, hess.RawRowView(1))
					}
					if h, err := e.Hessian(x); err != nil || !mat.EqualApprox(h, hess, 1e-10) {
						t.Errorf("at %v: the Hessian is %v (%v), want %v", x, h, err, hess)
					}
				}
				if got, err := j.Eval(make([]float64, n-1), x); err != nil || !mat.EqualApprox(got, jac, 1e-10) {
					t.Errorf("at %v: the Jacobian is %v (%v), want %v", x, got, err, jac)
				}
				got := make([]float64, n)
				if err := j.MulVecTrans(got, x, []float64{1, 1, 1, 1}); err != nil || !floats.EqualApprox(got, grad, 1e-10) {
					t.Errorf("at %v: the transposed product is %v (%v), want %v", x, got, err, grad)
				}
			}
		})
	}
}
