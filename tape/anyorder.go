package tape

// A pass for patterns of any order reads an operation with a second partial as a
// general function. These are the operations for which that is too little, or too much.

// anyOrder reports whether x is on such a pass.
func anyOrder(x ...Var) bool {
	for _, v := range x {
		if v.tape != nil {
			return v.tape.AnyOrder
		}
	}
	return false
}

// general returns the result of an operation that may have any derivative in x.
func general(value float64, x []Var) Var { return Sum(x).unary(value, 1, 1) }

// mostFactors is the highest power that is recorded as a product. It is beyond
// the degrees of patterns, up to which higher powers look like general functions.
const mostFactors = 16

// wholePower returns x**n, which has the given value, as a product.
func wholePower(value float64, x Var, n int) Var {
	p := Const(1)
	for range n {
		p = p.Mul(x)
	}
	p.value = value
	return p
}
