package lower

import (
	"cmp"
	"go/token"
	"go/types"
	"maps"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// A state is what the variables hold at a point of the program.
type state struct {
	values map[*cell][]leaf // whose slices are replaced, never changed
	gone   bool             // the point is not reached
}

func (s state) clone() state { return state{maps.Clone(s.values), s.gone} }

// cellsInOrder returns the cells, oldest first.
func (s state) cellsInOrder() []*cell {
	return slices.SortedFunc(maps.Keys(s.values), func(a, b *cell) int { return cmp.Compare(a.id, b.id) })
}

// A target is where a break, continue or return goes. A jump sets its flag, and
// the statements on the way there run only if no flag is set.
type target struct {
	jump  token.Token
	label string
	flag  *cell
}

func (l *lowerer) set(c *cell, x leaf) { l.values[c] = []leaf{x} }

// openTarget adds a target for the statement at pos, and returns the function that ends it.
func (l *lowerer) openTarget(pos token.Pos, jump token.Token, label string) (end func()) {
	names := map[token.Token]string{token.BREAK: "broke", token.CONTINUE: "skipped", token.RETURN: "returned"}
	t := &target{jump, label, l.newCell(site{pos, jump.String()}, names[jump], ir.Bool)}
	l.set(t.flag, ir.BoolConst(false))
	f := l.frame
	f.targets = append(slices.Clip(f.targets), t)
	return func() {
		f.targets = f.targets[:len(f.targets)-1]
		delete(l.values, t.flag)
	}
}

// jumped returns whether a jump is under way.
func (l *lowerer) jumped() *ir.Node {
	jumped := ir.BoolConst(false)
	for _, t := range l.targets {
		jumped = l.Binary(token.LOR, jumped, l.values[t.flag][0].(*ir.Node))
	}
	return jumped
}

// clearFlags notes that no jump is under way.
func (l *lowerer) clearFlags() {
	for _, t := range l.targets {
		l.set(t.flag, ir.BoolConst(false))
	}
}

// sequence lowers steps from the given one on, each unless an earlier one has
// jumped. It stops at the step that returns false.
func (l *lowerer) sequence(from int, step func(i int) (more bool)) {
	for i := from; !l.gone && step(i); i++ {
		if jumped := l.jumped(); !jumped.Is(false) {
			l.branch(l.Not(jumped), func() { l.clearFlags(); l.sequence(i+1, step) }, func() {})
			return
		}
	}
}

// choose returns the value of one of two functions.
func (l *lowerer) choose(cond *ir.Node, t types.Type, then, otherwise func() value) value {
	c := l.newCell(site{}, "", t)
	side := func(f func() value) func() { return func() { l.values[c] = f().leaves } }
	l.branch(cond, side(then), side(otherwise))
	v := l.defined(value{t, l.values[c]})
	delete(l.values, c)
	return v
}

// defined returns v with zeros for the leaves that nothing has set.
func (l *lowerer) defined(v value) value {
	leaves := make([]leaf, len(l.leavesOf(v.typ)))
	copy(leaves, v.leaves)
	for i, part := range l.leavesOf(v.typ) {
		if leaves[i] == nil {
			leaves[i] = ir.Zero(part.NodeType())
		}
	}
	return value{v.typ, leaves}
}

// branch lowers an if with its else.
func (l *lowerer) branch(cond *ir.Node, then, otherwise func()) {
	switch {
	case cond.Is(true):
		then()
		return
	case cond.Is(false):
		otherwise()
		return
	}
	m := merger{lowerer: l, node: l.Op(ir.If, nil, cond), outs: map[[2]*ir.Node]*ir.Node{}}
	outer, before := l.Block, l.state
	for i, side := range []func(){then, otherwise} {
		l.Block, l.state = m.node.AddBlock(), before.clone()
		side()
		m.ends[i] = l.state
	}
	m.merge(before)
	l.Block = outer
}

// A merger joins the states at the ends of an If.
type merger struct {
	*lowerer
	node *ir.Node
	ends [2]state
	outs map[[2]*ir.Node]*ir.Node
}

func (m merger) merge(before state) {
	merged := state{values: map[*cell][]leaf{}, gone: m.ends[0].gone && m.ends[1].gone}
	queue := before.cellsInOrder()
	for _, c := range queue {
		merged.values[c] = nil
	}
	for ; len(queue) > 0; queue = queue[1:] {
		c := queue[0]
		a, b := m.ends[0].values[c], m.ends[1].values[c]
		if len(a) > 0 && len(b) > 0 && &a[0] == &b[0] {
			merged.values[c] = a
			continue
		}
		var leaves []leaf
		for i, part := range m.parts(c) {
			var sides [2]leaf
			for j, end := range m.ends {
				if i < len(end.values[c]) && !end.gone {
					sides[j] = end.values[c][i]
				}
			}
			x := m.leaf(sides, part.NodeType())
			if n, ok := x.(*ir.Node); ok && n.Owner == m.node && n.Name == "" && c.name != "" {
				n.Name = leafName(c.name, part)
			}
			describe(x, func(reached *cell) int { // a variable of one branch lives on if something refers to it
				if _, known := merged.values[reached]; !known {
					merged.values[reached], queue = nil, append(queue, reached)
				}
				return 0
			})
			leaves = append(leaves, x)
		}
		merged.values[c] = leaves
	}
	m.state = merged
}

func (m merger) leaf(sides [2]leaf, t types.Type) leaf {
	switch {
	case sameLeaf(sides[0], sides[1]):
		return sides[0]
	case sides[1] == nil:
		return m.export(sides[0], 0)
	case sides[0] == nil:
		return m.export(sides[1], 1)
	}
	for _, x := range sides {
		switch x.(type) {
		case *function, *boxed, *choice:
			return &choice{m.node.Args[0], m.export(sides[0], 0), m.export(sides[1], 1)}
		}
	}
	var nodes [2]*ir.Node
	for i, x := range sides {
		m.Block = m.node.Blocks[i]
		nodes[i] = m.materialize(x, t, false)
	}
	if nodes[0].Is(true) && nodes[1].Is(false) {
		return m.node.Args[0]
	}
	return m.out(nodes, t)
}

// export returns a leaf of one side, for use after the If.
func (m merger) export(x leaf, side int) leaf {
	return mapNodes(x, func(n *ir.Node) *ir.Node {
		if !n.Within(m.node.Blocks[side]) {
			return n
		}
		var nodes [2]*ir.Node
		nodes[side] = n
		return m.out(nodes, n.Type)
	})
}

func (m merger) out(nodes [2]*ir.Node, t types.Type) *ir.Node {
	if m.outs[nodes] == nil {
		m.outs[nodes] = m.node.AddOut(t, "")
		for i, b := range m.node.Blocks {
			b.Results = append(b.Results, cmp.Or(nodes[i], ir.Zero(t)))
		}
	}
	return m.outs[nodes]
}

// forget drops the cells newer than mark that neither an older cell nor one of
// the values refers to.
func (l *lowerer) forget(mark int, values []value) {
	reached := map[*cell]bool{}
	var visit func(c *cell) int
	visit = func(c *cell) int {
		if !reached[c] {
			reached[c] = true
			for _, x := range l.values[c] {
				describe(x, visit)
			}
		}
		return 0
	}
	for c := range l.values {
		if c.id <= mark {
			visit(c)
		}
	}
	for _, x := range join(values).leaves {
		describe(x, visit)
	}
	maps.DeleteFunc(l.values, func(c *cell, _ []leaf) bool { return !reached[c] })
}

// A carried is a leaf of a cell that a loop or a call may change.
type carried struct {
	cell *cell
	leaf int
	typ  types.Type
}

// carriedIn returns the leaves of the cells that the code at pos is known to change.
func (l *lowerer) carriedIn(pos token.Pos, cells []*cell) (list []carried) {
	for _, c := range cells {
		for i, part := range l.parts(c) {
			if l.changes[slot{pos, c.site, i}] {
				list = append(list, carried{c, i, part.NodeType()})
			}
		}
	}
	return list
}

// noteChanges learns which leaves the code at pos has changed since start.
func (l *lowerer) noteChanges(pos token.Pos, start state) {
	for c, leaves := range start.values {
		for i, x := range leaves {
			if !l.gone && !sameLeaf(x, l.values[c][i]) {
				learn(l.knowledge, l.changes, slot{pos, c.site, i})
			}
		}
	}
}

func (l *lowerer) get(c carried) *ir.Node {
	return l.materialize(l.values[c.cell][c.leaf], c.typ, false)
}

func (l *lowerer) put(c carried, n *ir.Node) {
	leaves := slices.Clone(l.values[c.cell])
	leaves[c.leaf] = n
	l.values[c.cell] = leaves
}

// loop lowers the loop at pos. cond must change nothing.
func (l *lowerer) loop(pos token.Pos, cond func() *ir.Node, body func()) {
	list := l.carriedIn(pos, l.cellsInOrder())
	var initial []*ir.Node
	for _, c := range list {
		initial = append(initial, l.get(c))
	}
	n := l.Op(ir.Loop, nil, initial...)
	outer, before := l.Block, l.state
	l.Block, l.state = n.AddBlock(), before.clone()
	for _, c := range list {
		l.put(c, l.Block.AddParam(c.typ, leafName(c.cell.name, l.parts(c.cell)[c.leaf])))
	}
	l.while(l.Not(l.jumped()))
	l.clearFlags()
	start := l.state.clone()
	l.while(cond())
	body()
	l.noteChanges(pos, start)
	for _, c := range list {
		l.Block.Results = append(l.Block.Results, l.get(c))
	}
	l.Block, l.state = outer, before
	for i, c := range list {
		l.put(c, n.AddOut(c.typ, n.Blocks[0].Params[i].Name))
	}
}

func (l *lowerer) while(cond *ir.Node) {
	if !cond.Is(true) {
		l.Op(ir.While, nil, cond)
	}
}

// mayUnroll reports whether the loop at pos, with a body of the given size, is to be unrolled.
func (l *lowerer) mayUnroll(pos token.Pos, count, size int) bool {
	short := count <= 4 && size <= 300 || count <= 9 && size <= 60
	return short && !l.rolled[pos] && count*l.unrolled <= 64
}

// unroll lowers count steps in sequence.
func (l *lowerer) unroll(count int, step func(i int)) {
	defer func(unrolled int) { l.unrolled = unrolled }(l.unrolled)
	l.unrolled *= max(1, count)
	l.sequence(0, func(i int) bool {
		if i < count {
			step(i)
		}
		return i+1 < count
	})
}

// count lowers a loop whose index goes from 0 up to n.
func (l *lowerer) count(pos token.Pos, n *ir.Node, name string, size int, body func(index *ir.Node)) {
	if count, known := n.Int(); known && n.Type == ir.Int && l.mayUnroll(pos, count, size) {
		l.unroll(count, func(i int) { body(ir.IntConst(i)) })
		return
	}
	counter := l.newCell(site{pos, "index"}, name, n.Type)
	l.changes[slot{pos, counter.site, 0}] = true
	l.set(counter, ir.Zero(n.Type))
	index := func() *ir.Node { return l.values[counter][0].(*ir.Node) }
	l.loop(pos, func() *ir.Node { return l.Binary(token.LSS, index(), n) }, func() {
		body(index())
		l.set(counter, l.Binary(token.ADD, index(), ir.Constant(ir.IntConst(1).Value, n.Type)))
	})
	delete(l.values, counter)
}
