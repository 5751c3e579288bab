package sweep

import (
	"cmp"
	"fmt"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// A forward writes the program in its own order. With a plan, that is the forward sweep.
type forward struct {
	*program
	live  map[*ir.Node]bool
	funcs map[*ir.Func]string

	derivative       *derivative
	plan             *plan
	kept             []*ir.Node // the arguments of the reverse sweep
	reverse, careful string     // its names

	// These are for the current function.
	*namer
	uses     map[*ir.Node]int
	inline   map[*ir.Node]bool // it is written where it is used
	variable map[*ir.Node]string
	holders  map[*ir.Node]string // of kept values that are declared in inner blocks
}

func (w *forward) write(comment string) Function {
	root := Function{Name: w.funcs[w.Funcs[0]], Params: w.alive(w.Root().Params)}
	for _, f := range w.Funcs {
		root.Code += fmt.Sprintf(comment, w.funcs[f], w.describe(f)) + w.function(f)
	}
	return root
}

func (w *forward) alive(nodes []*ir.Node) []*ir.Node { return w.where(nodes, nodes) }

// where returns the nodes whose counterparts in by are live.
func (w *forward) where(nodes, by []*ir.Node) (list []*ir.Node) {
	for i, n := range nodes {
		if w.live[by[i]] {
			list = append(list, n)
		}
	}
	return list
}

// results returns those results of a block that are needed.
func (w *forward) results(b *ir.Block) []*ir.Node {
	switch {
	case b == w.Root():
		return b.Results
	case b.Owner == nil:
		return w.where(b.Results, w.Callers()[b.Func][0].Outs)
	case b.IsLoop():
		return w.where(b.Results, b.Params)
	}
	return w.where(b.Results, b.Owner.Outs)
}

// arguments returns those arguments of a node that are needed.
func (w *forward) arguments(n *ir.Node) []*ir.Node {
	switch n.Op {
	case ir.Loop:
		return w.where(n.Args, n.Blocks[0].Params)
	case ir.Call:
		return w.where(n.Args, n.Func.Body.Params)
	}
	return inputsOf(n)
}

func (w *forward) frames(b *ir.Block) []frame {
	if w.plan == nil {
		return nil
	}
	return w.plan.frames[b]
}

// atEnd returns the values that are used at the end of a block.
func (w *forward) atEnd(b *ir.Block) []*ir.Node {
	values := slices.Clone(w.results(b))
	for _, f := range w.frames(b) {
		values = append(values, f.values...)
	}
	return values
}

// arrange decides which nodes of a block are written where they are used: those
// with one use and no name, if they are not moved past a statement that matters to them.
func (w *forward) arrange(b *ir.Block) {
	nodes := w.alive(b.Nodes)
	type use struct {
		statement int // how many statements with effects follow it
		isResult  bool
		name      string // of the loop parameter that it starts
	}
	user, effects := map[*ir.Node]use{}, 0
	for _, v := range w.atEnd(b) {
		w.uses[v]++
		user[v] = use{isResult: b.Owner != nil}
	}
	for _, n := range slices.Backward(nodes) {
		u, isUsedHere := user[n]
		_, isLiteral := cmp.Or[types.Type](n.Type, ir.Int).Underlying().(*types.Struct)
		isUpdate := n.Name == u.name // of the variable that it starts
		movable := n.IsPure() && !n.MayPanic() || (n.IsPure() || n.Op == ir.Load) && u.statement == effects
		w.inline[n] = isUsedHere && w.uses[n] == 1 && (n.Name == "" || u.isResult || isUpdate || n.Op == ir.WithValue) && movable && n.Op != ir.Variable && (!isLiteral || n.Type == operandType)
		w.inline[n] = w.inline[n] || isNeighbour(n) && !slices.Contains(w.kept, n)
		if !w.inline[n] {
			if !n.IsPure() && n.Op != ir.Load && n.Op != ir.New && n.Op != ir.Make && n.Op != ir.Alloc {
				effects++
			}
			u.statement = effects
		}
		for _, inner := range n.Blocks {
			w.arrange(inner)
		}
		for _, arg := range w.arguments(n) {
			w.uses[arg]++
			user[arg] = use{statement: u.statement}
			if i := slices.Index(n.Args, arg); n.Op == ir.Loop {
				user[arg] = use{statement: u.statement, name: n.Blocks[0].Params[i].Name}
			}
		}
	}
}

// isNeighbour reports whether n is a loop's counter plus or minus a constant.
func isNeighbour(n *ir.Node) bool {
	return n.Op == ir.Binary && (n.Token == token.ADD || n.Token == token.SUB) && n.Args[1].Op == ir.Const &&
		n.Args[0].Block == n.Block && stride(n.Args[0]) != 0
}

func (w *forward) passesTop(f *ir.Func) bool { return w.plan != nil && w.derivative.works[f.Body] }

func (w *forward) function(f *ir.Func) string {
	w.namer = newNamer(w.file)
	w.uses, w.inline, w.variable, w.holders = map[*ir.Node]int{}, map[*ir.Node]bool{}, map[*ir.Node]string{}, map[*ir.Node]string{}
	for _, n := range w.kept {
		w.uses[n] += 2
	}
	w.arrange(f.Body)

	isRoot := f == w.Funcs[0]
	params, results := []string{w.sweep + " *" + w.runtime("Sweep")}, []string(nil)
	if !isRoot && w.passesTop(f) {
		params, results = append(params, w.top+" "+w.runtime("Cursor")), []string{w.runtime("Cursor")}
	}
	for _, param := range w.alive(f.Body.Params) {
		params = append(params, w.declare(param)+" "+w.Type(param.Type))
	}
	for _, result := range w.results(f.Body) {
		results = append(results, w.Type(result.Type))
	}

	var body lines
	switch {
	case !isRoot:
		w.poll(&body)
	case w.plan != nil:
		body.add("%s := %s.Top", w.top, w.sweep)
		for _, n := range w.kept {
			if n.Home() != f.Body {
				w.holders[n] = w.fresh(cmp.Or(n.Name, "value") + "Kept")
				body.add("var %s %s", w.holders[n], w.Type(n.Type))
			}
		}
	}
	body = append(body, w.block(f.Body)...)
	values := codes(w.values(w.results(f.Body)))
	switch {
	case isRoot && w.plan != nil:
		w.turn(&body, values)
	case !isRoot && w.passesTop(f):
		values = slices.Insert(values, 0, w.top)
	}
	if len(values) > 0 && !endsInPanic(f.Body) {
		body.add("return %s", list(values))
	}
	return fmt.Sprintf("func %s(%s) (%s) {\n%s%s}\n\n", w.funcs[f], list(params), list(results), body, w.Line(token.NoPos))
}

func endsInPanic(b *ir.Block) bool { return len(b.Nodes) > 0 && b.Nodes[len(b.Nodes)-1].Op == ir.Panic }

// turn ends the forward sweep of the root, whose results have the given code.
func (w *forward) turn(body *lines, results []string) {
	for i, result := range w.Root().Results {
		if w.inline[result] {
			name := w.fresh("result")
			body.add("%s := %s", name, results[i])
			results[i] = name
		}
	}
	args := []string{w.sweep, w.sweep + ".Top"}
	for _, n := range w.kept {
		args = append(args, cmp.Or(w.holders[n], w.variable[n]))
	}
	body.add("%sif %s.Turn(%s) {", w.Line(token.NoPos), w.sweep, w.top)
	if w.careful == "" {
		body.add("%s(%s)", w.reverse, list(args))
	} else {
		body.add("if %s.Careful {\n%s(%s)\n} else {\n%s(%[3]s)\n}", w.sweep, w.careful, list(args), w.reverse)
	}
	body.add("}")
}

func (w *forward) poll(out *lines) { out.add("if %s.Due() {\n%[1]s.Poll()\n}", w.sweep) }

func (w *forward) declare(n *ir.Node) string {
	w.variable[n] = w.fresh(n.Name)
	return w.variable[n]
}

func (w *forward) value(n *ir.Node) expr {
	switch {
	case n.Home() == nil:
		return w.constant(n)
	case w.inline[n]:
		return w.expression(n, w.values(inputsOf(n)))
	}
	return primary(w.variable[n])
}

func (w *forward) values(nodes []*ir.Node) (exprs []expr) {
	for _, n := range nodes {
		exprs = append(exprs, w.value(n))
	}
	return exprs
}

// block returns the statements of b, without the assignment of its results.
func (w *forward) block(b *ir.Block) (out lines) {
	for _, n := range w.alive(b.Nodes) {
		if !w.inline[n] && n != w.header(b) {
			w.statement(&out, n)
		}
		if n.Op == ir.Panic {
			return out
		}
	}
	for _, n := range w.kept {
		if n.Home() == b && w.holders[n] != "" {
			out.add("%s = %s", w.holders[n], w.variable[n])
		}
	}
	for _, f := range w.frames(b) {
		for i, at := range f.offsets() {
			v := f.values[i]
			code := w.value(v)
			kind, t := kindOf(v)
			if v.Type != t {
				code = call(w.Type(t), code)
			}
			out.add("%s.Set%s(%d, %s)", w.top, kind, at, code.code)
		}
		if f.size > 0 {
			out.add("%s = %[1]s.Next(%d)", w.top, f.size)
		}
		if f.checked {
			out.add("if %s.Full(%s) {\n%[2]s = %[1]s.Flush(%[2]s)\n}", w.sweep, w.top)
		}
	}
	return out
}

// header returns the While that goes in the header of a loop, or nil.
func (w *forward) header(b *ir.Block) *ir.Node {
	for _, n := range b.Nodes {
		if n.Op == ir.While {
			return n
		}
		if w.live[n] && !w.inline[n] {
			break
		}
	}
	return nil
}

// isUsed reports whether the code reads the variable of n.
func (w *forward) isUsed(n *ir.Node) bool { return w.live[n] && w.uses[n] > 0 }

// define writes the declaration of some results of a call, or the call alone.
func (w *forward) define(out *lines, at string, outs []*ir.Node, code string) {
	names := make([]string, len(outs))
	for i, n := range outs {
		if names[i] = "_"; w.isUsed(n) {
			names[i] = w.declare(n)
		}
	}
	switch {
	case len(outs) == 0:
		out.add("%s%s", at, code)
	case !slices.ContainsFunc(outs, w.isUsed):
		out.add("%s%s = %s", at, list(names), code)
	default:
		out.add("%s%s := %s", at, list(names), code)
	}
}

func (w *forward) statement(out *lines, n *ir.Node) {
	at, args := w.Line(n.Pos), w.values(w.arguments(n))
	switch n.Op {
	case ir.Store:
		v := args[len(args)-1]
		if _, isBasic := n.Cell.Underlying().(*types.Basic); isBasic && !types.Identical(n.Cell, n.Stored().Type) && n.Stored().Op != ir.Const {
			v = call(w.Type(n.Cell), v)
		}
		place := w.place(n, args[:len(args)-1]).code
		if place == v.code { // vet rejects a self-assignment, and the index must still be checked
			out.add("%s_ = %s", at, place)
		} else {
			out.add("%s%s", at, assignment(place, v))
		}
	case ir.Copy:
		out.add("%s", call("copy", args...).code)
	case ir.Clear:
		out.add("%s", call("clear", args...).code)
	case ir.Panic:
		out.add("%s%s", at, call("panic", args...).code)
	case ir.Snapshot:
		out.add("%s.Top = %s\n%s\n%[2]s = %[1]s.Top", w.sweep, w.top, call(w.sweep+".PushRange", args...).code)
	case ir.Decline:
		out.add("%s.Decline()", w.sweep)
	case ir.While:
		out.add("%sif %s {\nbreak\n}", at, not(args[0]).code)
	case ir.If:
		w.branch(out, n, args[0])
	case ir.Loop:
		w.loop(out, n, args)
	case ir.Call:
		w.call(out, n, args)
	case ir.Opaque:
		w.define(out, at, n.Outs, w.expression(n, args).code)
	case ir.Library:
		w.library(out, n, args)
	default:
		if !n.MayPanic() && !slices.ContainsFunc(n.Args, func(arg *ir.Node) bool { return w.inline[arg] }) {
			at = ""
		}
		w.define(out, at, []*ir.Node{n}, w.expression(n, args).code)
	}
}

func (w *forward) branch(out *lines, n *ir.Node, cond expr) {
	var names []string
	for _, result := range w.alive(n.Outs) {
		names = append(names, w.declare(result))
		out.add("var %s %s", w.variable[result], w.Type(result.Type))
	}
	var sides [2]lines
	for i, b := range n.Blocks {
		sides[i] = w.block(b)
		if slices.ContainsFunc(b.Nodes, func(n *ir.Node) bool { return n.Op == ir.Panic && w.live[n] }) {
			w.discard(&sides[i], b)
			continue
		}
		for j, result := range w.results(b) {
			if result.Op != ir.Const || result.Literal() != ir.Zero(result.Type).Literal() {
				sides[i].add("%s%s = %s", w.blame(result), names[j], w.value(result).code)
			}
		}
	}
	*out = append(*out, strings.TrimSuffix(w.Line(n.Pos), "\n"))
	out.ifElse(cond, sides[0], sides[1])
}

// blame returns the directive for a line that computes n.
func (w *forward) blame(n *ir.Node) string {
	if !w.inline[n] {
		return ""
	}
	return w.Line(n.Pos)
}

// discard uses the variables that a block would have handed on, before its panic.
func (w *forward) discard(out *lines, b *ir.Block) {
	for _, v := range w.atEnd(b) {
		if v.Home() != nil && (w.inline[v] || w.variable[v] != "") {
			*out = slices.Insert(*out, len(*out)-1, "_ = "+w.value(v).code)
		}
	}
}

func (w *forward) loop(out *lines, n *ir.Node, initial []expr) {
	body := n.Blocks[0]
	params, results := w.alive(body.Params), w.results(body)
	var names []string
	var init, post string
	counter := -1
	for i, param := range params {
		names = append(names, w.declare(param))
		w.variable[n.Outs[param.Index]] = names[i]
		start := w.typed(initial[i], n.Args[param.Index], param.Type)
		step := stride(param)
		if counter >= 0 || step == 0 || !w.inline[results[i]] {
			out.add("%s%s := %s", w.blame(n.Args[param.Index]), names[i], start)
			continue
		}
		counter, post = i, stepCode(names[i], step)
		if init = names[i] + " := " + start; w.isUsed(n.Outs[param.Index]) {
			out.add("%s", init)
			init = ""
		}
	}
	header := ""
	if while := w.header(body); while != nil {
		header = w.value(while.Args[0]).code
	}
	if counter >= 0 {
		header = init + "; " + header + "; " + post
	}
	inside := w.block(body)
	if slices.ContainsFunc(body.Nodes, func(n *ir.Node) bool { return n.Op == ir.Panic && w.live[n] }) {
		w.discard(&inside, body)
		out.add("%sfor %s {\n%s}", w.Line(n.Pos), header, inside)
		return
	}
	values := w.values(results)
	if counter >= 0 {
		values[counter] = primary(names[counter])
	}
	if i := slices.IndexFunc(results, func(v *ir.Node) bool { return w.inline[v] && v.Type != ir.Int }); i >= 0 {
		inside.add("%s", strings.TrimSuffix(w.Line(results[i].Pos), "\n"))
	}
	inside.assign(names, values)
	if !isBrief(n) && !slices.ContainsFunc(w.frames(body), func(f frame) bool { return f.size > 0 }) {
		w.poll(&inside)
	}
	out.add("%sfor %s {\n%s}", w.Line(n.Pos), header, inside)
}

// stepCode returns the statement that adds a constant to a variable.
func stepCode(name string, step int) string {
	switch {
	case step == 1:
		return name + "++"
	case step == -1:
		return name + "--"
	case step < 0:
		return fmt.Sprintf("%s -= %d", name, -step)
	}
	return fmt.Sprintf("%s += %d", name, step)
}

func (w *forward) call(out *lines, n *ir.Node, args []expr) {
	outs, first := w.alive(n.Outs), []expr{primary(w.sweep)}
	if !w.passesTop(n.Func) {
		w.define(out, w.Line(n.Pos), outs, call(w.funcs[n.Func], append(first, args...)...).code)
		return
	}
	names := []string{w.top}
	for _, result := range outs {
		if !w.isUsed(result) {
			names = append(names, "_")
			continue
		}
		names = append(names, w.declare(result))
		out.add("var %s %s", w.variable[result], w.Type(result.Type))
	}
	out.add("%s%s = %s", w.Line(n.Pos), list(names), call(w.funcs[n.Func], slices.Concat(first, []expr{primary(w.top)}, args)...).code)
}

func (w *forward) library(out *lines, n *ir.Node, args []expr) {
	var operands []*ir.Node
	if w.derivative != nil {
		if _, hasRule := w.derivative.rules[n]; hasRule {
			for i, operand := range w.derivative.operands[n] {
				operands = append(operands, n.Outs[i])
				if operand != nil {
					operands = append(operands, operand)
				}
			}
			out.add("%s.Top = %s", w.sweep, w.top)
			w.define(out, w.Line(n.Pos), operands, call(w.Object(n.Rule.Forward), slices.Insert(args, 0, primary(w.sweep))...).code)
			out.add("%s = %s.Top", w.top, w.sweep)
			return
		}
	}
	code := call(w.Object(n.Object), args...)
	if activity.ReceiverName(n.Object.(*types.Func)) != "" {
		code = call(args[0].operand()+"."+n.Object.Name(), args[1:]...)
	}
	w.define(out, w.Line(n.Pos), n.Outs, code.code)
}
