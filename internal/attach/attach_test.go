package attach

import (
	"testing"

	"github.com/tapefold/tapefold/tape"
)

func TestCarrier(t *testing.T) {
	calls := 0
	plain := func(x []float64) float64 { calls++; return float64(7 + len(x)) }
	carrying := func(c float64) func([]float64) float64 {
		return To(plain, func([]tape.Var) tape.Var { return tape.Const(c) })
	}
	if Tape(plain) != nil || Tape[[]float64](nil) != nil {
		t.Error("a plain function has a tape function")
	}
	if one, two := carrying(1), carrying(2); Tape(one)(nil).Value() != 1 || Tape(two)(nil).Value() != 2 || calls != 0 {
		t.Errorf("got the wrong tape functions, or %d calls of the plain one", calls)
	}
	if got := carrying(1)(make([]float64, 0, 1)); got != 7 {
		t.Errorf("an empty argument gives %v, want 7", got)
	}
}
