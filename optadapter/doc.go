// Package optadapter connects functions written on tape.Var to gonum's optimize
// package, and adds the methods that inverse problems need.
//
// # Where to start
//
// [Minimize] goes from a function and a starting point to a result in one call.
// It takes a context, needs no tolerances, reports success only if it has converged,
// and keeps the best point if anything goes wrong.
// [MinimizeEvaluator] does the same with an evaluator that you already have.
//
// [CurveFit] fits a model f(t, p) to measurements. Its result prints as a report, and
// gives error bands. [LeastSquares] does the same for residuals of any form.
//
// Both kinds of run can name, bound and fix each [Parameter], and can be saved in a
// file and resumed.
//
// [Problem] is for programs that call optimize.Minimize themselves. It turns a
// gradient.Evaluator into an optimize.Problem that is safe with every gonum
// method, and that reports errors and panics as errors. [ProblemContext] adds
// cancellation. [WithGradient] adds exact derivatives to a problem that you already have.
//
// # Methods
//
// [LBFGSB] is limited-memory BFGS with optional bounds on the variables, and the
// default of Minimize. [TruncatedNewton] takes Newton steps from Hessian-vector
// products, in memory proportional to the number of variables. Both are ordinary
// optimize.Methods and work with any optimize.Problem that has a gradient.
//
// A [Recorder] keeps the history of a run and reports its progress.
package optadapter
