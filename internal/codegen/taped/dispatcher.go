package taped

import (
	"fmt"
	"go/types"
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
		if d.Fn == s.Fn && types.Identical(d.Sig.Type, s.Sig.Type) && activity.Alike(d.Sig, s.Sig) {
			return d.name
		}
	}
	name := f.declare(activity.ReceiverName(s.Fn), s.Fn.Name())
	f.dispatchers = append(f.dispatchers, dispatcher{s, name})
	const adapterAdvice = "is a function value, which cannot take values that depend on the inputs; use a struct with that method, or take the function as a parameter"
	if len(s.Cases) == 0 && len(s.Adapters) > 0 {
		f.fail("the only implementation of %s, %s, %s", activity.DisplayName(s.Fn), describe(activity.ShapeOf(s.Adapters[0])), adapterAdvice)
	} else if len(s.Cases) == 0 {
		f.fail("a value that depends on the inputs reaches %s, and no type that this package can name implements it; %s", activity.DisplayName(s.Fn), registerIt)
	}
	args := []string{"receiver"}
	for i := range s.Sig.Params()[1:] {
		args = append(args, "p"+strconv.Itoa(i+1))
	}
	var b strings.Builder
	fmt.Fprintf(&b, "// %s is %s on tape.Var.\n", name, f.docName(s.Fn))
	fmt.Fprintf(&b, "func %s%s {\nswitch receiver := receiver.(type) {\n", name, f.signature(s.Sig, args, nil, false))
	for _, c := range s.Cases {
		dynamic := activity.ShapeOf(c.Dynamic)
		code, holder := f.embedded("receiver", dynamic, c.Path, true)
		callee := name
		if c.Route != activity.Dispatched {
			code, _ = adjust(code, holder, c.Sig.Params()[0])
			code, callee = f.adopt(code, c.Sig.Params()[0], activity.Origin{What: "a " + describe(dynamic) + " in an interface"}), "nil"
			if takesReceiver(c) {
				callee = f.target(c)
			} else {
				f.refuseOpaque(c)
			}
		}
		fmt.Fprintf(&b, "case %s:\n%s\n", f.typeName(dynamic), forward(callee, s.Sig, append([]string{code}, args[1:]...)))
	}
	for _, t := range s.Adapters {
		fmt.Fprintf(&b, "case %s:\npanic(%q)\n", f.typeName(activity.ShapeOf(t)), describe(activity.ShapeOf(t))+" "+adapterAdvice)
	}
	fmt.Fprintf(&b, "default:\npanic(%s.Sprintf(%q, receiver))\n}\n}\n\n", f.Import("fmt"),
		"tapefold gen did not see the method "+s.Fn.Name()+" of %T; name the type, with any type arguments, in this package or one that it imports, and run go generate")
	f.helpers.WriteString(b.String())
	return name
}
