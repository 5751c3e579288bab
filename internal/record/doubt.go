package record

import "errors"

// ErrNoDerivative reports a derivative that does not exist, or cannot be trusted.
var ErrNoDerivative = errors.New("gradient: no derivative")

// Doubts are what a run notes about results that may have no derivative. Whether
// an output depends on them is known only once the derivatives are.
type Doubts struct {
	// Undefined says why some result was given NaN partials. It is the call's error
	// if the derivatives have a NaN.
	Undefined error

	// Tie says where a decomposition had tied values, whose partials depend on a
	// choice of basis. It is the call's error if the derivatives do too.
	Tie error

	// Probe is set by the evaluator, to find that out.
	Probe Probe
}

// A Probe says what a decomposition does at a tie.
type Probe uint8

const (
	NoProbe Probe = iota
	Equal         // it makes the values exactly equal
	Turned        // it does that, and picks another basis
)
