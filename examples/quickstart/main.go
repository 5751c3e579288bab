// Command quickstart fits the cooling of a cup of tea. The model is a plain Go
// function, and go generate writes the version that tapefold differentiates.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tapefold/tapefold/optadapter"
)

//go:generate go tool tapefold gen --func Cost

var readings = []float64{71.9, 58.4, 48.5, 41.1, 35.6} // °C, five minutes apart

// Cost is the misfit of a cooling rate x[0] and a room temperature x[1].
func Cost(x []float64) float64 {
	temperature, cost := 90.0, 0.0
	for _, reading := range readings {
		for range 5000 {
			temperature -= 0.001 * x[0] * (temperature - x[1])
		}
		cost += (temperature - reading) * (temperature - reading)
	}
	return cost
}

func main() {
	result, err := optadapter.Minimize(context.Background(), CostTape, []float64{0.1, 15}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rate %.3f per minute, room %.0f °C\n", result.X[0], result.X[1])
}
