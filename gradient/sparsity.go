package gradient

import "github.com/tapefold/tapefold/sparse"

// Sparsity is the structure of a Jacobian or a Hessian. It holds at every point
// where the function does the same operations.
type Sparsity struct {
	// Pattern has every entry that can be other than zero.
	Pattern *sparse.Pattern
	// Constant has those among them that do not depend on the inputs. They may
	// still depend on the function's data.
	Constant *sparse.Pattern
}

// Compression asks for a sparse matrix to be recovered from products with it: one
// for each group, or colour, of columns that do not get in each other's way.
type Compression struct {
	// Method is sparse.Columns, the default, or sparse.Rows for a Jacobian. A Hessian
	// is symmetric, so it takes sparse.Star unless Method is sparse.Acyclic.
	Method sparse.Method
	// Order defaults to sparse.BestOrder.
	Order sparse.Order
	// Constants leaves the constant entries out of the colouring, which may then
	// need fewer colours. Every call checks that they have kept their values, and
	// computes them again if not. A varying entry then carries the rounding error
	// of the constants of its colour.
	Constants bool
}

// sparsityOf returns the sparsity of p, given which of its entries are constant.
func sparsityOf(p *sparse.Pattern, constant []bool) (Sparsity, error) {
	rows, cols := p.Dims()
	allPtr, allCol := p.Arrays()
	rowPtr, col := make([]int, rows+1), []int(nil)
	for i := range rows {
		for k := allPtr[i]; k < allPtr[i+1]; k++ {
			if constant[k] {
				col = append(col, allCol[k])
			}
		}
		rowPtr[i+1] = len(col)
	}
	constants, err := sparse.NewPattern(rows, cols, rowPtr, col)
	return Sparsity{p, constants}, err
}
