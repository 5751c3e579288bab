package manual

import (
	"context"
	"fmt"
	"log"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter"
)

func ExampleDecay() {
	d := Decay{Readings: []float64{8, 4, 2, 1}}
	result, err := optadapter.Minimize(context.Background(), d.CostTape, []float64{1, 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", result.X)
	// Output: [8.0000 0.6931]
}

func ExampleAnomaly() {
	e, err := gradient.New(AnomalyTape, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	g := make([]float64, 1)
	if _, err := e.Gradient(g, []float64{1}); err != nil {
		log.Fatal(err)
	}
	const h = 1e-5
	fmt.Printf("%.6f by differences %.6f\n", g[0], (Anomaly([]float64{1 + h})-Anomaly([]float64{1 - h}))/(2*h))
	// Output: 2.811464 by differences 2.811464
}

func ExampleFit() {
	result, err := Fit(context.Background(), []float64{8, 4, 2, 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", result.X)
	// Output: [8.0000 0.6931]
}
