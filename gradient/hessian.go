package gradient

import (
	"context"

	"github.com/tapefold/tapefold/sparse"
)

// hessian takes one product for each column.
func (c *core) hessian(ctx context.Context, x []float64) (h *sparse.CSR, err error) {
	n := len(x)
	rowPtr, col, val := make([]int, n+1), make([]int, n*n), make([]float64, n*n)
	v := make([]float64, n)
	for i := range n {
		rowPtr[i+1] = (i + 1) * n
		for j := range n {
			col[i*n+j] = j
		}
		v[i] = 1
		if _, err := c.derivative(ctx, secondOrder, val[i*n:][:n], x, v); err != nil {
			return nil, err
		}
		v[i] = 0
	}
	return sparse.NewCSR(n, n, rowPtr, col, val)
}
