package taped

import (
	"fmt"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// A dispatcher is a generated type switch.
type dispatcher struct {
	*activity.Site
	name string
}

// dispatcher writes the function that stands for an interface's method, and
// returns its name.
func (f *file) dispatcher(s *activity.Site) string {
	for _, d := range f.dispatchers {
		if d.Fn == s.Fn && types.Identical(d.Sig.Type, s.Sig.Type) && activity.Alike(d.Sig, s.Sig) && sameReboxing(d.Sig, s.Sig) && d.HasPlain == s.HasPlain {
			return d.name
		}
	}
	name := f.declare(activity.ReceiverName(s.Fn), s.Fn.Name())
	f.dispatchers = append(f.dispatchers, dispatcher{s, name})
	recv := s.Sig.Params()[0]
	cases := slices.DeleteFunc(slices.Clone(s.Cases), func(c *activity.Site) bool { return c.Box != nil && (!recv.Active.Set || f.BoxOf(c.Dynamic) == nil) })
	if s.HasPlain && len(cases) == 0 {
		f.fail("a value that depends on the inputs reaches %s, and no type that this package can name implements it; %s", activity.DisplayName(s.Fn), registerIt)
	}
	f.refuseIfAllRefused(cases)
	args := []string{"receiver"}
	for i := range s.Sig.Params()[1:] {
		args = append(args, "p"+strconv.Itoa(i+1))
	}
	var clauses, otherwise string
	for _, c := range cases {
		var call, test string
		f.inCase(c.Key, func() {
			call = f.dispatchTo(c, s, name, args[1:])
			if c.Box == nil && c.Refusal == nil {
				test = f.typeTest("receiver", activity.ShapeOf(c.Dynamic))
			}
		})
		switch plain := activity.ShapeOf(c.Dynamic); {
		case c.Box != nil:
			clauses += "case " + f.boxName(c.Box) + ":\n" + call + "\n"
		case f.IsOriginal(plain):
			clauses += "case " + f.typeName(plain) + ":\n" + call + "\n"
		case c.Refusal != nil:
			otherwise += fmt.Sprintf("if %s.Is(receiver, %q) {\n%s\n}\n", f.Import(activity.InspectPath), c.Dynamic, call)
		default:
			otherwise += fmt.Sprintf("if receiver, ok := %s; ok {\n%s\n%s}\n", test, call, map[bool]string{true: "return\n"}[len(s.Sig.Results()) == 0])
		}
	}
	if s.HasPlain {
		otherwise += fmt.Sprintf("panic(%s.Sprintf(%q, receiver))", f.Import("fmt"),
			"tapefold gen did not see the method "+s.Fn.Name()+" of %T; name the type, with any type arguments, in this package or one that it imports, and run go generate")
	} else {
		otherwise += f.callPlain("receiver.("+f.typeName(activity.PassiveLike(recv))+")."+s.Fn.Name(), s.Sig, args[1:])
	}
	fmt.Fprintf(&f.helpers, "// %s is %s on tape.Var.\nfunc %[1]s%[3]s {\nswitch receiver := receiver.(type) {\n%[4]sdefault:\n%[5]s\n}\n}\n\n",
		name, f.docName(s.Fn), f.signature(s.Sig, args, nil, false), clauses, otherwise)
	return name
}

// dispatchTo returns the statement that the dispatcher for s, which has the given name, has for the case c.
func (f *file) dispatchTo(c, s *activity.Site, name string, args []string) string {
	if c.Refusal != nil {
		return f.refusal(c)
	}
	code, dynamic := "receiver", activity.ShapeOf(c.Dynamic)
	if c.Box != nil {
		code, dynamic = "receiver.value", c.Box.Shape
	}
	code, holder := f.embedded(code, dynamic, c.Path, true, true)
	if c.Route == activity.Dispatched {
		return forward(name, s.Sig, append([]string{code}, args...))
	}
	want := c.Sig.Params()[0]
	code, holder = adjust(code, holder, want)
	if c.Box != nil {
		code = f.convert(code, holder, want)
	} else {
		code = f.adopt(code, want, activity.Origin{What: "a " + describe(dynamic) + " in an interface"})
	}
	if takesReceiver(c) {
		return forward(f.target(c), s.Sig, append([]string{code}, args...))
	}
	if c.Route == activity.Opaque || c.Route == activity.Emulated {
		f.refuseOpaque(c)
	}
	return f.callPlain(operand(code)+"."+c.Fn.Name(), s.Sig, args)
}

// callPlain returns the statements that call a function as the user's code has
// it, and return its results in the shapes that sig has.
func (f *file) callPlain(callee string, sig *activity.Shape, args []string) string {
	call := forward(callee, sig, args)
	if !sig.Parts[1].Changed() {
		return call
	}
	var names, values []string
	for i, r := range sig.Results() {
		names = append(names, f.free("r"+strconv.Itoa(i)))
		values = append(values, f.borrow(names[i], r, activity.Origin{What: "the result of a function that is not translated"}))
	}
	return strings.Join(names, ", ") + " := " + strings.TrimPrefix(call, "return ") + "\nreturn " + strings.Join(values, ", ")
}
