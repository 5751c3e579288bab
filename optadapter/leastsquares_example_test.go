package optadapter_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// Fit a·exp(-k·t) to six readings, with a standard error for each parameter.
func ExampleLeastSquares() {
	times := []float64{0, 1, 2, 3, 4, 5}
	readings := []float64{5.02, 3.01, 1.86, 1.09, 0.70, 0.39}
	residuals := func(r, x []tape.Var) {
		a, k := x[0], x[1]
		for i, t := range times {
			r[i] = a.Mul(tape.Exp(k.Scale(-t))).AddConst(-readings[i])
		}
	}
	fit, err := optadapter.LeastSquares(context.Background(), residuals, len(times), []float64{1, 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a = %.3f ± %.3f\n", fit.X[0], fit.StdErr[0])
	fmt.Printf("k = %.3f ± %.3f\n", fit.X[1], fit.StdErr[1])
	// Output:
	// a = 5.013 ± 0.024
	// k = 0.503 ± 0.005
}

// A robust loss sees past a bad reading, and a bound keeps the rate from going
// negative.
func ExampleLeastSquares_robust() {
	readings := []float64{5.02, 3.01, 1.86, 9.99, 0.70, 0.39}
	residuals := func(r, x []tape.Var) {
		for t, y := range readings {
			r[t] = x[0].Mul(tape.Exp(x[1].Scale(-float64(t)))).AddConst(-y)
		}
	}
	settings := &optadapter.FitSettings{
		Lower:     []float64{0, 0},
		Loss:      optadapter.Huber,
		LossScale: 0.03,
	}
	fit, err := optadapter.LeastSquares(context.Background(), residuals, len(readings), []float64{1, 1}, settings)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a = %.1f, k = %.1f\n", fit.X[0], fit.X[1])
	// Output: a = 5.0, k = 0.5
}
