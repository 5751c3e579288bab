package tape

import "github.com/tapefold/tapefold/internal/record"

// WithValue returns a Var that has the derivatives of v and the given value.
// Use it where other code computes a value more accurately than the formula that
// gives its derivatives. The two must agree to rounding.
func WithValue(v Var, value float64) Var {
	if v.tape == nil {
		return Const(value)
	}
	v.tape.Skip()
	v.value = value
	return v
}

// Recorder returns the tape that follows v, or nil if v is a constant. It is for
// this module's own packages; programs have no use for it.
func Recorder(v Var) *record.Tape { return v.tape }
