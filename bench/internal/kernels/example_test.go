package kernels

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

func ExampleRoeJacobian() {
	q := []float64{1, 0.75, 0, 0, 2.8, 0.5, -0.3, 0, 0, 1.3}
	flux, jac := make([]float64, 5), make([]float64, 5*10)
	RoeJacobian(jac, flux, q)
	j := mat.NewDense(5, 10, jac) // shares jac
	fmt.Printf("%.4f %.4f\n", flux[0], j.At(0, 1))
	// Output: 0.5293 0.7328
}

func ExamplePropaneSparsity() {
	rows := PropaneSparsity(make([]float64, 11), make([]float64, 11))
	fmt.Println(rows[0], rows[4])
	// Output: [0 3] [0 1 3 4]
}
