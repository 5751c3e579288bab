package straight

import (
	"cmp"
	"slices"
)

// A block is the statements of one scope.
type block struct {
	*function
	scope    *scope
	of       map[*node]*statement
	branches map[*branch]*statement
	last     []*statement // eager statements, in case nothing else calls for them
}

func (w *function) block(s *scope) *block {
	b := &block{function: w, scope: s, of: map[*node]*statement{}, branches: map[*branch]*statement{}}
	for _, n := range w.usage.nodes[s] {
		b.define(n)
	}
	return b
}

// define returns the statement that sets the variable of n.
func (b *block) define(n *node) *statement {
	switch {
	case b.of[n] != nil:
	case n.op == opSelect:
		b.of[n] = b.branch(n.branch)
	default:
		b.of[n] = b.statement(func() {
			code, _ := b.printer.formula(n)
			left := cmp.Or(map[op]string{opFirst: "%s, _", opSecond: "_, %s"}[n.op], "%s")
			b.line(left+" := %s", b.printer.declare(n), code)
		}, n.args...)
		b.of[n].rank = n.id
	}
	return b.of[n]
}

// statement returns a statement that reads the given nodes.
func (b *block) statement(write func(), reads ...*node) *statement {
	s := &statement{write: write, thrifty: b.depthFirst}
	for _, n := range b.usage.inputs(b.scope, reads...) {
		s.need(b.define(n))
	}
	return s
}

func (b *block) eagerly(write func(), reads ...*node) *statement {
	s := b.statement(write, reads...)
	s.eager, b.last = true, append(b.last, s)
	return s
}

// branch returns the if statement of br.
func (b *block) branch(br *branch) *statement {
	if b.branches[br] != nil {
		return b.branches[br]
	}
	selects, reads := b.usage.selects[br], []*node{br.cond}
	for _, n := range selects {
		reads = append(reads, n.args...)
	}
	for _, arm := range br.arms {
		for g := range arm.allGuards {
			reads = append(reads, g.cond)
		}
	}
	s := b.statement(func() { b.writeBranch(br, selects) }, reads...)
	if len(selects) > 0 {
		s.rank = selects[0].id
	}
	b.branches[br] = s
	return s
}

func (b *block) writeBranch(br *branch, selects []*node) {
	p := b.printer
	if br.arms[0] == nil {
		b.line("if %s {", p.expr(br.cond))
		if br.message == "" {
			b.line("%s // panics", b.forward(b.kernel.kernel.Obj.Name()))
		}
		b.line("panic(%s)\n}", cmp.Or(br.message, `"unreachable"`))
		return
	}
	for _, n := range selects {
		b.line("var %s %s", p.declare(n), p.typeName(n.typ))
	}
	for i, s := range br.arms {
		b.line("%s", [...]string{"if " + p.expr(br.cond) + " {", "} else {"}[i])
		arm := b.block(s)
		arm.guards()
		var stores []*statement
		for _, n := range selects {
			store := arm.statement(func() { b.line("%s = %s", p.variables[n], p.expr(n.args[i])) }, n.args[i])
			store.rank = n.args[i].id
			stores = append(stores, store)
		}
		arm.finish(stores)
	}
	b.line("}")
}

// guards writes the tests that may panic, which go before all that they protect.
func (b *block) guards() {
	for _, g := range b.scope.guards {
		b.branch(g).schedule()
	}
}

// finish writes the stores and whatever else is left.
func (b *block) finish(stores []*statement) {
	var all []*statement
	for _, n := range b.usage.nodes[b.scope] {
		all = append(all, b.of[n])
	}
	if b.depthFirst {
		all = slices.Concat(stores, all)
	} else {
		all = append(all, stores...)
		slices.SortStableFunc(all, func(s, t *statement) int { return s.rank - t.rank })
	}
	for _, s := range append(all, b.last...) {
		s.schedule()
	}
}
