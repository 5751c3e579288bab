// Package sweep writes a lowered program as Go: by itself for its value, and as
// a forward and a reverse sweep for its gradient.
//
// The steps are these.
//
//   - Every reference to floats that have adjoints gets a companion, the address
//     of those adjoints (address.go), and every elemental gets its partials
//     (partial.go). Both are ordinary nodes.
//   - The reverse sweep is written once on trial, to see which values it reads.
//   - A minimum cut decides which values the forward sweep saves, and which the
//     reverse sweep computes again from those (plan.go).
//   - The reverse sweep is written (reverse.go), and then the forward one (forward.go).
package sweep

import (
	"fmt"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/memory"
)

// A File is the generated file that the code goes into.
type File interface {
	Type(t types.Type) string
	Object(obj types.Object) string
	Import(path string) string
	Helper(name string) string
	View(t types.Type) string
	Identity(value string, fn *types.Func) string
	// Solver returns the function on tape.Var for a solver whose residual is named.
	Solver(s *activity.Site) string
	// Declare returns the name for a new function that is about the given words.
	Declare(words ...string) string
	// IsReserved reports whether a local variable must not have the name.
	IsReserved(name string) bool
	// Line returns the directive that blames the next line on pos, or on the
	// generated file if pos is not valid.
	Line(pos token.Pos) string
}

// A Function is generated code that starts with the root's function.
type Function struct {
	Name, Code string
	// Params are the root's that it takes, after the adjoint.Sweep.
	Params []*ir.Node
}

// A Companion is a parameter of the forward sweep that goes with another.
type Companion struct {
	Of      *ir.Node
	IsLinks bool // else it is an adjoint.Ref
}

// A program is being written.
type program struct {
	*ir.Program
	*memory.Analysis
	file  File
	title string // the root's name, for comments
	stem  []string
}

func (p *program) runtime(name string) string { return p.file.Import(ir.RuntimePath) + "." + name }

// names returns a new name for each function, which ends in the given word.
func (p *program) names(word string) map[*ir.Func]string {
	names := map[*ir.Func]string{}
	for i, f := range p.Funcs {
		words := slices.Clone(p.stem)
		if i > 0 {
			words = append(words, f.Name)
		}
		names[f] = p.file.Declare(append(words, word)...)
	}
	return names
}

// describe returns the name of a function for comments.
func (p *program) describe(f *ir.Func) string {
	switch {
	case f == p.Funcs[0]:
		return p.title
	case f.Name == "func":
		return "a closure of " + p.title
	}
	return f.Name + ", as " + p.title + " calls it"
}

// Value returns the program by itself. It differs from the user's in hearing cancellation.
func Value(prog *ir.Program, a *memory.Analysis, file File, title string, stem []string) Function {
	p := &program{prog, a, file, title, stem}
	w := &forward{program: p, live: p.Live(false).Nodes, funcs: p.names("Value")}
	return w.write("// %s is %s on float64, in a form that can be cancelled.\n")
}

// Gradient returns the two sweeps. It changes the program. The inputs are those
// of the root's parameters that are, or lead to, the floats to differentiate by.
func Gradient(prog *ir.Program, a *memory.Analysis, file File, title string, stem []string, inputs []*ir.Node) (Function, map[*ir.Node]Companion, error) {
	p := &program{prog, a, file, title, stem}
	d, err := differentiate(p, inputs)
	if err != nil {
		return Function{}, nil, err
	}
	forwards, reverses := p.names("Forward"), p.names("Reverse")

	trial := &reverse{derivative: d, funcs: reverses, needs: map[*ir.Node]bool{}}
	trial.file = silent{file}
	trial.write()
	trial.file = file
	plan := d.plan(trial.order)

	fast := &reverse{derivative: d, plan: plan, funcs: reverses}
	code := fast.write()
	w := &forward{program: p, derivative: d, plan: plan, funcs: forwards, kept: fast.kept, reverse: reverses[p.Funcs[0]]}
	if fast.multiplies {
		careful := &reverse{derivative: d, plan: plan, funcs: p.names("Careful"), careful: true}
		code += careful.write()
		w.careful = careful.funcs[p.Funcs[0]]
	}

	live := p.Live(false)
	for _, n := range slices.Concat(plan.pushed(), fast.kept) {
		live.Mark(n)
	}
	w.live = live.Nodes
	f := w.write("// %s is the forward sweep of %s.\n")
	f.Code += code
	return f, d.companions, nil
}

// silent is a file that a trial leaves no trace in.
type silent struct{ File }

func (silent) Type(types.Type) string                      { return "" }
func (silent) Object(types.Object) string                  { return "" }
func (silent) Import(string) string                        { return "" }
func (silent) View(types.Type) string                      { return "" }
func (silent) Identity(value string, _ *types.Func) string { return value }
func (silent) Solver(*activity.Site) string                { return "" }
func (silent) Helper(string) string                        { return "" }

// A namer names the variables of one generated function.
type namer struct {
	File
	taken      map[string]bool
	sweep, top string
}

func newNamer(file File) *namer {
	n := &namer{File: file, taken: map[string]bool{}}
	n.sweep, n.top = n.fresh("sweep"), n.fresh("top")
	return n
}

// Sweep implements [ir.Names].
func (n *namer) Sweep() string { return n.sweep }

func (n *namer) fresh(hint string) string {
	name, separator := hint, ""
	switch {
	case hint == "":
		hint, name = "t", "t1"
	case n.IsReserved(hint) || token.IsKeyword(hint):
		hint += "Var"
		name = hint
	case strings.ContainsAny(hint[len(hint)-1:], "0123456789"):
		separator = "_"
	}
	for i := 2; n.taken[name] || n.IsReserved(name); i++ {
		name = fmt.Sprint(hint, separator, i)
	}
	n.taken[name] = true
	return name
}

// lines is code that is being written.
type lines []string

func (l *lines) add(format string, args ...any) { *l = append(*l, fmt.Sprintf(format, args...)) }

func (l lines) String() string {
	if len(l) == 0 {
		return ""
	}
	return strings.Join(l, "\n") + "\n"
}

// assign adds a parallel assignment, without the variables that get their own values.
func (l *lines) assign(lhs []string, rhs []expr) {
	var to []string
	var from []expr
	for i := range lhs {
		if lhs[i] != rhs[i].code {
			to, from = append(to, lhs[i]), append(from, rhs[i])
		}
	}
	switch {
	case len(to) == 1:
		l.add("%s", assignment(to[0], from[0]))
	case len(to) > 1:
		l.add("%s = %s", list(to), list(codes(from)))
	}
}

// assignment returns the statement that sets a place, with an operator if that will do.
func assignment(place string, e expr) string {
	if e.left == place && e.token.Precedence() > token.EQL.Precedence() {
		return place + " " + e.token.String() + "= " + e.right
	}
	return place + " = " + e.code
}

// mentions reports whether the code has the name in it.
func (l lines) mentions(name string) bool {
	return regexp.MustCompile(`\b` + name + `\b`).MatchString(l.String())
}

// ifElse adds an if, without the branches that are empty.
func (l *lines) ifElse(cond expr, then, otherwise lines) {
	switch {
	case len(otherwise) > 0 && len(then) > 0:
		l.add("if %s {\n%s} else {\n%s}", cond.code, then, otherwise)
	case len(then) > 0:
		l.add("if %s {\n%s}", cond.code, then)
	case len(otherwise) > 0:
		l.add("if %s {\n%s}", not(cond).code, otherwise)
	default:
		l.add("_ = %s", cond.code)
	}
}

var (
	declaration = regexp.MustCompile(`(?m)^(\w+) := `)
	word        = regexp.MustCompile(`\w+`)
)

// useAll returns code without the variables that it declares and never mentions
// again. The reverse sweep makes one where an adjoint comes to nothing.
func useAll(code string) string {
	mentions := map[string]int{}
	for _, name := range word.FindAllString(code, -1) {
		mentions[name]++
	}
	return declaration.ReplaceAllStringFunc(code, func(start string) string {
		if mentions[strings.TrimSuffix(start, " := ")] == 1 {
			return "_ = "
		}
		return start
	})
}

func list(items []string) string { return strings.Join(items, ", ") }
