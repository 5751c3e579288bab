package straight

import (
	"fmt"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A kernel is a traced function.
type kernel struct {
	*tracer
	reached []*source.Func // the functions that it may have inlined
	params  []*root        // the receiver first, if there is one
	wrt     []*root
	results aggregate
	traced  int // nodes from this one on belong to derivatives

	inputs  []*cell
	outputs []output
}

// An output is a row of the Jacobian.
type output struct {
	Element
	value *node // nil for an element that the kernel passes over
}

// trace executes fn symbolically, and finds its inputs and outputs.
func trace(p *source.Program, fn *source.Func, wrt []string) (k *kernel, err error) {
	defer catch(&err)
	k = &kernel{tracer: &tracer{
		program: p, kernel: fn,
		flows: map[*ssa.Function]*flow{}, globals: map[*ssa.Global]*root{},
		names: map[*node]*types.Var{}, cells: map[*node]*cell{}, arrays: map[*node]*cell{},
	}}
	k.body = newScope(nil, nil)
	k.scope, k.pos = k.body, fn.Obj.Pos()
	sig := fn.Obj.Signature()
	if sig.TypeParams().Len()+sig.RecvTypeParams().Len() > 0 || fn.Decl.Body == nil {
		return nil, p.Errorf(k.pos, "%s is generic or has no body: call it from a function on float64, and name that one", fn.Obj.Name())
	}
	k.registered, err = activity.Derivatives(p)
	if err != nil {
		return nil, err
	}
	code, reached, err := buildSSA(p, fn)
	if err != nil {
		return nil, err
	}
	k.reached = reached
	if sig.Recv() != nil {
		k.params = append(k.params, k.newRoot(sig.Recv(), Receiver))
	}
	for i := range sig.Params().Len() {
		k.params = append(k.params, k.newRoot(sig.Params().At(i), i))
	}
	var args aggregate
	for _, r := range k.params {
		args = append(args, k.load(r.cell))
	}
	k.results = k.inline(code, nil, args)
	if err := k.chooseInputs(wrt); err != nil {
		return nil, err
	}
	k.findOutputs()
	if len(k.outputs) == 0 {
		return nil, p.Errorf(k.pos, "%s has no float64 output: it must return one, or write one through a parameter", fn.Obj.Name())
	}
	k.markActive()
	k.checkSize()
	k.traced = len(k.all)
	return k, nil
}

// floats returns the float64 cells at and below c. With onlyWritten it leaves
// out the fields of which no part is written.
func (k *kernel) floats(c *cell, onlyWritten bool) []*cell {
	var parts, found []*cell
	switch {
	case c.target != nil && c.target.typ == nil:
		for i := range c.target.extent {
			parts = append(parts, k.part(c.target, i, c.typ.Underlying().(*types.Slice).Elem(), nil))
		}
	case c.target != nil:
		parts = []*cell{c.target}
	case plain(c.typ) == float64Type:
		return []*cell{c}
	default:
		parts, _ = k.parts(c)
	}
	for _, p := range parts {
		if !onlyWritten || p.place.op != opField || p.holdsWrite() {
			found = append(found, k.floats(p, onlyWritten)...)
		}
	}
	return found
}

func (c *cell) holdsWrite() bool {
	for _, p := range c.parts {
		if p.holdsWrite() {
			return true
		}
	}
	return c.written || c.target != nil && c.target.holdsWrite()
}

// effects returns what the kernel stores and returns.
func (k *kernel) effects() []*node {
	var nodes []*node
	for _, c := range k.stored {
		nodes = append(nodes, k.scalars(c.value)...)
	}
	return append(nodes, k.scalars(k.results)...)
}

// scalars flattens a value that the kernel hands back.
func (k *kernel) scalars(v value) []*node {
	switch v := v.(type) {
	case *node:
		return []*node{v}
	case aggregate:
		var nodes []*node
		for _, part := range v {
			nodes = append(nodes, k.scalars(part)...)
		}
		return nodes
	}
	k.refuseAt(k.kernel.Obj.Pos(), "it returns a slice, pointer, function or interface value; return an array, or write to a parameter")
	return nil
}

// readParams returns the parameters whose floats the kernel uses.
func (k *kernel) readParams() []*root {
	var read []*root
	for _, n := range live(k.body, k.effects()) {
		if n.op == opLoad && n.isFloat() {
			read = append(read, k.cells[n.args[0]].root)
		}
	}
	return slices.DeleteFunc(slices.Clone(k.params), func(r *root) bool { return !slices.Contains(read, r) })
}

func (k *kernel) chooseInputs(names []string) error {
	named, err := activity.NamedInputs(k.program, k.kernel, names)
	if err != nil {
		return err
	}
	for i, r := range k.params {
		if slices.Contains(named, i) {
			if len(k.floats(r.cell, false)) == 0 {
				return k.program.Errorf(k.pos, "--wrt %s: %s uses no float64 of it", r.Name(), k.kernel.Obj.Name())
			}
			k.wrt = append(k.wrt, r)
		}
	}
	if len(names) == 0 {
		k.wrt = k.defaultInput()
	}
	for _, r := range k.wrt {
		k.inputs = append(k.inputs, k.floats(r.cell, false)...)
	}
	if len(k.inputs) == 0 {
		return k.program.Errorf(k.pos, "%s uses no float64 parameter to differentiate by", k.kernel.Obj.Name())
	}
	for _, r := range k.params {
		switch {
		case !r.written && !slices.Contains(k.wrt, r):
		case r.variableIndex.IsValid():
			k.refuseAt(r.variableIndex, "this index into %s is not known until run time", r.Name())
		case r.sizeTest.IsValid():
			k.refuseAt(r.sizeTest, "what it does depends on the size of %s", r.Name())
		}
	}
	return nil
}

// defaultInput returns the first parameter made of floats alone, or failing
// that the first with any. It passes over a destination: one that is only
// written, or that is written and followed by an array or slice.
func (k *kernel) defaultInput() []*root {
	read := k.readParams()
	candidates := slices.DeleteFunc(slices.Clone(k.params), func(r *root) bool {
		return !activity.OnlyFloats(activity.ShapeOf(r.Type())) || r.index == Receiver || r.written && !slices.Contains(read, r)
	})
	if len(candidates) == 0 {
		candidates = read
		if len(read) > 1 && read[0].index == Receiver {
			candidates = read[1:]
		}
	}
	if len(candidates) > 0 && candidates[0].written {
		if i := slices.IndexFunc(candidates, func(r *root) bool { return !r.written && plain(r.Type()) != float64Type }); i >= 0 {
			candidates = candidates[i:]
		}
	}
	return candidates[:min(1, len(candidates))]
}

func (k *kernel) findOutputs() {
	for _, r := range k.params {
		if !r.written {
			continue
		}
		for _, c := range k.floats(r.cell, true) {
			out := output{Element: k.element(c)}
			if c.written || slices.Contains(k.wrt, r) {
				out.value = k.scalars(k.load(c))[0]
			}
			k.outputs = append(k.outputs, out)
		}
	}
	for i, v := range k.results {
		k.findResults(v, k.kernel.Obj.Signature().Results().At(i).Type(), Element{Result: true, Index: i})
	}
}

func (k *kernel) findResults(v value, t types.Type, at Element) {
	parts, ok := v.(aggregate)
	if !ok {
		if n := k.scalars(v)[0]; n.isFloat() {
			k.outputs = append(k.outputs, output{at, n})
		}
		return
	}
	for i, part := range parts {
		switch t := t.Underlying().(type) {
		case *types.Array:
			k.findResults(part, t.Elem(), Element{true, at.Index, fmt.Sprintf("%s[%d]", at.Path, i)})
		case *types.Struct:
			k.findResults(part, t.Field(i).Type(), Element{true, at.Index, at.Path + "." + t.Field(i).Name()})
		}
	}
}

// element describes a cell that has a fixed place.
func (k *kernel) element(c *cell) Element {
	var steps []string
	for p := c.place; p.op != opRoot; p = p.args[0] {
		switch p.op {
		case opField:
			steps = append(steps, "."+p.text)
		case opIndex:
			steps = append(steps, "["+p.args[1].text+"]")
		}
	}
	slices.Reverse(steps)
	return Element{Index: c.root.index, Path: strings.Join(steps, "")}
}

// label names an element for people.
func (k *kernel) label(e Element) string {
	sig := k.kernel.Obj.Signature()
	v, unnamed := sig.Recv(), "receiver"
	switch {
	case e.Result && sig.Results().Len() == 1:
		v, unnamed = sig.Results().At(0), "result"
	case e.Result:
		v, unnamed = sig.Results().At(e.Index), fmt.Sprint("result", e.Index)
	case e.Index != Receiver:
		v, unnamed = sig.Params().At(e.Index), fmt.Sprint("parameter", e.Index)
	}
	if v.Name() == "" || v.Name() == "_" {
		return unnamed + e.Path
	}
	return v.Name() + e.Path
}

// markActive marks the floats that depend on an input, and refuses an input
// that reaches anything else with a derivative to lose.
func (k *kernel) markActive() {
	for _, n := range live(k.body, append(k.effects(), k.outputValues()...)) {
		if n.op == opLoad {
			n.active = n.isFloat() && slices.Contains(k.wrt, k.cells[n.args[0]].root)
			continue
		}
		for range n.activeArgs {
			n.active = n.isFloat()
			if !n.active && (has(n.typ, types.IsFloat) || n.text == "math.Float64bits") {
				k.refuseAt(n.pos, "the derivative is lost where this float64 becomes a %v", n.typ)
			}
		}
	}
}

func (k *kernel) outputValues() []*node {
	var nodes []*node
	for _, out := range k.outputs {
		if out.value != nil {
			nodes = append(nodes, out.value)
		}
	}
	return nodes
}

func (k *kernel) checkSize() {
	if n := operations(live(k.body, k.effects())); n > maxOperations {
		k.refuse("unrolled, it has %d operations, and the limit is %d", n, maxOperations)
	}
	if m, n := len(k.outputs), len(k.inputs); m > maxEntries/n {
		k.refuse("its Jacobian is %d×%d, and the limit is %d entries", m, n, maxEntries)
	}
}

// operations counts the nodes that take arithmetic.
func operations(nodes []*node) (count int) {
	for _, n := range nodes {
		if n.op > opLoad && n.op < opSelect && !n.isNeg() {
			count++
		}
	}
	return count
}

// live returns, in order of creation, the nodes needed for the roots and for
// the guards of s, if s is not nil.
func live(s *scope, roots []*node) []*node {
	seen := map[*node]bool{}
	var nodes []*node
	var visit func(n *node)
	visit = func(n *node) {
		if seen[n] {
			return
		}
		seen[n] = true
		nodes = append(nodes, n)
		for _, a := range n.args {
			visit(a)
		}
		if n.op == opSelect {
			visit(n.branch.cond)
		}
	}
	for g := range s.allGuards {
		visit(g.cond)
	}
	for _, n := range roots {
		visit(n)
	}
	slices.SortFunc(nodes, func(a, b *node) int { return a.id - b.id })
	return nodes
}
