package straight

import (
	"cmp"
	"fmt"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// A function is one generated function being written.
type function struct {
	*file
	kernel     *kernel
	name       string
	entries    []*node // of the Jacobian, row by row; nil for a structural zero
	depthFirst bool

	// Unless the sentinels are all finite, the function calls its fallback.
	sentinels  []*node
	limits     []*node // those among them that cost one product with a value
	fallback   string
	isFallback bool

	printer *printer
	usage   usage
	jac     string
}

func (w *function) line(format string, args ...any) { fmt.Fprintf(&w.body, format+"\n", args...) }

func (w *function) write() {
	k := w.kernel
	entries := slices.DeleteFunc(slices.Clone(w.entries), func(n *node) bool { return n == nil })
	pinned := append(k.effects(), w.sentinels...)
	nodes := live(k.body, slices.Concat(entries, pinned))
	if n := operations(nodes); n > maxGenerated && !w.isFallback {
		k.refuseSize(n)
	}
	for _, c := range k.stored {
		nodes = append(nodes, live(nil, []*node{c.place})...)
	}
	w.usage, w.printer = newUsage(k.body, entries, pinned), newPrinter(w.file, k, nodes)

	w.signature()
	w.line("if len(%s) != %d {", w.jac, len(w.entries))
	w.line("panic(%q)\n}", fmt.Sprintf("%s: len(%s) must be %d×%d", w.name, w.jac, len(k.outputs), len(k.inputs)))
	body := w.block(k.body)
	body.guards()
	w.checkBounds(nodes)
	stores := w.storeJacobian(body)
	check := w.check(body)
	w.storeValues(body, check)
	if check != nil && !slices.ContainsFunc(w.sentinels, func(n *node) bool { return n.id >= k.traced && !slices.Contains(w.limits, n) }) {
		// The sooner it is past, the sooner values can leave their registers.
		stores = slices.Insert(stores, 0, check)
	}
	body.finish(stores)
	if len(k.results) > 0 {
		var results []string
		for i, v := range k.results {
			results = append(results, w.printer.value(v, k.kernel.Obj.Signature().Results().At(i).Type()))
		}
		w.line("return %s", strings.Join(results, ", "))
	}
	w.line("}")
}

func (w *function) signature() {
	p, sig := w.printer, w.kernel.kernel.Obj.Signature()
	var receiver string
	names, typeNames := []string{""}, []string{"[]float64"}
	for _, r := range w.kernel.params {
		name := p.fresh(cmp.Or(strings.TrimLeft(r.Name(), "_0123456789"), "arg"))
		p.variables[r.cell.place] = name
		if r.index == Receiver {
			receiver = "(" + name + " " + p.typeName(r.Type()) + ") "
		} else {
			names, typeNames = append(names, name), append(typeNames, p.typeName(r.Type()))
		}
	}
	w.jac = p.fresh("jac")
	names[0] = w.jac
	last := len(names) - 1
	if sig.Variadic() {
		typeNames[last] = "..." + strings.TrimPrefix(typeNames[last], "[]")
	}
	for i, t := range typeNames {
		if i == last || t != typeNames[i+1] {
			names[i] += " " + t
		}
	}
	var results []string
	for v := range sig.Results().Variables() {
		results = append(results, p.typeName(v.Type()))
	}
	w.line("func %s%s(%s) (%s) {", receiver, w.name, strings.Join(names, ", "), strings.Join(results, ", "))
}

// forward returns a call, with the function's own arguments after those given,
// of another that has the same receiver.
func (w *function) forward(name string, args ...string) string {
	for _, r := range w.kernel.params {
		if arg := w.printer.variables[r.cell.place]; r.index == Receiver {
			name = arg + "." + name
		} else {
			args = append(args, arg)
		}
	}
	if w.kernel.kernel.Obj.Signature().Variadic() {
		args[len(args)-1] += "..."
	}
	return name + "(" + strings.Join(args, ", ") + ")"
}

// checkBounds reads the last element of each slice, which spares the compiler
// a check on each of the others.
func (w *function) checkBounds(nodes []*node) {
	k := w.kernel
	cells := slices.Clone(k.stored)
	for _, n := range nodes {
		if n.op == opLoad && n.scope == k.body {
			cells = append(cells, k.cells[n.args[0]])
		}
	}
	for _, r := range k.params {
		last := 0
		for _, c := range cells {
			if p := c.place; p.op == opIndex && p.args[0] == r.cell.place {
				i, _ := p.args[1].knownInt()
				last = max(last, i)
			}
		}
		if _, isSlice := r.Type().Underlying().(*types.Slice); isSlice && last > 0 {
			w.line("_ = %s[%d]", w.printer.expr(r.cell.place), last)
		}
	}
}

// storeJacobian writes the entries that are constants, and returns statements
// for the rest.
func (w *function) storeJacobian(body *block) []*statement {
	zeros := 0
	for _, n := range w.entries {
		if n == nil || n.is(0) {
			zeros++
		}
	}
	cleared := zeros > len(w.entries)/3
	if cleared {
		w.line("clear(%s)", w.jac)
	}
	var stores []*statement
	for i, n := range w.entries {
		write := func() { w.line("%s[%d] = %s", w.jac, i, w.entry(n)) }
		switch {
		case n == nil || n.is(0):
			if !cleared {
				w.line("%s[%d] = 0", w.jac, i)
			}
		case n.isConst():
			write()
		default:
			s := body.statement(write, n)
			s.rank, s.eager = n.id, w.depthFirst || w.usage.held[n] || n.isNeg() && w.usage.held[n.args[0]]
			stores = append(stores, s)
		}
	}
	return stores
}

// entry returns the code for an entry of the Jacobian. Subtracting from zero
// never gives -0, and unlike a negation does not make the compiler hold back the
// stores that follow.
func (w *function) entry(n *node) string {
	if n.isNeg() {
		return "0 - " + w.printer.operand(n.args[0], token.MUL.Precedence())
	}
	return w.printer.expr(n)
}

// check adds up the sentinels as they are computed, and returns the statement
// that tests their sum.
func (w *function) check(body *block) *statement {
	if len(w.sentinels) == 0 {
		return nil
	}
	sum, assign := w.printer.fresh("probe"), ":="
	test := body.eagerly(func() {
		w.line("if %s-%[1]s != 0 { // not finite", sum)
		if call := w.forward(w.fallback, w.jac); len(w.kernel.results) > 0 {
			w.line("return %s\n}", call)
		} else {
			w.line("%s\nreturn\n}", call)
		}
	})
	for _, n := range w.sentinels {
		if n.isNeg() {
			n = n.args[0]
		}
		test.need(body.eagerly(func() {
			w.line("%s %s %s", sum, assign, w.printer.expr(n))
			assign = "+="
		}, n))
	}
	return test
}

// storeValues writes to the caller's memory only after every load from it, and
// after the check, which may start the kernel again.
func (w *function) storeValues(body *block, check *statement) {
	ready := body.eagerly(func() {})
	ready.need(check)
	for _, n := range w.usage.nodes[w.kernel.body] {
		if n.op == opLoad || n.op == opSelect {
			ready.need(body.of[n])
		}
	}
	for _, c := range w.kernel.stored {
		n := c.value.(*node)
		body.eagerly(func() { w.line("%s = %s", w.printer.place(c.place), w.printer.value(n, c.typ)) }, n).need(ready)
	}
}
