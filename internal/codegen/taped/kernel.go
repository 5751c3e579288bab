package taped

import (
	"fmt"
	"go/ast"
	"go/token"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/straight"
	"github.com/tapefold/tapefold/internal/codegen/taped/row"
)

// A shortcut starts the tape version of a kernel that has Jacobian code. On
// first-order passes it calls that code on the values of the arguments, and
// records one row for each output. Other passes go on to the usual body.
type shortcut struct {
	*emitter
	*straight.Layout
	first  int      // the index in sig of the first parameter after the receiver
	params []string // the names of the parameters
	copies []string // and of the variables that hold their values
}

// kernelShortcut writes the shortcut, if the instance can have one.
func (e *emitter) kernelShortcut(params []string) {
	if e.Operations || e.Lifted || len(e.TypeArgs) > 0 || !e.Visible(e.Obj) || !e.Sig.Changed() || params == nil {
		return
	}
	layout, _ := straight.Lookup(e.Prog, e.Func) // gen --jacobian reports what is wrong with a kernel
	if layout == nil {
		return
	}
	s := shortcut{emitter: e, Layout: layout, params: params, first: len(params) - e.Obj.Signature().Params().Len()}
	if s.applies() {
		s.write()
	}
}

// applies reports whether the Jacobian covers all that is active in this
// instance, and whether the arguments can be copied to their original types.
func (s *shortcut) applies() bool {
	isUncopyable := func(t *activity.Shape) bool {
		if t.Kind == activity.Struct && t.Changed() {
			for i := range t.Parts {
				if !s.Visible(t.Field(i)) {
					return true
				}
			}
		}
		return t.Carries() && (t.IsRecursive() || t.IsFloat32() || t.IsInterface() || t.Kind == activity.Function || t.Kind == activity.Dense || t.Kind == activity.Matrix) ||
			activity.IsLock(t) || t.Kind == activity.Inert && t.Written.Set
	}
	for i, p := range s.Sig.Params() {
		if p.Carries() && (slices.Contains(s.Passive, i-s.first) || s.params[i] == "_" || p.Has(isUncopyable)) {
			return false
		}
	}
	for i, out := range s.Outputs {
		if _, leaf := s.element(out, s.params); !out.Result && !s.Unwritten[i] && !leaf.Active.Set {
			return false
		}
	}
	return s.Nameable(s.Sig.Type)
}

// element returns the code and the shape of a float, given the names of the
// parameters or results that it may be in.
func (s *shortcut) element(el straight.Element, names []string) (string, *activity.Shape) {
	i, shapes := el.Index+s.first, s.Sig.Params()
	if el.Result {
		i, shapes = el.Index, s.Sig.Results()
	}
	code, at := names[i], shapes[i]
	for _, step := range strings.Fields(strings.NewReplacer(".", " .", "[", " [").Replace(el.Path)) {
		for at.Kind == activity.Pointer {
			code, at = s.through(code, at.Elem()), at.Elem()
		}
		part := 0
		for at.Kind == activity.Struct && at.Field(part).Name() != step[1:] {
			part++
		}
		code, at = code+step, at.Parts[part]
	}
	for at.Kind == activity.Pointer {
		code, at = "*"+code, at.Elem()
	}
	return code, at
}

func (s *shortcut) write() {
	var inputs, read, written []string
	column := map[int]int{} // of the active inputs among all
	for j, in := range s.Inputs {
		if code, leaf := s.element(in, s.params); leaf.Active.Set {
			column[j], inputs = len(inputs), append(inputs, code)
			if s.Sig.Params()[in.Index+s.first].Has((*activity.Shape).IsReference) && !slices.Contains(s.Outputs, in) {
				read = append(read, "&"+code)
			}
		}
	}
	if len(inputs) == 0 {
		return
	}
	for _, out := range s.Outputs {
		if code, _ := s.element(out, s.params); !out.Result {
			written = append(written, "&"+code)
		}
	}
	in, tape := s.Fresh("inputs"), s.Tape()
	guards, copying := s.copyArguments()
	condition := tape + ".FirstOrder(" + in + ")"
	if len(written) > 0 && len(written)+len(read) > 1 {
		condition += fmt.Sprintf(" && %s([]*%s.Var{%s}, %d)", s.Helper("areApart"), tape, strings.Join(append(written, read...), ", "), len(written))
	}
	s.Line("\t// First-order passes record just the Jacobian.")
	if len(guards) > 0 {
		s.Line("if " + strings.Join(guards, " && ") + " {")
		defer s.Line("}")
	}
	s.Statement(fmt.Sprintf("if %s := []%s.Var{%s}; %s {", in, tape, strings.Join(inputs, ", "), condition))
	s.Line(strings.Join(copying, "\n"))
	s.recordRows(in, column)
	s.Line("}")
}

// copyArguments returns the conditions under which the values of the arguments
// can be copied, and the statements that copy them.
func (s *shortcut) copyArguments() (guards, lines []string) {
	s.copies = slices.Clone(s.params)
	for i, p := range s.Sig.Params() {
		if !p.Changed() {
			continue
		}
		name, values, original := s.params[i], s.Fresh(s.params[i]+"Value"), activity.PassiveLike(p)
		s.copies[i] = values
		switch p.Kind {
		case activity.Slice:
			n, index := s.extent(i), s.Fresh("i")
			guards = append(guards, fmt.Sprintf("len(%s) %s %d", name, s.lengthTest(), n))
			lines = append(lines, fmt.Sprintf("%s := make(%s, %d)\nfor %s := range %[1]s {\n%[1]s[%[4]s] = %[5]s\n}",
				values, s.typeName(original), n, index, s.convert(name+"["+index+"]", p.Elem(), original.Elem())))
		case activity.Pointer:
			guards = append(guards, name+" != nil")
			lines = append(lines, fmt.Sprintf("%s := new(%s)\n*%[1]s = %[3]s", values, s.typeName(original.Elem()), s.convert("*"+name, p.Elem(), original.Elem())))
		default:
			lines = append(lines, values+" := "+s.convert(name, p, original))
		}
	}
	return guards, lines
}

// extent returns how many elements of a slice parameter the kernel touches.
func (s *shortcut) extent(param int) (n int) {
	for _, el := range slices.Concat(s.Inputs, s.Outputs) {
		if index, _, ok := strings.Cut(el.Path, "]"); ok && !el.Result && el.Index+s.first == param {
			i, _ := strconv.Atoi(index[1:])
			n = max(n, i+1)
		}
	}
	return n
}

// lengthTest returns how a slice's length must compare with its extent. The
// rest of a longer one is left out only if the kernel cannot notice.
func (s *shortcut) lengthTest() token.Token {
	for _, inst := range append(activity.Reachable(s.Sites), s.Instance) {
		for n := range ast.Preorder(inst.Decl) {
			call, isCall := n.(*ast.CallExpr)
			if isCall && (inst.Builtin(call) == "len" || inst.Builtin(call) == "cap") && inst.Info.Types[call].Value == nil {
				return token.EQL
			}
		}
	}
	return token.GEQ
}

// recordRows writes the call of the Jacobian code, the rows and the return.
func (s *shortcut) recordRows(in string, column map[int]int) {
	jac, n := s.Fresh("jacobian"), len(s.Inputs)
	callee := s.Name
	switch {
	case s.first > 0:
		callee = s.copies[0] + "." + callee
	case s.Pkg != s.Prog.Root:
		callee = s.Import(s.Pkg.PkgPath) + "." + callee
	}
	s.awaited = append(s.awaited, s.Name)
	call := callee + "(" + strings.Join(append([]string{jac + "[:]"}, s.copies[s.first:]...), ", ")
	if s.Sig.Variadic() {
		call += "..."
	}
	var values, results []string
	for range s.Sig.Results() {
		values, results = append(values, s.Fresh("value")), append(results, s.Fresh("result"))
	}
	if len(values) > 0 {
		call = strings.Join(values, ", ") + " := " + call
	}
	s.Line(fmt.Sprintf("var %s [%d]float64", jac, len(s.Outputs)*n))
	s.Statement(call + ")")
	for i, r := range s.Sig.Results() {
		if r.Kind == activity.Float && r.Active.Set { // its row sets it
			s.Line("var " + results[i] + " " + s.typeName(r))
		} else {
			s.Line(results[i] + " := " + s.convert(values[i], activity.PassiveLike(r), r))
		}
	}
	for i, out := range s.Outputs {
		places, sources := s.params, s.copies
		if out.Result {
			places, sources = results, values
		}
		place, leaf := s.element(out, places)
		if s.Unwritten[i] || !leaf.Active.Set {
			continue
		}
		value, _ := s.element(out, sources)
		value = s.asFloat64(value, leaf)
		var operands, partials []string
		for _, j := range s.Pattern[i] {
			if k, active := column[j]; active {
				operands, partials = append(operands, fmt.Sprintf("%s[%d]", in, k)), append(partials, fmt.Sprintf("%s[%d]", jac, i*n+j))
			}
		}
		switch {
		case len(operands) == 0:
			s.Line(fmt.Sprintf("%s = %s.Const(%s)", place, s.Tape(), value))
		case len(operands) == n && n > row.Width:
			s.Line(fmt.Sprintf("%s, _ = %s.Assign(%s, %s, %s[%d:%d])", place, s.Tape(), value, in, jac, i*n, (i+1)*n))
		default:
			s.Line(place + ", _ = " + row.Assign(s.Tape(), value, operands, partials))
		}
	}
	s.Line("return " + strings.Join(results, ", "))
}
