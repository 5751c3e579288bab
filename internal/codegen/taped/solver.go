package taped

import (
	"fmt"
	"go/token"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// A solving is the function that stands for a solver, while it is being written.
// It runs the solver on plain copies of the arguments, and then has package solve
// give the solution its derivatives.
type solving struct {
	wrapping
	*activity.Site
	params, copies []string
	pause          string // the variable that stops the recording, if a function needs one
	byproducts     bool   // whether any is used
}

// Solver writes the function that stands for the solver at s, and returns its name.
func (f *file) Solver(s *activity.Site) string {
	if f.Operations {
		f.refuseInSparsity("the solver " + activity.DisplayName(s.Fn))
	}
	if s.Foreign {
		f.fail("the solver %s cannot be called from this package; export it, or name the residual of a function that calls it", activity.DisplayName(s.Fn))
	}
	w := solving{wrapping: wrapping{file: f}, Site: s}
	for i, v := range activity.Parameters(s.Fn.Signature()) {
		name := v.Name()
		if !token.IsIdentifier(name) || name == "_" {
			name = "p" + strconv.Itoa(i)
		}
		w.params = append(w.params, f.free(name+"Arg"))
	}
	body := w.body()
	code := f.signature(s.Sig, w.params, nil, false) + " {\n" + strings.Join(body, "\n") + "\n}\n\n"
	if residual := s.Equation.Residual; !residual.Exported() && residual.Pkg() == f.Prog.Root.Types {
		// Its only use may be as the source of its tape function, and linters would have it deleted.
		name := residual.Name()
		if recv := residual.Signature().Recv(); recv != nil {
			name = operand(f.typeName(activity.ShapeOf(recv.Type()))) + "." + name
		}
		if use := "var _ = " + name + " // is in use\n\n"; !strings.Contains(f.helpers.String(), use) {
			f.helpers.WriteString(use)
		}
	}
	if f.solvers[code] == "" {
		f.solvers[code] = f.declare(activity.ReceiverName(s.Fn), s.Fn.Name())
		fmt.Fprintf(&f.helpers, "// %s is %s on tape.Var, with the derivatives that %s implies.\nfunc %[1]s%[4]s",
			f.solvers[code], f.docName(s.Fn), f.docName(s.Equation.Residual), code)
	}
	return f.solvers[code]
}

func (w *solving) body() (lines []string) {
	e, solution := w.Equation, w.free("solution")
	for i, p := range w.Sig.Params() {
		w.copies = append(w.copies, w.params[i])
		if p.Changed() {
			w.copies[i] = w.free(strings.TrimSuffix(w.params[i], "Arg") + "Value")
			lines = append(lines, w.copies[i]+" := "+w.lower(w.params[i], p))
		}
	}
	var results []string
	for i := range w.Sig.Results() {
		results = append(results, w.free("result"+strconv.Itoa(i)))
	}
	lines = slices.Concat(w.declarePause(), lines, w.run(results))

	var after []string
	if e.InPlace >= 0 {
		lines = append(lines, solution+" := "+w.imply(w.copies[e.InPlace]))
		after = append(after, "copy("+w.params[e.InPlace]+", "+solution+")")
	} else {
		lines = append(lines, solution+" := "+w.imply(results[0]))
	}
	for i, p := range w.Sig.Params() {
		if i != e.InPlace && p.Changed() {
			after = append(after, w.restoreBehind(w.params[i], w.copies[i], p)...)
		}
	}
	for i, r := range w.Sig.Results() {
		plain := activity.PassiveLike(r)
		switch {
		case i == 0 && e.InPlace < 0 && r.Kind == activity.Array:
			results[i] = w.typeName(r) + "(" + solution + ")"
		case i == 0 && e.InPlace < 0:
			results[i] = solution
		case r.Changed():
			name := w.free("other" + strconv.Itoa(i))
			after = append(after, name+" := "+w.convert(results[i], plain, r))
			after = append(after, w.numbers(name, r, place{}, func(code string, s *activity.Shape, _ place) []string {
				if s.Kind != activity.Float {
					return nil
				}
				return []string{code + " = " + w.byproduct("Of", operand(code)+".Value()")}
			})...)
			results[i] = name
		}
	}
	if w.byproducts {
		list := solution
		if e.Solution(w.Sig).Kind == activity.Float {
			list = "[]" + w.Tape() + ".Var{" + solution + "}"
		}
		lines = append(lines, fmt.Sprintf("%s := %s.Byproducts{Solution: %s}", w.free("byproducts"), w.Import(activity.ImplicitPath), list))
	}
	lines = append(lines, after...)
	if len(results) > 0 {
		lines = append(lines, "return "+strings.Join(results, ", "))
	}
	return lines
}

func (w *solving) byproduct(method string, args ...string) string {
	w.byproducts = true
	return w.free("byproducts") + "." + method + "(" + strings.Join(args, ", ") + ")"
}

// lower returns a plain copy of code. For a function, that is one on float64 that calls it.
func (w *solving) lower(code string, s *activity.Shape) string {
	plain := activity.PassiveLike(s)
	if s.Kind != activity.Function {
		return w.convert(code, s, plain)
	}
	w.pause = w.free("pause")
	see := func(code string, s *activity.Shape) []string {
		return w.numbers(code, s, place{}, func(code string, s *activity.Shape, _ place) []string {
			if s.Kind != activity.Float {
				return nil
			}
			return []string{w.pause + ".See(" + code + ")"}
		})
	}
	var names, args, results, values, before, after []string
	for i, p := range s.Params() {
		names, args = append(names, w.free("p"+strconv.Itoa(i))), append(args, w.free("v"+strconv.Itoa(i)))
		before = append(before, args[i]+" := "+w.convert(names[i], plain.Params()[i], p))
		if p.IsReference() && p.Elem().IsWritten() {
			after = slices.Concat(after, see(args[i], p), w.storeBehind(names[i], args[i], p))
		}
	}
	call := strings.TrimPrefix(forward(code, s, args), "return ")
	for i, r := range s.Results() {
		results = append(results, w.free("r"+strconv.Itoa(i)))
		after, values = append(after, see(results[i], r)...), append(values, w.convert(results[i], r, plain.Results()[i]))
	}
	if len(results) > 0 {
		call, after = strings.Join(results, ", ")+" := "+call, append(after, "return "+strings.Join(values, ", "))
	}
	return "func" + w.signature(plain, names, nil, false) + " {\n" + strings.Join(slices.Concat(before, []string{call}, after), "\n") + "\n}"
}

func (w *solving) declarePause() []string {
	if w.pause == "" {
		return nil
	}
	return []string{"var " + w.pause + " " + w.Import(activity.ImplicitPath) + ".Pause"}
}

// run returns the statements that call the solver itself, and declare its results.
func (w *solving) run(results []string) []string {
	callee, args := w.qualified(w.Fn), w.copies
	if w.Fn.Signature().Recv() != nil {
		callee, args = args[0]+"."+w.Fn.Name(), args[1:]
	}
	call := forward(callee, w.Sig, args)
	if w.pause != "" {
		call = fmt.Sprintf("func() (%s) {\ndefer %s.End()\n%s\n}()", w.fields(activity.PassiveLike(w.Sig).Results(), nil, false, false), w.pause, call)
	}
	if len(results) == 0 {
		return []string{call}
	}
	return []string{strings.Join(results, ", ") + " := " + strings.TrimPrefix(call, "return ")}
}

// imply returns the call of package solve for the solver's plain solution.
func (w *solving) imply(solution string) string {
	e, residual, tape := w.Equation, w.Cases[0], w.Tape()
	shape, r, x := e.Solution(w.Sig), w.free("residuals"), w.free("unknowns")
	var args []string
	for i, p := range residual.Sig.Params() {
		switch source := e.Sources[i]; {
		case source == activity.Destination:
			args = append(args, r)
		case source == activity.Unknown && p.Kind == activity.Array:
			args = append(args, w.typeName(p)+"("+x+")")
		case source == activity.Unknown:
			args = append(args, x)
		default:
			code, holder := adjust(w.params[source], w.Sig.Params()[source], p)
			args = append(args, w.convert(code, holder, p))
		}
	}
	if !takesReceiver(residual) {
		w.fail("the residual %s has no code in Go", activity.DisplayName(e.Residual))
		return "nil"
	}
	call, function := strings.TrimPrefix(forward(w.target(residual), residual.Sig, args), "return "), "System"
	switch {
	case shape.Kind == activity.Float:
		if e.IsFixedPoint {
			call += ".Sub(" + x + ")"
		}
		return fmt.Sprintf("%s.Root(%s, func(%s %s.Var) %[4]s.Var { return %s })",
			w.Import(activity.SolvePath), w.asFloat64(solution, shape), x, tape, call)
	case shape.Kind == activity.Array:
		solution, call = solution+"[:]", "*(*"+w.typeName(shape)+")("+r+") = "+call
	case len(residual.Sig.Results()) > 0:
		call = "copy(" + r + ", " + call + ")"
	}
	if e.IsFixedPoint {
		function = "FixedPoint"
	}
	return fmt.Sprintf("%s.%s(%s, func(%s, %s []%s.Var) { %s })", w.Import(activity.SolvePath), function, solution, r, x, tape, call)
}

// restore returns the statements that store in dst what the solver may have left in its copy src.
func (w *solving) restore(dst, src string, s *activity.Shape) (lines []string) {
	switch {
	case s.Kind == activity.Float && s.Changed() && s.Written.Set:
		return []string{dst + " = " + w.byproduct("Stored", dst, w.asFloat64(src, s))}
	case !s.Changed() && s.HasInline(mayChange):
		return []string{dst + " = " + src}
	case s.Kind == activity.Struct && s.Changed():
		for i, part := range s.Parts {
			if name := s.Field(i).Name(); name != "_" {
				lines = append(lines, w.restore(dst+"."+name, w.field(src, activity.PassiveLike(s), i, true), part)...)
			}
		}
		return lines
	case s.Kind == activity.Array && s.Changed():
		return w.loop(dst, func(index string) []string { return w.restore(dst+index, src+index, s.Elem()) })
	case s.Kind == activity.Slice && s.Changed() && s.Written.Set: // the solver may have made another
		lines = enclose("if len("+dst+") != len("+src+")", []string{dst + " = make(" + w.typeName(s) + ", len(" + src + "))"})
	}
	return append(lines, w.restoreBehind(dst, src, s)...)
}

// restoreBehind is restore for just what lies behind references.
func (w *solving) restoreBehind(dst, src string, s *activity.Shape) (lines []string) {
	if !s.Changed() || len(w.errs) > 0 { // after an error, the type may be recursive
		return nil
	}
	switch s.Kind {
	case activity.Pointer:
		return enclose("if "+dst+" != nil && "+src+" != nil", w.restore(w.through(dst, s.Elem()), w.through(src, s.Elem()), s.Elem()))
	case activity.Slice:
		return w.loop(dst, func(index string) []string { return w.restore(dst+index, src+index, s.Elem()) })
	case activity.Struct:
		for i, part := range s.Parts {
			lines = append(lines, w.restoreBehind(dst+"."+s.Field(i).Name(), w.field(src, activity.PassiveLike(s), i, true), part)...)
		}
	}
	return lines
}
