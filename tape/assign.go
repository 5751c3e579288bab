package tape

import (
	"math"

	"github.com/tapefold/tapefold/internal/record"
)

// Assign1 is [Assign2] for one operand.
func Assign1(value float64, a Var, da float64) (v Var, ok bool) {
	if a.detailed() {
		return Var{}, false
	}
	return a.linear(value, da), true
}

// Assign2 records a whole assignment as one row. It is meant for the code that
// tapefold gen writes; by hand, use [Custom].
//
// The result has the given value, and the partials da and db with respect to a
// and b. Some passes, such as those for Hessians, must see each operation. There
// ok is false, and the caller computes the assignment with Var's methods instead.
func Assign2(value float64, a Var, da float64, b Var, db float64) (v Var, ok bool) {
	if t := a.tape; t == b.tape && t != nil && t.Fits(2) && t.Detail == record.FirstOrder {
		pa, pb := da*a.partial, db*b.partial
		if !eitherNaN(pa, pb) {
			return Var{value, 1, t.Row2(a.vertex, pa, b.vertex, pb), t}, true
		}
	}
	if detailed(a, b) {
		return Var{}, false
	}
	return binary(value, a, da, b, db, straight), true
}

// Assign3 is [Assign2] for three operands.
func Assign3(value float64, a Var, da float64, b Var, db float64, c Var, dc float64) (v Var, ok bool) {
	if t := a.tape; t == b.tape && t == c.tape && t != nil {
		pa, pb, pc := da*a.partial, db*b.partial, dc*c.partial
		if n := t.N; t.Fits(3) && t.Detail == record.FirstOrder && !math.IsNaN(pa+pb+pc) {
			from, partial := t.From, t.Partial
			from[n+2], from[n+1], from[n] = c.vertex|record.Last, b.vertex, a.vertex
			partial[n+2], partial[n+1], partial[n] = pc, pb, pa
			t.N = n + 3
			return Var{value, 1, t.Base + uint64(n+2), t}, true
		}
		if t.Passive && t.Fuel > 0 {
			t.Fuel--
			return Var{value: value, tape: t}, true
		}
	}
	return assign(value, a, da, b, db, c, dc, Var{}, 0)
}

// Assign4 is [Assign2] for four operands. Longer assignments pass the result
// on as an operand with the partial 1.
func Assign4(value float64, a Var, da float64, b Var, db float64, c Var, dc float64, d Var, dd float64) (v Var, ok bool) {
	if t := a.tape; t == b.tape && t == c.tape && t == d.tape && t != nil {
		pa, pb, pc, pd := da*a.partial, db*b.partial, dc*c.partial, dd*d.partial
		if n := t.N; t.Fits(4) && t.Detail == record.FirstOrder && !eitherNaN(pa+pb, pc+pd) {
			from, partial := t.From, t.Partial
			from[n+3], from[n+2], from[n+1], from[n] = d.vertex|record.Last, c.vertex, b.vertex, a.vertex
			partial[n+3], partial[n+2], partial[n+1], partial[n] = pd, pc, pb, pa
			t.N = n + 4
			return Var{value, 1, t.Base + uint64(n+3), t}, true
		}
		if t.Passive && t.Fuel > 0 {
			t.Fuel--
			return Var{value: value, tape: t}, true
		}
	}
	return assign(value, a, da, b, db, c, dc, d, dd)
}

// assign is the general case: constants among the operands, a full block, or a
// zero that meets an infinity.
func assign(value float64, a Var, da float64, b Var, db float64, c Var, dc float64, d Var, dd float64) (Var, bool) {
	if detailed(a, b) || detailed(c, d) {
		return Var{}, false
	}
	var r row
	r.add(a, da, 0)
	r.add(b, db, 0)
	r.add(c, dc, 0)
	r.add(d, dd, 0)
	return r.end(value), true
}
