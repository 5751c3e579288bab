package tape

import (
	"fmt"
	"math"
	"runtime"
	"strings"

	"github.com/tapefold/tapefold/internal/record"
)

// diagnose notes the first operation whose value or partials are not finite.
func diagnose(t *record.Tape, value float64, operands []Var, partials []float64) {
	if t.Found != "" {
		return
	}
	if fault := faultOf(value, operands, partials); fault != "" {
		op, where := caller()
		t.Found = fmt.Sprintf("%s at %s %s", op, where, fault)
	}
}

// diagnoseOutput notes an output that is not finite although every operation was.
func diagnoseOutput(t *record.Tape, v Var) {
	if t.Found == "" && !(finite(v.value) && finite(v.partial)) {
		t.Found = fmt.Sprintf("the function returned the value %v with the slope %v, from an input, a constant, Scale or AddConst",
			v.value, v.partial)
	}
}

func faultOf(value float64, operands []Var, partials []float64) string {
	// Scale and AddConst are too small to look; the next operation sees their result.
	for _, v := range operands {
		if !finite(v.value) || !finite(v.partial) {
			return fmt.Sprintf("was given the value %v with the slope %v, by an input, Scale or AddConst", v.value, v.partial)
		}
	}
	if !finite(value) {
		return fmt.Sprintf("made the value %v", value)
	}
	for _, d := range partials {
		if !finite(d) {
			return fmt.Sprintf("made the partial derivative %v", d)
		}
	}
	return ""
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// caller returns the function of this package that the user called, and the
// file and line of the call.
func caller() (op, where string) {
	var pcs [16]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(1, pcs[:])])
	frame, more := frames.Next()
	prefix := strings.TrimSuffix(frame.Function, "caller")
	for more {
		next, rest := frames.Next()
		if name, ours := strings.CutPrefix(frame.Function, prefix); ours {
			op = "tape." + name
		} else if next.Function != prefix+"inlineVar" { // whose argument takes the user's name
			break
		}
		frame, more = next, rest
	}
	return op, fmt.Sprintf("%s:%d", frame.File, frame.Line)
}
