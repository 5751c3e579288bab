package tape_test

import (
	"fmt"
	"log"
	"math"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// printGradient prints the value and the gradient of f at x.
func printGradient(f tape.Func, x ...float64) {
	e, err := gradient.New(f, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	grad := make([]float64, len(x))
	value, err := e.Gradient(grad, x)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("value %.4g, gradient %.4g\n", value, grad)
}

// The misfit of the decay curve a·exp(-k·t) to three readings.
func Example() {
	times, readings := []float64{0, 1, 2}, []float64{2.1, 1.2, 0.7}
	misfit := func(x []tape.Var) tape.Var {
		a, k := x[0], x[1]
		var sum tape.Var
		for i, t := range times {
			miss := a.Mul(tape.Exp(k.Scale(-t))).AddConst(-readings[i])
			sum = sum.Add(miss.Mul(miss))
		}
		return sum
	}

	e, err := gradient.New(misfit, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	grad := make([]float64, 2)
	value, err := e.Gradient(grad, []float64{2, 0})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("value %.4g, gradient %.4g\n", value, grad)
	// Output: value 2.34, gradient [4 -13.6]
}

// Branch on values. The derivative is that of the branch taken.
func ExampleVar_Value() {
	huber := func(x []tape.Var) tape.Var {
		if math.Abs(x[0].Value()) <= 1 {
			return x[0].Mul(x[0]).Scale(0.5)
		}
		return tape.Abs(x[0]).AddConst(-0.5)
	}
	printGradient(huber, 0.5)
	printGradient(huber, -3)
	// Output:
	// value 0.125, gradient [0.5]
	// value 2.5, gradient [-1]
}

func ExamplePow() {
	cube := func(x []tape.Var) tape.Var { return tape.Pow(x[0], tape.Const(3)) }
	printGradient(cube, -2)
	// Output: value -8, gradient [12]
}

func ExampleMax() {
	larger := func(x []tape.Var) tape.Var { return tape.Max(x[0], x[1]) }
	printGradient(larger, 1, 2)
	printGradient(larger, 2, 2)
	// Output:
	// value 2, gradient [0 1]
	// value 2, gradient [0.5 0.5]
}

// The data stay float64.
func ExampleLinear() {
	features := []float64{1, 0.5, -2}
	logLoss := func(weights []tape.Var) tape.Var {
		return tape.Log1p(tape.Exp(tape.Linear(features, weights).Neg()))
	}
	printGradient(logLoss, 0, 0, 0)
	// Output: value 0.6931, gradient [-0.5 -0.25 1]
}

// Kepler's equation E - e·sin E = M is solved on float64. The partials of E
// follow from the equation, so the iteration is never recorded.
func ExampleCustom() {
	anomaly := func(x []tape.Var) tape.Var {
		M, e := x[0].Value(), x[1].Value()
		E := M
		for range 20 {
			E -= (E - e*math.Sin(E) - M) / (1 - e*math.Cos(E))
		}
		slope := 1 / (1 - e*math.Cos(E))
		return tape.Custom(E, x, []float64{slope, slope * math.Sin(E)})
	}
	printGradient(anomaly, 1, 0.5)
	// Output: value 1.499, gradient [1.037 1.035]
}

// A logistic function that is one operation, in Hessians too.
func ExampleCustom2() {
	logistic := func(x []tape.Var) tape.Var {
		s := 1 / (1 + math.Exp(-x[0].Value()))
		slope := s * (1 - s)
		return tape.Custom2(s, x, []float64{slope}, []float64{slope * (1 - 2*s)})
	}
	printGradient(logistic, 0)
	// Output: value 0.5, gradient [0.25]
}
