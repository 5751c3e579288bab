package gradient_test

import (
	"errors"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

// Differentiate 200,000 steps of a pendulum in 1 MiB.
func ExampleNew() {
	finalAngle := func(x []tape.Var) tape.Var {
		const dt = 1e-5
		angle, speed, length := x[0], tape.Const(0), x[1]
		for range 200_000 {
			speed = speed.Sub(tape.Sin(angle).Div(length).Scale(9.81 * dt))
			angle = angle.Add(speed.Scale(dt))
		}
		return angle
	}

	e, err := gradient.New(finalAngle, &gradient.Settings{Memory: 1 << 20})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	grad := make([]float64, 2)
	value, err := e.Gradient(grad, []float64{0.5, 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("value %.4f, gradient %.4f\n", value, grad)
	fmt.Println("strategy:", e.Stats().Strategy)
	// Output:
	// value -0.1732, gradient [-0.4798 -0.5134]
	// strategy: fold
}

// Each experiment is a term, and the terms run side by side.
func ExampleNewSum() {
	experiments := []struct{ time, observed float64 }{{1, 1.2}, {2, 0.7}, {4, 0.3}}

	var terms []tape.Func
	for _, ex := range experiments {
		terms = append(terms, func(x []tape.Var) tape.Var {
			amount, rate := x[0], x[1]
			misfit := amount.Mul(tape.Exp(rate.Scale(-ex.time))).AddConst(-ex.observed)
			return misfit.Mul(misfit)
		})
	}

	e, err := gradient.NewSum(terms, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	grad := make([]float64, 2)
	value, err := e.Gradient(grad, []float64{1, 0})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("value %.2f, gradient %.2f\n", value, grad)
	// Output:
	// value 0.62, gradient [1.60 -6.40]
}

// cooling is a rod that conducts and radiates heat for 200 steps. With many points
// its state is too wide to fold.
func cooling(u []tape.Var) tape.Var {
	next := slices.Clone(u)
	for range 200 {
		for j := 1; j < len(u)-1; j++ {
			conducted := u[j-1].Add(u[j+1]).Sub(u[j].Scale(2)).Scale(0.25)
			next[j] = u[j].Add(conducted).Sub(u[j].Mul(u[j]).Scale(0.001))
		}
		u, next = next, u
	}
	return tape.Sum(u)
}

func warmRod(points int) []float64 {
	u := make([]float64, points)
	for j := range u {
		u[j] = math.Sin(math.Pi * float64(j) / float64(points-1))
	}
	return u
}

// A run that does not fit is an error, whose text says how much it needs.
func Example_budgetError() {
	x := warmRod(1000)
	grad := make([]float64, len(x))
	for _, memory := range []int64{64 << 10, 16 << 20} {
		e, err := gradient.New(cooling, &gradient.Settings{Memory: memory})
		if err != nil {
			log.Fatal(err)
		}
		switch _, err := e.Gradient(grad, x); {
		case errors.Is(err, gradient.ErrBudget):
			fmt.Printf("%d KiB: too small\n", memory>>10)
		case err != nil:
			log.Fatal(err)
		default:
			fmt.Printf("%d MiB: grad[500] = %.4f\n", memory>>20, grad[500])
		}
		e.Close()
	}
	// Output:
	// 64 KiB: too small
	// 16 MiB: grad[500] = 0.6942
}

// With a spill, what does not fit goes on to a temporary file.
func Example_spill() {
	e, err := gradient.New(cooling, &gradient.Settings{
		Memory: 1 << 20,
		Spill:  &spill.Settings{Limit: 1 << 30},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	x := warmRod(1000)
	grad := make([]float64, len(x))
	if _, err := e.Gradient(grad, x); err != nil {
		log.Fatal(err)
	}
	stats := e.Stats()
	fmt.Printf("grad[500] = %.4f\n", grad[500])
	fmt.Println("strategy:", stats.Strategy)
	fmt.Println("within the budget:", stats.PeakBytes <= 1<<20)
	// Output:
	// grad[500] = 0.6942
	// strategy: spill
	// within the budget: true
}
