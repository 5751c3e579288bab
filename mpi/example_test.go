//go:build !mpi

package mpi_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/mpi"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// loadExperiment returns the misfit of one experiment, which has measured its own number.
func loadExperiment(i int) (tape.Func, error) {
	return func(x []tape.Var) tape.Var {
		miss := x[0].AddConst(-float64(i))
		return miss.Mul(miss)
	}, nil
}

func Example() {
	ctx, start := context.Background(), []float64{0}

	world, err := mpi.Start()
	if err != nil {
		log.Fatal(err)
	}
	defer world.Close()

	sum := mpi.Sum{Terms: 64, Inputs: len(start), Load: loadExperiment}
	err = world.Run(ctx, sum, func(e *gradient.Evaluator) error {
		result, err := optadapter.MinimizeEvaluator(ctx, e, start, nil) // on rank 0 alone
		fmt.Printf("%.4g\n", result.X)
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: [31.5]
}
