// Package sweep tests every function of gonum that the generator accepts, at the
// round arguments where gonum's code takes shortcuts. It holds only tests.
//
// It writes a call of each function from its signature, generates code for all
// of them in a temporary module, and there compares first and second derivatives
// with differences of gonum's own values. A failure names a function that needs
// a model, or a rule in support/special.
package sweep
