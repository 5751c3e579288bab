package gradient_test

import (
	"fmt"
	"log"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// decay is the misfit of amplitude·exp(-rate·t) to some readings.
func decay(x []tape.Var) tape.Var {
	amplitude, rate := x[0], x[1]
	var cost tape.Var // the zero Var is 0
	for t, reading := range []float64{2, 1.2131, 0.7358, 0.4463} {
		miss := amplitude.Mul(tape.Exp(rate.Scale(-float64(t)))).AddConst(-reading)
		cost = cost.Add(miss.Mul(miss))
	}
	return cost
}

func Example() {
	e, err := gradient.New(decay, &gradient.Settings{Memory: 64 << 20})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	x, grad := []float64{1, 1}, make([]float64, 2)
	value, err := e.Gradient(grad, x)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f %.4f\n", value, grad)
	// Output: 2.2322 [-2.8239 1.0654]
}
