package gradient_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// residuals are those of d²u/dt² = u² on a grid, without its two ends.
func residuals(y, u []tape.Var) {
	for i := range y {
		y[i] = u[i].Sub(u[i+1].Scale(2)).Add(u[i+2]).Sub(u[i+1].Mul(u[i+1]))
	}
}

func ExampleNewJacobian() {
	u, y := []float64{0, 1, 2, 3, 4}, make([]float64, 3)
	j, err := gradient.NewJacobian(residuals, len(y), nil)
	if err != nil {
		log.Fatal(err)
	}
	defer j.Close()
	matrix, err := j.Eval(y, u)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(matrix.NNZ(), "entries")
	fmt.Println(mat.Formatted(matrix))
	// Output:
	// 9 entries
	// ⎡ 1  -4   1   0   0⎤
	// ⎢ 0   1  -6   1   0⎥
	// ⎣ 0   0   1  -8   1⎦
}

func ExampleJacobian_Sparsity() {
	u, y := make([]float64, 102), make([]float64, 100)
	j, err := gradient.NewJacobian(residuals, len(y), &gradient.Settings{
		Compression: &gradient.Compression{Constants: true},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer j.Close()

	s, err := j.Sparsity(u, gradient.Forward)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Pattern.NNZ(), "entries,", s.Constant.NNZ(), "constant")

	if _, err := j.Eval(y, u); err != nil {
		log.Fatal(err)
	}
	fmt.Println(j.Stats().Colours, "colour")
	// Output:
	// 300 entries, 200 constant
	// 1 colour
}
