package gradient_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/tape"
)

// springs is the energy of a chain of masses, each in an exponential well.
func springs(x []tape.Var) tape.Var {
	energy := tape.Exp(x[0])
	for i := 1; i < len(x); i++ {
		stretch := x[i].Sub(x[i-1])
		energy = energy.Add(stretch.Mul(stretch)).Add(tape.Exp(x[i]))
	}
	return energy
}

func ExampleEvaluator_Hessian() {
	e, err := gradient.New(springs, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	h, err := e.Hessian([]float64{0, 0, 0, 0})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(mat.Formatted(h))
	fmt.Println(h.NNZ(), "entries from", e.Stats().Colours, "products")
	// Output:
	// ⎡ 3  -2   0   0⎤
	// ⎢-2   5  -2   0⎥
	// ⎢ 0  -2   5  -2⎥
	// ⎣ 0   0  -2   3⎦
	// 10 entries from 3 products
}

func ExampleEvaluator_Sparsity() {
	e, err := gradient.New(springs, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	s, err := e.Sparsity(make([]float64, 1000), gradient.Exact)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Pattern.NNZ(), "entries, of which", s.Constant.NNZ(), "are constant")
	// Output: 2998 entries, of which 1998 are constant
}

// Only the diagonal of this Hessian varies, so one product gives all that is new.
func ExampleCompression_hessian() {
	e, err := gradient.New(springs, &gradient.Settings{
		Compression: &gradient.Compression{Method: sparse.Star, Constants: true},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	h, err := e.Hessian(make([]float64, 1000))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(h.NNZ(), "entries from", e.Stats().Colours, "product")
	// Output: 2998 entries from 1 product
}
