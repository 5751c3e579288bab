// Package implicit keeps a solver passive while it runs among active values. It
// is for the code that tapefold gen writes for a solver whose residual is named.
//
// That code gives the solver plain copies of its arguments, and has package solve
// find the derivatives of the solution. Nothing else that the solver computes has
// a derivative, so it is an error if an output depends on it.
package implicit

import (
	"math"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// A Pause stops the recording while a solver calls a function that has captured
// active values. It starts with the first active value that it is shown.
type Pause struct{ resume func() }

// See shows p the results of such a function.
func (p *Pause) See(results ...tape.Var) {
	if p.resume != nil {
		return
	}
	if pass := linalg.PassOf(results); pass.Active() {
		p.resume = pass.Suspend()
	}
}

// End resumes the recording. It must be deferred.
func (p *Pause) End() {
	if p.resume != nil {
		p.resume()
	}
}

// Byproducts are the numbers other than its solution that a solver returns or stores.
type Byproducts struct {
	Solution  []tape.Var
	undefined func(value float64) tape.Var
}

// Of returns one, with the given value.
func (b *Byproducts) Of(value float64) tape.Var {
	pass := linalg.PassOf(b.Solution)
	if !pass.Records() {
		return pass.Unrecorded(value)
	}
	if b.undefined == nil {
		b.undefined = pass.Undefined("the result depends on a number that a solver returns or stores beside its solution; "+
			"compute that from the solution, after the solver has returned", b.Solution)
	}
	return b.undefined(value)
}

// Stored returns what a variable holds now that the solver has left value in its copy.
func (b *Byproducts) Stored(old tape.Var, value float64) tape.Var {
	if math.Float64bits(old.Value()) == math.Float64bits(value) {
		return old
	}
	return b.Of(value)
}
