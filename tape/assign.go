package tape

import (
	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/internal/record"
)

// Assign records a whole assignment as one row. It is meant for the code that
// tapefold gen writes; by hand, use [Custom].
//
// The result has the given value, and partials[i] is its derivative with respect
// to x[i]. Some passes, such as those for Hessians, must see each operation. There
// ok is false, and the caller computes the assignment with Var's methods instead.
// Assign panics if the lengths differ.
func Assign(value float64, x []Var, partials []float64) (v Var, ok bool) {
	if len(x) < 2 || len(x) > record.MaxRow || len(partials) != len(x) {
		return assign(value, x, partials)
	}
	// The usual case is room on a first-order pass, with every operand active.
	t := x[0].tape
	if t == nil || t.Detail != record.FirstOrder || !t.Fits(len(x)) {
		return assign(value, x, partials)
	}
	from, partial := t.From[t.N:][:len(x)], t.Partial[t.N:][:len(x)]
	for i := range x {
		p := partials[i] * x[i].partial
		if x[i].tape != t || !isNumber(p) {
			return assign(value, x, partials)
		}
		from[i], partial[i] = x[i].vertex, p
	}
	from[len(x)-1] |= record.Last
	t.N += len(x)
	return Var{value, 1, t.Base + uint64(t.N-1), t}, true
}

// assign is Assign in general.
func assign(value float64, x []Var, partials []float64) (v Var, ok bool) {
	checkLengths("Assign", "x", len(x), "partials", len(partials))
	t := tapeOf(x)
	switch {
	case t == nil:
		return Const(value), true
	case t.Detail != record.FirstOrder:
		t.Notices.Generated = true
		return Var{}, false
	case t.Passive:
		t.Skip()
		return Var{value: value, tape: t}, true
	case len(x) > record.MaxRow || !t.Fits(len(x)):
		var r row
		for i, v := range x {
			r.add(v, partials[i], 0)
		}
		return r.end(value), true
	}
	from, partial, n := t.From, t.Partial, t.N
	for i, d := range partials {
		if v := &x[i]; v.tape != nil {
			from[n], partial[n] = v.vertex, elemental.Times(d, v.partial)
			n++
		}
	}
	n--
	if n == t.N { // a single edge stays pending
		v = Var{value, partial[n], from[n], t}
		t.Skip()
		return v, true
	}
	from[n] |= record.Last
	t.N = n + 1
	return Var{value, 1, t.Base + uint64(n), t}, true
}

// FirstOrder reports whether first partials with respect to x are being
// recorded, and nothing more. Generated code then calls a kernel's Jacobian code.
func FirstOrder(x []Var) bool {
	t := tapeOf(x)
	return t != nil && !t.Passive && t.Detail == record.FirstOrder
}

// tapeOf returns the tape of x, or nil if all are constants.
func tapeOf(x []Var) (t *record.Tape) {
	for i := range x {
		if u := x[i].tape; u != t && u != nil {
			if t != nil {
				sameTape(t, u)
			}
			t = u
		}
	}
	return t
}

// The functions below are the innermost loop of generated code, and inlining
// them saves a third of their time. They are far too long for the compiler's
// budget, so each passes its body to inlined: a function literal that is called
// just once has ten times the budget. They handle the two usual cases, which are
// room on a first-order pass, and a pass for values, and leave the rest to assign.
func inlined(body func() (Var, bool)) (Var, bool) { return body() }

// Assign1 is [Assign] for the one operand a, with the partial da.
func Assign1(value float64, a Var, da float64) (v Var, ok bool) {
	return inlined(func() (Var, bool) {
		if t := a.tape; t != nil && t.Detail == record.FirstOrder && t.UntilPoll > 0 {
			t.UntilPoll--
			return Var{value, elemental.Times(da, a.partial), a.vertex, t}, true
		}
		return assign(value, []Var{a}, []float64{da})
	})
}

// Assign2 is [Assign] for two operands.
func Assign2(value float64, a Var, da float64, b Var, db float64) (v Var, ok bool) {
	return inlined(func() (Var, bool) {
		if t := a.tape; t == b.tape && t != nil {
			if n, from := t.N, t.From; n >= 0 && n < len(from)-1 && t.Detail == record.FirstOrder {
				if pa, pb := da*a.partial, db*b.partial; isNumber(pa + pb) {
					partial := t.Partial[:len(from)]
					from[n], from[n+1] = a.vertex, b.vertex|record.Last
					partial[n], partial[n+1] = pa, pb
					t.N = n + 2
					return Var{value, 1, t.Base + uint64(n+1), t}, true
				}
			} else if t.Passive && t.UntilPoll > 0 {
				t.UntilPoll--
				return Var{value: value, tape: t}, true
			}
			b.tape = t // as they are, but this frees registers above
		}
		return assign(value, []Var{a, b}, []float64{da, db})
	})
}

// Assign3 is [Assign] for three operands.
func Assign3(value float64, a Var, da float64, b Var, db float64, c Var, dc float64) (v Var, ok bool) {
	return inlined(func() (Var, bool) {
		if t := a.tape; t == b.tape && t == c.tape && t != nil {
			if n, from := t.N, t.From; n >= 0 && n < len(from)-2 && t.Detail == record.FirstOrder {
				if pa, pb, pc := da*a.partial, db*b.partial, dc*c.partial; isNumber(pa + pb + pc) {
					partial := t.Partial[:len(from)]
					from[n], from[n+1], from[n+2] = a.vertex, b.vertex, c.vertex|record.Last
					partial[n], partial[n+1], partial[n+2] = pa, pb, pc
					t.N = n + 3
					return Var{value, 1, t.Base + uint64(n+2), t}, true
				}
			} else if t.Passive && t.UntilPoll > 0 {
				t.UntilPoll--
				return Var{value: value, tape: t}, true
			}
			b.tape, c.tape = t, t
		}
		return assign(value, []Var{a, b, c}, []float64{da, db, dc})
	})
}

// Assign4 is [Assign] for four operands.
func Assign4(value float64, a Var, da float64, b Var, db float64, c Var, dc float64, d Var, dd float64) (v Var, ok bool) {
	return inlined(func() (Var, bool) {
		if t := a.tape; t == b.tape && t == c.tape && t == d.tape && t != nil {
			if n, from := t.N, t.From; n >= 0 && n < len(from)-3 && t.Detail == record.FirstOrder {
				if pa, pb, pc, pd := da*a.partial, db*b.partial, dc*c.partial, dd*d.partial; isNumber(pa + pb + pc + pd) {
					partial := t.Partial[:len(from)]
					from[n], from[n+1], from[n+2], from[n+3] = a.vertex, b.vertex, c.vertex, d.vertex|record.Last
					partial[n], partial[n+1], partial[n+2], partial[n+3] = pa, pb, pc, pd
					t.N = n + 4
					return Var{value, 1, t.Base + uint64(n+3), t}, true
				}
			} else if t.Passive && t.UntilPoll > 0 {
				t.UntilPoll--
				return Var{value: value, tape: t}, true
			}
			b.tape, c.tape, d.tape = t, t, t
		}
		return assign(value, []Var{a, b, c, d}, []float64{da, db, dc, dd})
	})
}

// Assign5 is [Assign] for five operands.
func Assign5(value float64, a Var, da float64, b Var, db float64, c Var, dc float64, d Var, dd float64, e Var, de float64) (v Var, ok bool) {
	return inlined(func() (Var, bool) {
		if t := a.tape; t == b.tape && t == c.tape && t == d.tape && t == e.tape && t != nil {
			if n, from := t.N, t.From; n >= 0 && n < len(from)-4 && t.Detail == record.FirstOrder {
				if pa, pb, pc, pd, pe := da*a.partial, db*b.partial, dc*c.partial, dd*d.partial, de*e.partial; isNumber(pa + pb + pc + pd + pe) {
					partial := t.Partial[:len(from)]
					from[n], from[n+1], from[n+2], from[n+3], from[n+4] = a.vertex, b.vertex, c.vertex, d.vertex, e.vertex|record.Last
					partial[n], partial[n+1], partial[n+2], partial[n+3], partial[n+4] = pa, pb, pc, pd, pe
					t.N = n + 5
					return Var{value, 1, t.Base + uint64(n+4), t}, true
				}
			} else if t.Passive && t.UntilPoll > 0 {
				t.UntilPoll--
				return Var{value: value, tape: t}, true
			}
			b.tape, c.tape, d.tape, e.tape = t, t, t, t
		}
		return assign(value, []Var{a, b, c, d, e}, []float64{da, db, dc, dd, de})
	})
}

// Assign6 is [Assign] for six operands.
func Assign6(value float64, a Var, da float64, b Var, db float64, c Var, dc float64, d Var, dd float64, e Var, de float64, f Var, df float64) (v Var, ok bool) {
	return inlined(func() (Var, bool) {
		if t := a.tape; t == b.tape && t == c.tape && t == d.tape && t == e.tape && t == f.tape && t != nil {
			if n := t.N; n >= 0 && n < len(t.From)-5 && t.Detail == record.FirstOrder {
				if pa, pb, pc, pd, pe, pf := da*a.partial, db*b.partial, dc*c.partial, dd*d.partial, de*e.partial, df*f.partial; isNumber(pa + pb + pc + pd + pe + pf) {
					from, partial := (*[6]uint64)(t.From[n:]), (*[6]float64)(t.Partial[n:])
					from[0], from[1], from[2], from[3], from[4], from[5] = a.vertex, b.vertex, c.vertex, d.vertex, e.vertex, f.vertex|record.Last
					partial[0], partial[1], partial[2], partial[3], partial[4], partial[5] = pa, pb, pc, pd, pe, pf
					t.N = n + 6
					return Var{value, 1, t.Base + uint64(n+5), t}, true
				}
			} else if t.Passive && t.UntilPoll > 0 {
				t.UntilPoll--
				return Var{value: value, tape: t}, true
			}
			b.tape, c.tape, d.tape, e.tape, f.tape = t, t, t, t, t
		}
		return assign(value, []Var{a, b, c, d, e, f}, []float64{da, db, dc, dd, de, df})
	})
}

// Assign7 is [Assign] for seven operands.
func Assign7(value float64, a Var, da float64, b Var, db float64, c Var, dc float64, d Var, dd float64, e Var, de float64, f Var, df float64, g Var, dg float64) (v Var, ok bool) {
	return inlined(func() (Var, bool) {
		if t := a.tape; t == b.tape && t == c.tape && t == d.tape && t == e.tape && t == f.tape && t == g.tape && t != nil {
			if n := t.N; n >= 0 && n < len(t.From)-6 && t.Detail == record.FirstOrder {
				if pa, pb, pc, pd, pe, pf, pg := da*a.partial, db*b.partial, dc*c.partial, dd*d.partial, de*e.partial, df*f.partial, dg*g.partial; isNumber(pa + pb + pc + pd + pe + pf + pg) {
					from, partial := (*[7]uint64)(t.From[n:]), (*[7]float64)(t.Partial[n:])
					from[0], from[1], from[2], from[3], from[4], from[5], from[6] = a.vertex, b.vertex, c.vertex, d.vertex, e.vertex, f.vertex, g.vertex|record.Last
					partial[0], partial[1], partial[2], partial[3], partial[4], partial[5], partial[6] = pa, pb, pc, pd, pe, pf, pg
					t.N = n + 7
					return Var{value, 1, t.Base + uint64(n+6), t}, true
				}
			} else if t.Passive && t.UntilPoll > 0 {
				t.UntilPoll--
				return Var{value: value, tape: t}, true
			}
			b.tape, c.tape, d.tape, e.tape, f.tape, g.tape = t, t, t, t, t, t
		}
		return assign(value, []Var{a, b, c, d, e, f, g}, []float64{da, db, dc, dd, de, df, dg})
	})
}

// isNumber takes one branch where !math.IsNaN takes two.
func isNumber(x float64) bool { y := x; return x >= y }
