package inspect

import (
	"fmt"
	"maps"
	"path"
	"reflect"
	"runtime"
	"strings"

	"github.com/tapefold/tapefold/internal/attach"
	"github.com/tapefold/tapefold/tape"
)

// Same reports whether the function value f is the declared function g.
func Same(f, g any) bool { return reflect.ValueOf(f).Pointer() == reflect.ValueOf(g).Pointer() }

// IsLiteral reports whether the function value f is the literal that is the i-th
// part of s, and is written in the function named outer.
func (s *Source) IsLiteral(f any, i int, outer string) bool { return s.holds(f, i, outer) }

// IsDeclared is [Same] for a function that cannot be named, and is the i-th part of s.
func (s *Source) IsDeclared(f any, i int) bool { return s.holds(f, i, "") }

// A match is the address of a function's code, and the index of a part.
type match struct {
	pc   uintptr
	part int
}

func (s *Source) holds(f any, i int, outer string) bool {
	key, known := match{reflect.ValueOf(f).Pointer(), i}, map[match]bool(nil)
	if m := s.matches.Load(); m != nil {
		known = *m
	}
	if is, ok := known[key]; ok {
		return is
	}
	s.Check() // which also finds the part's lines
	at, p := startOf(f), &s.parts[i]
	is := p.First <= at.Line && at.Line <= p.Last && path.Clean(at.File) == path.Join(path.Dir(s.generated), p.File) &&
		isLiteral(at.Function) == (outer != "") &&
		(outer == "" || strings.Contains(at.Function, "."+outer+".") || strings.Contains(at.Function, "."+outer+"["))
	more := map[match]bool{key: is}
	maps.Copy(more, known)
	s.matches.Store(&more) // an entry that a race loses is found again
	return is
}

// isLiteral reports whether the runtime's name for a function, such as
// main.fit.func1 or main.fit.func1.2, is that of a literal.
func isLiteral(name string) bool {
	name = strings.TrimRight(name, "0123456789.")
	return strings.HasSuffix(name, ".func") && strings.Contains(strings.TrimSuffix(path.Base(name), ".func"), ".")
}

// startOf returns where the code of a function value starts.
func startOf(f any) runtime.Frame {
	// The first instruction may be inlined from elsewhere. Given a caller to go on
	// to, the frames lead out of that.
	frames := runtime.CallersFrames([]uintptr{reflect.ValueOf(f).Pointer() + 1, 0})
	frame, more := frames.Next()
	for frame.Func == nil && more {
		frame, more = frames.Next()
	}
	return frame
}

// Unknown returns the message for a function value that has no translation.
func Unknown(f any) string {
	at := startOf(f)
	what, cure := at.Function, "use it as a value in this module, and run go generate"
	if method, isBound := strings.CutSuffix(what, "-fm"); isBound {
		what, cure = "the method value "+method, "keep its receiver in an interface, and call the method"
	} else if isLiteral(what) {
		what = fmt.Sprintf("the function literal at %s:%d", path.Base(at.File), at.Line)
		cure = "if it is new, run go generate; if it captures variables, make it a method of a struct that holds them, and keep that in an interface"
	}
	if reflect.TypeOf(f).ConvertibleTo(reflect.TypeFor[func([]float64) float64]()) {
		cure += "; if it is the whole objective, wrap it in optadapter.WithTape where it is made"
	}
	return fmt.Sprintf("%s is called with values that depend on the inputs, but tapefold gen has not translated it; %s", what, cure)
}

// Attached returns the tape function that optadapter.WithTape has given to f, or nil.
func Attached[X ~[]float64](f func(X) float64) tape.Func { return attach.Tape(f) }
