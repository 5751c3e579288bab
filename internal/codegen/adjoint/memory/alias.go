package memory

import (
	"go/token"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// An access is a cell of some objects. With no type, it is every cell.
type access struct {
	objects Set
	cell
	base *ir.Node // the reference by which they are reached, if that is known
}

// overlap reports whether two accesses may be of the same memory.
func overlap(x, y access) bool {
	if x.typ != nil && y.typ != nil && !x.meets(y.cell) {
		return false
	}
	floats := ir.IsFloat(x.typ) || ir.IsFloat(y.typ)
	for _, o := range x.objects {
		for _, p := range y.objects {
			switch {
			case o == p:
				return true
			case floats && (o.IsVaried() || p.IsVaried()):
				// Nothing else reaches such floats: see Check, and adjoint.Sweep.Apart.
			case o.isOutside() && p.isOutside(), o.Origin == Unknown && p.isShared(), p.Origin == Unknown && o.isShared():
				return true
			}
		}
	}
	return false
}

func (a *Analysis) accesses(n *ir.Node, base *ir.Node) (list []access) {
	for _, c := range a.cellsOf(n) {
		list = append(list, access{a.Targets(base), c, base})
	}
	return list
}

// written returns what n may write, also in its blocks and in the functions that it calls.
func (a *Analysis) written(n *ir.Node) []access {
	if list, known := a.writes[n]; known && n.Blocks == nil {
		return list
	}
	var list []access
	seen := map[*ir.Func]bool{}
	var visit func(n *ir.Node)
	visit = func(n *ir.Node) {
		list = append(list, a.writtenBy(n)...)
		if n.Op == ir.Call && !seen[n.Func] {
			seen[n.Func] = true
			n.Func.Body.Walk(visit)
		}
	}
	(&ir.Block{Nodes: []*ir.Node{n}}).Walk(visit)
	a.writes[n] = list
	return list
}

// writtenBy returns what n itself may write.
func (a *Analysis) writtenBy(n *ir.Node) (list []access) {
	switch n.Op {
	case ir.Store, ir.Copy, ir.Clear:
		return a.accesses(n, n.Args[0])
	case ir.Library:
		for _, i := range n.Rule.Writes {
			if arg := n.Args[i]; IsOperand(arg.Type) {
				list = append(list, access{objects: a.Targets(arg), cell: a.header}, access{objects: a.Elements(arg), cell: a.element})
			} else {
				list = append(list, a.behind(arg)...)
			}
		}
	case ir.Opaque:
		if n.Effect.Anything {
			return []access{{objects: Set{a.unknown}}}
		}
		for _, i := range n.Effect.Writes {
			list = append(list, a.behind(n.Args[i])...)
		}
	}
	return list
}

// behind returns every cell that a value given to a library may lead to.
func (a *Analysis) behind(arg *ir.Node) (list []access) {
	seen := map[cell]bool{}
	var follow func(t types.Type)
	add := func(c cell) {
		if seen[c] {
			return
		}
		seen[c], list = true, append(list, access{objects: Set{a.unknown}, cell: c})
		if c == a.header {
			follow(types.NewSlice(ir.Float64))
		} else {
			follow(c.typ)
		}
	}
	follow = func(t types.Type) {
		var cells []cell
		switch u := t.Underlying().(type) {
		case *types.Slice:
			cells = a.cells(elementKey, u.Elem())
		case *types.Pointer:
			cells = a.cells("", u.Elem())
		case *types.Struct, *types.Array:
			cells = a.cells("", t)
		case *types.Interface:
			if IsOperand(t) {
				cells = []cell{a.header}
			}
		}
		for _, c := range cells {
			add(c)
		}
	}
	follow(arg.Type)
	for arg.Op == ir.Alias || arg.Op == ir.Expr && len(arg.Args) == 1 { // what is in an interface
		arg = arg.Args[0]
		follow(arg.Type)
	}
	for _, o := range a.Targets(arg) {
		if o.Elem != nil && types.IsInterface(arg.Type) {
			follow(types.NewPointer(o.Elem))
		}
	}
	return list
}

func anyOverlap(writes, reads []access) bool {
	return slices.ContainsFunc(writes, func(w access) bool {
		return slices.ContainsFunc(reads, func(r access) bool { return overlap(w, r) })
	})
}

// Clobbers returns the test of whether n may change what a Load or a Store has left in its place.
func (a *Analysis) Clobbers(n *ir.Node) func(at *ir.Node) bool {
	writes := a.written(n)
	return func(at *ir.Node) bool {
		if len(writes) == 0 {
			return false
		}
		reads, base := a.accesses(at, at.Args[0]), rootOf(at.Args[0])
		return slices.ContainsFunc(writes, func(w access) bool {
			return anyOverlap([]access{w}, reads) && (w.base == nil || !isNewer(rootOf(w.base), base) && !isNewer(base, rootOf(w.base)))
		})
	}
}

// rootOf returns the reference that n is a part of.
func rootOf(n *ir.Node) *ir.Node {
	for n.Op == ir.Slice || n.Op == ir.Addr {
		n = n.Args[0]
	}
	return n
}

// isNewer reports whether made is memory that did not exist when old was computed.
// That tells this iteration's slice from the last one's. Both must be in scope.
func isNewer(made, old *ir.Node) bool {
	if made.Op != ir.New && made.Op != ir.Make || old.Home() == nil {
		return false
	}
	for made.Block != old.Home() {
		if made = made.Block.Owner; made == nil {
			return false
		}
	}
	if old.Op == ir.Param {
		return true
	}
	if old.Op == ir.Out {
		old = old.Owner
	}
	i := slices.Index(made.Block.Nodes, old)
	return i >= 0 && i < slices.Index(made.Block.Nodes, made)
}

// A span is when a node may run, in the order of the root's code. All that is
// within a loop has the span of the whole loop.
type span struct{ first, last int }

func (a *Analysis) findSpans() {
	a.spans = map[*ir.Node]span{}
	clock := 0
	var visit func(b *ir.Block)
	visit = func(b *ir.Block) {
		for _, n := range b.Nodes {
			clock++
			if n.Op == ir.If {
				visit(n.Blocks[0])
				visit(n.Blocks[1])
				continue
			}
			seen := map[*ir.Func]bool{}
			var stamp func(n *ir.Node)
			stamp = func(n *ir.Node) {
				s, known := a.spans[n]
				if !known {
					s.first = clock
				}
				a.spans[n] = span{s.first, clock}
				if n.Op == ir.Call && !seen[n.Func] {
					seen[n.Func] = true
					n.Func.Body.Walk(stamp)
				}
			}
			(&ir.Block{Nodes: []*ir.Node{n}}).Walk(stamp)
			a.order = append(a.order, n)
		}
	}
	visit(a.program.Root())
}

// isFinal reports whether what n reads is never written afterwards. Memory of the
// caller's must not be written at all, since the forward sweep may be repeated.
func (a *Analysis) isFinal(n *ir.Node, reads []access) bool {
	shared := slices.ContainsFunc(reads, func(r access) bool { return r.objects.Any(func(o *Object) bool { return o.Origin >= Parameter }) })
	return !slices.ContainsFunc(a.order, func(w *ir.Node) bool {
		return (shared || a.spans[w].last >= a.spans[n].first) && anyOverlap(a.written(w), reads)
	})
}

// IsFinal reports whether a Load would give the same value in the reverse sweep.
func (a *Analysis) IsFinal(load *ir.Node) bool {
	return a.isFinal(load, a.accesses(load, load.Args[0]))
}

// IsStable reports whether the elements of an operand of n are the same in the reverse sweep.
func (a *Analysis) IsStable(n, operand *ir.Node) bool {
	return a.isFinal(n, []access{{objects: a.Elements(operand), cell: a.element}})
}

// IsWritten reports whether the program may write what a reference refers to.
func (a *Analysis) IsWritten(n *ir.Node) bool {
	return slices.ContainsFunc(a.order, func(w *ir.Node) bool { return anyOverlap(a.written(w), []access{{objects: a.Targets(n)}}) })
}

// Effects says what a call of the program does beyond returning.
type Effects struct {
	Writes    bool // it writes memory that outlives it
	Remembers bool // a second call may go otherwise because of that
	Retains   bool // it keeps its inputs
}

// Effects returns those of the program.
func (a *Analysis) Effects() (e Effects) {
	isOutside := func(o *Object) bool { return o.isOutside() }
	var loads []*ir.Node
	a.program.Walk(func(n *ir.Node) {
		if n.Op == ir.Load || n.Op == ir.Copy {
			loads = append(loads, n)
		}
	})
	a.program.Walk(func(n *ir.Node) {
		for _, w := range a.writtenBy(n) {
			if n.Op == ir.Opaque || !w.objects.Any(func(o *Object) bool { return o.Origin >= Parameter }) {
				continue
			}
			e.Writes = true
			isScratch := ir.IsFloat(w.typ) && w.objects.Any((*Object).IsVaried) ||
				a.isReference(w.cell) && a.reach(a.loaded(w.objects, w.cell)).Any((*Object).IsVaried)
			e.Remembers = e.Remembers || !isScratch && slices.ContainsFunc(loads, func(load *ir.Node) bool {
				base := load.Args[0]
				if load.Op == ir.Copy {
					base = load.Args[1]
				}
				return !counts(n, load) && anyOverlap([]access{w}, a.accesses(load, base))
			})
		}
		if n.Op == ir.Opaque && !n.Effect.Inspects {
			e.Remembers = e.Remembers || n.Effect.Anything || slices.ContainsFunc(n.Effect.Writes, func(i int) bool {
				arg := n.Args[i]
				_, isMap := arg.Type.Underlying().(*types.Map)
				return a.Targets(arg).Any(isOutside) || (isMap || types.IsInterface(arg.Type)) && (arg.Op == ir.Param || arg.Op == ir.Load) ||
					arg.Op == ir.Expr && slices.ContainsFunc(arg.Args, func(m *ir.Node) bool { return m.Op != ir.Out && ir.IsReference(m.Type) })
			})
		}
	})
	e.Writes = e.Writes || e.Remembers
	e.Retains = Set(a.objects).Any(func(o *Object) bool { return o.Origin == Input && o.published })
	return e
}

// counts reports whether a store only adds to the integer that load read, which has no other use.
func counts(store, load *ir.Node) bool {
	if store.Op != ir.Store {
		return false
	}
	sum, uses := store.Stored(), 0
	store.Block.Func.Body.Walk(func(n *ir.Node) {
		for _, b := range append([]*ir.Block{{Results: n.Args}}, n.Blocks...) {
			if slices.Contains(b.Results, load) || slices.Contains(b.Results, sum) {
				uses++
			}
		}
	})
	return sum.Op == ir.Binary && sum.Token == token.ADD && sum.Args[0] == load && ir.IsInteger(sum.Type) && uses == 2
}
