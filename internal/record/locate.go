package record

import (
	"fmt"
	"path"
	"reflect"
	"runtime"
	"slices"
	"strings"
)

// Caller is [Locate] for the calls that are under way.
func Caller() (op string, at Position, inside string) {
	var pcs [64]uintptr
	return Locate(pcs[:runtime.Callers(2, pcs[:])])
}

// Locate returns the function of this module that the user's code called, and the
// position of the call, given a stack. The generator gives the user's code its own lines, and leaves
// those of a library that it translates in the generated file. If the call is there,
// at is the user's line that led to it, and inside says where it is.
func Locate(pcs []uintptr) (op string, at Position, inside string) {
	var stack []runtime.Frame
	for frames, more := runtime.CallersFrames(pcs), true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		stack = append(stack, frame)
	}
	module := strings.TrimSuffix(reflect.TypeFor[Tape]().PkgPath(), "internal/record")
	for i, frame := range stack {
		name, ours := strings.CutPrefix(frame.Function, module)
		ours = ours && !(strings.HasPrefix(name, "support/") && strings.HasSuffix(frame.File, "_test.go"))
		in := func(packages ...string) bool {
			return ours && slices.ContainsFunc(packages, func(p string) bool { return strings.HasPrefix(name, p) })
		}
		here := Position{File: frame.File, Line: frame.Line}
		switch {
		case i+1 < len(stack) && stack[i+1].Function == module+"tape.inlineVar": // whose argument takes the user's name
		case in("tape.Run", "gradient."):
			return op, at, ""
		case in("tape.", "solve.", "support/", "internal/linalg."):
			if at.File == "" {
				op = strings.TrimPrefix(name, "support/")
			}
		case !strings.HasSuffix(frame.File, "_tape.go"):
			return op, here, inside
		case at.File == "":
			at, inside = here, fmt.Sprintf(", inside %s at %s:%d", path.Base(frame.Function), path.Base(frame.File), frame.Line)
		}
	}
	return op, at, ""
}
