package optadapter_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// decay is a·exp(-k·t) + c.
func decay(t float64, p []tape.Var) tape.Var {
	a, k, c := p[0], p[1], p[2]
	return a.Mul(tape.Exp(k.Scale(-t))).Add(c)
}

func ExampleCurveFit() {
	ctx := context.Background()
	times := []float64{0, 1, 2, 3, 4, 5, 6, 7}
	readings := []float64{6.02, 4.01, 2.86, math.NaN(), 1.70, 1.39, 1.27, 1.13}
	fit, err := optadapter.CurveFit(ctx, decay, times, readings, []float64{1, 1, 0}, &optadapter.FitSettings{
		Parameters: &optadapter.Parameters{{Name: "a"}, {Name: "k", Lower: new(0.0)}, {Name: "c"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(fit)
	// Output:
	// The fit converged to the tolerance (13 iterations).
	//
	// parameter  value   std. error  95% interval
	// a          5.012   0.032       4.923 to 5.100
	// k          0.4996  0.0092      0.4741 to 0.5251
	// c          0.998   0.026       0.927 to 1.070
	//
	// observations  7, with 4 degrees of freedom; 1 row with a NaN left out
	// χ²            0.00301815
	// reduced χ²    0.0007545
	// AIC, BIC      -48.24, -48.41
	// correlation   +0.827 between k and c
}

func ExampleFit_Derive() {
	ctx := context.Background()
	times := []float64{0, 1, 2, 4, 5, 6, 7}
	fit, err := optadapter.CurveFit(ctx, decay, times, []float64{6.02, 4.01, 2.86, 1.70, 1.39, 1.27, 1.13}, []float64{1, 1, 0}, nil)
	if err != nil {
		log.Fatal(err)
	}
	halfLife, err := fit.Derive(ctx, func(p []tape.Var) tape.Var { return tape.Const(math.Ln2).Div(p[1]) })
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("half-life:", halfLife)

	band, err := fit.PredictionBand(ctx, []float64{3, 10}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a reading at t = 3 should lie between %.2f and %.2f\n", band[0].Lower, band[0].Upper)
	// Output:
	// half-life: 1.387 ± 0.026
	// a reading at t = 3 should lie between 2.03 and 2.21
}
