package tape

import (
	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/internal/record"
)

// The runtime of compiled adjoints reaches Vars through these; programs have no use for them.

// CompiledInputs returns the running tape that the first of the inputs to have one is on, or nil.
func CompiledInputs(inputs [][]Var) *record.Tape {
	for _, input := range inputs {
		for i := range input {
			if t := input[i].tape; t != nil && t.Sink != nil {
				return t
			}
		}
	}
	return nil
}

// CompiledValue returns a Var of t that has no derivatives. The tape must be passive.
func CompiledValue(t *record.Tape, value float64) Var { return Var{value, 1, 0, t} }

// CompiledRow records on t a value and its partials in the inputs. An input of
// another run is left out, and if its partial is not zero the result is false.
func CompiledRow(t *record.Tape, value float64, inputs [][]Var, partials [][]float64) (Var, bool) {
	r := row{tape: t}
	for k, input := range inputs {
		for i, d := range partials[k][:len(input)] {
			switch v := &input[i]; {
			case v.tape == t && v.vertex >= t.First:
				if r.n == record.MaxRow {
					r.chain()
				}
				r.from[r.n], r.partial[r.n] = v.vertex, elemental.Times(d, v.partial)
				r.n++
			case v.tape != nil && d != 0:
				return Var{}, false
			}
		}
	}
	if r.n == 0 {
		return Const(value), true
	}
	return r.end(value), true
}
