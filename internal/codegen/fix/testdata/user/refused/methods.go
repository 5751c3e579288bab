package refused

import "gonum.org/v1/gonum/optimize"

// These can be fixed, and get a note.
func methods(method optimize.Method) {
	p := optimize.Problem{Func: bowl}
	optimize.Minimize(p, []float64{1}, nil, nil) // want now means L-BFGS
	var simplex optimize.Method = &optimize.NelderMead{}
	optimize.Minimize(p, []float64{1}, nil, simplex) // want NelderMead uses no gradient
	optimize.Minimize(p, []float64{1}, nil, method)  // want where this method is nil
	optimize.Minimize(p, []float64{1}, nil, &optimize.BFGS{})
}
