package tape

import (
	"math"
	"strconv"

	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/internal/record"
)

// A Var is a float64 whose dependence on the function's inputs is followed.
// It is a value: copy it, store it and overwrite it as you would a float64.
// The zero Var is the constant 0.
type Var struct {
	// Four words, so that a Var stays in registers.
	value   float64
	partial float64      // of value with respect to vertex; not yet recorded
	vertex  uint64       // the input or recorded row that value derives from
	tape    *record.Tape // nil for a constant
}

// Func is a scalar function of the inputs x. It may overwrite x.
type Func = func(x []Var) Var

// VectorFunc is a function that stores its outputs in y, which starts as zeros.
// It may overwrite x.
type VectorFunc = func(y, x []Var)

// Const returns the constant c. Constants may be kept from run to run.
func Const(c float64) Var { return Var{value: c} }

// Value returns the value of v. Branch on it freely, but remember that what is
// computed from it counts as a constant.
func (v Var) Value() float64 { return v.value }

// String formats the value of v as package fmt formats a float64.
func (v Var) String() string { return strconv.FormatFloat(v.value, 'g', -1, 64) }

// Neg returns -v.
func (v Var) Neg() Var { return Var{-v.value, -v.partial, v.vertex, v.tape} }

// Scale returns v·c.
func (v Var) Scale(c float64) Var {
	return Var{v.value * c, elemental.Times(v.partial, c), v.vertex, v.tape}
}

// AddConst returns v + c.
func (v Var) AddConst(c float64) Var { return Var{v.value + c, v.partial, v.vertex, v.tape} }

// inlineVar has Add, Sub and Mul compiled into their callers, as inlined does for
// generated code. That saves a fifth of the time of recording.
func inlineVar(body func() Var) Var { return body() }

// Add returns v + w.
func (v Var) Add(w Var) Var {
	return inlineVar(func() Var {
		value := v.value + w.value
		if t := v.tape; t == w.tape && t != nil {
			if t.Fits(2) {
				return Var{value, 1, t.Row2(v.vertex, v.partial, w.vertex, w.partial), t}
			}
			if t.SkipIfPassive() {
				return Var{value: value, tape: t}
			}
		}
		return binary(value, v, 1, w, 1, linear)
	})
}

// Sub returns v - w.
func (v Var) Sub(w Var) Var {
	return inlineVar(func() Var {
		value := v.value - w.value
		if t := v.tape; t == w.tape && t != nil {
			if t.Fits(2) {
				return Var{value, 1, t.Row2(v.vertex, v.partial, w.vertex, -w.partial), t}
			}
			if t.SkipIfPassive() {
				return Var{value: value, tape: t}
			}
		}
		return binary(value, v, 1, w, -1, linear)
	})
}

// Mul returns v·w.
func (v Var) Mul(w Var) Var {
	return inlineVar(func() Var {
		value := v.value * w.value
		if t := v.tape; t == w.tape && t != nil {
			dv, dw := w.value*v.partial, v.value*w.partial
			switch {
			case !t.Fits(2) || eitherNaN(dv, dw):
				if t.SkipIfPassive() {
					return Var{value: value, tape: t}
				}
			case t.Detail == record.FirstOrder:
				return Var{value, 1, t.Row2(v.vertex, dv, w.vertex, dw), t}
			default:
				if t.Second != nil {
					t.Second[2*t.N+3] = elemental.Times(v.partial, w.partial)
				}
				return Var{value, 1, t.Row2(v.vertex|record.Varies, dv, w.vertex|record.Varies|record.Cross, dw), t}
			}
		}
		return binary(value, v, w.value, w, v.value, &bilinear)
	})
}

// Div returns v / w.
func (v Var) Div(w Var) Var {
	value := v.value / w.value
	if passive(v, w) {
		return plain(value, v, w)
	}
	inverse, dw := 1/w.value, -value/w.value
	if !detailed(v, w) && !(math.Abs(w.value) > elemental.Huge) {
		return binary(value, v, inverse, w, dw, linear)
	}
	if v.extreme() || w.extreme() {
		over := func(a elemental.Wide) elemental.Wide { return elemental.WideQuotient(a, elemental.WideOf(w.value)) }
		wide := elemental.WideOf
		return wideBinary(value, v, w, hasVW|hasWW, widePartials{
			over(wide(1)), over(wide(-value)), {}, over(over(wide(-1))), over(over(elemental.WideScaled(value, 1))),
		})
	}
	return binary(value, v, inverse, w, dw,
		&curvature{has: hasVW | hasWW, vw: -inverse * inverse, ww: -2 * (dw / w.value)})
}

// eitherNaN is one comparison where two calls of math.IsNaN are two.
func eitherNaN(a, b float64) bool { return !(a <= b || a > b) }
