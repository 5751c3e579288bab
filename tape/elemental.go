package tape

import (
	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/internal/record"
)

// An elemental computes its value, returns early if no partial is wanted, and
// hands its partials to sloped, unary or binary. Second partials are read only
// where detailed is true. The partials themselves come from package elemental.

// passive reports whether only the value of an operation on v is wanted.
func (v Var) passive() bool { return v.tape == nil || v.tape.Passive }

func passive(v, w Var) bool { return v.passive() && w.passive() }

// detailed reports whether an operation on v is recorded with its curvature.
func (v Var) detailed() bool { return v.tape != nil && v.tape.Detail != record.FirstOrder }

func detailed(v, w Var) bool { return v.detailed() || w.detailed() }

// plain returns the result of an operation on the passive v.
func (v Var) plain(value float64) Var {
	if v.tape != nil {
		v.tape.Skip()
	}
	return Var{value: value, tape: v.tape}
}

// plain returns the result of an operation on the passive v and w.
func plain(value float64, v, w Var) Var {
	switch {
	case v.tape == nil:
		v = w
	case w.tape != nil:
		sameTape(v.tape, w.tape)
	}
	return v.plain(value)
}

// sloped returns the result of a function of v with the slope d, where v is
// neither a constant nor detailed. It spares an elemental its second partial.
func (v Var) sloped(value, d float64) Var {
	v.tape.Skip()
	return Var{value, elemental.Times(d, v.partial), v.vertex, v.tape}
}

// unary returns the result of a function of v with the derivatives d and dd.
func (v Var) unary(value, d, dd float64) Var {
	return v.bent(value, d, record.Varies|record.Square, dd)
}

// piecewise returns the result of a function of v that is linear between kinks
// or jumps, and has the slope d here.
func (v Var) piecewise(value, d float64) Var { return v.bent(value, d, record.Varies, 0) }

// linear returns the result of a function of v that has the slope d everywhere.
func (v Var) linear(value, d float64) Var { return v.bent(value, d, 0, 0) }

// bent returns the result of a function of v whose edge has the given flags.
func (v Var) bent(value, d float64, flags uint64, dd float64) Var {
	t := v.tape
	if t == nil {
		return Const(value)
	}
	if t.Detail == record.Diagnosis {
		return diagnose(t, value, []Var{v}, []float64{d}, flags&record.Square != 0)
	}
	partial := elemental.Times(d, v.partial)
	if t.Detail == record.FirstOrder || flags == 0 {
		t.Skip()
		return Var{value, partial, v.vertex, t}
	}
	if n := t.N; t.Fits(1) {
		if t.Second != nil {
			t.Second[2*n] = product(dd, v, v)
		}
		t.From[n], t.Partial[n], t.N = v.vertex|flags|record.Last, partial, n+1
		return Var{value, 1, t.Base + uint64(n), t}
	}
	second := []float64{product(dd, v, v), 0}
	return newRow(t, value, []uint64{v.vertex | flags}, []float64{partial}, second)
}

// newRow records a row, and returns its result. It may overwrite the slices.
func newRow(t *record.Tape, value float64, from []uint64, partial, second []float64) Var {
	if t.Outer != nil {
		return balancedRow(t, value, from, partial, second)
	}
	return Var{value, 1, t.Row(from, partial, second), t}
}

// curvature describes how a function of v and w departs from a linear one.
// Which second partials it has must follow from the function and never from the
// point: structure does not depend on a partial's happening to be zero.
type curvature struct {
	has        uint8
	vv, vw, ww float64
}

const (
	hasVV = 1 << iota
	hasVW
	hasWW
	hasKink // the slopes change at kinks or jumps
)

var (
	linear   *curvature // a linear function has none
	bilinear = curvature{has: hasVW, vw: 1}
	kinked   = curvature{has: hasKink}
)

// flags returns the flags of the edge from the operand whose own second partial
// is square, given that the features in has are present.
func flags(has, square uint8) uint64 {
	switch {
	case has&square != 0:
		return record.Varies | record.Square
	case has&(hasVW|hasKink) != 0:
		return record.Varies
	}
	return 0
}

// binary returns the result of a function of v and w with the partials dv and
// dw. Either operand may be a constant or passive, and then its partials are
// ignored. c is read only on detailed passes.
func binary(value float64, v Var, dv float64, w Var, dw float64, c *curvature) Var {
	if t := v.tape; t == w.tape && t != nil && t.Detail == record.FirstOrder {
		if t.Passive {
			t.Skip()
			return Var{value: value, tape: t}
		}
		if t.Fits(2) {
			dv, dw = elemental.Times(dv, v.partial), elemental.Times(dw, w.partial)
			return Var{value, 1, t.Row2(v.vertex, dv, w.vertex, dw), t}
		}
	}
	if c == linear || !detailed(v, w) {
		c = &curvature{}
	}
	switch {
	case w.tape == nil:
		return v.bent(value, dv, flags(c.has&^hasVW, hasVV), c.vv)
	case v.tape == nil:
		return w.bent(value, dw, flags(c.has&^hasVW, hasWW), c.ww)
	}
	t := sameTape(v.tape, w.tape)
	if t.Detail == record.Diagnosis {
		return diagnose(t, value, []Var{v, w}, []float64{dv, dw}, c.has&^hasKink != 0)
	}
	from := []uint64{v.vertex | flags(c.has, hasVV), w.vertex | flags(c.has, hasWW)}
	if c.has&hasVW != 0 {
		from[1] |= record.Cross
	}
	partial := []float64{elemental.Times(dv, v.partial), elemental.Times(dw, w.partial)}
	second := []float64{product(c.vv, v, v), 0, product(c.ww, w, w), product(c.vw, v, w)}
	return newRow(t, value, from, partial, second)
}

// product carries a second partial through the pending partials of its operands.
func product(dd float64, v, w Var) float64 {
	return elemental.Times(elemental.Times(dd, v.partial), w.partial)
}

// sameTape returns the tape of two active operands, and aborts the run if they
// have not the same.
func sameTape(t, u *record.Tape) *record.Tape {
	if t != u {
		// Either may be the one that is running, so neither can be told.
		panic(record.Aborted{Err: record.ErrStale})
	}
	return t
}
