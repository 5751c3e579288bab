package sparse_test

import (
	"fmt"
	"log"
	"os"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/sparse"
)

func ExampleCSR() {
	a, err := sparse.NewCSR(2, 3, []int{0, 2, 3}, []int{0, 2, 1}, []float64{1, 2, 0.5})
	if err != nil {
		log.Fatal(err)
	}
	y := make([]float64, 2)
	a.MulVec(y, []float64{1, 1, 1})
	fmt.Println(y)
	fmt.Println(mat.Formatted(a))
	if err := a.WriteMatrixMarket(os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output:
	// [3 0.5]
	// ⎡  1    0    2⎤
	// ⎣  0  0.5    0⎦
	// %%MatrixMarket matrix coordinate real general
	// 2 3 3
	// 1 1 1
	// 1 3 2
	// 2 2 0.5
}

// multiply applies a 5×5 tridiagonal matrix that is never stored. It has 10,
// 20, ... on its diagonal, and -1 beside it.
func multiply(product, seed []float64) error {
	for i, s := range seed {
		product[i] += 10 * float64(i+1) * s
		if i > 0 {
			product[i] -= seed[i-1]
			product[i-1] -= s
		}
	}
	return nil
}

// Recover a tridiagonal matrix from three products, whatever its size.
func ExampleColour() {
	pattern, err := sparse.PatternFromRows(5, [][]int{{0, 1}, {0, 1, 2}, {1, 2, 3}, {2, 3, 4}, {3, 4}})
	if err != nil {
		log.Fatal(err)
	}
	colouring, err := sparse.Colour(pattern, nil)
	if err != nil {
		log.Fatal(err)
	}
	a := pattern.Zeros()
	if err := colouring.Evaluate(a, multiply); err != nil {
		log.Fatal(err)
	}
	fmt.Println(colouring.Count(), colouring.Colours())
	fmt.Println(mat.Formatted(a))
	// Output:
	// 3 [0 1 2 0 1]
	// ⎡10  -1   0   0   0⎤
	// ⎢-1  20  -1   0   0⎥
	// ⎢ 0  -1  30  -1   0⎥
	// ⎢ 0   0  -1  40  -1⎥
	// ⎣ 0   0   0  -1  50⎦
}

// With the entries beside the diagonal known, one product is enough.
func ExampleColour_constants() {
	pattern, err := sparse.PatternFromRows(5, [][]int{{0, 1}, {0, 1, 2}, {1, 2, 3}, {2, 3, 4}, {3, 4}})
	if err != nil {
		log.Fatal(err)
	}
	known, err := sparse.NewCSR(5, 5,
		[]int{0, 1, 3, 5, 7, 8},
		[]int{1, 0, 2, 1, 3, 2, 4, 3},
		[]float64{-1, -1, -1, -1, -1, -1, -1, -1})
	if err != nil {
		log.Fatal(err)
	}
	colouring, err := sparse.Colour(pattern, &sparse.ColourSettings{Method: sparse.Star, Constant: known})
	if err != nil {
		log.Fatal(err)
	}
	a := pattern.Zeros()
	if err := colouring.Evaluate(a, multiply); err != nil {
		log.Fatal(err)
	}
	fmt.Println(colouring.Count(), mat.Row(nil, 2, a))
	// Output: 1 [0 -1 30 -1 0]
}
