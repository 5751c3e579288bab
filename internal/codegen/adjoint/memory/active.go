package memory

import (
	"go/token"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/internal/elemental/formula"
)

// IsActive reports whether a float needs an adjoint.
func (a *Analysis) IsActive(n *ir.Node) bool { return a.varied[n] && a.useful[n] }

// RuleOf returns the rule of a Math node, or nil.
func RuleOf(n *ir.Node) *formula.Rule {
	name := n.Callee
	if name == "min" || name == "max" {
		name = "M" + name[1:]
	}
	rule, _ := formula.Lookup(name) // an error means that there is none
	return rule
}

// operands returns the floats that the float n has a derivative in.
func (a *Analysis) operands(n *ir.Node) (list []*ir.Node) {
	if !ir.IsFloat(n.Type) {
		return nil
	}
	isZero := func(n *ir.Node) bool { v, known := n.Float(); return known && v == 0 }
	if n.Token == token.MUL && slices.ContainsFunc(n.Args, isZero) || n.Callee == "Pow" && isZero(n.Args[1]) {
		return nil
	}
	switch n.Op {
	case ir.Unary, ir.Binary, ir.Convert:
		return n.Args
	case ir.WithValue:
		return n.Args[:1]
	case ir.Math:
		for i, arg := range n.Args {
			if rule := RuleOf(n); rule != nil && ir.IsFloat(arg.Type) && rule.Partial(i) != nil {
				list = append(list, arg)
			}
		}
		return list
	}
	return a.Sources(n)
}

// A flow says that some values and cells depend on others.
type flow struct{ from, to end }

type end struct {
	nodes []*ir.Node
	cells []access
}

// flows returns how floats move at n.
func (a *Analysis) flows(n *ir.Node) (list []flow) {
	switch n.Op {
	case ir.Load, ir.Store, ir.Copy:
		for _, c := range a.cellsOf(n) {
			place := end{cells: []access{{objects: a.Targets(n.Args[0]), cell: c}}}
			switch {
			case !ir.IsFloat(c.typ):
			case n.Op == ir.Load:
				list = append(list, flow{place, end{nodes: []*ir.Node{n}}})
			case n.Op == ir.Store:
				list = append(list, flow{end{nodes: []*ir.Node{n.Stored()}}, place})
			default:
				list = append(list, flow{end{cells: []access{{objects: a.Targets(n.Args[1]), cell: c}}}, place})
			}
		}
		return list
	case ir.Library:
		var f flow
		add := func(e *end, v *ir.Node) {
			if ir.IsFloat(v.Type) {
				e.nodes = append(e.nodes, v)
			} else if IsOperand(v.Type) {
				e.cells = append(e.cells, access{objects: a.Elements(v), cell: a.element})
			}
		}
		for i, arg := range n.Args {
			add(&f.from, arg)
			if slices.Contains(n.Rule.Writes, i) {
				add(&f.to, arg)
			}
		}
		for _, out := range n.Outs {
			if ir.IsFloat(out.Type) || n.Rule.FillsResults() {
				add(&f.to, out)
			}
		}
		return []flow{f}
	}
	if operands := a.operands(n); operands != nil {
		return []flow{{end{nodes: operands}, end{nodes: []*ir.Node{n}}}}
	}
	return nil
}

// A property is true of some floats: they are varied, or they are useful.
type property struct {
	nodes map[*ir.Node]bool
	cells func(*Object) map[cell]bool
}

func (p property) holdsIn(o *Object, c cell) bool {
	for d := range p.cells(o) {
		if d.meets(c) {
			return true
		}
	}
	return false
}

func (p property) holds(e end) bool {
	return slices.ContainsFunc(e.nodes, func(n *ir.Node) bool { return p.nodes[n] }) ||
		slices.ContainsFunc(e.cells, func(x access) bool { return x.objects.Any(func(o *Object) bool { return p.holdsIn(o, x.cell) }) })
}

func (a *Analysis) spread(p property, from, to end) {
	if !p.holds(from) {
		return
	}
	for _, n := range to.nodes {
		a.grew = a.grew || !p.nodes[n]
		p.nodes[n] = true
	}
	for _, x := range to.cells {
		for _, o := range x.objects {
			a.grew = a.grew || !p.cells(o)[x.cell]
			p.cells(o)[x.cell] = true
		}
	}
}

func (a *Analysis) properties() (varied, useful property) {
	return property{a.varied, func(o *Object) map[cell]bool { return o.varied }},
		property{a.useful, func(o *Object) map[cell]bool { return o.useful }}
}

// HoldsActive reports whether the float of type t at the given step of o needs an adjoint.
func (a *Analysis) HoldsActive(o *Object, step ir.Step, t types.Type) bool {
	return a.isActiveIn(access{objects: Set{o}, cell: a.cell(keyOf(step), t)})
}

func (a *Analysis) isActiveIn(x access) bool {
	varied, useful := a.properties()
	return x.objects.Any(func(o *Object) bool { return varied.holdsIn(o, x.cell) && useful.holdsIn(o, x.cell) })
}

// Reverses reports whether a Store, Copy, Clear or Library has a reverse.
func (a *Analysis) Reverses(n *ir.Node) bool {
	if n.Op != ir.Library {
		return slices.ContainsFunc(a.accesses(n, n.Args[0]), a.isActiveIn)
	}
	isShadowed := func(v *ir.Node) bool {
		return a.IsActive(v) || IsOperand(v.Type) && a.Elements(v).Any(func(o *Object) bool { return o.Shadowed })
	}
	return slices.ContainsFunc(n.Outs, isShadowed) || slices.ContainsFunc(n.Rule.Writes, func(i int) bool { return isShadowed(n.Args[i]) })
}

// CopiesActive reports whether the source of a Copy has adjoints.
func (a *Analysis) CopiesActive(n *ir.Node) bool {
	return n.Op == ir.Copy && slices.ContainsFunc(a.accesses(n, n.Args[1]), a.isActiveIn)
}

func (a *Analysis) findActive() {
	varied, useful := a.properties()
	flows := map[*ir.Node][]flow{}
	a.settle(func(n *ir.Node) {
		if _, known := flows[n]; !known {
			flows[n] = a.flows(n)
		}
		for _, f := range flows[n] {
			a.spread(varied, f.from, f.to)
		}
	})
	var backwards []flow
	a.settle(func(n *ir.Node) { backwards = append(backwards, flows[n]...) })
	slices.Reverse(backwards)
	for _, result := range a.program.Root().Results {
		a.useful[result] = ir.IsFloat(result.Type)
	}
	for a.grew = true; a.grew; {
		a.grew = false
		for _, f := range backwards {
			a.spread(useful, f.to, f.from)
		}
	}
	a.settle(a.shadow)
}

// IsForeign reports whether a reference leads only to memory that has no addresses
// for adjoints. Such memory is passive, and can have throwaway ones.
func (a *Analysis) IsForeign(n *ir.Node) bool {
	return !a.Targets(n).Any(func(o *Object) bool { return o.Origin <= Parameter })
}

// HasLinks reports whether a Load, Store, Copy or Clear moves references that have Links.
func (a *Analysis) HasLinks(n, base *ir.Node) bool {
	return !a.IsForeign(base) && slices.ContainsFunc(a.accesses(n, base), func(x access) bool {
		return a.isReference(x.cell) && a.loaded(x.objects, x.cell).Any(func(o *Object) bool { return o.Shadowed || o.Linked })
	})
}

// shadow is the rule for which objects have adjoints and Links. If one that a
// reference may lead to needs them, all do.
func (a *Analysis) shadow(n *ir.Node) {
	shadow := func(objects Set) {
		for _, o := range objects {
			a.raise(&o.Shadowed)
		}
	}
	link := func(objects Set) {
		for _, o := range objects {
			a.raise(&o.Linked)
		}
	}
	if n.Type != nil && !IsOperand(n.Type) && a.Targets(n).Any(func(o *Object) bool { return o.Linked }) {
		link(a.Targets(n))
	}
	switch n.Op {
	case ir.Load, ir.Store, ir.Copy, ir.Clear:
		if a.IsActive(n) || n.Op != ir.Load && a.Reverses(n) {
			shadow(a.Targets(n.Args[0]))
		}
		if a.HasLinks(n, n.Args[0]) {
			link(a.Targets(n.Args[0]))
		}
		if a.CopiesActive(n) {
			shadow(a.Targets(n.Args[1]))
		}
		if n.Op == ir.Copy && a.HasLinks(n, n.Args[1]) {
			link(a.Targets(n.Args[1]))
		}
	case ir.Library:
		for i, v := range slices.Concat(n.Args, n.Outs) {
			if !IsOperand(v.Type) {
				continue
			}
			_, isSlice := v.Type.Underlying().(*types.Slice)
			isRead := i < len(n.Args) && !slices.Contains(n.Rule.Writes, i)
			elements := a.Elements(v)
			if isRead && !isSlice { // it may be passive at run time
				elements = slices.DeleteFunc(slices.Clone(elements), func(o *Object) bool { return !o.IsVaried() && !o.Shadowed })
			}
			if !a.isActiveIn(access{objects: elements, cell: a.element}) && !elements.Any(func(o *Object) bool { return o.Shadowed }) {
				continue
			}
			if i < len(n.Args) || n.Rule.FillsResults() {
				shadow(elements)
			}
			for _, o := range a.Targets(v) {
				if !isSlice && !ir.IsMatrix(v.Type) && (!isRead || a.loaded(Set{o}, a.header).Any(func(o *Object) bool { return o.Shadowed })) {
					link(Set{o})
				}
			}
		}
	}
}

// isSeen reports whether the rest of a Store's block may touch the elements that it writes.
func (a *Analysis) isSeen(store *ir.Node) (seen bool) {
	written := a.accesses(store, store.Args[0])
	store.Block.Walk(func(n *ir.Node) {
		for _, f := range a.flows(n) {
			seen = seen || n != store && n != store.Replaces && anyOverlap(written, slices.Concat(f.from.cells, f.to.cells))
		}
		seen = seen || n.Op == ir.Call || n.Op == ir.Opaque && anyOverlap(written, []access{{objects: Set{a.unknown}}})
	})
	return seen
}

// IsExposed reports whether the caller can reach memory in which values that
// depend on the inputs are kept.
func (a *Analysis) IsExposed() bool {
	return Set(a.objects).Any(func(o *Object) bool { return o.IsVaried() && (o.Origin == Parameter || o.published) })
}

// Check returns why the program's derivative cannot be had for certain, or nil.
// It also notes which objects are accessed and resliced.
func (a *Analysis) Check() (err *ir.Error) {
	fail := func(n *ir.Node, reason string) {
		switch {
		case err != nil:
		case n.Effect.At.IsValid():
			err = &ir.Error{Pos: n.Effect.At, Reason: n.Effect.Reason}
		case n.Effect.Reason != "":
			err = &ir.Error{Pos: n.Pos, Reason: "a value that depends on the inputs " + n.Effect.Reason}
		default:
			err = &ir.Error{Pos: n.Pos, Reason: reason}
		}
	}
	const lost = "a value that depends on the inputs goes where compiled code cannot follow it"
	exposed := a.IsExposed()
	hidden := func(n *ir.Node) {
		if exposed && err == nil {
			err = &ir.Error{Pos: n.Pos, Reason: "this may reach the caller's memory unseen, while values that depend on the inputs are kept there"}
		}
	}
	accessed := func(n *ir.Node, objects Set) {
		for _, o := range objects {
			if o.Accessed = true; o.Origin == Unknown {
				hidden(n)
			}
		}
	}
	a.program.Walk(func(n *ir.Node) {
		if n.Op != ir.Copy || !n.Ghost || n.Args[0].Op != ir.Make {
			for _, f := range a.flows(n) {
				for _, x := range slices.Concat(f.from.cells, f.to.cells) {
					accessed(n, x.objects)
				}
			}
		} else if floats, _ := ir.Size(ir.Elem(n.Args[1].Type)); floats > 0 {
			accessed(n, a.Targets(n.Args[1]))
		}
		for _, w := range a.writtenBy(n) {
			if ir.IsFloat(w.typ) && n.Op != ir.Opaque {
				accessed(n, w.objects)
				if w.objects.Any(func(o *Object) bool { return o.Origin > Parameter && o.IsVaried() }) {
					fail(n, "a value that depends on the inputs is stored in memory that comes from a global, an interface or a call")
				}
			}
		}
		variedArg := slices.ContainsFunc(n.Args, func(arg *ir.Node) bool { return a.varied[arg] })
		switch n.Op {
		case ir.Cap, ir.Slice:
			for _, o := range a.Targets(n.Args[0]) {
				o.Resliced = o.Resliced || n.Op == ir.Cap || n.Args[2].Op != ir.Len
			}
		case ir.Load:
			if isWhole(n) && a.varied[n] {
				fail(n, lost)
			}
		case ir.Store:
			if n.Replaces != nil && a.isSeen(n) {
				fail(n, "the function that Apply is given uses the matrix that it sets")
			}
			n.Replaces = nil // the optimizer may move that Load
		case ir.Math:
			if variedArg && RuleOf(n) == nil && !ir.IsBool(n.Type) && n.Callee != "Ilogb" {
				fail(n, "math."+n.Callee+" has no derivative")
			}
		case ir.Expr, ir.Opaque:
			if variedArg && !n.Effect.Inspects {
				fail(n, lost)
			}
			for _, arg := range n.Args {
				if n.Op == ir.Opaque && !n.Effect.Inspects {
					for _, o := range a.reach(a.Targets(arg)) {
						o.Accessed = true
					}
					if types.IsInterface(arg.Type) && IsOperand(arg.Type) {
						hidden(n)
					}
				}
			}
			if n.Effect.Anything {
				hidden(n)
			}
		}
	})
	for _, o := range a.objects {
		switch {
		case o.given != nil && o.IsVaried():
			err = nil // this is the likelier cause
			fail(o.given, lost)
			return err
		case o.Origin > Parameter && o.Linked, o.IsRecursive && (o.Linked || o.Shadowed || exposed):
			fail(&ir.Node{Pos: token.NoPos}, "a structure of the caller's is mixed with ones that hold values that depend on the inputs")
		}
	}
	return err
}
