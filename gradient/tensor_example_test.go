package gradient_test

import (
	"fmt"
	"log"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

func ExampleEvaluator_TensorPattern() {
	// x₀·x₁·x₂ + x₂·x₃ + 2·x₃³
	energy := func(x []tape.Var) tape.Var {
		return x[0].Mul(x[1]).Add(x[3]).Mul(x[2]).Add(tape.Pow(x[3], tape.Const(3)).Scale(2))
	}
	e, err := gradient.New(energy, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	entries, err := e.TensorPattern([]float64{1, 1, 1, 1}, 3)
	if err != nil {
		log.Fatal(err)
	}
	for _, entry := range entries {
		fmt.Println(entry.Inputs, entry.Constant, entry.Value)
	}
	// Output:
	// [0 1 2] true 1
	// [3 3 3] true 12
}
