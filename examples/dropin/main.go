// Dropin finds a smooth rate behind 500 noisy counts. It is an ordinary gonum
// program: testdata/before.go is how it was written, and main.go is what
// tapefold fix made of that.
package main

import (
	"fmt"
	"log"
	"math"

	"github.com/tapefold/tapefold/optadapter"
	"gonum.org/v1/gonum/optimize"
)

//go:generate go tool tapefold gen --func main.cost

func main() {
	counts := make([]float64, 500)
	for i := range counts {
		counts[i] = math.Round(6 + 4*math.Sin(float64(i)/40) + 2*math.Sin(float64(i*i)))
	}

	runs := 0
	cost := func(logRate []float64) (sum float64) {
		runs++
		for i, r := range logRate {
			sum += math.Exp(r) - counts[i]*r
			if i > 0 {
				sum += 100 * (r - logRate[i-1]) * (r - logRate[i-1])
			}
		}
		return sum
	}
	problem := optimize.Problem{
		Func: cost,
	}
	problem = optadapter.WithGradient(problem, mainCostTape(cost, &counts, &runs), nil)

	result, err := optimize.Minimize(problem, make([]float64, len(counts)), &optimize.Settings{GradientThreshold: 1e-3}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("cost %.4f after %d runs, in %v\n", result.F, runs, result.Runtime)
}
