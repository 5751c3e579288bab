package sparsity

import (
	"cmp"
	"fmt"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// An entry is a function that was asked for.
type entry struct {
	*activity.Root
	inner *types.Func // its form on tape.Var
}

// maxDepth is how deeply the types of inputs and outputs may nest.
const maxDepth = 8

// An entryWriter writes the function that users call. That numbers the inputs,
// runs the inner function, and collects the outputs.
type entryWriter struct {
	*rewriter
	entry
	run   string // the name of the variable that holds the run
	lines []string
	err   error
}

func (r *rewriter) entryFunction(e entry) (string, error) {
	w := entryWriter{rewriter: r, entry: e, run: r.fresh("run")}
	sig, inner := e.Obj.Signature(), activity.Parameters(e.inner.Signature())
	var params, args, inputs []string
	var outputs, inPlace []func()
	for i, v := range activity.Parameters(sig) {
		name, t := cmp.Or(strings.TrimLeft(v.Name(), "_0123456789"), fmt.Sprint("arg", i)), inner[i].Type()
		typeName, dots := r.typeName(v.Type()), ""
		if sig.Variadic() && i == len(inner)-1 {
			typeName, dots = "..."+strings.TrimPrefix(typeName, "[]"), "..."
		}
		params = append(params, name+" "+typeName)
		if reachesVar(t, 0) {
			bits, isInput := r.fresh(name+"Bits"), slices.Contains(e.Inputs, i)
			if _, isSlice := t.(*types.Slice); !isSlice {
				w.line("var %s %s", bits, r.typeName(t))
			}
			w.lift(bits, name, t, r.variable(inner[i]), isInput, 0)
			collect := func() { w.collect(bits, t, 0) }
			if isInput {
				inputs, inPlace = append(inputs, name), append(inPlace, collect)
			} else {
				outputs = append(outputs, collect)
			}
			name = bits
		}
		args = append(args, name+dots)
	}

	receiver, callee := "", r.renamed[e.inner]
	if sig.Recv() != nil {
		receiver, callee = "("+params[0]+") ", args[0]+"."+callee
		params, args = params[1:], args[1:]
	}
	var results []string
	for v := range e.inner.Signature().Results().Variables() {
		name := "_"
		if reachesVar(v.Type(), 0) {
			name = r.fresh(fmt.Sprint("result", len(results)))
			outputs = append(outputs, func() { w.collect(name, v.Type(), 0) })
		}
		results = append(results, name)
	}
	if slices.ContainsFunc(results, func(name string) bool { return name != "_" }) {
		callee = strings.Join(results, ", ") + " := " + callee
	}
	w.line("%s(%s)", callee, strings.Join(args, ", "))
	if len(outputs) == 0 {
		outputs = inPlace
	}
	for _, collect := range outputs {
		collect()
	}

	name := e.Obj.Name() + suffix
	return fmt.Sprintf(`
// %[1]s returns the pattern of the Jacobian of %[2]s at this point: for
// each output, the elements of %[3]s that it depends on, in increasing order.
func %[4]s%[1]s(%[5]s) [][]int {
	return %[6]sPattern(func(%[7]s *%[6]sRun) {
		%[8]s
	})
}
`, name, e.Obj.Name(), strings.Join(inputs, " and "), receiver, strings.Join(params, ", "), r.prefix, w.run, strings.Join(w.lines, "\n")), w.err
}

func (w *entryWriter) line(format string, args ...any) {
	w.lines = append(w.lines, fmt.Sprintf(format, args...))
}

// reachesVar reports whether there is a tape.Var anywhere in t.
func reachesVar(t types.Type, depth int) bool {
	inner, _ := content(t)
	record, ok := inner.Underlying().(*types.Struct)
	if !ok || activity.IsVar(inner) || depth == maxDepth {
		return mentionsVar(t)
	}
	return slices.ContainsFunc(slices.Collect(record.Fields()), func(f *types.Var) bool { return reachesVar(f.Type(), depth+1) })
}

// lift sets dst, of type t and class c, from the caller's src.
func (w *entryWriter) lift(dst, src string, t types.Type, c *class, isInput bool, depth int) {
	switch {
	case !reachesVar(t, 0):
		w.line("%s = %s", dst, src)
		return
	case activity.IsVar(t):
		code := map[bool]string{true: w.run + ".input()", false: w.prefix + "Constant()"}[isInput]
		if c.needed {
			w.line("%s = %s.at(float64(%s))", dst, code, src)
		} else if isInput {
			w.line("%s = %s", dst, code)
		}
		return
	}
	switch u := t.Underlying().(type) {
	case *types.Slice:
		assign := map[bool]string{true: ":=", false: "="}[depth == 0 && t == types.Type(u)]
		w.line("%s %s make(%s, len(%s))", dst, assign, w.typeName(t), src)
	case *types.Pointer:
		w.line("if %s != nil {\n%s = new(%s)", src, dst, w.typeName(u.Elem()))
		defer w.line("}")
	}
	w.parts(dst, t, depth, func(step func(string) string, t types.Type, field *types.Var) {
		if field != nil {
			c = w.variable(field)
		}
		w.lift(step(dst), step(src), t, c, isInput, depth+1)
	})
}

// collect hands the numbers in code, of type t, to the run as outputs.
func (w *entryWriter) collect(code string, t types.Type, depth int) {
	if activity.IsVar(t) {
		w.line("%s.output(%s)", w.run, code)
		return
	}
	if _, isPointer := t.Underlying().(*types.Pointer); isPointer {
		w.line("if %s != nil {", code)
		defer w.line("}")
	}
	w.parts(code, t, depth, func(step func(string) string, t types.Type, _ *types.Var) {
		if reachesVar(t, 0) {
			w.collect(step(code), t, depth+1)
		}
	})
}

// parts writes what do writes for each element or field of code. The step leads
// from a value of type t to that part.
func (w *entryWriter) parts(code string, t types.Type, depth int, do func(step func(string) string, t types.Type, field *types.Var)) {
	if depth == maxDepth {
		t = types.Typ[types.Invalid]
	}
	switch u := t.Underlying().(type) {
	case *types.Pointer:
		do(func(code string) string { return "(*" + code + ")" }, u.Elem(), nil)
	case *types.Slice, *types.Array:
		index := w.fresh(strings.Repeat("i", 1+strings.Count(code, "[")))
		w.line("for %s := range %s {", index, code)
		do(func(code string) string { return code + "[" + index + "]" }, u.(interface{ Elem() types.Type }).Elem(), nil)
		w.line("}")
	case *types.Struct:
		for field := range u.Fields() {
			if field.Name() != "_" {
				do(func(code string) string { return code + "." + field.Name() }, field.Type(), field)
			}
		}
	default:
		w.err = w.program.Errorf(w.Obj.Pos(), "the inputs and outputs of %s include a map, a function or a linked structure, which have no order; "+
			"wrap it in a function that takes slices", w.Obj.Name())
	}
}

// fresh returns a name for a variable that hides nothing an entry function uses.
func (r *rewriter) fresh(name string) string {
	for slices.Contains(r.reserved, name) || r.pkg.Scope().Lookup(name) != nil {
		name += "_"
	}
	return name
}
