package spill_test

import (
	"errors"
	"fmt"
	"log"
	"math"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

// energy steps a reacting rod forwards from the state u. Every cell comes to
// depend on every input, so the state is too wide to fold in a small budget.
func energy(u []tape.Var) tape.Var {
	next := append([]tape.Var(nil), u...)
	for range 1000 {
		for j := 1; j < len(u)-1; j++ {
			diffused := u[j-1].Add(u[j+1]).Scale(0.25).Add(u[j].Scale(0.5))
			next[j] = diffused.Sub(tape.Pow(u[j], tape.Const(3)).Scale(0.001))
		}
		u, next = next, u
	}
	return tape.Dot(u, u)
}

// start returns a first state for the rod, and room for the gradient.
func start() (x, grad []float64) {
	x = make([]float64, 1000)
	for j := range x {
		x[j] = math.Sin(float64(j) / 100)
	}
	return x, make([]float64, len(x))
}

func Example() {
	x, grad := start()
	e, err := gradient.New(energy, &gradient.Settings{
		Memory: 2 << 20,
		Spill:  &spill.Settings{Limit: 1 << 30},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	if _, err := e.Gradient(grad, x); err != nil {
		log.Fatal(err)
	}
	stats := e.Stats()
	fmt.Println("inside the budget:", stats.PeakBytes <= 2<<20)
	fmt.Println("used the disk:", stats.SpilledBytes > 0)
	// Output:
	// inside the budget: true
	// used the disk: true
}

func Example_limit() {
	x, grad := start()
	e, err := gradient.New(energy, &gradient.Settings{Memory: 2 << 20, Spill: &spill.Settings{Limit: 1 << 10}})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	_, err = e.Gradient(grad, x)
	fmt.Println(errors.Is(err, spill.ErrLimit))
	// Output: true
}
