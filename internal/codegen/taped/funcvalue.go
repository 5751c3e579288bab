package taped

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/types"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/closure"
)

// funcConverter returns the body of a converter that exchanges a function value
// for its translation.
func (f *file) funcConverter(from, to *activity.Shape) string {
	const unlessNil = "if src == nil {\nreturn nil\n}\n"
	var names []string
	for i := range to.Params() {
		names = append(names, f.free("p"+strconv.Itoa(i)))
	}
	literal := func(body string) string {
		return "return func" + f.signature(to, names, nil, false) + " {\n" + body + "\n}"
	}
	if !to.Changed() { // a String method may call it
		var args, results, values []string
		for i, p := range from.Params() {
			args = append(args, f.convert(names[i], to.Params()[i], p))
		}
		for i, r := range from.Results() {
			results = append(results, f.free("r"+strconv.Itoa(i)))
			values = append(values, f.convert(results[i], r, to.Results()[i]))
		}
		call := forward("src", to, args)
		if results != nil {
			call = strings.Join(results, ", ") + " := " + strings.TrimPrefix(call, "return ") + "\nreturn " + strings.Join(values, ", ")
		}
		return unlessNil + literal(call)
	}
	if !to.Parts[0].Changed() { // it only has to return constants
		return unlessNil + literal(f.callPlain("src", to, names))
	}

	cases, inspect := f.FuncCases(to), f.Import(activity.InspectPath)
	if len(cases) == 0 && to != f.attached {
		f.fail("a %s that was made outside the differentiated code is called with values that depend on the inputs, and this module has no declared function, "+
			"or literal that captures nothing, to put there; call the function by name, or make it a method and keep its receiver in an interface", describe(from))
	}
	if to != f.attached {
		f.refuseIfAllRefused(cases)
	}
	code := "switch {\ncase src == nil:\nreturn nil\n"
	for _, c := range cases {
		code += "case " + f.Identity("src", c.Original) + ":\n"
		f.inCase(c.Key, func() {
			switch {
			case c.Refusal != nil:
				code += literal(f.refusal(c)) + "\n"
			case takesReceiver(c):
				code += "return " + f.target(c) + "\n"
			default:
				f.refuseOpaque(c)
			}
		})
	}
	return code + "}\n" + literal("panic("+inspect+".Unknown(src))")
}

// refuseBound reports a variable or a field, whose shape is s, that is sure to hold a
// function that has no translation. Under Strict it need only be possible.
// isObjective says that the function may bring its own.
func (f *file) refuseBound(v *types.Var, s *activity.Shape, isObjective bool) {
	s = s.Pointee()
	if v == nil || s.Kind != activity.Function || !s.Parts[0].Changed() {
		return
	}
	o, cure := closure.OriginsOf(f.Prog, v), "pass those as arguments, or keep them in a struct behind an interface"
	if isObjective {
		o.Other, o.Attached, cure = o.Other || o.Attached != nil, nil, "generate code for that function, and wrap it in optadapter.WithTape there"
	}
	if bound := slices.Concat(o.Bound, o.Attached); len(bound) > 0 && (!o.Other || f.Strict) {
		f.fail("%s is called with values that depend on the inputs, and holds the function of %s, whose receiver or captured variables cannot be read from here; %s",
			v.Name(), f.Prog.Where(bound[0].Pos()), cure)
	}
}

// Identity returns the test of whether a function value is fn.
func (f *file) Identity(value string, fn *types.Func) string {
	decl := f.Prog.Decl(fn)
	switch {
	case decl != nil && decl.Lifted:
		outer := "init" // as the runtime has it for a package-level variable
		for _, d := range decl.File.Decls {
			if fd, ok := d.(*ast.FuncDecl); ok && d.Pos() <= fn.Pos() && fn.Pos() < d.End() {
				outer = fd.Name.Name
			}
		}
		return fmt.Sprintf("%s.IsLiteral(%s, %d, %q)", f.sourceName(), value, f.addPart(decl.Pkg, decl.Sources[0], "a function literal"), outer)
	case f.Visible(fn):
		return fmt.Sprintf("%s.Same(%s, %s)", f.Import(activity.InspectPath), value, f.qualified(fn))
	}
	return fmt.Sprintf("%s.IsDeclared(%s, %d)", f.sourceName(), value, f.addPart(decl.Pkg, decl.Decl, f.docName(fn)))
}

// A case is code that the program may never reach: one of the functions that a
// function value may be, or of the types that an interface may hold. So a case that
// cannot be translated does not stop the others. It is noted in Refusals, the file is
// generated again without it, and it is an error only in a run that gets there.

// inCase runs write, and charges its errors, and those of all that it calls, to
// the case with the given key.
func (f *file) inCase(key string, write func()) {
	outer := f.within
	f.within = cmp.Or(key, outer)
	write()
	f.within = outer
}

// refusal returns the statement that stands for a case which is refused.
func (f *file) refusal(c *activity.Site) string {
	return panicking("tapefold gen could not translate "+f.docName(c.Original)+", which this run calls", c.Refusal)
}

func panicking(what string, why error) string {
	reason, _, _ := strings.Cut(why.Error(), "\n")
	return fmt.Sprintf("panic(%q)", what+": "+directories.ReplaceAllString(reason, "$1"))
}

// directories matches a position. Only its file's name and its line are the same wherever the tool is run.
var directories = regexp.MustCompile(`(?:\S*[/\\])?([^\s/\\]+\.go:\d+):\d+`)

// refuseIfAllRefused reports why cases are refused, if that leaves none that the
// user's code mentions. Under Strict, it does so for any type that is mentioned.
func (f *file) refuseIfAllRefused(cases []*activity.Site) {
	mentioned := slices.DeleteFunc(slices.Clone(cases), func(c *activity.Site) bool { return c.Dynamic == nil || !f.isMentioned(c) })
	strict := f.Strict && len(mentioned) > 0
	if len(mentioned) > 0 {
		cases = mentioned
	}
	refused := slices.DeleteFunc(slices.Clone(cases), func(c *activity.Site) bool { return c.Refusal == nil })
	if len(refused) < len(cases) && !strict {
		return
	}
	for _, c := range refused {
		f.report(c.Refusal)
	}
}

// isMentioned reports whether the root package has a value of the type of a case.
func (f *file) isMentioned(c *activity.Site) bool {
	t := activity.ShapeOf(c.Dynamic).Pointee().Type
	for _, tv := range f.Prog.Root.TypesInfo.Types {
		pointer, _ := tv.Type.(*types.Pointer)
		if tv.IsValue() && (types.Identical(tv.Type, t) || pointer != nil && types.Identical(pointer.Elem(), t)) {
			return true
		}
	}
	return c.Box != nil
}
