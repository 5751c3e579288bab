package linalg

import (
	"fmt"
	"math"
	"path/filepath"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// A Pass is the run that an operation's operands belong to. The zero Pass is
// that of constants.
type Pass struct{ witness tape.Var }

// PassOf returns the pass of the given operands.
func PassOf(operands ...[]tape.Var) (p Pass) {
	for _, list := range operands {
		for _, v := range list {
			if p.Join(v); p.Active() {
				return p
			}
		}
	}
	return p
}

// Join adds the operand v.
func (p *Pass) Join(v tape.Var) {
	if tape.Recorder(v) != nil {
		p.witness = v
	}
}

func (p Pass) tape() *record.Tape { return tape.Recorder(p.witness) }

// Active reports whether an operand depends on the inputs.
func (p Pass) Active() bool { return p.tape() != nil }

// Records reports whether derivatives are wanted. No rule needs calling otherwise.
func (p Pass) Records() bool { return p.Active() && !p.tape().Passive }

// Unrecorded returns the result of an operation on a pass that does not record.
func (p Pass) Unrecorded(value float64) tape.Var { return tape.WithValue(p.witness, value) }

// secondOrder reports whether second derivatives are wanted.
func (p Pass) secondOrder() bool { return p.Active() && p.tape().Detail == record.SecondOrder }

// Refine returns the solution x as Vars. correction returns -J⁻¹·r at its
// argument, which it does not change.
func (p Pass) Refine(x []float64, correction func(x []tape.Var) []tape.Var) []tape.Var {
	vars := Constants(x)
	step := func() {
		for i, d := range correction(vars) {
			vars[i] = tape.WithValue(vars[i].Add(d), x[i])
		}
	}
	step()
	if p.secondOrder() {
		step()
	}
	return p.nonlinear(vars...)
}

// nonlinear marks, in place, results whose recorded formula is a polynomial that
// only touches the true function here. A pattern would take it for the function
// itself, and some of its derivatives for constants.
func (p Pass) nonlinear(results ...tape.Var) []tape.Var {
	if p.Active() && p.tape().Detail != record.FirstOrder {
		for i, v := range results {
			results[i] = tape.Custom2(v.Value(), results[i:i+1], []float64{1}, []float64{0})
		}
	}
	return results
}

// Undefined returns a source of results that depend on the operands and have no
// derivative. They are harmless unless an output depends on them, and then the
// evaluation fails with the given reason.
func (p Pass) Undefined(reason string, operands ...[]tape.Var) func(value float64) tape.Var {
	// NaN partials on both sides of the sum, since either side's might cancel.
	var terms []tape.Var
	for _, list := range operands {
		for _, v := range list {
			terms = append(terms, v.Scale(math.NaN()))
		}
	}
	sum, nan := []tape.Var{tape.WithValue(tape.Sum(terms), 0)}, []float64{math.NaN()}
	if t := p.tape(); t != nil && t.Undefined == nil {
		t.Undefined = located(reason)
	}
	return func(value float64) tape.Var { return tape.Custom2(value, sum, nan, nan) }
}

// Fail ends the run with an error that names the user's line.
func (p Pass) Fail(format string, args ...any) {
	p.tape().Abort(located(fmt.Sprintf(format, args...)))
}

// located returns an error at the user's line.
func located(reason string) error {
	_, at, _ := record.Caller()
	return fmt.Errorf("%w: %s:%d: %s", record.ErrNoDerivative, filepath.Base(at.File), at.Line, reason)
}

// A workspace is memory that a rule holds while it records.
type workspace struct {
	Pass
	what  string
	bytes int64
}

// take charges the budget, and reports whether the pass still records.
func (w *workspace) take(bytes int64) bool {
	if w.Active() {
		w.bytes += bytes
		w.tape().Charge(bytes, w.what)
	}
	return w.Records()
}

func (w *workspace) release() { w.take(-w.bytes) }

// Constants returns x as Vars.
func Constants(x []float64) []tape.Var {
	vars := make([]tape.Var, len(x))
	for i, c := range x {
		vars[i] = tape.Const(c)
	}
	return vars
}

// Values returns the values of x.
func Values(x []tape.Var) []float64 {
	values := make([]float64, len(x))
	for i, v := range x {
		values[i] = v.Value()
	}
	return values
}
