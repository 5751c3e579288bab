package adjoint

import (
	"fmt"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/memory"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/sweep"
)

// An Entry is what the function on tape.Var that calls the sweeps looks like from outside.
type Entry struct {
	Name    string
	Title   string   // the user's function, for comments
	Stem    []string // the words that start the names of the other functions
	Params  []string // the names of its parameters
	Types   []string // and their types
	Results []string // the types of its results, after which it says whether it has run
}

// An entry is being written.
type entry struct {
	*Function
	Entry
	File
	taken []string
	sweep string
	lines []string
}

// Write returns the code of the entry and of all that it calls. It can be called once.
func (f *Function) Write(file File, outside Entry) (code string, err error) {
	defer rescue(f.inst, &err)
	e := &entry{Function: f, Entry: outside, File: file, taken: slices.Clone(outside.Params)}
	e.sweep = e.fresh("sweep")
	traits := e.traits()
	value := sweep.Value(f.lowered.Program, f.memory, file, e.Title, e.Stem)
	forward, companions, err := sweep.Gradient(f.lowered.Program, f.memory, file, e.Title, e.Stem, f.inputs)
	if err != nil {
		return "", f.placed(err.(*Error))
	}

	results, zeros := make([]string, len(e.Results)), make([]string, len(e.Results))
	var declared []string
	for i, t := range e.Results {
		results[i] = e.fresh("result")
		declared, zeros[i] = append(declared, results[i]+" "+t), results[i]
	}
	ok, number := e.fresh("ok"), e.fresh("value")
	zeros[f.result] = number
	call := func(fn sweep.Function, links map[*ir.Node]string) string {
		args := []string{e.sweep}
		for _, param := range fn.Params {
			args = append(args, e.argument(param, companions, links))
		}
		code := fn.Name + "(" + strings.Join(args, ", ") + ")"
		switch t := f.lowered.Root().Results[f.result].Type; {
		case len(results) > 1 && t != ir.Float64:
			panic(&Error{Pos: f.inst.Decl.Pos(), Reason: "it returns a float32 among other results"})
		case len(results) > 1:
			return fmt.Sprintf("%s = %s\nreturn %s", strings.Join(zeros, ", "), code, number)
		case t != ir.Float64:
			code = "float64(" + code + ")"
		}
		return "return " + code
	}
	links := e.describeMemory()
	e.add("if %s.IsValue() {\n%s\n}\n%s", e.sweep, call(value, nil), call(forward, links))

	var params []string
	for i, name := range e.Params {
		params = append(params, name+" "+e.Types[i])
	}
	run := fmt.Sprintf("%s(%s, func(%s *%s) (%s float64) {\n%s\n}, %s)", e.runtime("Run"), traits, e.sweep, e.runtime("Sweep"), number,
		strings.Join(e.lines, "\n"), strings.Join(e.inputCodes(), ", "))
	body := fmt.Sprintf("%s, %s = %s\nreturn %s, %[2]s", results[f.result], ok, run, strings.Join(results, ", "))
	if len(results) == 1 {
		body = "return " + strings.Replace(run, "("+number+" float64)", "float64", 1)
	}
	if f.receiver != nil {
		body = fmt.Sprintf("if %s == nil {\nreturn %s, false\n}\n%s", e.Params[0], strings.Join(results, ", "), body)
	}
	return fmt.Sprintf("// %s is %s as a compiled adjoint. It returns false if the pass must record each operation.\nfunc %[1]s(%[3]s) (%s, %s bool) {\n%s\n}\n\n%s%s",
		e.Name, e.Title, strings.Join(params, ", "), strings.Join(declared, ", "), ok, body, value.Code, forward.Code), nil
}

func (e *entry) add(format string, args ...any) {
	e.lines = append(e.lines, fmt.Sprintf(format, args...))
}

func (e *entry) runtime(name string) string { return e.Import(ir.RuntimePath) + "." + name }

func (e *entry) fresh(hint string) string {
	name := hint
	for i := 2; slices.Contains(e.taken, name) || e.IsReserved(name); i++ {
		name = hint + strconv.Itoa(i)
	}
	e.taken = append(e.taken, name)
	return name
}

func (e *entry) traits() string {
	effects, matrices := e.memory.Effects(), false
	e.lowered.Walk(func(n *ir.Node) { matrices = matrices || n.Op == ir.Library })
	var fields []string
	flag := func(name string, set bool) {
		if set {
			fields = append(fields, name+": true")
		}
	}
	flag("Writes", effects.Writes)
	flag("Remembers", effects.Remembers)
	if list := e.overwritten(); list != nil {
		fields = append(fields, fmt.Sprintf("Overwrites: %#v", list))
	}
	flag("Retains", effects.Retains)
	flag("ReadsAll", e.readsAll())
	flag("Light", !e.readsAll() && e.isLight())
	flag("MayCache", e.inst.Sig.Has(func(s *activity.Shape) bool { return s.Scratch && s.Optional.Set }))
	flag("Matrices", matrices)
	return e.runtime("Traits") + "{" + strings.Join(fields, ", ") + "}"
}

// code returns the code of a parameter of the root, among the entry's.
func (e *entry) code(param *ir.Node) string {
	p := e.lowered.Parameters[param.Index]
	var indices []string
	for _, i := range p.Indices {
		indices = append(indices, strconv.Itoa(i))
	}
	if p.Large {
		return "&" + e.Params[p.Index] + ir.PathCode(p.Path, indices)
	}
	return e.Params[p.Index] + ir.PathCode(p.Path, indices)
}

// inputCodes returns the inputs as adjoint.Run takes them: each slice, and then the floats together.
func (e *entry) inputCodes() (codes []string) {
	var floats []string
	for _, input := range e.inputs {
		if ir.IsFloat(input.Type) {
			floats = append(floats, e.code(input))
		} else {
			codes = append(codes, e.code(input))
		}
	}
	if floats != nil {
		codes = append(codes, "[]"+e.Import(activity.TapePath)+".Var{"+strings.Join(floats, ", ")+"}")
	}
	return codes
}

// argument returns the code of an argument of the sweeps. links has the variables
// that hold the Links of parameters.
func (e *entry) argument(param *ir.Node, companions map[*ir.Node]sweep.Companion, links map[*ir.Node]string) string {
	companion, isCompanion := companions[param]
	if isCompanion {
		param = companion.Of
	}
	at := slices.Index(e.inputs, param)
	k, place := slices.Index(e.slices(), param), 0
	if k < 0 && at >= 0 {
		k = len(e.slices())
		place = len(slices.DeleteFunc(slices.Clone(e.inputs[:at]), func(n *ir.Node) bool { return !ir.IsFloat(n.Type) }))
	}
	switch {
	case isCompanion && companion.IsLinks:
		return links[param] + ".Links"
	case isCompanion && at < 0:
		return links[param] + ".At"
	case isCompanion && place > 0:
		return fmt.Sprintf("%s.InputAt(%d).Add(%d)", e.sweep, k, place)
	case isCompanion:
		return fmt.Sprintf("%s.InputAt(%d)", e.sweep, k)
	case at >= 0 && param.Type == ir.Float64:
		return fmt.Sprintf("%s.Input(%d)[%d]", e.sweep, k, place)
	case at >= 0 && ir.IsFloat(param.Type):
		return fmt.Sprintf("float32(%s.Input(%d)[%d])", e.sweep, k, place)
	case at >= 0:
		return fmt.Sprintf("%s.Input(%d)", e.sweep, k)
	}
	if p := e.lowered.Parameters[param.Index]; !p.Large && !types.AssignableTo(p.Type, param.Type) {
		return ir.ConversionCode(e.Type(param.Type), e.code(param))
	}
	return e.code(param)
}

// describeMemory adds the statements that give the caller's memory addresses and
// Links, and tell the runtime of its scratch space. It returns the variables that
// hold the Links of the parameters.
func (e *entry) describeMemory() map[*ir.Node]string {
	links := map[*ir.Node]string{}
	for _, param := range e.lowered.Root().Params[:len(e.lowered.Parameters)] {
		targets := e.memory.Targets(param)
		if len(targets) == 0 || targets[0].Origin != memory.Parameter {
			continue
		}
		if o := targets[0]; o.Shadowed || o.Linked {
			links[param] = e.fresh("link")
			e.add("var %s %s", links[param], e.runtime("Link"))
		}
		e.lines = append(e.lines, e.reference(e.code(param), param.Type, targets[0], links[param])...)
	}
	if !e.memory.IsExposed() {
		return links
	}
	for _, v := range e.memory.Globals() {
		e.lines = append(e.lines, e.reference("&"+e.Object(v), types.NewPointer(v.Type()), e.memory.Global(v), "")...)
	}
	e.add("%s.Apart()", e.sweep)
	return links
}

// raw has, for each kind of matrix whose elements can be reached, the code that reaches them.
var raw = map[string]string{
	"Dense": "RawMatrix", "VecDense": "RawVector", "SymDense": "RawSymmetric", "TriDense": "RawTriangular",
	"DiagDense": "RawBand", "BandDense": "RawBand", "SymBandDense": "RawSymBand",
}

// reference returns the statements that describe the object that a reference of
// the caller's leads to. link is the code of its Link, or "" if it has none.
func (e *entry) reference(code string, t types.Type, o *memory.Object, link string) (lines []string) {
	if o == nil || o.Origin == memory.Unknown || o.IsRecursive {
		return nil
	}
	if strings.HasPrefix(code, "&") {
		code = "(" + code + ")"
	}
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	elem, used := ir.Elem(t), code
	_, isPointer := t.Underlying().(*types.Pointer)
	switch {
	case ir.IsMatrix(t) && raw[types.Unalias(t).(*types.Named).Obj().Name()] == "":
		if o.IsVaried() {
			panic(&Error{Pos: e.inst.Decl.Pos(), Reason: code + " keeps a factorisation that depends on the inputs from call to call"})
		}
		return nil
	case ir.IsMatrix(t):
		used = code + "." + raw[types.Unalias(t).(*types.Named).Obj().Name()] + "().Data"
		code = used + "[:cap(" + used + ")]"
	case o.Resliced && !isPointer:
		code += "[:cap(" + code + ")]"
		used = code
	}
	times := func(each int) string {
		switch {
		case isPointer:
			return strconv.Itoa(each)
		case each == 1:
			return "len(" + code + ")"
		}
		return fmt.Sprintf("%d*len(%s)", each, code)
	}
	floats, links := ir.Size(elem)
	if o.Shadowed && link != "" {
		add("%s.At = %s.Alloc(%s)", link, e.sweep, times(floats))
	}
	if o.Linked && link != "" {
		add("%s.Links = make([]%s, %s)", link, e.runtime("Link"), times(links))
	}
	if e.memory.IsExposed() && o.Accessed && floats > 0 {
		add("%s(%s, %s, %t)", e.runtime(map[bool]string{true: "Use", false: "UseSlice"}[isPointer]), e.sweep, used, o.IsVaried())
	}

	whole := spot{object: o, link: link, floats: "0", links: "0"}
	if !isPointer {
		return append(lines, e.elements(code, elem, whole)...)
	}
	inner := "(*" + code + ")"
	if _, isStruct := elem.Underlying().(*types.Struct); isStruct {
		inner = code
	}
	return enclose("if "+code+" != nil", append(lines, e.value(inner, elem, whole)...))
}

func enclose(header string, lines []string) []string {
	if len(lines) == 0 {
		return nil
	}
	return slices.Concat([]string{header + " {"}, lines, []string{"}"})
}

// A spot is where a value lies within an object.
type spot struct {
	object        *memory.Object
	link          string  // the code of the object's Link
	step          ir.Step // the last on the way
	floats, links string  // the code of how many of each lie before it
}

// after returns the spot that is a step further. index is "" for a field.
func (s spot) after(step ir.Step, index string) spot {
	plus := func(offset string, size int) string {
		term := strconv.Itoa(size)
		switch {
		case size == 0:
			return offset
		case index != "" && size == 1:
			term = index
		case index != "":
			term += "*" + index
		}
		return strings.TrimPrefix(offset+"+"+term, "0+")
	}
	s.step, s.floats, s.links = step, plus(s.floats, step.Floats), plus(s.links, step.Links)
	return s
}

// watch returns the statement that has the runtime watch a float, or a slice of them, if that is scratch space.
func (e *entry) watch(function, code string, t types.Type, s spot) []string {
	if !s.object.Shadowed || !e.memory.HoldsActive(s.object, s.step, t) {
		return nil
	}
	if t.Underlying() != ir.Float64 {
		panic(&Error{Pos: e.inst.Decl.Pos(), Reason: "it keeps a float32 that depends on the inputs in the caller's memory"})
	}
	at := s.link + ".At"
	if s.floats != "0" {
		at += ".Add(" + s.floats + ")"
	}
	return []string{fmt.Sprintf("%s(%s, %s, %s)", e.runtime(function), e.sweep, at, code)}
}

// elements returns the statements that describe the elements of a slice.
func (e *entry) elements(code string, elem types.Type, s spot) []string {
	if ir.IsFloat(elem) {
		s.step = ir.Step{}
		return e.watch("WatchSlice", code, elem, s)
	}
	index := e.fresh("i")
	return enclose("for "+index+" := range "+code, e.value(code+"["+index+"]", elem, s.after(ir.ElemStep(elem), index)))
}

// value returns the statements that describe a value of the caller's.
func (e *entry) value(code string, t types.Type, s spot) (lines []string) {
	switch u := t.Underlying().(type) {
	case *types.Array:
		return e.elements(code+"[:]", u.Elem(), s)
	case *types.Struct:
		for i := 0; i < u.NumFields() && !ir.IsMatrix(t); i++ {
			if field := u.Field(i); field.Name() != "_" && (field.Exported() || e.lowered.Types.IsOpen(t)) {
				lines = append(lines, e.value(code+"."+field.Name(), field.Type(), s.after(ir.FieldStep(u, i), ""))...)
			}
		}
	}
	switch {
	case ir.IsFloat(t):
		return e.watch("Watch", "&"+code, t, s)
	case !ir.IsReference(t):
		return lines
	}
	link := ""
	if s.object.Linked {
		link = s.link + ".Links[" + s.links + "]"
	}
	return e.reference(code, t, e.memory.Child(s.object, s.step, t), link)
}
