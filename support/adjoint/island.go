package adjoint

import (
	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// mostDerived is the most inputs of Derive.
const mostDerived = 8

// An island is a tape of its own, for code on tape.Var that compiled code calls.
type island struct {
	record.Tape
	sweep             *Sweep
	vars              [mostDerived + 1]tape.Var
	from              []uint64 // the room of the tape, between runs
	partial, adjoints []float64
}

// Full implements [record.Sink].
func (t *island) Full() error {
	room := 2*len(t.From) + 4*record.MaxRow
	mem.Grow(t.sweep.budget, &t.From, room, what)
	mem.Grow(t.sweep.budget, &t.Partial, room, what)
	t.from, t.partial = t.From, t.Partial
	return nil
}

// Poll implements [record.Sink].
func (t *island) Poll() error { return nil }

// Derive returns the value and the partials at x of a registered derivative.
func (s *Sweep) Derive(f func(x []tape.Var) tape.Var, x ...float64) (value float64, partials [mostDerived]float64) {
	if s.call.island == nil {
		s.call.island = new(island)
	}
	t := s.call.island
	if s.IsValue() {
		for i, v := range x {
			t.vars[i] = tape.Const(v)
		}
		return f(t.vars[:len(x)]).Value(), partials
	}
	t.Begin(t, len(x), record.FirstOrder)
	t.sweep, t.From, t.Partial, t.Interpret = s, t.from, t.partial, true
	var y [1]float64
	tape.Run(&t.Tape, func(y, x []tape.Var) { y[0] = f(x) }, t.vars[:], y[:], x)

	if t.Undefined != nil || t.Tie != nil {
		s.Decline()
	}

	// A row has the number of its last edge, and the inputs and the constants come first.
	before := len(x) + 1
	adjoints := mem.Fit(s.budget, &t.adjoints, before+t.N, what)
	clear(adjoints)
	adjoints[len(adjoints)-1] = 1
	var adjoint float64
	for i := t.N - 1; i >= 0; i-- {
		if t.From[i]&record.Last != 0 {
			adjoint = adjoints[before+i]
		}
		operand := t.From[i] & record.Vertex
		if operand < t.First {
			s.Decline()
		}
		adjoints[operand-t.First] += elemental.Times(adjoint, t.Partial[i])
	}
	copy(partials[:], adjoints[:len(x)])
	t.End()
	return y[0], partials
}
