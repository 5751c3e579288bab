package solve_test

import (
	"fmt"
	"log"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/solve"
	"github.com/tapefold/tapefold/tape"
)

// cubeRoot bisects, so its own derivative is 0.
func cubeRoot(p float64) float64 {
	lo, hi := 0.0, 1+p
	for range 100 {
		if x := (lo + hi) / 2; cubeResidual(x, p) < 0 {
			lo = x
		} else {
			hi = x
		}
	}
	return hi
}

//tapefold:residual cubeRoot
func cubeResidual(x, p float64) float64 { return x*x*x - p }

func ExampleRoot() {
	f := func(p []tape.Var) tape.Var {
		return solve.Root(cubeRoot(p[0].Value()), func(x tape.Var) tape.Var {
			return x.Mul(x).Mul(x).Sub(p[0])
		})
	}
	e, err := gradient.New(f, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	slope := []float64{0}
	root, err := e.Gradient(slope, []float64{8})
	fmt.Printf("%g, with the slope 1/%.6g (%v)\n", root, 1/slope[0], err)
	// Output: 2, with the slope 1/12 (<nil>)
}

// The negative log likelihood of one reading of two variables with the correlation x[0].
func ExampleCholesky() {
	one, reading := tape.Const(1), []tape.Var{tape.Const(1), tape.Const(2)}
	f := func(x []tape.Var) tape.Var {
		covariance, ok := solve.NewCholesky([]tape.Var{one, x[0], x[0], one})
		if !ok {
			return tape.Const(1e10)
		}
		weights, _ := covariance.Solve(reading)
		return tape.Dot(reading, weights).Add(covariance.LogDet()).Scale(0.5)
	}
	e, err := gradient.New(f, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	slope := []float64{0}
	cost, err := e.Gradient(slope, []float64{0})
	fmt.Println(cost, slope, err)
	// Output: 2.5 [-2] <nil>
}
