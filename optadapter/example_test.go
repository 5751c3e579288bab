package optadapter_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// banana is Rosenbrock's function, (1 - x)² + 100(y - x²)².
func banana(x []tape.Var) tape.Var {
	a, b := x[0].AddConst(-1), x[1].Sub(x[0].Mul(x[0]))
	return a.Mul(a).Add(b.Mul(b).Scale(100))
}

// Find how fast a cup of tea cools, and towards what temperature, from five readings.
func ExampleMinimize() {
	readings := []float64{73.8, 61.9, 52.6, 45.4, 39.8} // every 5 minutes, from 89 °C
	misfit := func(x []tape.Var) tape.Var {
		rate, room := x[0], x[1]
		tea := tape.Const(89)
		var sum tape.Var
		for _, reading := range readings {
			for range 300 { // one-second steps
				tea = tea.Add(room.Sub(tea).Mul(rate).Scale(1.0 / 60))
			}
			r := tea.AddConst(-reading)
			sum = sum.Add(r.Mul(r))
		}
		return sum
	}

	result, err := optadapter.Minimize(context.Background(), misfit, []float64{0.1, 15}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rate %.3f per minute, room %.0f °C\n", result.X[0], result.X[1])
	// Output: rate 0.050 per minute, room 20 °C
}

// Choose the memory budget, the method and the stopping rules.
func ExampleMinimize_settings() {
	ctx := context.Background()
	result, err := optadapter.Minimize(ctx, banana, []float64{-1.2, 1}, &optadapter.Settings{
		Gradient: &gradient.Settings{Memory: 16 << 20},
		Method:   &optimize.Newton{},
		Optimize: &optimize.Settings{MajorIterations: 200},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f\n", result.X)
	// Output: [1.000000 1.000000]
}

// A cancelled run keeps the best point so far.
func ExampleMinimize_resume() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	ctx, path := context.Background(), filepath.Join(dir, "banana.state")
	// This run is cut short, as if it had been killed.
	short := &optadapter.Settings{StateFile: path, Optimize: &optimize.Settings{MajorIterations: 10}}
	_, err = optadapter.Minimize(ctx, banana, []float64{-1.2, 1}, short)
	fmt.Println(errors.Is(err, optadapter.ErrNotConverged))

	settings := &optadapter.Settings{StateFile: path}
	result, err := optadapter.Minimize(ctx, banana, []float64{-1.2, 1}, settings)
	fmt.Printf("%.3f %v\n", result.X, err)
	// Output:
	// true
	// [1.000 1.000] <nil>
}

func ExampleMinimize_parameters() {
	ctx := context.Background()
	result, err := optadapter.Minimize(ctx, banana, []float64{0.2, 1}, &optadapter.Settings{
		Parameters: &optadapter.Parameters{
			{Name: "width", Lower: new(0.0), Upper: new(0.5)},
			{Name: "height", Fixed: true},
		},
	})
	fmt.Println(result.X, err)
	// Output: [0.5 1] <nil>
}

func ExampleMinimize_cancel() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	impatient := &optadapter.Recorder{OnIteration: func(it optadapter.Iteration, _ []float64) error {
		if it.F < 1 {
			cancel()
		}
		return nil
	}}
	result, err := optadapter.Minimize(ctx, banana, []float64{-1.2, 1},
		&optadapter.Settings{Optimize: &optimize.Settings{Recorder: impatient}})
	fmt.Println(errors.Is(err, context.Canceled), result.F < 1)
	// Output: true true
}

// Several starts share one analysis of the function.
func ExampleMinimizeEvaluator() {
	e, err := gradient.New(banana, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	for _, x0 := range [][]float64{{-1.2, 1}, {3, -3}} {
		result, err := optadapter.MinimizeEvaluator(context.Background(), e, x0, nil)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.6f\n", result.X)
	}
	fmt.Println("analyses:", e.Stats().Analyses)
	// Output:
	// [1.000000 1.000000]
	// [1.000000 1.000000]
	// analyses: 1
}

func ExampleProblem() {
	e, err := gradient.New(banana, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	settings := &optimize.Settings{GradientThreshold: 1e-9}
	result, err := optimize.Minimize(optadapter.Problem(e), []float64{-1.2, 1}, settings, &optimize.BFGS{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f %v\n", result.X, result.Status)
	// Output: [1.000000 1.000000] GradientThreshold
}

// LBFGSB works with any gonum problem; this one has a hand-written gradient.
func ExampleLBFGSB() {
	problem := optimize.Problem{
		Func: func(x []float64) float64 { return math.Pow(x[0]+1, 2) + math.Pow(x[1]-2, 2) },
		Grad: func(grad, x []float64) { grad[0], grad[1] = 2*(x[0]+1), 2*(x[1]-2) },
	}
	method := &optadapter.LBFGSB{
		Lower: []float64{0, 0},
		Upper: []float64{1, math.Inf(1)},
	}
	result, err := optimize.Minimize(problem, []float64{0.5, 0.5}, nil, method)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f\n", result.X)
	// Output: [0.000000 2.000000]
}

// With optimize.Minimize, hand the method the evaluator's exact products.
func ExampleTruncatedNewton() {
	e, err := gradient.New(banana, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	method := &optadapter.TruncatedNewton{HessianVec: e.HessianVec}
	result, err := optimize.Minimize(optadapter.Problem(e), []float64{-1.2, 1}, nil, method)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f\n", result.X)
	// Output: [1.000000 1.000000]
}

func ExampleRecorder() {
	recorder := &optadapter.Recorder{
		OnIteration: func(it optadapter.Iteration, x []float64) error {
			fmt.Printf("iteration %d: f = %.2f\n", it.MajorIterations, it.F)
			return nil
		},
	}
	settings := &optadapter.Settings{Optimize: &optimize.Settings{Recorder: recorder, MajorIterations: 3}}
	_, err := optadapter.Minimize(context.Background(), banana, []float64{-1.2, 1}, settings)
	fmt.Println(err)
	fmt.Println(len(recorder.History), "iterations in the history")
	// Output:
	// iteration 1: f = 24.20
	// iteration 2: f = 11.30
	// iteration 3: f = 4.40
	// optadapter: not converged: stopped at the limit of 3 iterations; raise it, or start nearer
	// 3 iterations in the history
}
