// Package fix gives exact gradients to the optimize.Problems of an existing program.
//
// Where the program has
//
//	problem := optimize.Problem{Func: cost}
//
// it adds one statement, an import and a go:generate line, and generates the tape function:
//
//	problem = optadapter.WithGradient(problem, fitCostTape(cost, &data), nil)
//
// Each package goes through four steps. First its problems are found (problem.go),
// with what their Grad and Hess are made of (differences.go) and how they are
// minimized (method.go). Then each is turned into edits (edit.go), which also
// remove the finite differences and whatever only they used (remove.go). The edited
// package is loaded from memory, and its code generated there. Only if all of that
// type-checks does it become part of the [Result] (build.go). Nothing reaches the
// disk before [Result.Write].
package fix
