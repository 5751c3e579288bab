// Package gradient computes exact derivatives of Go functions inside a hard
// memory budget, however long the functions run.
//
// Write the function on [tape.Var], or let tapefold gen translate a plain one,
// and give it to [New]:
//
//	e, err := gradient.New(f, &gradient.Settings{Memory: 64 << 20})
//	...
//	defer e.Close()
//	value, err := e.Gradient(grad, x)
//
// An [Evaluator] also gives Hessians and their products with vectors. [NewSum]
// spreads independent terms over cores, and [NewJacobian] is for functions with
// many outputs. Package optadapter connects all of them to gonum's optimizers.
//
// Keep an evaluator for as long as you use the function. Its first call analyses
// what the function does, and later calls reuse that work while they check that
// it still holds. Changed control flow costs time, never a wrong result, and so
// does a run that outgrows the budget. The function may thus run more than once
// per call: see [Stats].
//
// The same settings give the same bits at the same point, on every call and for
// any number of workers. Different modes and budgets agree to rounding.
package gradient
