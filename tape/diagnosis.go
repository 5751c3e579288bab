package tape

import (
	"fmt"
	"math"
	"runtime"

	"github.com/tapefold/tapefold/internal/elemental"
	"github.com/tapefold/tapefold/internal/record"
)

// Equal reports whether x and y have the same value, and lets a diagnosis name
// the line if they do. A branch that is taken at a single point can keep the
// value and lose the derivative: see the package overview.
func Equal(x, y Var) bool {
	if x.value != y.value {
		return false
	}
	noteEqual(x, y)
	return true
}

func noteEqual(x, y Var) {
	if t := diagnosed(x, y); t != nil {
		note(t, record.Equality, func(string) string { return fmt.Sprintf("a test for equality held, at the value %v", x.value) })
	}
}

// noteKink notes an operation on v and w whose distance from a kink is zero.
func noteKink(distance float64, v, w Var) {
	if t := diagnosed(v, w); t != nil && distance == 0 {
		note(t, record.Kink, func(op string) string { return op + " was exactly at its kink" })
	}
}

// diagnosed returns the tape of v or w, if that is on a Diagnosis pass.
func diagnosed(v, w Var) *record.Tape {
	for _, t := range [...]*record.Tape{v.tape, w.tape} {
		if t != nil && t.Detail == record.Diagnosis {
			return t
		}
	}
	return nil
}

// diagnose looks at an operation with the given partials, and returns its result.
// Nothing is recorded, so that result's pending partial says only whether its slopes
// are all zero (0), some are not finite (+Inf), or neither (1). smooth says that a
// zero partial is a feature of this point, and not of a whole region.
func diagnose(t *record.Tape, value float64, operands []Var, partials []float64, smooth bool) Var {
	if fault := faultOf(t, value, operands, partials); fault != "" {
		op, at, inside := record.Caller()
		t.Found = fmt.Sprintf("%s at %v %s%s", op, at, fault, inside)
	}
	result := Var{value: value, tape: t}
	t.Notices.Extreme = t.Notices.Extreme || isExtreme(value)
	for i, v := range operands {
		t.Notices.Extreme = t.Notices.Extreme || isExtreme(v.value)
		switch d := partials[i]; {
		case v.partial == 0 && !finite(d), d == 0 && smooth && !finite(v.partial):
			note(t, record.ZeroTimesInf, func(op string) string {
				return fmt.Sprintf("%s has the slope %v at %v, where its operand has the slope %v", op, d, v.value, v.partial)
			})
		case v.partial == 0 || d == 0:
		case !finite(d * v.partial):
			result.partial = math.Inf(1)
		default:
			result.partial = max(result.partial, 1)
		}
	}
	t.Skip()
	return result
}

// diagnoseOutput notes an output that is not finite although every operation was.
func diagnoseOutput(t *record.Tape, v Var) {
	if t.Found == "" && !(finite(v.value) && finite(v.partial)) {
		t.Found = fmt.Sprintf("the function returned the value %v with the slope %v, from an input, a constant, Scale or AddConst",
			v.value, v.partial)
	}
}

// faultOf describes what is not finite in an operation, if it is the first such.
func faultOf(t *record.Tape, value float64, operands []Var, partials []float64) string {
	if t.Found != "" {
		return ""
	}
	// Scale and AddConst are too small to look; the next operation sees their result.
	for _, v := range operands {
		if !finite(v.value) || !finite(v.partial) {
			return fmt.Sprintf("was given the value %v with the slope %v, by an input, Scale or AddConst", v.value, v.partial)
		}
	}
	if !finite(value) {
		return fmt.Sprintf("made the value %v", value)
	}
	for i, d := range partials {
		if !finite(d) && operands[i].partial != 0 {
			return fmt.Sprintf("made the partial derivative %v", d)
		}
	}
	return ""
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// isExtreme reports whether x is a number whose powers may be out of range.
func isExtreme(x float64) bool {
	return x != 0 && finite(x) && (math.Abs(x) > elemental.Huge || math.Abs(x) < 1/elemental.Huge)
}

// note counts an event at the caller's line. describe is given the operation.
func note(t *record.Tape, kind record.NoticeKind, describe func(op string) string) {
	// Reading the stack is cheap beside finding its lines, and an event may come in every step.
	key := record.Site{Kind: kind}
	runtime.Callers(2, key.Stack[:])
	if t.Notices.Repeat(key) {
		return
	}
	op, at, inside := record.Caller()
	t.Notices.Add(key, record.Notice{Kind: kind, Position: at, What: describe(op) + inside})
}
